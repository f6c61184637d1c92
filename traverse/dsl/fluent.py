"""The base of a traversal, and the checks that its methods share."""

from __future__ import annotations

import operator
from typing import Any, Self

from traverse.elements import Source
from traverse.engine.merging import Need
from traverse.engine.step import Child, Step
from traverse.errors import InvalidType, InvalidValue
from traverse.predicates import spread_out


class Fluent:
    """An immutable list of steps, bound to a graph or not."""

    __slots__ = ("_source", "_steps")

    def __init__(self, source: Source | None, steps: tuple[Step, ...]) -> None:
        self._source = source
        self._steps = steps

    def then(self, other: Fluent) -> Self:
        """Go on with the steps of `other`, which starts with `__`: `g ∘ f` is `f.then(g)`."""
        return self._add(*steps_of(other, "then"))

    def _add(self, *steps: Step) -> Self:
        return type(self)(self._source, self._steps + steps)

    def _last(self) -> Step | None:
        return self._steps[-1] if self._steps else None

    def _with_last(self, step: Step) -> Self:
        return type(self)(self._source, (*self._steps[:-1], step))


def steps_of(piece: Any, method: str) -> tuple[Step, ...]:
    """Return the steps of an unbound traversal that was passed to `method`."""
    if not isinstance(piece, Fluent):
        raise InvalidType(f"{method}() takes a traversal such as __.out(), not {piece!r}")
    if piece._source is not None:
        raise InvalidValue(f"{method}() takes a traversal that starts with __, not with a graph")
    return piece._steps


def condition(piece: Any, method: str) -> Child:
    """Return a child that is only asked whether it has a result."""
    return Child(steps_of(piece, method), Need.PRESENCE)


def names(given: tuple[Any, ...], method: str) -> tuple[str, ...]:
    """Return strings that were given one by one or as one collection."""
    given = spread_out(given)
    for name in given:
        if not isinstance(name, str):
            raise InvalidType(f"{method}() takes strings, not {name!r}")
    return given


def whole_number(given: Any, method: str, least: int = 0) -> int:
    if isinstance(given, bool) or not hasattr(given, "__index__"):
        raise InvalidType(f"{method}() takes a whole number, not {given!r}")
    if (number := operator.index(given)) < least:
        raise InvalidValue(f"{method}() takes a number that is at least {least}, not {number}")
    return number
