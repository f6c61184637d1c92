"""A batch: many traversers, held as columns."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import Array, slices, slices_by_total
from traverse.engine.column import OBJECT, UNSET, Column, taken
from traverse.engine.context import Run
from traverse.engine.path import Trail
from traverse.errors import LimitExceeded

NO_MARKS: Mapping[str, Column] = {}


class Batch:
    """Traversers, one to a row. A column that the plan does not need is `None`.

    Steps never pass on an empty batch.
    """

    __slots__ = ("bulk", "marks", "origin", "score", "trail", "value")

    def __init__(
        self,
        value: Column,
        bulk: Array | None = None,
        score: Array | None = None,
        origin: Array | None = None,
        marks: Mapping[str, Column] = NO_MARKS,
        trail: Trail | None = None,
    ) -> None:
        self.value = value
        self.bulk = bulk
        """How many traversers the row stands for: int64, or Python integers beyond. `None` is 1."""
        self.score = score
        """`None` is 1.0."""
        self.origin = origin
        """In a child traversal, the parent row that this row came from."""
        self.marks = marks
        """By label, the value at the latest `as_` step."""
        self.trail = trail

    @staticmethod
    def starting(value: Column, run: Run, origin: Array | None = None) -> Batch:
        """Return new traversers, with no past."""
        trail = Trail.through(value) if run.tracks_paths else None
        return Batch(value, None, None, origin, NO_MARKS, trail)

    @staticmethod
    def joined(batches: Sequence[Batch], run: Run) -> Batch:
        if len(batches) == 1:
            return batches[0]
        trails = [batch.trail for batch in batches if batch.trail]
        return Batch(
            Column.joined([batch.value for batch in batches], run),
            _joined(batches, "bulk", np.int64),
            _joined(batches, "score", np.float64),
            _joined(batches, "origin", np.int64),
            {
                label: Column.joined([batch.mark(label) for batch in batches], run)
                for label in {label for batch in batches for label in batch.marks}
            },
            Trail.joined(trails) if len(trails) == len(batches) else None,
        )

    def __len__(self) -> int:
        return len(self.value.data)

    def replace(self, **columns: Any) -> Batch:
        changed = Batch(self.value, self.bulk, self.score, self.origin, self.marks, self.trail)
        for name, column in columns.items():
            setattr(changed, name, column)
        return changed

    def take(self, rows: Array | slice, value: Column | None = None) -> Batch:
        """Return some rows. With `value`, those traversers also move on to it."""
        trail = self.trail and self.trail.take(rows)
        return Batch(
            self.value.take(rows) if value is None else value,
            None if self.bulk is None else taken(self.bulk, rows),
            None if self.score is None else taken(self.score, rows),
            None if self.origin is None else taken(self.origin, rows),
            self.marks and {label: column.take(rows) for label, column in self.marks.items()},
            trail if trail is None or value is None else Trail.through(value, trail),
        )

    def keep(self, mask: Array | None) -> Batch:
        """Return the rows where `mask` is true. `None` keeps all."""
        if mask is None:
            return self
        rows = mask.nonzero()[0]
        return self if len(rows) == len(mask) else self.take(rows)

    def moved(self, value: Column, present: Array | None = None) -> Batch:
        """Move each traverser on to a value. With `present`, only those rows have one."""
        if present is not None:
            return self.take(present.nonzero()[0], value)
        trail = self.trail and Trail.through(value, self.trail)
        return Batch(value, self.bulk, self.score, self.origin, self.marks, trail)

    def fanned_out(self, part: slice, counts: Array, value: Column) -> Batch:
        """Move the traversers in `part` on to `counts` values each."""
        if self.marks or self.trail:
            return self.take(np.arange(part.start, part.stop).repeat(counts), value)
        return Batch(
            value,
            None if self.bulk is None else self.bulk[part].repeat(counts),
            None if self.score is None else self.score[part].repeat(counts),
            None if self.origin is None else self.origin[part].repeat(counts),
        )

    def pieces(self) -> Iterator[Batch]:
        """Yield these rows as batches of the usual size."""
        if 0 < len(self) <= sizes.BATCH_ROWS:
            return iter((self,))
        return map(self.take, slices(len(self), sizes.BATCH_ROWS))

    def singly(self, run: Run, step: object) -> Iterator[Batch]:
        """Yield these traversers with a row for each, in batches of the usual size."""
        for piece in self._singly():
            run.keep_to_limits(step)
            yield piece

    def traversers(self, run: Run, step: object) -> Iterator[Batch]:
        """Yield a batch for each traverser."""
        for piece in self._singly():
            for row in range(len(piece)):
                run.keep_to_limits(step)
                yield piece.take(slice(row, row + 1))

    def _singly(self) -> Iterator[Batch]:
        if self.bulk is None:
            yield from self.pieces()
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

    def mark(self, label: str) -> Column:
        if label in self.marks:
            return self.marks[label]
        return Column(OBJECT, np.full(len(self), UNSET))

    def origins(self) -> Array:
        """Return the origin of each row. Outside a child traversal all share origin 0."""
        return np.zeros(len(self), np.int64) if self.origin is None else self.origin

    def mass(self) -> Array:
        """Return bulk × score."""
        if self.bulk is None:
            return np.ones(len(self)) if self.score is None else self.score
        try:
            bulk = self.bulk.astype(np.float64)
        except OverflowError:
            raise LimitExceeded("there are more paths than a score can hold; use count()") from None
        return bulk if self.score is None else bulk * self.score


def _joined(batches: Sequence[Batch], name: str, dtype: type) -> Array | None:
    columns = [getattr(batch, name) for batch in batches]
    if all(column is None for column in columns):
        return None
    pairs = zip(batches, columns, strict=True)
    return np.concatenate([np.ones(len(b), dtype) if c is None else c for b, c in pairs])
