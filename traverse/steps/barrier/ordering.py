"""`order` and `top`."""

import heapq
import math
from itertools import repeat
from typing import Any

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import (
    Array,
    combined_key,
    count_before,
    largest,
    largest_with_ties,
    runs,
    smallest,
    stable_order,
)
from traverse.datatypes.columns import ScalarArray, TextArray
from traverse.datatypes.elements import EDGE, VERTEX
from traverse.engine.batch import Batch
from traverse.engine.child import (
    IDENTITY,
    ChildTraversal,
    apply_modulators,
    one_per_row,
    sort_by_parent_row,
)
from traverse.engine.column import FLOAT, INT, TEXT, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.describing import format_call
from traverse.engine.kernels.encoded import leading_text_rows
from traverse.engine.kernels.encoding import is_slow_text, ranks
from traverse.engine.merging import Granularity, collect, merge_traversers
from traverse.engine.step import IS_RANDOM, READS_SCORE, Batches, Step
from traverse.functions.containers import like
from traverse.functions.lists import is_collection
from traverse.functions.metering import POINTER_BYTES, reserve
from traverse.steps.barrier.reducers import Fold
from traverse.steps.map.compute import Unfold
from traverse.tokens import Order


class Sort(Step):
    """Order by each `by` in turn; ties keep their order. A later `limit` sets `first`."""

    by: tuple[ChildTraversal, ...] = ()
    orders: tuple[Order, ...] = ()
    first: int | None = None

    sorts = True
    most_by = math.inf

    def describe(self) -> str:
        return "order()"

    def details(self) -> list[str]:
        return (
            []
            if self.first is None
            else [f"sorts only the first {self.first:,}, which is all that is used"]
        )

    def by_options(self, at: int) -> tuple[Any, ...]:
        return tuple(x for x in self.orders[at : at + 1] if x is not Order.asc)

    @property
    def own_traits(self) -> int:
        return IS_RANDOM if Order.shuffle in self.orders else 0

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        if self.own_traits:
            batches = (piece for batch in batches for piece in batch.unbulk(scope, self))
        if self.first is None:
            whole = [*batches]
            result = self._sort(Batch.concat(whole, scope), scope) if whole else None
        else:
            result = collect(batches, lambda batch: self._sort(batch, scope), scope)
        if result is not None:
            yield from result.split()

    def _sort(self, batch: Batch, scope: ExecutionScope) -> Batch:
        kept, keys = apply_modulators(self.by or [IDENTITY], repeat(batch.value), batch, scope)
        batch, orders = batch.keep(kept), self.orders or (Order.asc,)
        if not len(batch):
            return batch
        descending = [order is Order.desc for order in orders]
        for at in (at for at, order in enumerate(orders) if order is Order.shuffle):
            keys[at] = ValueColumn(INT, scope.context.random().permutation(len(batch)))
        first = self.first if batch.parent_row is None else None
        if (
            first
            and len(batch) > first + sizes.FIRST_BATCH_ROWS
            and not is_slow_text(keys[0], scope)
        ):
            rows = _leading_rows(keys[0], first, descending[0])
            batch, keys = batch.take(rows), [key.take(rows) for key in keys]
        reserve(2 * POINTER_BYTES * len(batch) * len(keys))
        ranked = [ranks(key, scope) for key in keys]
        ranked = [largest(r) - r if down else r for r, down in zip(ranked, descending, strict=True)]
        rows = stable_order(combined_key(batch.within_parent_row(*ranked)))
        return first_rows_in_order(batch, rows, self.first)


def _leading_rows(key: ValueColumn, count: int, descending: bool) -> Array:
    """Return rows that include the first `count` in the order of `key`, without sorting."""
    if isinstance(key.encoded, TextArray):
        return leading_text_rows(key.encoded, count, descending)
    if isinstance(key.encoded, ScalarArray):
        key = ValueColumn(INT, key.encoded.raw)
    if key.kind == INT:
        return largest_with_ties(key.data if descending else ~key.data, count)
    if key.kind == FLOAT:
        finite = np.nan_to_num(key.data, nan=np.inf, posinf=np.inf, neginf=-np.inf)
        return largest_with_ties(finite if descending else -finite, count)
    if key.kind == TEXT:
        pick = heapq.nlargest if descending else heapq.nsmallest
        last = np.array(pick(count, key.data.tolist())[-1], object)
        return (key.data >= last if descending else key.data <= last).nonzero()[0]
    return np.arange(len(key))


def first_rows_in_order(batch: Batch, order: Array, count: int | None) -> Batch:
    """Put rows in `order`, and keep the first `count` of each parent row."""
    if count is None or batch.parent_row is None:
        return batch.take(order[:count])
    return batch.take(order[count_before(batch.parent_row.take(order), None) < count])


class Top(Step):
    """One traverser for each value, scored with the sum of bulk × score, best first."""

    count: int | None = None
    is_merged: bool = False
    """The planner knows that each value comes once."""

    sorts = True
    own_traits = READS_SCORE

    def describe(self) -> str:
        return "top()" if self.count is None else format_call("top", self.count)

    def input_granularity(self, after: Granularity) -> Granularity:
        return Granularity.MASS

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        def summed(some: Batch) -> Batch:
            return some if self.is_merged else merge_traversers(some, Granularity.MASS, scope)

        batches = map(self._leaders, batches) if self.is_merged else batches
        if self.count == 0 or (batch := collect(batches, summed, scope)) is None:
            return
        batch = batch if self.is_merged else self._leaders(batch)
        is_element = batch.value.kind in (VERTEX, EDGE)
        ties = batch.value.numbers if is_element else ranks(batch.value, scope)
        order = np.lexsort(batch.within_parent_row(-batch.mass(), ties)[::-1])
        yield from first_rows_in_order(batch, order, self.count).split()

    def _leaders(self, batch: Batch) -> Batch:
        """Score merged rows, and drop those that cannot be among the best."""
        scores = batch.mass()
        batch = Batch(batch.value, None, scores, batch.parent_row, batch.step_labels, batch.path)
        if not self.count:
            return batch
        parent_rows = (
            1
            if batch.parent_row is None
            else largest(batch.parent_row) - smallest(batch.parent_row) + 1
        )
        if parent_rows == 1:
            return batch.take(largest_with_ties(scores, self.count))
        if len(batch) < 256 * parent_rows:
            return batch  # many small groups: sorting them all is quicker than a loop
        batch = sort_by_parent_row(batch)
        bounds = [(start, stop) for _, start, stop in runs(batch.parent_rows())]
        rows = [a + largest_with_ties(batch.mass()[a:b], self.count) for a, b in bounds]
        return batch.take(np.concatenate(rows))


class SortLocal(Sort):
    """`order(Scope.local)`: sort each traverser's own collection. A set becomes a list."""

    rowwise = True
    sorts = False

    def describe(self) -> str:
        return "order(Scope.local)"

    def run(self, batches: Any, scope: ExecutionScope) -> Any:
        for batch in batches:
            inner = scope.child(len(batch), scope.tracks_paths)
            unfolded = Unfold().apply(one_per_row(batch), inner)
            lists = Fold().reduce(super().run(unfolded.split(), inner), inner)[0]
            pairs = zip(batch.value.items(scope), lists.data.tolist(), strict=True)
            yield batch.move_to(
                ValueColumn.of_objects([_sort_like(*pair) for pair in pairs], scope)
            )


def _sort_like(original: Any, items: list[Any]) -> Any:
    if not is_collection(original):
        return original
    return like(original, items) if isinstance(original, dict) else items
