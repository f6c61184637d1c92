"""`dedup`: keeping the first traverser of each value."""

import numpy as np

from traverse._util.arrays import NO_ROWS, Array, contains, group
from traverse.engine.batch import Batch
from traverse.engine.child import Child
from traverse.engine.context import Run
from traverse.engine.kernels.encoding import Coder
from traverse.engine.merging import Need, merged, windows
from traverse.engine.step import Batches, Step
from traverse.errors import LimitExceeded
from traverse.steps.map.select import recalled

_CODE_BITS = 40


class Distinct(Step):
    """`dedup` where only the values matter, so that any of the duplicates may stay."""

    is_merged: bool = False
    """The planner knows that each value comes once."""

    def need(self, after: Need) -> Need:
        return Need.PRESENCE

    def run(self, batches: Batches, run: Run) -> Batches:
        return batches if self.is_merged else self._merging(batches, run)

    def _merging(self, batches: Batches, run: Run) -> Batches:
        def distinct(batch: Batch) -> Batch:
            return merged(Batch(batch.value, origin=batch.origin), Need.PRESENCE, run)

        for batch in windows(batches, distinct, run):
            yield from batch.pieces()


class Dedup(Step):
    """Let the first traverser of each value, or of each set of labelled values, pass once."""

    labels: tuple[str, ...] = ()
    by: tuple[Child, ...] = ()

    most_by = 1

    def labels_read(self) -> frozenset[str]:
        return frozenset(self.labels)

    def run(self, batches: Batches, run: Run) -> Batches:
        seen: _Seen = run.memory.setdefault(self, _Seen())
        for batch in batches:
            rows, keys = recalled(batch, self.labels or (None,), self.by, run)
            if len(rows):
                origin = None if batch.origin is None else batch.origin[rows]
                if len(rows := rows[seen.add(seen.coder.row_codes(keys, run), origin)]):
                    yield batch.replace(bulk=None).take(rows)


class _Seen:
    def __init__(self) -> None:
        self.coder = Coder()
        self._runs: list[Array] = []  # each ascending, and at most half as long as the one before

    def add(self, codes: Array, origin: Array | None) -> Array:
        """Return the rows at which a code, or a pair of origin and code, is first met."""
        if origin is not None:
            if codes.max() >> _CODE_BITS:
                raise LimitExceeded("dedup() in a child traversal met too many different values")
            codes = origin << _CODE_BITS | codes
        rows = group(codes)[0]
        for seen in self._runs:
            rows = rows[~contains(seen, codes[rows])]
        if not len(rows):
            return NO_ROWS
        fresh = codes[rows]
        while self._runs and len(self._runs[-1]) < 2 * len(fresh):
            fresh = np.sort(np.concatenate((self._runs.pop(), fresh)))
        self._runs.append(fresh)
        return np.sort(rows)
