"""Steps that reduce all traversers, or in a child all those of one origin, to one value."""

import math
from functools import partial, reduce
from typing import Any

import numpy as np

from traverse._util.arrays import (
    Array,
    count_by_group,
    exact_add,
    exact_sum,
    object_array,
    run_starts,
    widened,
)
from traverse.engine.batch import Batch
from traverse.engine.child import Reading, by_origin
from traverse.engine.column import FLOAT, INT, OBJECT, TEXT, Column
from traverse.engine.context import Run
from traverse.engine.kernels.encoding import is_slow_text
from traverse.engine.merging import Need, condensed
from traverse.engine.results import repeated
from traverse.engine.step import Batches, Step
from traverse.errors import InvalidType, named_errors
from traverse.functions.conversions import is_number
from traverse.functions.metering import POINTER_BYTES, paced, reserve
from traverse.functions.operators import operate
from traverse.tokens import Operator


class Reducer(Step):
    """Yields at most one traverser for each origin, even for one that nothing came from."""

    reduces = True

    def reduced(self, batches: Batches, run: Run) -> Reading:
        """Return the values of those origins that have one."""
        raise NotImplementedError

    def run(self, batches: Batches, run: Run) -> Batches:
        yield from one_for_each_origin(*self.reduced(batches, run), run)


def one_for_each_origin(values: Column, present: Array | None, run: Run) -> Batches:
    if run.origins is None:
        return Batch.starting(values, run).pieces()
    origin = np.arange(run.origins) if present is None else present.nonzero()[0]
    batch = Batch.starting(values, run, origin)
    batch.score = None if run.scores is None else run.scores[origin]
    return batch.keep(None if run.live is None else np.isin(origin, run.live)).pieces()


class Count(Reducer):
    """How many traversers there are, exactly."""

    def need(self, after: Need) -> Need:
        return Need.COUNT

    def reduced(self, batches: Batches, run: Run) -> Reading:
        if run.origins is None:
            total = sum(
                len(each) if each.bulk is None else exact_sum(each.bulk) for each in batches
            )
            return Column.of_array(np.array([total], np.int64 if total < 2**63 else object)), None
        totals = np.zeros(run.origins, np.int64)
        for batch in batches:
            totals = exact_add(totals, count_by_group(batch.origins(), batch.bulk, run.origins))
        return Column.of_array(totals), None


class Fold(Reducer):
    """A list of all values or, with an operator, `seed` joined with each in turn."""

    seed: Any = None
    operator: Operator | None = None

    def reduced(self, batches: Batches, run: Run) -> Reading:
        lists: list[Any] = [[] for _ in range(run.origins or 1)]
        largest_item = 0.0
        for batch in map(by_origin, batches):
            largest_item = max(largest_item, _most_bytes(batch.value))
            items, origins = (
                repeated(batch.value.items(run), batch.bulk, run, self),
                batch.origins(),
            )
            reserve(2 * POINTER_BYTES * len(items))
            starts = run_starts(origins)
            ends = np.add.reduceat(batch.bulks(), starts).cumsum().tolist()
            for origin, start, end in zip(origins[starts].tolist(), [0, *ends], ends, strict=False):
                lists[origin] += items[start:end]
        if self.operator:
            with named_errors("fold()"):
                join = partial(operate, self.operator)
                lists = [reduce(join, paced(each), self.seed) for each in lists]
            return Column.of_objects(lists, run), None
        fit = largest_item * max(map(len, lists)) <= run.shared.budget.most_bytes
        return Column.of_objects(lists, run, fit=fit), None


def _most_bytes(column: Column) -> float:
    """Return a quick bound on what one value takes in a list. It saves measuring most lists."""
    if column.kind == TEXT:
        return POINTER_BYTES + max(map(len, column.data.tolist()), default=0)
    return math.inf if column.kind == OBJECT else POINTER_BYTES


class Summary(Reducer):
    """The "sum", "mean", "min" or "max". Nulls are passed over, and no traversers give nothing."""

    of: str

    def need(self, after: Need) -> Need:
        return Need.COUNT

    def reduced(self, batches: Batches, run: Run) -> Reading:
        present = np.zeros(run.origins or 1, bool)
        counts = np.zeros(len(present), np.int64)
        partial_results = []
        for batch in batches:
            present[batch.origins()] = True
            if batch.value.kind == OBJECT:
                batch = batch.keep(np.array([item is not None for item in batch.value.data]))
            if len(batch):
                counts = exact_add(counts, count_by_group(batch.origins(), batch.bulk, len(counts)))
                partial_results.append(self._by_origin(batch, run))
        whole = condensed(partial_results, lambda batch: self._by_origin(batch, run), run)
        if whole is None:
            return Column.constant(None, int(present.sum()), run), present
        values, origins = whole.value, whole.origins()
        if self.of == "mean":
            values = Column.of_array(values.data / counts[origins].astype(values.data.dtype))
        if len(values) < present.sum():  # the others had only nulls
            padded = np.full(len(present), None)
            padded[origins] = object_array(values.items(run))
            values = Column(OBJECT, padded[present])
        return values.narrowed(run), present

    def _by_origin(self, batch: Batch, run: Run) -> Batch:
        """Reduce to one row for each origin."""
        batch = by_origin(Batch(batch.value.narrowed(run), batch.bulk, None, batch.origins()))
        starts, column = run_starts(batch.origins()), batch.value
        with named_errors(f"{self.of}()"), np.errstate(all="ignore"):
            if self.of in ("sum", "mean"):
                values = _totals(column, batch.bulks(), starts, run)
            elif column.kind in (INT, FLOAT, TEXT) and not is_slow_text(column, run):
                lowest, highest = (
                    (np.fmin, np.fmax) if column.kind == FLOAT else (np.minimum, np.maximum)
                )
                pick = lowest if self.of == "min" else highest
                values = Column(column.kind, pick.reduceat(column.data, starts))
            else:
                values = _reduced(Operator[self.of], column.items(run), starts)
        return Batch(values, origin=batch.origins()[starts])


def _totals(column: Column, bulks: Array, starts: Array, run: Run) -> Column:
    if column.kind == FLOAT:
        return Column(FLOAT, np.add.reduceat(column.data * bulks.astype(np.float64), starts))
    if column.kind == INT:
        largest = max(int(column.data.max()), -int(column.data.min()), 1)
        products = widened(bulks, largest * len(bulks)) * column.data
        return Column.of_array(np.add.reduceat(products, starts))
    items = column.items(run)
    for item in paced(items):
        if not is_number(item):
            raise InvalidType(f"needs numbers, but got {item!r:.80}")
    products = object_array(items) * bulks.astype(object)
    return _reduced(Operator.sum_, products.tolist(), starts)


def _reduced(operator: Operator, items: list[Any], starts: Array) -> Column:
    join = np.frompyfunc(partial(operate, operator), 2, 1)
    return Column(OBJECT, join.reduceat(object_array(items), starts))
