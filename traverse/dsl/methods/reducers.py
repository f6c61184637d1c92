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
        """Count the traversers exactly.

        Args:
            scope: `Scope.local` to count the items of each traverser's own collection instead. A
                value that is not a collection counts as 1.

        Raises:
            InvalidType: If `scope` is not a `Scope`.

        Example:
            >>> import traverse
            >>> from traverse import Scope
            >>> g = traverse.example_graph()
            >>> g.V().has_label("film").count().next()
            3
            >>> g.inject([1, 2], [3]).count(Scope.local).to_list()
            [2, 1]
        """
        if scope is Scope.global_ or not is_local_scope(scope, "count"):
            return self._add(Count())
        return self._apply("count", lists.count, written=(Scope.local,))

    def sum_(self: Chain, scope: Scope = Scope.global_) -> Chain:
        """Add up the numbers.

        `None` values are skipped. If there are no traversers, there is no result.

        Args:
            scope: `Scope.local` to reduce the items of each traverser's own collection instead.

        Raises:
            InvalidType: If a value is not a number.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V().values("age").sum_().next()
            102
        """
        return _add_statistic(self, "sum", scope)

    def mean(self: Chain, scope: Scope = Scope.global_) -> Chain:
        """Compute the arithmetic mean of the numbers.

        `None` values are skipped. If there are no traversers, there is no result.

        Args:
            scope: `Scope.local` to reduce the items of each traverser's own collection instead.

        Raises:
            InvalidType: If a value is not a number.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V().values("age").mean().next()
            34.0
        """
        return _add_statistic(self, "mean", scope)

    def min_(self: Chain, scope: Scope = Scope.global_) -> Chain:
        """Find the smallest value.

        `None` values are skipped. If there are no traversers, there is no result.

        Args:
            scope: `Scope.local` to reduce the items of each traverser's own collection instead.

        Raises:
            InvalidType: If `scope` is not a `Scope`.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V().values("age").min_().next()
            27
        """
        return _add_statistic(self, "min", scope)

    def max_(self: Chain, scope: Scope = Scope.global_) -> Chain:
        """Find the largest value.

        `None` values are skipped. If there are no traversers, there is no result.

        Args:
            scope: `Scope.local` to reduce the items of each traverser's own collection instead.

        Raises:
            InvalidType: If `scope` is not a `Scope`.

        Example:
            >>> import traverse
            >>> from traverse import Scope
            >>> g = traverse.example_graph()
            >>> g.inject([1, 5], [7, 2]).max_(Scope.local).to_list()
            [5, 7]
        """
        return _add_statistic(self, "max", scope)

    def fold(self: Chain, seed: Any = NOT_GIVEN, operator: Operator | None = None, /) -> Chain:
        """Collect all values into one list, or combine them with an operator.

        If there are no traversers, the result is an empty list, or `seed`.

        Args:
            seed: The value to start from. It requires `operator`.
            operator: The `Operator` that combines the result so far with each value in turn.

        Raises:
            InvalidType: If `seed` is given without an `Operator`.

        Example:
            >>> import traverse
            >>> from traverse import Operator
            >>> g = traverse.example_graph()
            >>> g.inject(2, 3, 4).fold().next()
            [2, 3, 4]
            >>> g.inject(2, 3, 4).fold(1, Operator.mult).next()
            24
        """
        if seed is NOT_GIVEN:
            return self._add(Fold())
        return self._add(Fold(seed, require_type(operator, Operator, "fold")))

    def unfold(self: Chain) -> Chain:
        """Replace each collection with its items, and each dict with its entries.

        Other values pass unchanged.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.inject([1, 2], 3).unfold().to_list()
            [1, 2, 3]
        """
        return self._add(Unfold())


def _add_statistic(chain: Chain, of: str, scope: Scope) -> Chain:
    """Add the step that computes the "sum", "mean", "min" or "max"."""
    step = Statistic(of)
    return chain._add(
        TraversalMap(ChildTraversal((Unfold(), step), Granularity.EACH))
        if is_local_scope(scope, of)
        else step
    )
