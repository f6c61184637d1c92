"""Steps that reduce all traversers, or in a child all those of one parent row, to one value."""

import math
from functools import partial, reduce
from typing import Any

import numpy as np

from traverse._util.arrays import (
    INT64_MAX,
    Array,
    count_by_group,
    exact_add,
    exact_sum,
    largest,
    object_array,
    run_starts,
    smallest,
    widen,
)
from traverse.engine.batch import Batch
from traverse.engine.child import MaskedColumn, sort_by_parent_row
from traverse.engine.column import FLOAT, INT, OBJECT, TEXT, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.describing import format_call
from traverse.engine.kernels.encoding import is_slow_text
from traverse.engine.merging import Granularity, collect
from traverse.engine.results import expand_bulk
from traverse.engine.step import Batches, Step
from traverse.errors import InvalidType, prefix_errors
from traverse.functions.conversions import is_number
from traverse.functions.metering import POINTER_BYTES, iterate_with_checks, reserve
from traverse.functions.operators import operate
from traverse.tokens import Operator


class Reducer(Step):
    """Yields at most one traverser for each parent row, even for one that nothing came from."""

    reduces = True

    def reduce(self, batches: Batches, scope: ExecutionScope) -> MaskedColumn:
        """Return the values of those parent rows that have one."""
        raise NotImplementedError

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        yield from one_for_each_parent_row(*self.reduce(batches, scope), scope)


def one_for_each_parent_row(
    values: ValueColumn, present: Array | None, scope: ExecutionScope
) -> Batches:
    if scope.parent_count is None:
        return Batch.start(values, scope).split()
    parent_row = np.arange(scope.parent_count) if present is None else present.nonzero()[0]
    batch = Batch.start(values, scope, parent_row)
    batch.score = None if scope.scores is None else scope.scores[parent_row]
    return batch.keep(None if scope.live is None else np.isin(parent_row, scope.live)).split()


class Count(Reducer):
    """How many traversers there are, exactly."""

    def input_granularity(self, after: Granularity) -> Granularity:
        return Granularity.COUNT

    def reduce(self, batches: Batches, scope: ExecutionScope) -> MaskedColumn:
        if scope.parent_count is None:
            total = sum(
                len(each) if each.bulk is None else exact_sum(each.bulk) for each in batches
            )
            return ValueColumn.of_array(
                np.array([total], np.int64 if total < 2**63 else object)
            ), None
        totals = np.zeros(scope.parent_count, np.int64)
        for batch in batches:
            totals = exact_add(
                totals, count_by_group(batch.parent_rows(), batch.bulk, scope.parent_count)
            )
        return ValueColumn.of_array(totals), None


class Fold(Reducer):
    """A list of all values or, with an operator, `seed` joined with each in turn."""

    seed: Any = None
    operator: Operator | None = None

    def describe(self) -> str:
        return format_call("fold", *(self.seed, self.operator) if self.operator else ())

    def reduce(self, batches: Batches, scope: ExecutionScope) -> MaskedColumn:
        lists: list[Any] = [[] for _ in range(scope.group_count)]
        largest_item, adds_integers = 0.0, self.operator is Operator.sum_ and type(self.seed) is int
        for batch in map(sort_by_parent_row, batches):
            adds_integers = adds_integers and batch.value.kind == INT
            largest_item = max(largest_item, _most_bytes(batch.value))
            items, parent_rows = (
                expand_bulk(batch.value.items(scope), batch.bulk, scope, self),
                batch.parent_rows(),
            )
            reserve(2 * POINTER_BYTES * len(items))
            starts = run_starts(parent_rows)
            ends = np.add.reduceat(batch.bulks(), starts).cumsum().tolist()
            for parent_row, start, end in zip(
                parent_rows[starts].tolist(), [0, *ends], ends, strict=False
            ):
                lists[parent_row] += items[start:end]
        if adds_integers:
            return ValueColumn.of_objects([sum(each, self.seed) for each in lists], scope), None
        if self.operator:
            with prefix_errors("fold()"):
                join = partial(operate, self.operator)
                lists = [reduce(join, iterate_with_checks(each), self.seed) for each in lists]
            return ValueColumn.of_objects(lists, scope), None
        fit = largest_item * max(map(len, lists)) <= scope.context.budget.most_bytes
        return ValueColumn.of_objects(lists, scope, fit=fit), None


def _most_bytes(column: ValueColumn) -> float:
    """Return a quick bound on what one value takes in a list. It saves measuring most lists."""
    if column.kind == TEXT:
        return POINTER_BYTES + max(map(len, column.data.tolist()), default=0)
    return math.inf if column.kind == OBJECT else POINTER_BYTES


class Statistic(Reducer):
    """The "sum", "mean", "min" or "max". Nulls are passed over, and no traversers give nothing."""

    of: str

    def describe(self) -> str:
        return format_call(self.of if self.of == "mean" else f"{self.of}_")

    def input_granularity(self, after: Granularity) -> Granularity:
        return Granularity.COUNT

    def reduce(self, batches: Batches, scope: ExecutionScope) -> MaskedColumn:
        present = np.zeros(scope.group_count, bool)
        counts = np.zeros(len(present), np.int64)
        partial_results = []
        for batch in batches:
            if batch.value.kind == OBJECT:
                present[batch.parent_rows()] = True
                batch = batch.keep(np.array([item is not None for item in batch.value.data]))
            if len(batch):
                counts = exact_add(
                    counts, count_by_group(batch.parent_rows(), batch.bulk, len(counts))
                )
                partial_results.append(self._by_parent_row(batch, scope))
        present |= np.asarray(counts > 0, bool)
        whole = collect(partial_results, lambda batch: self._by_parent_row(batch, scope), scope)
        if whole is None:
            return ValueColumn.constant(None, int(present.sum()), scope), present
        values, parent_rows = whole.value, whole.parent_rows()
        if self.of == "mean":
            values = ValueColumn.of_array(
                values.data / counts[parent_rows].astype(values.data.dtype)
            )
        if len(values) < present.sum():  # the others had only nulls
            padded = np.full(len(present), None)
            padded[parent_rows] = object_array(values.items(scope))
            values = ValueColumn(OBJECT, padded[present])
        return values.narrow(scope), present

    def _by_parent_row(self, batch: Batch, scope: ExecutionScope) -> Batch:
        """Reduce to one row for each parent row."""
        if self.of in ("sum", "mean") and (summed := _sum_integers(batch, scope)):
            return summed
        batch = sort_by_parent_row(
            Batch(batch.value.narrow(scope), batch.bulk, None, batch.parent_rows())
        )
        starts, column = run_starts(batch.parent_rows()), batch.value
        with prefix_errors(f"{self.of}()"), np.errstate(all="ignore"):
            if self.of in ("sum", "mean"):
                values = _totals(column, batch.bulks(), starts, scope)
            elif column.kind in (INT, FLOAT, TEXT) and not is_slow_text(column, scope):
                lowest, highest = (
                    (np.fmin, np.fmax) if column.kind == FLOAT else (np.minimum, np.maximum)
                )
                pick = lowest if self.of == "min" else highest
                values = ValueColumn(column.kind, pick.reduceat(column.data, starts))
            else:
                values = _reduce_values(Operator[self.of], column.items(scope), starts)
        return Batch(values, parent_row=batch.parent_rows()[starts])


def _sum_integers(batch: Batch, scope: ExecutionScope) -> Batch | None:
    """Add up without sorting by parent row. The order of integers does not change their sum."""
    if batch.value.kind != INT or batch.bulk is not None or batch.parent_row is None:
        return None
    numbers, size = batch.value.data, scope.group_count
    if size > len(batch) or max(largest(numbers), -smallest(numbers)) * len(batch) > INT64_MAX:
        return None
    totals, has_one = np.zeros(size, np.int64), np.zeros(size, bool)
    np.add.at(totals, batch.parent_row, numbers)
    has_one[batch.parent_row] = True
    return Batch(ValueColumn(INT, totals[has_one]), parent_row=has_one.nonzero()[0])


def _totals(column: ValueColumn, bulks: Array, starts: Array, scope: ExecutionScope) -> ValueColumn:
    if column.kind == FLOAT:
        return ValueColumn(FLOAT, np.add.reduceat(column.data * bulks.astype(np.float64), starts))
    if column.kind == INT:
        most = max(largest(column.data), -smallest(column.data), 1)
        products = widen(bulks, most * len(bulks)) * column.data
        return ValueColumn.of_array(np.add.reduceat(products, starts))
    items = column.items(scope)
    for item in iterate_with_checks(items):
        if not is_number(item):
            raise InvalidType(f"needs numbers, but got {item!r:.80}")
    products = object_array(items) * bulks.astype(object)
    return _reduce_values(Operator.sum_, products.tolist(), starts)


def _reduce_values(operator: Operator, items: list[Any], starts: Array) -> ValueColumn:
    join = np.frompyfunc(partial(operate, operator), 2, 1)
    return ValueColumn(OBJECT, join.reduceat(object_array(items), starts))
