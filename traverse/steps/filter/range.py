"""`limit`, `skip`, `range_` and `tail`: filters by position."""

import numpy as np

from traverse._util.arrays import (
    INT64_MAX,
    Array,
    count_before,
    count_by_group,
    exact_add,
)
from traverse.engine.batch import Batch
from traverse.engine.context import Run
from traverse.engine.merging import condensed
from traverse.engine.step import Batches, Step


class Range(Step):
    """The traversers from position `start` up to `stop`, counted by bulk."""

    start: int
    stop: int | None

    def run(self, batches: Batches, run: Run) -> Batches:
        if self.stop == self.start:
            return
        passed = np.zeros(run.origins or 1, np.int64)
        live = slice(None) if run.live is None else run.live
        run.memory.pop(self, None)
        for batch in batches:
            origins = batch.origins()
            before = exact_add(passed.take(origins), count_before(origins, batch.bulk))
            after = exact_add(before, batch.bulks())
            bulk = self._clipped(after) - self._clipped(before)
            if len(kept := batch.replace(bulk=None if batch.bulk is None else bulk).keep(bulk > 0)):
                yield kept
            passed = exact_add(passed, count_by_group(origins, batch.bulk, len(passed)))
            if self.stop is not None:
                is_served = run.memory[self] = np.asarray(passed >= self.stop, bool)
                if is_served[live].all():
                    return

    def _clipped(self, positions: Array) -> Array:
        if max(self.start, self.stop or 0) > INT64_MAX:
            positions = positions.astype(object)
        return positions.clip(self.start, self.stop)


class Tail(Step):
    """The last `count` traversers."""

    count: int

    def run(self, batches: Batches, run: Run) -> Batches:
        def last(batch: Batch) -> Batch:
            kept = next(Range(0, self.count).run(iter([_reversed(batch)]), run), None)
            return batch.take(slice(0)) if kept is None else _reversed(kept)

        if (result := condensed(batches, last, run)) is not None:
            yield from result.pieces()


def _reversed(batch: Batch) -> Batch:
    return batch.take(np.arange(len(batch))[::-1])
