"""Steps that name a place in a traversal and look back at it."""

import math
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import Array, group, object_array
from traverse.engine.batch import Batch
from traverse.engine.child import ChildTraversal, apply_modulators
from traverse.engine.column import OBJECT, UNSET, LazyColumn, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.describing import format_call
from traverse.engine.kernels.encoding import duplicate_codes
from traverse.engine.map_column import MapColumn, holds_objects, may_have_key, values_of_key
from traverse.engine.step import READS_PATH, BatchStep
from traverse.errors import NotFound
from traverse.functions.comparing import hashable
from traverse.functions.measuring import FEW_PARTS, require_writable
from traverse.steps.map.values import as_results
from traverse.tokens import Pop


class As(BatchStep):
    """Remember the current value under some labels."""

    labels: tuple[str, ...]

    def describe(self) -> str:
        return format_call("as_", *self.labels)

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        return batch.replace(
            step_labels={**batch.step_labels, **dict.fromkeys(self.labels, batch.value)},
            path=batch.path and batch.path.labelled(self.labels),
        )


def look_up_label(
    batch: Batch, label: Any, scope: ExecutionScope, pop: Pop = Pop.last
) -> ValueColumn:
    """Look a label up: in the map a traverser is at, then in the side effects, then in its past."""
    if (held := values_of_key(batch.value, label)) is not None:
        return held
    items = batch.value.data.tolist() if may_have_key(batch.value, label) else []
    in_maps = [item.get(label, UNSET) if isinstance(item, Mapping) else UNSET for item in items]
    from_maps = ValueColumn(OBJECT, object_array(in_maps))
    if items and (is_in_map := is_set(from_maps)).all():
        return from_maps
    if label in scope.context.effects:
        outer: ValueColumn = scope.context.effects[label].column(len(batch), scope)
    else:
        outer = batch.step_label(label) if pop is Pop.last else _pop_label(batch, label, pop, scope)
    if not (items and is_in_map.any()):
        return outer
    return ValueColumn(
        OBJECT, np.where(is_in_map, from_maps.data, object_array(outer.items(scope)))
    )


def _pop_label(batch: Batch, label: str, pop: Pop, scope: ExecutionScope) -> ValueColumn:
    assert batch.path
    found = np.full(len(batch), UNSET)
    for rows, positions in batch.path.shapes():
        columns = [stop.values for stop in positions if label in stop.labels]
        if columns and (pop is Pop.first or (pop is Pop.mixed and len(columns) == 1)):
            found[rows] = object_array(columns[0].items(scope))
        elif columns:
            values = zip(*(column.items(scope) for column in columns), strict=True)
            require_writable(lists := list(map(list, values)))
            found[rows] = object_array(lists)
    return ValueColumn(OBJECT, found)


def is_set(column: ValueColumn) -> Array:
    if column.kind != OBJECT or isinstance(column, LazyColumn):
        return np.ones(len(column), bool)
    return np.array([item is not UNSET for item in column.data.tolist()], bool)


def look_up_labels(
    batch: Batch,
    labels: Sequence[str | None],
    by: tuple[ChildTraversal, ...],
    scope: ExecutionScope,
) -> tuple[Array, list[ValueColumn]]:
    """Return the rows for which `by` gives something for each label, and a column for each.

    `None` stands for the current value. A label that a traverser lacks is an error.
    """
    columns = [
        batch.value if label is None else look_up_label(batch, label, scope) for label in labels
    ]
    for label, column in zip(labels, columns, strict=True):
        if label is not None and not is_set(column).all():
            raise NotFound(f"{label!r} is not an as_() label, a side effect or a map's key here")
    return _modulate(batch, np.arange(len(batch)), columns, by, scope)


def _modulate(
    batch: Batch,
    rows: Array,
    columns: list[ValueColumn],
    by: tuple[ChildTraversal, ...],
    scope: ExecutionScope,
) -> tuple[Array, list[ValueColumn]]:
    """Keep some rows of the columns, and put the columns through `by` in turn."""
    if len(rows) < len(batch):
        batch, columns = batch.take(rows), [column.take(rows) for column in columns]
    columns = [column.narrow(scope) for column in columns]
    if not (by and len(rows)):
        return rows, columns
    kept, columns = apply_modulators(cycle(by), columns, batch, scope)
    return rows if kept is None else rows[kept], columns


class Select(BatchStep):
    """Go back to one labelled value, or to a dict of several. `key` computes the one label."""

    labels: tuple[str, ...] = ()
    pop: Pop = Pop.last
    key: ChildTraversal | None = None
    by: tuple[ChildTraversal, ...] = ()

    converges = True
    most_by = math.inf

    def describe(self) -> str:
        pop = () if self.pop is Pop.last else (self.pop,)
        return format_call("select", *pop, *self.labels, *filter(None, [self.key]))

    @property
    def own_traits(self) -> int:
        return READS_PATH if self.key or self.pop is not Pop.last else 0

    def labels_read(self) -> frozenset[str]:
        return frozenset(self.labels)

    def sole_results(self, batch: Batch, scope: ExecutionScope) -> ValueColumn | None:
        if len(self.labels) != 1 or self.by or self.own_traits:
            return None
        if batch.value.kind != OBJECT and self.labels[0] not in scope.context.effects:
            column = batch.step_label(self.labels[0])
        else:
            column = look_up_label(batch, self.labels[0], scope)
        if column.kind != OBJECT:
            return column
        return column.narrow(scope) if np.count_nonzero(is_set(column)) == len(column) else None

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        if len(batch) <= sizes.FEW_VALUES and (column := self.sole_results(batch, scope)):
            return batch.move_to(column)
        columns = [look_up_label(batch, label, scope, self.pop) for label in self.labels]
        columns += [self._select_computed_key(self.key, batch, scope)] if self.key else []
        rows = np.logical_and.reduce([is_set(column) for column in columns]).nonzero()[0]
        rows, columns = _modulate(batch, rows, columns, self.by, scope)
        if len(columns) == 1 or not len(rows):
            return batch.take(rows, columns[0])
        fields = {label: (each, None) for label, each in zip(self.labels, columns, strict=True)}
        maps = MapColumn(fields, len(rows), scope)
        if len(columns) > FEW_PARTS or any(map(holds_objects, columns)):
            require_writable(maps.data.tolist())
        return batch.take(rows, as_results(maps, scope))

    def _select_computed_key(
        self, key: ChildTraversal, batch: Batch, scope: ExecutionScope
    ) -> ValueColumn:
        found = np.full(len(batch), UNSET)
        keys, present = key.first(batch, scope)
        rows = np.arange(len(batch)) if present is None else present.nonzero()[0]
        first, groups = group(duplicate_codes(keys, scope))
        grouped_rows = np.split(rows[groups.argsort()], np.bincount(groups).cumsum())
        for label, some in zip(keys.take(first).items(scope), grouped_rows, strict=False):
            column = look_up_label(batch.take(some), hashable(label), scope, self.pop)
            found[some] = object_array(column.items(scope))
        return ValueColumn(OBJECT, found)
