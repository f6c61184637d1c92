"""A batch: many traversers, held as columns."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import Array, slices, slices_by_total
from traverse.engine.column import OBJECT, UNSET, ValueColumn, take_rows
from traverse.engine.context import ExecutionScope
from traverse.engine.path import PathColumn
from traverse.errors import LimitExceeded

NO_STEP_LABELS: Mapping[str, ValueColumn] = {}


class Batch:
    """Traversers, one to a row. A column that the plan does not need is `None`.

    Steps never pass on an empty batch.
    """

    __slots__ = ("bulk", "parent_row", "path", "score", "step_labels", "value")

    def __init__(
        self,
        value: ValueColumn,
        bulk: Array | None = None,
        score: Array | None = None,
        parent_row: Array | None = None,
        step_labels: Mapping[str, ValueColumn] = NO_STEP_LABELS,
        path: PathColumn | None = None,
    ) -> None:
        self.value = value
        """The vertex, edge or other value at which the traversers stand."""
        self.bulk = bulk
        """How many traversers the row stands for: int64, or Python integers beyond. `None` is 1."""
        self.score = score
        """The score of each traverser of the row, as float64. `None` is 1.0."""
        self.parent_row = parent_row
        """In a child traversal, the parent row that this row came from."""
        self.step_labels = step_labels
        """By label, the value at the latest `as_` step."""
        self.path = path
        """Every value so far. It is kept only if some step reads paths."""

    @staticmethod
    def start(value: ValueColumn, scope: ExecutionScope, parent_row: Array | None = None) -> Batch:
        """Return new traversers, with no past."""
        path = PathColumn.through(value) if scope.tracks_paths else None
        return Batch(value, None, None, parent_row, NO_STEP_LABELS, path)

    @staticmethod
    def concat(batches: Sequence[Batch], scope: ExecutionScope) -> Batch:
        if len(batches) == 1:
            return batches[0]
        paths = [batch.path for batch in batches if batch.path]
        return Batch(
            ValueColumn.concat([batch.value for batch in batches], scope),
            _concat_column(batches, "bulk", np.int64),
            _concat_column(batches, "score", np.float64),
            _concat_column(batches, "parent_row", np.int64),
            {
                label: ValueColumn.concat([batch.step_label(label) for batch in batches], scope)
                for label in {label for batch in batches for label in batch.step_labels}
            },
            PathColumn.concat(paths) if len(paths) == len(batches) else None,
        )

    def __len__(self) -> int:
        return self.value.length

    def replace(self, **columns: Any) -> Batch:
        changed = Batch(
            self.value, self.bulk, self.score, self.parent_row, self.step_labels, self.path
        )
        for name, column in columns.items():
            setattr(changed, name, column)
        return changed

    def take(self, rows: Array | slice, value: ValueColumn | None = None) -> Batch:
        """Return some rows. With `value`, those traversers also move on to it."""
        path = self.path and self.path.take(rows)
        return Batch(
            self.value.take(rows) if value is None else value,
            None if self.bulk is None else take_rows(self.bulk, rows),
            None if self.score is None else take_rows(self.score, rows),
            None if self.parent_row is None else take_rows(self.parent_row, rows),
            self.step_labels
            and {label: column.take(rows) for label, column in self.step_labels.items()},
            path if path is None or value is None else PathColumn.through(value, path),
        )

    def keep(self, mask: Array | None) -> Batch:
        """Return the rows where `mask` is true. `None` keeps all."""
        if mask is None:
            return self
        rows = mask.nonzero()[0]
        return self if len(rows) == len(mask) else self.take(rows)

    def move_to(self, value: ValueColumn, present: Array | None = None) -> Batch:
        """Move each traverser on to a value. With `present`, only those rows have one."""
        if present is not None:
            return self.take(present.nonzero()[0], value)
        path = self.path and PathColumn.through(value, self.path)
        return Batch(value, self.bulk, self.score, self.parent_row, self.step_labels, path)

    def fan_out(self, part: slice, counts: Array, value: ValueColumn) -> Batch:
        """Move the traversers in `part` on to `counts` values each."""
        if self.step_labels or self.path:
            return self.take(np.arange(part.start, part.stop).repeat(counts), value)
        return Batch(
            value,
            None if self.bulk is None else self.bulk[part].repeat(counts),
            None if self.score is None else self.score[part].repeat(counts),
            None if self.parent_row is None else self.parent_row[part].repeat(counts),
        )

    def split(self) -> Iterator[Batch]:
        """Yield these rows as batches of the usual size."""
        if 0 < len(self) <= sizes.BATCH_ROWS:
            return iter((self,))
        return map(self.take, slices(len(self), sizes.BATCH_ROWS))

    def unbulk(self, scope: ExecutionScope, step: object) -> Iterator[Batch]:
        """Yield these traversers with a row for each, in batches of the usual size."""
        for piece in self._unbulk():
            scope.check_limits(step)
            yield piece

    def each_traverser(self, scope: ExecutionScope, step: object) -> Iterator[Batch]:
        """Yield a batch for each traverser."""
        for piece in self._unbulk():
            for row in range(len(piece)):
                scope.check_limits(step)
                yield piece.take(slice(row, row + 1))

    def _unbulk(self) -> Iterator[Batch]:
        if self.bulk is None:
            yield from self.split()
            return
        bare, limit = self.replace(bulk=None), sizes.BATCH_ROWS
        counts = self.bulk.clip(max=limit + 1).astype(np.int64)
        for part in slices_by_total(counts, limit):
            if counts[part.start] <= limit:
                yield bare.take(np.arange(part.start, part.stop).repeat(counts[part]))
                continue
            for some in slices(int(self.bulk[part.start]), limit):
                yield bare.take(np.full(some.stop - some.start, part.start))

    def bulks(self) -> Array:
        return np.ones(len(self), np.int64) if self.bulk is None else self.bulk

    def scores(self) -> Array:
        return np.ones(len(self)) if self.score is None else self.score

    def step_label(self, label: str) -> ValueColumn:
        if label in self.step_labels:
            return self.step_labels[label]
        return ValueColumn(OBJECT, np.full(len(self), UNSET))

    def parent_rows(self) -> Array:
        """Return the parent row of each row. Outside a child traversal all share parent row 0."""
        return np.zeros(len(self), np.int64) if self.parent_row is None else self.parent_row

    def within_parent_row(self, *keys: Array) -> list[Array]:
        """Return keys for sorting or grouping that also keep the parent rows apart."""
        return [*keys] if self.parent_row is None else [self.parent_row, *keys]

    def mass(self) -> Array:
        """Return bulk × score."""
        if self.bulk is None:
            return self.scores()
        try:
            bulk = self.bulk.astype(np.float64)
        except OverflowError:
            raise LimitExceeded("there are more paths than a score can hold; use count()") from None
        return bulk if self.score is None else bulk * self.score


def _concat_column(batches: Sequence[Batch], name: str, dtype: type) -> Array | None:
    columns = [getattr(batch, name) for batch in batches]
    if all(column is None for column in columns):
        return None
    pairs = zip(batches, columns, strict=True)
    return np.concatenate([np.ones(len(b), dtype) if c is None else c for b, c in pairs])
