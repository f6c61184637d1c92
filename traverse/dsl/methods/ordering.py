"""Methods that sort traversers, rank them, or keep only some of them."""

from typing import Any

from traverse._util.validation import require_integer
from traverse.dsl.arguments import is_local_scope, split_scope
from traverse.errors import InvalidValue
from traverse.functions import lists
from traverse.functions.conversions import is_number
from traverse.steps.barrier.ordering import Sort, SortLocal, Top
from traverse.steps.base_traversal import BaseTraversal, Chain, string_arguments
from traverse.steps.filter.dedup import Dedup
from traverse.steps.filter.range import Range, Tail
from traverse.steps.filter.sampling import Coin, Sample, TimeLimit
from traverse.tokens import Scope


class OrderingMethods(BaseTraversal):
    __slots__ = ()

    def dedup(self: Chain, *labels: Scope | str) -> Chain:
        """Keep the first traverser of each value, or of each set of labelled values. One `by`."""
        if not labels:
            return self._add(Dedup())
        is_local, labels = split_scope(labels, "dedup")
        return (
            self._apply("dedup", lists.dedup)
            if is_local
            else self._add(Dedup(string_arguments(labels, "dedup")))
        )

    def top(self: Chain, k: int | None = None) -> Chain:
        """Rank values by the sum of bulk × score, and keep the best `k`, or all.

        Each comes out once, with that sum as its score. Among equal scores, vertices and edges
        come in order of creation, and other values in ascending order.
        """
        return self._add(Top(None if k is None else require_integer(k, "the argument of top()")))

    def order(self: Chain, scope: Scope = Scope.global_) -> Chain:
        """Sort by value, or by each following `by` in turn. Ties keep their order."""
        return self._add(SortLocal() if is_local_scope(scope, "order") else Sort())

    def limit(self: Chain, *count: Scope | int) -> Chain:
        """Keep the first `count` traversers, and stop the work that would make more."""
        is_local, (stop,) = split_scope(count, "limit", 1)
        return _add_range(self, "limit", is_local, 0, stop)

    def skip(self: Chain, *count: Scope | int) -> Chain:
        """Drop the first `count` traversers."""
        is_local, (start,) = split_scope(count, "skip", 1)
        return _add_range(self, "skip", is_local, start, -1)

    def range_(self: Chain, *bounds: Scope | int) -> Chain:
        """Keep the traversers from one position up to, but without, another. -1 is the end."""
        is_local, (start, stop) = split_scope(bounds, "range_", 2)
        return _add_range(self, "range_", is_local, start, stop)

    def tail(self: Chain, *count: Scope | int) -> Chain:
        """Keep the last `count` traversers, or the last one."""
        is_local, given = split_scope(count, "tail", 0, 1)
        last = require_integer(given[0], "the argument of tail()") if given else 1
        if is_local:
            return self._apply("tail", lists.cut, -last, None if last else 0)
        return self._add(Tail(last))

    def sample(self: Chain, *count: Scope | int) -> Chain:
        """Keep `count` traversers drawn at random. One `by` gives their weights."""
        is_local, (given,) = split_scope(count, "sample", 1)
        size = require_integer(given, "the argument of sample()")
        return self._apply("sample", lists.sample, size) if is_local else self._add(Sample(size))

    def coin(self: Chain, probability: float) -> Chain:
        """Keep each traverser with this probability."""
        if not is_number(probability) or not 0 <= probability <= 1:
            raise InvalidValue(f"coin() takes a probability from 0 to 1, not {probability!r}")
        return self._add(Coin(float(probability)))

    def time_limit(self: Chain, milliseconds: int) -> Chain:
        """Stop passing traversers on after this long."""
        return self._add(TimeLimit(require_integer(milliseconds, "the argument of time_limit()")))


def _add_range(chain: Chain, method: str, is_local: bool, start: Any, stop: Any) -> Chain:
    """Add the step that keeps the positions from `start` up to `stop`, where -1 is the end."""
    start, stop = (
        require_integer(start, f"the argument of {method}()"),
        require_integer(stop, f"the argument of {method}()", -1),
    )
    if 0 <= stop < start:
        raise InvalidValue(f"range_({start}, {stop}) ends before it starts")
    bounds = (start, None if stop == -1 else stop)
    return chain._apply(method, lists.cut, *bounds) if is_local else chain._add(Range(*bounds))
