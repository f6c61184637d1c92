"""The base of a traversal, and the checks that its methods share."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from typing import Any, Self, TypeVar

from traverse.engine.binding import Binding
from traverse.engine.child import Argument, Child
from traverse.engine.merging import Need
from traverse.engine.step import IS_INFIX, WRITES, Step, traits_of
from traverse.errors import InvalidType, InvalidValue
from traverse.predicates import P, spread_out
from traverse.steps.filter.tests import Call, Connective, Infix, Is
from traverse.steps.map.compute import Apply
from traverse.steps.map.select import As
from traverse.tokens import Scope

Kind = TypeVar("Kind")
NOT_GIVEN: Any = object()


class Fluent:
    """An immutable list of steps, bound to a graph or not."""

    __slots__ = ("_binding", "_steps", "_traits")

    def __init__(self, binding: Binding | None, steps: tuple[Step, ...], traits: int = 0) -> None:
        self._binding = binding
        self._steps = steps
        self._traits = traits

    def then(self, other: Fluent) -> Self:
        """Go on with the steps of `other`, which starts with `__`: `g ∘ f` is `f.then(g)`."""
        return self._add(*steps_of(other, "then"))

    def _add(self, *steps: Step) -> Self:
        return self._with(
            self._steps + steps, steps[0].traits if len(steps) == 1 else traits_of(steps)
        )

    def _with(self, steps: tuple[Step, ...], new_traits: int) -> Self:
        binding = self._binding.armed() if new_traits & WRITES and self._binding else self._binding
        return type(self)(binding, steps, self._traits | new_traits)

    def _last(self) -> Step | None:
        """Return the step that a modulator belongs to. A label may stand between the two."""
        return next((step for step in reversed(self._steps) if not isinstance(step, As)), None)

    def _with_last(self, step: Step) -> Self:
        at = len(self._steps) - 1 - isinstance(self._steps[-1], As)
        return self._with((*self._steps[:at], step, *self._steps[at + 1 :]), step.traits)

    def _apply(self, name: str, function: Callable[..., Any], *arguments: Any) -> Self:
        return self._add(Apply(name, function, tuple(argument(each, name) for each in arguments)))

    def _disarm(self) -> None:
        """A write that is refused as it is built has raised, and need not also warn."""
        if self._binding:
            self._binding.disarm()


Test = Fluent | P | Callable[[Any], object]
"""A traversal, which passes if it has a result; a predicate; or a function, called row by row."""
Mapper = Fluent | Callable[[Any], Any]


def steps_of(piece: Any, method: str) -> tuple[Step, ...]:
    """Return the steps of an unbound traversal that was passed to `method`."""
    if not isinstance(piece, Fluent):
        raise InvalidType(f"{method}() takes a traversal such as __.out(), not {piece!r:.80}")
    if piece._binding is not None:
        raise InvalidValue(f"{method}() takes a traversal that starts with __, not with a graph")
    return connected(piece._steps) if piece._traits & IS_INFIX else piece._steps


def connected(steps: Sequence[Step]) -> tuple[Step, ...]:
    """Turn `a.and_().b.or_().c` into `or_(and_(a, b), c)`."""
    for needs_all in (False, True):
        cuts = [
            at for at, s in enumerate(steps) if isinstance(s, Infix) and s.needs_all == needs_all
        ]
        if cuts:
            bounds = zip([-1, *cuts], [*cuts, len(steps)], strict=True)
            sides = (Child(connected(steps[cut + 1 : end]), Need.PRESENCE) for cut, end in bounds)
            return (Connective(tuple(sides), needs_all),)
    return tuple(steps)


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


def checked(given: Any, kind: type[Kind], method: str) -> Kind:
    if not isinstance(given, kind):
        wanted = "a string" if kind is str else f"a {kind.__name__}"
        raise InvalidType(f"{method}() takes {wanted}, not {given!r:.80}")
    return given


def whole_number(given: Any, method: str, least: int | None = 0) -> int:
    if isinstance(given, bool) or not hasattr(type(given), "__index__"):
        raise InvalidType(f"{method}() takes a whole number, not {given!r:.80}")
    number = operator.index(given)
    if least is not None and number < least:
        raise InvalidValue(f"{method}() takes a number that is at least {least}, not {number}")
    return number


def scoped(given: tuple[Any, ...], method: str, *counts: int) -> tuple[bool, tuple[Any, ...]]:
    """Split off a leading `Scope`. Return whether it is local, and the other arguments."""
    has_scope = bool(given) and isinstance(given[0], Scope)
    rest = given[has_scope:]
    if counts and len(rest) not in counts:
        wanted = " or ".join(map(str, counts))
        raise InvalidType(f"{method}() takes {wanted} arguments besides a Scope, not {len(rest)}")
    return has_scope and given[0] is Scope.local, rest
