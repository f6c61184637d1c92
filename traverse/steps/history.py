"""Steps that name a place in a traversal and look back at it."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np

from traverse.arrays import Array, object_array
from traverse.elements import Path
from traverse.engine.batch import Batch
from traverse.engine.column import OBJECT, UNSET, Column
from traverse.engine.matching import compared_rowwise, evaluate
from traverse.engine.merging import Need
from traverse.engine.run import Run
from traverse.engine.step import Child, Filter, Transform, modulated
from traverse.predicates import P, comparisons, parts

IDENTITY = Child((), Need.EACH)


class As(Transform):
    """Remember the current value under some labels."""

    labels: tuple[str, ...]

    def apply(self, batch: Batch, run: Run) -> Batch:
        return batch.replace(
            marks={**batch.marks, **dict.fromkeys(self.labels, batch.value)},
            trail=batch.trail and batch.trail.labelled(self.labels),
        )


def recalled(
    batch: Batch, labels: tuple[str | None, ...], by: tuple[Child, ...], run: Run
) -> tuple[Array, list[Column]]:
    """Return the rows that have all `labels`, and a column for each, put through `by` in turn.

    A key of a map that the traverser is at comes before an `as_` label. `None` is the value itself.
    """
    columns = [batch.value if label is None else _named(batch, label, run) for label in labels]
    is_set = np.ones(len(batch), bool)
    for column in columns:
        if column.kind == OBJECT:
            is_set &= np.array([item is not UNSET for item in column.data.tolist()])
    rows = is_set.nonzero()[0]
    if len(rows) < len(batch):
        batch, columns = batch.take(rows), [column.take(rows) for column in columns]
    if not len(rows):
        return rows, columns
    columns = [column.narrowed(run) for column in columns]
    kept, columns = modulated(cycle(by or [IDENTITY]), columns, batch, run)
    return rows if kept is None else rows[kept], columns


def _named(batch: Batch, label: str, run: Run) -> Column:
    mark = batch.mark(label)
    if batch.value.kind != OBJECT:
        return mark
    items = batch.value.data.tolist()
    if not any(isinstance(item, Mapping) and label in item for item in items):
        return mark
    pairs = zip(items, mark.items(run), strict=True)
    found = [
        item.get(label, marked) if isinstance(item, Mapping) else marked for item, marked in pairs
    ]
    return Column(OBJECT, object_array(found))


class Select(Transform):
    """Go back to one labelled value, or to a dict of several."""

    labels: tuple[str, ...]
    by: tuple[Child, ...] = ()

    converges = True

    def labels_read(self) -> frozenset[str]:
        return frozenset(self.labels)

    def apply(self, batch: Batch, run: Run) -> Batch:
        rows, columns = recalled(batch, self.labels, self.by, run)
        if len(columns) == 1 or not len(rows):
            return batch.take(rows, columns[0])
        records = zip(*(column.items(run) for column in columns), strict=True)
        maps = [dict(zip(self.labels, record, strict=True)) for record in records]
        return batch.take(rows, Column(OBJECT, object_array(maps)))


class Where(Filter):
    """Compare the current value, or a labelled one, with the labelled values a predicate names."""

    start: str | None
    predicate: P
    by: tuple[Child, ...] = ()

    def _labels(self) -> tuple[str | None, ...]:
        named = (label for each in comparisons(self.predicate) for label in parts(each)[1])
        return self.start, *named

    def labels_read(self) -> frozenset[str]:
        return frozenset(filter(None, self._labels()))

    def passes(self, batch: Batch, run: Run) -> Array:
        rows, (left, *others) = recalled(batch, self._labels(), self.by, run)
        remaining = iter(others)

        def compare(name: str, labels: tuple[Any, ...]) -> Array:
            passing = np.zeros(len(rows), bool)
            for _ in labels:
                passing |= compared_rowwise(left, name, next(remaining), run)
            return passing

        passing = np.zeros(len(batch), bool)
        if len(rows):
            passing[rows] = evaluate(self.predicate, compare)
        return passing


class Paths(Transform):
    """Each traverser's path, with its positions put through `by` in turn."""

    by: tuple[Child, ...] = ()

    reads_path = True

    def apply(self, batch: Batch, run: Run) -> Batch:
        assert batch.trail
        paths, present = np.empty(len(batch), object), np.zeros(len(batch), bool)
        for rows, stops in batch.trail.shapes():
            values, labels = zip(*stops, strict=True)
            kept, columns = modulated(cycle(self.by or [IDENTITY]), values, batch.take(rows), run)
            rows = rows if kept is None else rows[kept]
            if len(rows):
                objects = zip(*(column.items(run) for column in columns), strict=True)
                paths[rows] = object_array([Path(each, labels) for each in objects])
                present[rows] = True
        return batch.moved(Column(OBJECT, paths[present]), present)
