"""`limit`, `skip`, `range_` and `tail`: filters by position."""

from collections.abc import Callable, Iterable
from dataclasses import field
from typing import Any

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import INT64_MAX, Array, count_before, count_by_group, exact_add
from traverse.engine.batch import Batch
from traverse.engine.context import ExecutionScope
from traverse.engine.describing import format_call
from traverse.engine.merging import collect
from traverse.engine.step import Batches, Step

_QUOTA_GROWTH = 4


class Range(Step):
    """The traversers from position `start` up to `stop`, counted by bulk."""

    start: int
    stop: int | None

    def describe(self) -> str:
        if self.stop is None:
            return format_call("skip", self.start)
        return f"range_({self.start}, {self.stop})" if self.start else f"limit({self.stop})"

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        if self.stop == self.start:
            return
        passed: Any = 0  # an array by parent row, unless a slice of the rows will do
        live = slice(None) if scope.live is None else scope.live
        scope.memory.pop(self, None)
        for batch in batches:
            if type(passed) is int:
                if batch.bulk is None and scope.parent_count is None:
                    done, passed = passed, passed + len(batch)
                    stop = passed if self.stop is None else min(self.stop, passed)
                    if self.start < stop:
                        yield batch.take(slice(max(self.start - done, 0), stop - done))
                    if stop == self.stop:
                        return
                    continue
                passed = np.full(scope.group_count, passed)
            parent_rows = batch.parent_rows()
            before = exact_add(passed.take(parent_rows), count_before(parent_rows, batch.bulk))
            after = exact_add(before, batch.bulks())
            bulk = self._clip(after) - self._clip(before)
            if len(kept := batch.replace(bulk=None if batch.bulk is None else bulk).keep(bulk > 0)):
                yield kept
            passed = exact_add(passed, count_by_group(parent_rows, batch.bulk, len(passed)))
            if self.stop is not None:
                is_finished = scope.memory[self] = np.asarray(passed >= self.stop, bool)
                if is_finished[live].all():
                    return

    def _clip(self, positions: Array) -> Array:
        if max(self.start, self.stop or 0) > INT64_MAX:
            positions = positions.astype(object)
        return positions.clip(self.start, self.stop)


class SkipFinished(Step):
    """Drop the traversers whose parent row has filled a later `limit`. The planner adds this."""

    cut_by: Range | None = field(default=None, repr=False)

    rowwise = True

    def details(self) -> list[str]:
        return ["added to stop work for the rows whose limit() is full"]

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        if scope.parent_count is None:
            return batches
        return skip_finished(batches, lambda: scope.memory.get(self.cut_by))


def skip_finished(batches: Iterable[Batch], finished: Callable[[], Array | None]) -> Batches:
    """Pass on a few rows of each parent row, and then ever more of those that still need results.

    `finished` gives the mask of the parent rows that do not, which changes as later steps take
    each piece. The rows of one parent row stay in order.
    """
    for batch in batches:
        parent_rows, rows = batch.parent_rows(), np.arange(len(batch))
        is_small = len(batch) <= sizes.FIRST_BATCH_ROWS
        ranks, quota = np.zeros_like(rows) if is_small else count_before(parent_rows, None), 1
        while len(rows):
            if (mask := finished()) is not None:
                rows = rows[~mask.take(parent_rows.take(rows))]
            is_due = ranks.take(rows) < quota
            due, rows, quota = rows[is_due], rows[~is_due], quota * _QUOTA_GROWTH
            if len(due):
                yield batch if len(due) == len(batch) else batch.take(due)


class Tail(Step):
    """The last `count` traversers."""

    count: int

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        def last(batch: Batch) -> Batch:
            kept = next(Range(0, self.count).run(iter([_reverse_batch(batch)]), scope), None)
            return batch.take(slice(0)) if kept is None else _reverse_batch(kept)

        if (result := collect(batches, last, scope)) is not None:
            yield from result.split()


def _reverse_batch(batch: Batch) -> Batch:
    return batch.take(np.arange(len(batch))[::-1])
