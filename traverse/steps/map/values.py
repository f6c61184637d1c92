"""Steps that read what an element holds: its id, its label and its property values."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from traverse._util.arrays import Array, object_array, stable_order
from traverse.datatypes.elements import EDGE, VERTEX, WEIGHT
from traverse.datatypes.multi_values import flatten_values, has_multi_values
from traverse.elements import Edge, Property, Vertex
from traverse.engine.batch import Batch
from traverse.engine.child import MaskedColumn
from traverse.engine.column import OBJECT, TEXT, LazyColumn, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.describing import format_call, format_value
from traverse.engine.kernels.encoding import rows_of_elements
from traverse.engine.map_column import MapColumn, values_of_key
from traverse.engine.step import MapStep, walk
from traverse.errors import InvalidValue, UnsupportedStep
from traverse.functions.conversions import has_type
from traverse.tokens import GType

FEW_MAPS = 4
"""So few maps are quicker to make as dicts than to hold as columns."""
KeyRows = tuple[str, Array | None, ValueColumn]
"""A key, the rows that have it in ascending order (`None` is all), and their values."""


def read_elements(
    column: ValueColumn, step: str, scope: ExecutionScope, read: Callable[[ValueColumn], Array]
) -> Array:
    """Apply `read`, which takes vertices or edges, to a column that may mix the two."""
    if column.kind in (VERTEX, EDGE):
        return read(column)
    parts = rows_of_elements(column) if column.kind == OBJECT else []
    if sum(map(len, parts)) != len(column):
        _refuse_meta_properties(column, step)
        raise column.type_error((Vertex, Edge), step, scope)
    found = [read(column.take(rows).narrow(scope)) for rows in parts]
    alike = len({each.dtype for each in found}) == 1
    result = np.empty(len(column), found[0].dtype if alike else object)
    for rows, values in zip(parts, found, strict=True):
        result[rows] = values
    return result


def _refuse_meta_properties(column: ValueColumn, step: str) -> None:
    if _vertex_properties(column):
        raise UnsupportedStep(
            f"{step} on a property needs meta-properties, which traverse cannot store"
        )


def property_values(
    column: ValueColumn, key: str, step: str, scope: ExecutionScope
) -> MaskedColumn:
    """Read one key for a step that needs at most one value from each row."""
    values, present = stored_values(column, key, step, scope)
    if holds_multi_valued(values, key, scope):
        raise InvalidValue(
            f"{step} needs one value, but a vertex has several for {key!r}; "
            f"use a traversal such as values({key!r}).max_() or values({key!r}).fold()"
        )
    return values, present


def holds_multi_valued(values: ValueColumn, key: str, scope: ExecutionScope) -> bool:
    """Say whether some row of what `stored_values` gave stands for several values."""
    if values.kind != OBJECT or values.encoded:
        return False
    return scope.view.may_have_several(key) and has_multi_values(values.data)


def each_value(
    values: ValueColumn, present: Array | None, scope: ExecutionScope
) -> tuple[Array, ValueColumn]:
    """Give each value its own row, and say which row it came from. See `holds_multi_valued`."""
    counts, flat = flatten_values(values.data)
    rows = np.arange(len(values)) if present is None else present.nonzero()[0]
    return rows.repeat(counts), ValueColumn(OBJECT, flat).narrow(scope)


def stored_values(column: ValueColumn, key: str, step: str, scope: ExecutionScope) -> MaskedColumn:
    """Read one key of vertices, edges or maps. A row may hold `MultiValue`s.

    A vertex's property is an element too, which has no properties of its own.
    """
    view = scope.view
    if column.kind == VERTEX and key in scope.context.computed:
        found = scope.context.computed[key].read(column.data)
    elif column.kind == EDGE and key == WEIGHT:
        found = view.weights(column.current_edges(step, scope))
    elif column.kind == VERTEX or column.kind == EDGE:
        found = view.encoded_values(column.kind, key, column.numbers)
    elif isinstance(column, MapColumn) and column.has_field_at_hand(key):
        values, present = column.field(key)
        return values.narrow(scope), present
    else:
        return _mixed_values(column, key, step, scope)
    return ValueColumn.of_properties(found), found.present


def _mixed_values(column: ValueColumn, key: str, step: str, scope: ExecutionScope) -> MaskedColumn:
    items = column.items(scope)
    if not all(isinstance(item, (Vertex, Edge, Mapping)) for item in items):
        others = without_vertex_properties(column)
        if not all(isinstance(item, (Vertex, Edge, Mapping)) for item in others.items(scope)):
            raise others.type_error((Vertex, Edge, Mapping), step, scope)
    values, present = np.empty(len(items), object), np.zeros(len(items), bool)
    for row, item in enumerate(items):
        if isinstance(item, Mapping) and key in item:
            values[row], present[row] = item[key], True
    for rows in rows_of_elements(column):
        found, has = stored_values(column.take(rows).narrow(scope), key, step, scope)
        held = rows if has is None else rows[has]
        values[held], present[held] = found.data, True
    return ValueColumn(OBJECT, values[present]).narrow(scope), present


class PropertyValues(MapStep):
    """The values of some properties, or of all. An element that lacks one gives nothing for it."""

    keys: tuple[str, ...] | None = None

    def describe(self) -> str:
        return format_call("values", *self.keys or ())

    @property
    def gives_one(self) -> bool:
        return self.keys is not None and len(self.keys) == 1

    def map_values(self, values: ValueColumn, scope: ExecutionScope) -> MaskedColumn:
        """Return the first value of each row."""
        key = self.keys[0]  # type: ignore[index]
        found, present = stored_values(values, key, "values()", scope)
        if holds_multi_valued(found, key, scope):
            counts, flat = flatten_values(found.data)
            found = ValueColumn(OBJECT, flat[counts.cumsum() - counts]).narrow(scope)
        return found, present

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        if self.keys and len(self.keys) == 1:
            values, present = stored_values(batch.value, self.keys[0], "values()", scope)
            if holds_multi_valued(values, self.keys[0], scope):
                return batch.take(*each_value(values, present, scope))
            return batch.move_to(values, present)
        found = read_properties(batch.value, self.keys, "values()", scope)
        return interleave(batch, [(rows, column) for _, rows, column in found], scope)


class ByKey(MapStep):
    """What `by(key)` reads: as `values(key)`, but a map that lacks the key gives `None`."""

    key: str

    def describe(self) -> str:
        return format_call("values", self.key)

    def short_form(self) -> str | None:
        return format_value(self.key)

    def map_values(self, values: ValueColumn, scope: ExecutionScope) -> MaskedColumn:
        if values.kind == OBJECT:
            if (held := values_of_key(values, self.key)) is not None:
                return held.narrow(scope), None
            items = values.data.tolist()
            if all(isinstance(item, Mapping) for item in items):
                return ValueColumn.of_objects([item.get(self.key) for item in items], scope), None
        return property_values(values, self.key, f"by({self.key!r})", scope)


def stored_properties(
    column: ValueColumn, keys: Sequence[str] | None, step: str, scope: ExecutionScope
) -> Iterator[KeyRows]:
    """Yield those of `keys`, or all keys, that any row has. A row may hold `MultiValue`s."""
    computed = scope.context.computed
    if keys is None and column.kind in (VERTEX, EDGE):
        listed = set()
        for key, rows, found in scope.view.properties(column.kind, column.numbers):
            if column.kind == VERTEX and key in computed:
                listed.add(key)
                yield from stored_properties(column, [key], step, scope)
            else:
                yield key, rows, ValueColumn.of_properties(found)
        keys = [key for key in computed if key not in listed] if column.kind == VERTEX else []
    elif keys is None:
        yield from _mixed_properties(column, step, scope)
        return
    for key in keys:
        values, present = stored_values(column, key, step, scope)
        if len(values):
            yield key, None if present is None else present.nonzero()[0], values


def _mixed_properties(column: ValueColumn, step: str, scope: ExecutionScope) -> Iterator[KeyRows]:
    require_elements(column, step, scope)
    parts: dict[str, list[tuple[Array, ValueColumn]]] = {}
    for own in rows_of_elements(column):
        elements = column.take(own).narrow(scope)
        for key, rows, values in stored_properties(elements, None, step, scope):
            parts.setdefault(key, []).append((own if rows is None else own[rows], values))
    for key in scope.view.sort_keys(parts):
        yield key, *_in_row_order(parts[key], scope)


def require_elements(column: ValueColumn, step: str, scope: ExecutionScope) -> None:
    """Refuse all but vertices, edges and the properties of vertices."""
    if len(others := without_vertex_properties(column)):
        read_elements(others, step, scope, lambda elements: elements.numbers)


def read_properties(
    column: ValueColumn, keys: Sequence[str] | None, step: str, scope: ExecutionScope
) -> Iterator[tuple[str, Array, ValueColumn]]:
    """As `stored_properties`, but a row appears once for each of its values."""
    for key, having, values in stored_properties(column, keys, step, scope):
        rows = np.arange(len(column)) if having is None else having
        if holds_multi_valued(values, key, scope):
            places, values = each_value(values, None, scope)
            rows = rows[places]
        yield key, rows, values


def _in_row_order(
    parts: Sequence[tuple[Array, ValueColumn]], scope: ExecutionScope
) -> tuple[Array, ValueColumn]:
    order = stable_order(rows := np.concatenate([rows for rows, _ in parts]))
    return rows[order], ValueColumn.concat([each for _, each in parts], scope).take(order)


def interleave(
    batch: Batch, parts: Sequence[tuple[Array, ValueColumn]], scope: ExecutionScope
) -> Batch:
    """Move traversers on to values that are given by row, keeping each row's together."""
    return batch.take(*_in_row_order(parts, scope)) if parts else batch.take(slice(0))


def as_results(maps: LazyColumn, scope: ExecutionScope) -> ValueColumn:
    """Return new maps as they are, or as dicts if making those cannot wait.

    A write could meanwhile change what they show. A user's function could change a dict, which
    every batch that holds it must then see.
    """
    context = scope.context
    may_wait = len(maps) > FEW_MAPS and context.transaction is None
    if may_wait and not any(getattr(step, "is_opaque", False) for step in walk(context.steps)):
        return maps
    return ValueColumn(OBJECT, maps.data)


class ElementIds(MapStep):
    """Each element's id."""

    def describe(self) -> str:
        return "id_()"

    def short_form(self) -> str | None:
        return "T.id"

    def map_values(self, values: ValueColumn, scope: ExecutionScope) -> MaskedColumn:
        if properties := _vertex_properties(values):
            ids = object_array([each._id() for each in properties])
            return ValueColumn(TEXT, ids), None
        ids = read_elements(
            values, "id_()", scope, lambda some: scope.view.ids(some.kind, some.numbers)
        )
        return ValueColumn.of_array(ids), None


class ElementLabels(MapStep):
    """Each element's label."""

    def describe(self) -> str:
        return "label()"

    def short_form(self) -> str | None:
        return "T.label"

    def map_values(self, values: ValueColumn, scope: ExecutionScope) -> MaskedColumn:
        return label_names(values, "label()", scope), None


def label_names(column: ValueColumn, step: str, scope: ExecutionScope) -> ValueColumn:
    def names(elements: ValueColumn) -> Array:
        return scope.view.label_names(elements.kind, elements.label_codes(scope))

    if properties := _vertex_properties(column):
        return ValueColumn(TEXT, object_array([each.key for each in properties]))
    return ValueColumn(TEXT, read_elements(column, step, scope, names))


def without_vertex_properties(column: ValueColumn) -> ValueColumn:
    if column.kind != OBJECT or Property not in map(type, column.data):
        return column
    return column.take(np.flatnonzero([not has_type(x, GType.VPROPERTY) for x in column.data]))


def _vertex_properties(column: ValueColumn) -> list[Property]:
    """Return the values if all are properties of vertices, which Gremlin treats as elements."""
    items = column.data.tolist() if column.kind == OBJECT else []
    return items if all(has_type(item, GType.VPROPERTY) for item in items) else []
