"""Methods that send traversers down other traversals."""

from collections.abc import Callable
from typing import Any

from traverse._util.validation import require_type
from traverse.dsl.arguments import make_branch_child
from traverse.dsl.methods.filters import make_by_child
from traverse.dsl.patterns import make_match_step
from traverse.engine.child import ChildTraversal
from traverse.predicates import P
from traverse.steps.base_traversal import BaseTraversal, Chain, make_map_child, make_test_child
from traverse.steps.branch.local import FlatMap, Local, TraversalMap
from traverse.steps.branch.union import IfElse, Switch, Union
from traverse.steps.filter.tests import Fail
from traverse.steps.map.compute import Unfold
from traverse.tokens import T


class BranchMethods(BaseTraversal):
    __slots__ = ()

    def union(self: Chain, *branches: BaseTraversal) -> Chain:
        """Send each traverser down every branch."""
        return self._add(Union(tuple(make_branch_child(branch, "union") for branch in branches)))

    def choose(
        self: Chain,
        test: BaseTraversal | P | Callable[[Any], object] | T,
        if_true: BaseTraversal | None = None,
        if_false: BaseTraversal | None = None,
        /,
    ) -> Chain:
        """Take one of two branches by a test or, given no branch, the first `option` that fits.

        A traverser with no branch to take passes unchanged.
        """
        if if_true is None:
            return self._add(Switch(choice=make_by_child(test, "choose")))
        other = (
            ChildTraversal((), None) if if_false is None else make_branch_child(if_false, "choose")
        )
        branches = (make_branch_child(if_true, "choose"), other)
        return self._add(IfElse(branches, test=make_test_child(test, "choose")))  # type: ignore[arg-type]

    def branch(self: Chain, choice: BaseTraversal | Callable[[Any], Any] | T) -> Chain:
        """Take every `option` that fits the first result of `choice`."""
        return self._add(Switch(choice=make_by_child(choice, "branch"), takes_all=True))

    def coalesce(self: Chain, *options: BaseTraversal) -> Chain:
        """Move on to the results of the first of `options` that has any."""
        return self._add(FlatMap(tuple(make_map_child(option, "coalesce") for option in options)))

    def optional(self: Chain, traversal: BaseTraversal) -> Chain:
        """Go on with the results of `traversal`, or stay where it has none."""
        return self._add(Local(make_branch_child(traversal, "optional"), optional=True))

    def local(self: Chain, traversal: BaseTraversal) -> Chain:
        """Run `traversal` for each traverser alone: `limit`, `top` or `count` are its own."""
        return self._add(Local(make_branch_child(traversal, "local")))

    def map(self: Chain, mapper: BaseTraversal | Callable[[Any], Any]) -> Chain:
        """Move on to the first result of a traversal, or to what a function returns."""
        return self._add(TraversalMap(make_map_child(mapper, "map")))

    def flat_map(self: Chain, mapper: BaseTraversal | Callable[[Any], Any]) -> Chain:
        """Move on to all results of a traversal, or to the items that a function returns."""
        if callable(mapper):
            listed = make_map_child(lambda value: list(mapper(value)), "flat_map")
            return self._add(
                FlatMap((ChildTraversal((*listed.steps, Unfold()), listed.granularity),))
            )
        return self._add(FlatMap((make_map_child(mapper, "flat_map"),)))

    def match(self: Chain, *patterns: BaseTraversal) -> Chain:
        """Give a dict for each way to bind the labels in patterns: `__.as_("a").out().as_("b")`."""
        return self._add(make_match_step(patterns))

    def fail(self: Chain, message: str = "a traverser reached fail()") -> Chain:
        """Raise `Failed` if any traverser gets here."""
        return self._add(Fail(require_type(message, str, "fail")))
