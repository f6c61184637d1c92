"""Methods that reduce all traversers to one value, and `unfold`, which undoes `fold`."""

from typing import Any

from traverse._util.validation import require_type
from traverse.dsl.arguments import NOT_GIVEN, is_local_scope
from traverse.engine.child import ChildTraversal
from traverse.engine.merging import Granularity
from traverse.functions import lists
from traverse.steps.barrier.reducers import Count, Fold, Statistic
from traverse.steps.base_traversal import BaseTraversal, Chain
from traverse.steps.branch.local import TraversalMap
from traverse.steps.map.compute import Unfold
from traverse.tokens import Operator, Scope


class ReducerMethods(BaseTraversal):
    __slots__ = ()

    def count(self: Chain, scope: Scope = Scope.global_) -> Chain:
        """Reduce to the exact number of traversers."""
        if scope is Scope.global_ or not is_local_scope(scope, "count"):
            return self._add(Count())
        return self._apply("count", lists.count)

    def sum_(self: Chain, scope: Scope = Scope.global_) -> Chain:
        """Reduce numbers to their sum."""
        return _add_statistic(self, "sum", scope)

    def mean(self: Chain, scope: Scope = Scope.global_) -> Chain:
        """Reduce numbers to their mean."""
        return _add_statistic(self, "mean", scope)

    def min_(self: Chain, scope: Scope = Scope.global_) -> Chain:
        """Reduce to the smallest value."""
        return _add_statistic(self, "min", scope)

    def max_(self: Chain, scope: Scope = Scope.global_) -> Chain:
        """Reduce to the largest value."""
        return _add_statistic(self, "max", scope)

    def fold(self: Chain, seed: Any = NOT_GIVEN, operator: Operator | None = None, /) -> Chain:
        """Reduce to a list of all values, or to `seed` joined with each in turn by `operator`."""
        if seed is NOT_GIVEN:
            return self._add(Fold())
        return self._add(Fold(seed, require_type(operator, Operator, "fold")))

    def unfold(self: Chain) -> Chain:
        """From a collection to its items, and from a map to its entries."""
        return self._add(Unfold())


def _add_statistic(chain: Chain, of: str, scope: Scope) -> Chain:
    """Add the step that computes the "sum", "mean", "min" or "max"."""
    step = Statistic(of)
    return chain._add(
        TraversalMap(ChildTraversal((Unfold(), step), Granularity.EACH))
        if is_local_scope(scope, of)
        else step
    )
