"""Methods that send traversers down other traversals."""

from typing import Self

from traverse._util.validation import checked
from traverse.dsl.arguments import Mapper, Test, condition, flowing, mapping
from traverse.dsl.methods.filters import by_child
from traverse.dsl.patterns import match_step
from traverse.engine.child import Child
from traverse.steps.base_traversal import Fluent
from traverse.steps.branch.local import FlatMap, Local, Map
from traverse.steps.branch.union import IfElse, Switch, Union
from traverse.steps.filter.tests import Fail
from traverse.steps.map.compute import Unfold
from traverse.tokens import T


class Branching(Fluent):
    __slots__ = ()

    def union(self, *branches: Fluent) -> Self:
        """Send each traverser down every branch."""
        return self._add(Union(tuple(flowing(branch, "union") for branch in branches)))

    def choose(
        self, test: Test | T, if_true: Fluent | None = None, if_false: Fluent | None = None, /
    ) -> Self:
        """Take one of two branches by a test or, given no branch, the first `option` that fits.

        A traverser with no branch to take passes unchanged.
        """
        if if_true is None:
            return self._add(Switch(choice=by_child(test, "choose")))
        other = Child((), None) if if_false is None else flowing(if_false, "choose")
        branches = (flowing(if_true, "choose"), other)
        return self._add(IfElse(branches, test=condition(test, "choose")))  # type: ignore[arg-type]

    def branch(self, choice: Mapper | T) -> Self:
        """Take every `option` that fits the first result of `choice`."""
        return self._add(Switch(choice=by_child(choice, "branch"), takes_all=True))

    def coalesce(self, *options: Fluent) -> Self:
        """Move on to the results of the first of `options` that has any."""
        return self._add(FlatMap(tuple(mapping(option, "coalesce") for option in options)))

    def optional(self, traversal: Fluent) -> Self:
        """Go on with the results of `traversal`, or stay where it has none."""
        return self._add(Local(flowing(traversal, "optional"), optional=True))

    def local(self, traversal: Fluent) -> Self:
        """Run `traversal` for each traverser alone: `limit`, `top` or `count` are its own."""
        return self._add(Local(flowing(traversal, "local")))

    def map(self, mapper: Mapper) -> Self:
        """Move on to the first result of a traversal, or to what a function returns."""
        return self._add(Map(mapping(mapper, "map")))

    def flat_map(self, mapper: Mapper) -> Self:
        """Move on to all results of a traversal, or to the items that a function returns."""
        if callable(mapper):
            listed = mapping(lambda value: list(mapper(value)), "flat_map")
            return self._add(FlatMap((Child((*listed.steps, Unfold()), listed.need),)))
        return self._add(FlatMap((mapping(mapper, "flat_map"),)))

    def match(self, *patterns: Fluent) -> Self:
        """Give a dict for each way to bind the labels in patterns: `__.as_("a").out().as_("b")`."""
        return self._add(match_step(patterns))

    def fail(self, message: str = "a traverser reached fail()") -> Self:
        """Raise `Failed` if any traverser gets here."""
        return self._add(Fail(checked(message, str, "fail")))
