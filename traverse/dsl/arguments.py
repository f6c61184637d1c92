"""Turning the arguments of DSL methods into what steps hold."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from traverse._util.validation import checked
from traverse.engine.child import Argument, Child
from traverse.engine.merging import Need
from traverse.engine.step import Step
from traverse.errors import InvalidType
from traverse.predicates import P, spread_out
from traverse.steps.base_traversal import Fluent, steps_of
from traverse.steps.filter.tests import Call, Is
from traverse.steps.map.compute import Apply
from traverse.tokens import Scope

NOT_GIVEN: Any = object()


Test = Fluent | P | Callable[[Any], object]
"""A traversal, which passes if it has a result; a predicate; or a function, called row by row."""
Mapper = Fluent | Callable[[Any], Any]


def test_steps(test: Test, method: str) -> tuple[Step, ...]:
    if isinstance(test, P):
        return (Is(test),)
    return (Call(test),) if callable(test) else steps_of(test, method)


def condition(test: Test, method: str) -> Child:
    """Return a child that is only asked whether it has a result."""
    return Child(test_steps(test, method), Need.PRESENCE)


def mapping(piece: Mapper, method: str) -> Child:
    """Return a child whose results are read."""
    steps = [Apply(method, piece, is_opaque=True)] if callable(piece) else steps_of(piece, method)
    return Child(steps, Need.EACH)


def flowing(piece: Fluent, method: str) -> Child:
    """Return a child whose traversers carry on, with their labels, paths and sacks."""
    return Child(steps_of(piece, method), None)


def argument(given: Any, method: str) -> Argument:
    return mapping(given, method) if isinstance(given, Fluent) else given


def names(given: tuple[Any, ...], method: str) -> tuple[str, ...]:
    """Return strings that were given one by one or as one collection. `None` names nothing."""
    if len(given) == 1 and type(given[0]) is str:
        return given
    given = spread_out(given)
    for name in given:
        if not isinstance(name, str):
            return tuple(checked(each, str, method) for each in given if each is not None)
    return given


def scoped(given: tuple[Any, ...], method: str, *counts: int) -> tuple[bool, tuple[Any, ...]]:
    """Split off a leading `Scope`. Return whether it is local, and the other arguments."""
    has_scope = bool(given) and isinstance(given[0], Scope)
    rest = given[has_scope:]
    if counts and len(rest) not in counts:
        wanted = " or ".join(map(str, counts))
        raise InvalidType(f"{method}() takes {wanted} arguments besides a Scope, not {len(rest)}")
    return has_scope and given[0] is Scope.local, rest
