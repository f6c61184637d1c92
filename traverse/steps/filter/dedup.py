"""`dedup`: keeping the first traverser of each value."""

from collections.abc import Callable
from functools import partial

import numpy as np

from traverse._util.arrays import NO_ROWS, Array, contains, group
from traverse.engine.batch import Batch
from traverse.engine.child import ChildTraversal
from traverse.engine.context import ExecutionScope
from traverse.engine.describing import format_call
from traverse.engine.kernels.encoding import DictionaryEncoder
from traverse.engine.merging import Granularity, collect_in_windows, merge_traversers
from traverse.engine.step import Batches, Step
from traverse.errors import LimitExceeded
from traverse.steps.map.select import look_up_labels

_CODE_BITS = 40


class Distinct(Step):
    """`dedup` where only the values matter, so that any of the duplicates may stay."""

    is_merged: bool = False
    """The planner knows that each value comes once."""

    def describe(self) -> str:
        return "dedup()"

    def details(self) -> list[str]:
        return ["keeps any one of the duplicates, because no later step can tell which"]

    def input_granularity(self, after: Granularity) -> Granularity:
        return Granularity.PRESENCE

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        return batches if self.is_merged else self._merge(batches, scope)

    def _merge(self, batches: Batches, scope: ExecutionScope) -> Batches:
        def distinct(batch: Batch) -> Batch:
            return merge_traversers(
                Batch(batch.value, parent_row=batch.parent_row), Granularity.PRESENCE, scope
            )

        for batch in collect_in_windows(batches, distinct, scope):
            yield from batch.split()


class Dedup(Step):
    """Let the first traverser of each value, or of each set of labelled values, pass once."""

    labels: tuple[str, ...] = ()
    by: tuple[ChildTraversal, ...] = ()

    most_by = 1

    def describe(self) -> str:
        return format_call("dedup", *self.labels)

    def labels_read(self) -> frozenset[str]:
        return frozenset(self.labels)

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        seen: _SeenValues = scope.memory.setdefault(self, _SeenValues())
        for batch in batches:
            rows, keys = look_up_labels(batch, self.labels or (None,), self.by, scope)
            if len(rows):
                parent_row = None if batch.parent_row is None else batch.parent_row[rows]
                if len(rows := rows[seen.add(seen.coder.row_codes(keys, scope), parent_row)]):
                    yield batch.replace(bulk=None).take(rows)

    def checkpoint(self, scope: ExecutionScope) -> Callable[[], None]:
        """Return a function that makes this step forget what it sees from now on."""
        seen: _SeenValues = scope.memory.setdefault(self, _SeenValues())
        return seen.checkpoint()


class _SeenValues:
    def __init__(self) -> None:
        self.coder = DictionaryEncoder()
        self._runs: list[Array] = []  # each ascending, and at most half as long as the one before

    def checkpoint(self) -> Callable[[], None]:
        return partial(setattr, self, "_runs", self._runs.copy())

    def add(self, codes: Array, parent_row: Array | None) -> Array:
        """Return the rows at which a code, or a pair of parent row and code, is first met."""
        if parent_row is not None:
            if codes.max() >> _CODE_BITS:
                raise LimitExceeded("dedup() in a child traversal met too many different values")
            codes = parent_row << _CODE_BITS | codes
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
