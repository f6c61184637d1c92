"""Steps that read what an element holds: its id, its label and its property values."""

from collections.abc import Callable, Mapping

import numpy as np

from traverse.arrays import Array, stable_order
from traverse.elements import Edge, Vertex
from traverse.engine.batch import Batch
from traverse.engine.codes import rows_of_elements
from traverse.engine.column import OBJECT, TEXT, Column
from traverse.engine.run import Run
from traverse.engine.step import Transform
from traverse.store.catalog import EDGE, VERTEX, WEIGHT_KEY

Reading = tuple[Column, Array | None]
"""The values that some rows have, and which rows those are. `None` is all."""


def of_elements(column: Column, step: str, run: Run, read: Callable[[Column], Array]) -> Array:
    """Apply `read`, which takes vertices or edges, to a column that may mix the two."""
    if column.kind in (VERTEX, EDGE):
        return read(column)
    parts = rows_of_elements(column) if column.kind == OBJECT else []
    if sum(map(len, parts)) != len(column):
        raise column.refusal((Vertex, Edge), step, run)
    found = [read(column.take(rows).narrowed(run)) for rows in parts]
    alike = len({each.dtype for each in found}) == 1
    result = np.empty(len(column), found[0].dtype if alike else object)
    for rows, values in zip(parts, found, strict=True):
        result[rows] = values
    return result


def label_codes(elements: Column, run: Run) -> Array:
    if elements.kind == EDGE:
        return elements.data["label"]
    return run.view.vertex_labels(elements.data)


def property_values(column: Column, key: str, step: str, run: Run) -> Reading:
    """Read one key of vertices, edges or maps."""
    view = run.view
    code = view.catalog.keys.codes.get(key)
    if column.kind == EDGE and code == WEIGHT_KEY:
        found = view.weights(column.data)
    elif column.kind == VERTEX or column.kind == EDGE:
        found = view.values(column.kind, code, column.numbers)
    else:
        return _mixed_values(column, key, step, run)
    return Column.of_found(found), found.present


def _mixed_values(column: Column, key: str, step: str, run: Run) -> Reading:
    items = column.items(run)
    if not all(isinstance(item, (Vertex, Edge, Mapping)) for item in items):
        raise column.refusal((Vertex, Edge, Mapping), step, run)
    values, present = np.empty(len(items), object), np.zeros(len(items), bool)
    for row, item in enumerate(items):
        if isinstance(item, Mapping) and key in item:
            values[row], present[row] = item[key], True
    for rows in rows_of_elements(column):
        found, has = property_values(column.take(rows).narrowed(run), key, step, run)
        held = rows if has is None else rows[has]
        values[held], present[held] = found.data, True
    return Column(OBJECT, values[present]).narrowed(run), present


class Values(Transform):
    """The values of some properties, or of all. An element that lacks one gives nothing for it."""

    keys: tuple[str, ...] | None = None

    def apply(self, batch: Batch, run: Run) -> Batch:
        if self.keys and len(self.keys) == 1:
            return batch.moved(*property_values(batch.value, self.keys[0], "values()", run))
        rows, columns = [], []
        for key in all_keys(batch.value, "values()", run) if self.keys is None else self.keys:
            column, present = property_values(batch.value, key, "values()", run)
            if len(column):
                rows.append(np.arange(len(batch)) if present is None else present.nonzero()[0])
                columns.append(column)
        if not rows:
            return batch.take(slice(0))
        order = stable_order(owners := np.concatenate(rows))
        return batch.take(owners[order], Column.joined(columns, run).take(order))


def all_keys(column: Column, step: str, run: Run) -> list[str]:
    """Return every key that these elements may have."""
    codes: set[int] = set()

    def note_keys(elements: Column) -> Array:
        codes.update(run.view.keys_in_use(elements.kind, elements.numbers))
        return elements.numbers

    of_elements(column, step, run, note_keys)
    return [run.view.catalog.keys.names[code] for code in sorted(codes)]


class Ids(Transform):
    """Each element's id."""

    def apply(self, batch: Batch, run: Run) -> Batch:
        ids = of_elements(
            batch.value, "id_()", run, lambda some: run.view.ids(some.kind, some.numbers)
        )
        return batch.moved(Column.of_array(ids))


class Labels(Transform):
    """Each element's label."""

    def apply(self, batch: Batch, run: Run) -> Batch:
        def names(elements: Column) -> Array:
            return run.view.label_names(elements.kind, label_codes(elements, run))

        return batch.moved(Column(TEXT, of_elements(batch.value, "label()", run, names)))
