"""Results as named columns, from which every table is made."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import is_dataclass
from itertools import starmap
from typing import Any, NamedTuple

import numpy as np

from traverse._util import arrow, sizes
from traverse._util.arrays import Array, growing_slices, object_array
from traverse.datatypes.columns import KeyValues, PropertyColumn, TextArray, merge_columns, to_dicts
from traverse.datatypes.elements import EDGE, VERTEX
from traverse.datatypes.multi_values import has_multi_values, to_user_value
from traverse.elements import Edge, Property, Vertex
from traverse.engine.batch import Batch
from traverse.engine.column import FLOAT, INT, OBJECT, TEXT, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.map_column import MapColumn
from traverse.engine.step import Batches
from traverse.functions.containers import Entry
from traverse.io.convert.text import cell_text, strip_elements
from traverse.store import View

Columns = dict[str, PropertyColumn]
VALUE, SCORE = "value", "score"


class Frame(NamedTuple):
    rows: int
    columns: Columns

    def records(self) -> list[dict[str, Any]]:
        """Return a dict for each row, without its gaps."""
        return to_dicts(starmap(KeyValues.of, self.columns.items()), self.rows)


def full_column(values: Array) -> PropertyColumn:
    return PropertyColumn(values, None, False)


def sparse_column(by_row: Mapping[int, Any], length: int) -> PropertyColumn:
    """Return a column that has values only in these rows, which are in ascending order."""
    present = np.zeros(length, bool)
    present[list(by_row)] = True
    return PropertyColumn(object_array(by_row.values()), present, False)


def own_columns(view: View, kind: int, data: Array) -> Columns:
    """Return the ids, labels and ends of vertex numbers or edge rows."""
    numbers = _numbers(kind, data)
    codes = view.vertex_labels(numbers) if kind == VERTEX else data["label"]
    columns = {
        "id": full_column(view.ids(kind, numbers)),
        "label": PropertyColumn(_label_names(view, kind, codes), None, True),
    }
    for name, end in (("source", "tail"), ("target", "head")) if kind == EDGE else ():
        columns[name] = full_column(view.ids(VERTEX, data[end].astype(np.int64)))
    return columns


def _label_names(view: View, kind: int, codes: Array) -> Array | TextArray:
    if len(codes) <= sizes.FEW_VALUES:
        return view.label_names(kind, codes)
    names = view.label_names(kind, np.arange(int(codes.max()) + 1))
    return TextArray(arrow.from_strings(names.tolist()), codes)


def property_columns(scope: ExecutionScope, kind: int, data: Array) -> Columns:
    """Return the properties of vertex numbers or edge rows. Several values become a list."""
    view = scope.view
    columns = stored_columns(view, kind, data)
    for key, computed in scope.context.computed.items() if kind == VERTEX else ():
        columns[key] = computed.read(data)
    for key, column in columns.items():
        if view.may_have_several(key) and has_multi_values(column.values):
            values = object_array(list(map(to_user_value, column.values)))
            columns[key] = column._replace(values=values)
    return columns


def stored_columns(view: View, kind: int, data: Array) -> Columns:
    """As `property_columns`, but `MultiValue`s stay distinct from a list, as exports need."""
    numbers = _numbers(kind, data)
    return {x.key: x.masked(len(numbers)) for x in view.properties(kind, numbers)}


def _numbers(kind: int, data: Array) -> Array:
    return ValueColumn(kind, data).numbers


def build_frames(batches: Batches, scope: ExecutionScope, is_map: bool) -> Iterator[Frame]:
    """Yield a row for each traverser or, with `is_map`, for each entry of a grouping's result."""
    for at, batch in enumerate(batches):
        if is_map:
            entries = [Entry([pair]) for each in batch.value.items(scope) for pair in each.items()]
            yield _values_to_frame(entries)
            continue
        for rows in _expand_bulk(batch, is_first=at == 0):
            scope.check_limits("the table of results")
            yield _batch_to_frame(batch.take(rows), scope)


def _expand_bulk(batch: Batch, is_first: bool) -> Iterator[Array | slice]:
    """Yield each row as often as its bulk says, few at first: a reader may want few."""
    if batch.bulk is None:
        yield from growing_slices(
            len(batch), sizes.FIRST_BATCH_ROWS if is_first else sizes.BATCH_ROWS, sizes.BATCH_ROWS
        )
        return
    ends = np.minimum(batch.bulk, 2**40).astype(np.int64).cumsum()  # more than anyone waits for
    for part in growing_slices(int(ends[-1]), sizes.FIRST_BATCH_ROWS, sizes.BATCH_ROWS):
        yield ends.searchsorted(np.arange(part.start, part.stop), "right")


def _batch_to_frame(batch: Batch, scope: ExecutionScope) -> Frame:
    column = batch.value.narrow(scope) if scope.context.transaction is None else batch.value
    if column.kind in (VERTEX, EDGE):
        held = property_columns(scope, column.kind, column.data)  # caches ids and labels too
        own = own_columns(scope.view, column.kind, column.data)
        taken = {*own, SCORE} if batch.score is not None else own
        columns = own | {f"properties.{k}" if k in taken else k: v for k, v in held.items()}
    elif column.encoded:
        columns = {VALUE: _table_column(column, None)}
    elif isinstance(column, MapColumn) and (flat := _flat_columns(column)):
        columns = flat
    elif column.kind == OBJECT:
        columns = _values_to_frame(column.items(scope)).columns
    else:
        columns = {VALUE: full_column(column.data)}
    if batch.score is not None:
        columns.setdefault(SCORE, full_column(batch.score))
    return Frame(len(batch), columns)


def _table_column(values: ValueColumn, present: Array | None) -> PropertyColumn:
    return PropertyColumn(values.encoded or values.data, present, values.kind == TEXT)


def _flat_columns(maps: MapColumn) -> Columns | None:
    """Return the fields of maps as they are, if every map has a plain value for every key."""
    is_flat = not (maps.in_lists or maps.is_made) and all(
        type(key) is str
        and present is None
        and (values.encoded or values.kind in (INT, FLOAT, TEXT))
        for key, (values, present) in maps.fields.items()
    )
    return {key: _table_column(*field) for key, field in maps.fields.items()} if is_flat else None


def _values_to_frame(items: list[Any]) -> Frame:
    cells: dict[str, dict[int, Any]] = {}
    for row, item in enumerate(items):
        for name, value in _to_record(item).items():
            if value is not None:
                cells.setdefault(name, {})[row] = value
    columns = {name: sparse_column(by_row, len(items)) for name, by_row in cells.items()}
    return Frame(len(items), columns or {VALUE: sparse_column({}, len(items))})


def _to_record(item: Any) -> dict[str, Any]:
    if isinstance(item, Entry):
        return dict(zip(("key", VALUE), *item.items(), strict=True))
    if isinstance(item, Property) or is_dataclass(item):
        item = strip_elements(item)
    if not isinstance(item, dict):
        return {VALUE: item}
    record: dict[str, Any] = {}
    for key, value in item.items():
        name = getattr(key, "name", None) or cell_text(
            key.id if isinstance(key, (Vertex, Edge)) else key
        )
        record[f"properties.{name}" if name in record else name] = value
    return record


def concat_frames(parts: Iterable[Frame], most: int | None = None) -> Frame:
    """Join frames, whose columns may differ. With `most`, stop once there are more rows."""
    taken, rows = [], 0
    for part in parts:
        taken.append((np.arange(rows, rows := rows + part.rows), part.columns))
        if most is not None and rows > most:
            break
    names = dict.fromkeys(name for _, columns in taken for name in columns)
    if len(taken) == 1:
        return Frame(rows, taken[0][1])
    return Frame(
        rows,
        {
            name: merge_columns([(at, each[name]) for at, each in taken if name in each], rows)
            for name in sorted(names, key=lambda name: name == SCORE)
        },
    )
