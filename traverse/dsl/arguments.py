"""Turning the arguments of DSL methods into what steps hold."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from traverse._util.validation import require_type
from traverse.engine.child import ChildTraversal
from traverse.engine.merging import Granularity
from traverse.engine.step import Step
from traverse.errors import InvalidType
from traverse.predicates import P, unpack_arguments
from traverse.steps.base_traversal import BaseTraversal, steps_of
from traverse.steps.filter.tests import FunctionFilter, Is
from traverse.tokens import Scope

NOT_GIVEN: Any = object()


Test = BaseTraversal | P | Callable[[Any], object]
"""A traversal, which passes if it has a result; a predicate; or a function, called row by row."""


def test_steps(test: Test, method: str) -> tuple[Step, ...]:
    if isinstance(test, P):
        return (Is(test),)
    return (FunctionFilter(test),) if callable(test) else steps_of(test, method)


def test_child(test: Test, method: str) -> ChildTraversal:
    """Return a child that is only asked whether it has a result."""
    return ChildTraversal(test_steps(test, method), Granularity.PRESENCE)


def branch_child(piece: BaseTraversal, method: str) -> ChildTraversal:
    """Return a child whose traversers carry on, with their labels, paths and sacks."""
    return ChildTraversal(steps_of(piece, method), None)


def string_arguments(given: tuple[Any, ...], method: str) -> tuple[str, ...]:
    """Return strings that were given one by one or as one collection. `None` names nothing."""
    if len(given) == 1 and type(given[0]) is str:
        return given
    given = unpack_arguments(given)
    for name in given:
        if not isinstance(name, str):
            return tuple(require_type(each, str, method) for each in given if each is not None)
    return given


def split_scope(given: tuple[Any, ...], method: str, *counts: int) -> tuple[bool, tuple[Any, ...]]:
    """Split off a leading `Scope`. Return whether it is local, and the other arguments."""
    has_scope = bool(given) and isinstance(given[0], Scope)
    rest = given[has_scope:]
    if counts and len(rest) not in counts:
        wanted = " or ".join(map(str, counts))
        raise InvalidType(f"{method}() takes {wanted} arguments besides a Scope, not {len(rest)}")
    return has_scope and given[0] is Scope.local, rest
