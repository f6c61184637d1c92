"""Methods that reduce all traversers to one value, and `unfold`, which undoes `fold`."""

from typing import Any, Self

from traverse._util.validation import require_type
from traverse.dsl.arguments import NOT_GIVEN, is_local_scope
from traverse.engine.child import ChildTraversal
from traverse.engine.merging import Granularity
from traverse.functions import lists
from traverse.steps.barrier.reducers import Count, Fold, Statistic
from traverse.steps.base_traversal import BaseTraversal
from traverse.steps.branch.local import TraversalMap
from traverse.steps.map.compute import Unfold
from traverse.tokens import Operator, Scope


class ReducerMethods(BaseTraversal):
    __slots__ = ()

    def count(self, scope: Scope = Scope.global_) -> Self:
        """Reduce to the exact number of traversers."""
        if scope is Scope.global_ or not is_local_scope(scope, "count"):
            return self._add(Count())
        return self._apply("count", lists.count)

    def sum_(self, scope: Scope = Scope.global_) -> Self:
        """Reduce numbers to their sum."""
        return self._summary("sum", scope)

    def mean(self, scope: Scope = Scope.global_) -> Self:
        """Reduce numbers to their mean."""
        return self._summary("mean", scope)

    def min_(self, scope: Scope = Scope.global_) -> Self:
        """Reduce to the smallest value."""
        return self._summary("min", scope)

    def max_(self, scope: Scope = Scope.global_) -> Self:
        """Reduce to the largest value."""
        return self._summary("max", scope)

    def _summary(self, of: str, scope: Scope) -> Self:
        step = Statistic(of)
        return self._add(
            TraversalMap(ChildTraversal((Unfold(), step), Granularity.EACH))
            if is_local_scope(scope, of)
            else step
        )

    def fold(self, seed: Any = NOT_GIVEN, operator: Operator | None = None, /) -> Self:
        """Reduce to a list of all values, or to `seed` joined with each in turn by `operator`."""
        if seed is NOT_GIVEN:
            return self._add(Fold())
        return self._add(Fold(seed, require_type(operator, Operator, "fold")))

    def unfold(self) -> Self:
        """From a collection to its items, and from a map to its entries."""
        return self._add(Unfold())
