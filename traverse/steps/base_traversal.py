"""A list of steps, which is what `__` builds and what a step takes as a child traversal."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Self, TypeVar

from traverse._util.signatures import internal_constructor
from traverse._util.validation import require_type
from traverse.engine.binding import Binding
from traverse.engine.child import Argument, ChildTraversal
from traverse.engine.merging import Granularity
from traverse.engine.step import IS_INFIX, WRITES, Step, traits_of
from traverse.errors import InvalidType, InvalidValue
from traverse.predicates import P, unpack_arguments
from traverse.steps.filter.conditions import (
    Connective,
    FunctionFilter,
    InfixConnective,
    Is,
    TraversalFilter,
)
from traverse.steps.map.compute import FunctionMap
from traverse.steps.map.select import As

Chain = TypeVar("Chain", bound="BaseTraversal")
"""The type of `self`, and of the result, in every method that adds a step.

Do not use `Self` there: Jedi takes it for the mixin that defines the method, and then completes
only that mixin's steps. `self: Chain` hides a mixin's own attributes from type checkers, so the
helpers of these methods are functions that take the traversal as their first argument.
"""


class BaseTraversal:
    """An immutable list of steps: the type of any child traversal that a step accepts.

    Every `Traversal` is a `BaseTraversal`. Use this class in annotations and `isinstance` checks,
    and do not create it directly. A child traversal must start with `__`, not with a graph.

    Example:
        >>> import traverse
        >>> from traverse import __
        >>> g = traverse.example_graph()
        >>> isinstance(__.out("knows"), traverse.BaseTraversal)
        True
        >>> g.V().where(__.out("knows")).values("name").to_list()
        ['Ann']
    """

    __slots__ = ("_binding", "_steps", "_traits")

    @internal_constructor
    def __init__(self, binding: Binding | None, steps: tuple[Step, ...], traits: int = 0) -> None:
        self._binding = binding
        self._steps = steps
        self._traits = traits

    def then(self: Chain, other: BaseTraversal) -> Chain:
        """Append the steps of another traversal.

        Use it to build a query from reusable pieces. The composition `g ∘ f` is `f.then(g)`.

        Args:
            other: A traversal that starts with `__`.

        Raises:
            InvalidType: If `other` is not a traversal.
            InvalidValue: If `other` starts with a graph.

        Example:
            >>> import traverse
            >>> from traverse import __
            >>> g = traverse.example_graph()
            >>> liked_titles = __.out("likes").values("title")
            >>> g.V("ann").then(liked_titles).to_list()
            ['Tides']
        """
        return self._add(*get_child_steps(other, "then"))

    def _add(self, *steps: Step) -> Self:
        return self._with(
            self._steps + steps, steps[0].traits if len(steps) == 1 else traits_of(steps)
        )

    def _with(self, steps: tuple[Step, ...], new_traits: int) -> Self:
        """Return a traversal of the same graph with other steps, and with `new_traits` added."""
        binding = self._binding.armed() if new_traits & WRITES and self._binding else self._binding
        return type(self)(binding, steps, self._traits | new_traits)

    def _last_step(self) -> Step | None:
        """Return the step that a modulator belongs to. An `as_` between the two is skipped."""
        return next((step for step in reversed(self._steps) if not isinstance(step, As)), None)

    def _replace_last_step(self, step: Step) -> Self:
        at = len(self._steps) - 1 - isinstance(self._steps[-1], As)
        return self._with((*self._steps[:at], step, *self._steps[at + 1 :]), step.traits)

    def _apply(
        self,
        name: str,
        function: Callable[..., Any],
        *arguments: Any,
        written: tuple[Any, ...] | None = None,
    ) -> Self:
        """Add a step that replaces each value with `function(value, *arguments)`.

        `written` is what `explain` shows as the arguments, if the user gave other ones.
        """
        given = tuple(to_step_argument(each, name) for each in arguments)
        return self._add(FunctionMap(name, function, given, written=written))

    def _disarm(self) -> None:
        """Turn off the "never run" warning, for example because building a write may raise."""
        if self._binding:
            self._binding.disarm()


def get_child_steps(piece: Any, method: str) -> tuple[Step, ...]:
    """Return the steps of an unbound traversal that was passed to `method`."""
    if not isinstance(piece, BaseTraversal):
        raise InvalidType(f"{method}() takes a traversal such as __.out(), not {piece!r:.80}")
    if piece._binding is not None:
        raise InvalidValue(f"{method}() takes a traversal that starts with __, not with a graph")
    return resolve_infix(piece._steps) if piece._traits & IS_INFIX else piece._steps


def resolve_infix(steps: Sequence[Step]) -> tuple[Step, ...]:
    """Turn `a.and_().b.or_().c` into `or_(and_(a, b), c)`."""
    for needs_all in (False, True):
        cuts = [
            at
            for at, s in enumerate(steps)
            if isinstance(s, InfixConnective) and s.needs_all == needs_all
        ]
        if cuts:
            bounds = zip([-1, *cuts], [*cuts, len(steps)], strict=True)
            sides = (
                ChildTraversal(resolve_infix(steps[cut + 1 : end]), Granularity.PRESENCE)
                for cut, end in bounds
            )
            return (Connective(tuple(sides), needs_all),)
    return tuple(steps)


Mapper = BaseTraversal | Callable[[Any], Any]


def make_map_child(piece: Mapper, method: str) -> ChildTraversal:
    """Return a child traversal that computes values, from a traversal or a function."""
    steps = (
        [FunctionMap(method, piece, is_opaque=True)]
        if callable(piece)
        else get_child_steps(piece, method)
    )
    return ChildTraversal(steps, Granularity.EACH)


def to_step_argument(given: Any, method: str) -> Argument:
    """Return a constant unchanged, and a traversal as a child that computes the argument."""
    return make_map_child(given, method) if isinstance(given, BaseTraversal) else given


Test = BaseTraversal | P | Callable[[Any], object]
"""A traversal, which passes if it has a result; a predicate; or a function, called row by row."""


def _make_test_steps(test: Test, method: str) -> tuple[Step, ...]:
    if isinstance(test, P):
        return (Is(test),)
    return (FunctionFilter(test),) if callable(test) else get_child_steps(test, method)


def make_test_child(test: Test, method: str) -> ChildTraversal:
    """Return a child traversal that is used only to test whether it has a result."""
    return ChildTraversal(_make_test_steps(test, method), Granularity.PRESENCE)


def string_arguments(given: tuple[Any, ...], method: str) -> tuple[str, ...]:
    """Return strings that were given one by one or as one collection. `None` is skipped."""
    if len(given) == 1 and type(given[0]) is str:
        return given
    given = unpack_arguments(given)
    for name in given:
        if not isinstance(name, str):
            return tuple(require_type(each, str, method) for each in given if each is not None)
    return given


def filter_steps(test: Test, method: str) -> tuple[Step, ...]:
    """Return the steps that keep the traversers which pass a test."""
    if isinstance(test, BaseTraversal):
        return (TraversalFilter(make_test_child(test, method)),)
    return _make_test_steps(test, method)
