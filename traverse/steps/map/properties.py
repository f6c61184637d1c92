"""Steps that give an element's properties as objects or as a map."""

from collections.abc import Iterable, Sequence
from itertools import repeat
from operator import or_
from typing import Any

import numpy as np

from traverse._util.arrays import Array, mask_of, object_array
from traverse.datatypes.columns import KeyValues, PropertyColumn, to_dicts
from traverse.datatypes.elements import EDGE, VERTEX
from traverse.datatypes.multi_values import MultiValue, unpack_values
from traverse.elements import Edge, Property, Vertex
from traverse.engine.batch import Batch
from traverse.engine.child import ChildTraversal
from traverse.engine.column import OBJECT, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.describing import format_call
from traverse.engine.map_column import Field, MapColumn, holds_objects
from traverse.engine.step import BatchStep
from traverse.functions.metering import OBJECT_BYTES, reserve
from traverse.steps.map.values import (
    FEW_MAPS,
    ElementIds,
    KeyRows,
    as_results,
    interleave,
    label_names,
    read_properties,
    require_elements,
    stored_properties,
)
from traverse.tokens import Direction, T, WithOptions

_OF_ELEMENTS = (T.id, T.label)
_MOST_CELLS_PER_VALUE = 8
"""A column for each key has a cell for every map, which is too many if most keys are rare."""


def _elements(column: ValueColumn, step: str, scope: ExecutionScope) -> list[Any]:
    require_elements(column, step, scope)
    return column.items(scope)


def _places(rows: Array, key: str, scope: ExecutionScope) -> Iterable[int]:
    """Return the place of each value among those of its row. The rows are in ascending order."""
    if not scope.view.may_have_several(key):
        return repeat(0, len(rows))
    return (np.arange(len(rows)) - rows.searchsorted(rows)).tolist()  # type: ignore[no-any-return]


def property_dicts(
    column: ValueColumn, keys: Sequence[str] | None, step: str, scope: ExecutionScope
) -> list[dict[str, Any]]:
    """Return each element's properties, or those among `keys`. A key may have `MultiValue`s."""
    reserve(OBJECT_BYTES * len(column))
    if keys is None and column.kind in (VERTEX, EDGE) and not scope.context.computed:
        return scope.view.property_dicts(column.kind, column.numbers)
    return _to_dicts(stored_properties(column, keys, step, scope), len(column))


def _to_dicts(found: Iterable[KeyRows], length: int) -> list[dict[str, Any]]:
    parts = (KeyValues(key, rows, PropertyColumn(x.data, None, False)) for key, rows, x in found)
    return to_dicts(parts, length)


class Properties(BatchStep):
    """A `Property` for each of some keys, or of all."""

    keys: tuple[str, ...] | None = None

    def describe(self) -> str:
        return format_call("properties", *self.keys or ())

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        elements = object_array(_elements(batch.value, "properties()", scope))
        parts = []
        for key, rows, values in read_properties(batch.value, self.keys, "properties()", scope):
            owners, places = elements[rows].tolist(), _places(rows, key, scope)
            found = list(map(Property, owners, repeat(key), values.data.tolist(), places))
            parts.append((rows, ValueColumn(OBJECT, object_array(found))))
        return interleave(batch, parts, scope)


class PartOfProperty(BatchStep):
    """A property's "key", "value" or "element"."""

    part: str

    def describe(self) -> str:
        return f"{self.part}()"

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        items = batch.value.items(scope)
        if not all(isinstance(item, Property) for item in items):
            raise batch.value.type_error(Property, f"{self.part}()", scope)
        return batch.move_to(
            ValueColumn.of_objects([getattr(item, self.part) for item in items], scope)
        )


def choose_tokens(flags: int) -> tuple[T, ...]:
    """Return the tokens that the bits of `WithOptions` ask `value_map` for."""
    bits = (WithOptions.ids, WithOptions.labels, WithOptions.keys, WithOptions.values)
    return tuple(token for token, bit in zip(T, bits, strict=True) if flags & bit)


class ValueMap(BatchStep):
    """A dict of values, or of `Property` objects. A vertex has each in a list, as in TinkerPop."""

    keys: tuple[str, ...] | None = None
    tokens: tuple[T, ...] = ()
    as_objects: bool = False
    by: tuple[ChildTraversal, ...] = ()

    most_by = 1

    def describe(self) -> str:
        return format_call(
            "property_map" if self.as_objects else "value_map",
            *[True] * bool(self.tokens),
            *self.keys or (),
        )

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        step = "property_map()" if self.as_objects else "value_map()"
        if batch.value.kind in (VERTEX, EDGE) and not (self.as_objects or self.by):
            return batch.move_to(self._plain_maps(batch.value, scope))
        elements = _elements(batch.value, step, scope)
        maps: list[dict[Any, Any]] = [
            _tokens_of(element, self.tokens) if self.tokens else {} for element in elements
        ]
        entries = [(row, *pair) for row, own in enumerate(maps) for pair in own.items()]
        for key, rows, values in read_properties(batch.value, self.keys, step, scope):
            places = _places(rows, key, scope)
            for row, value, place in zip(rows.tolist(), values.data.tolist(), places, strict=True):
                value = Property(elements[row], key, value, place) if self.as_objects else value
                if place:
                    entries[-1][2].append(value)
                else:
                    entries.append((row, key, [value] if type(elements[row]) is Vertex else value))
        if self.by and entries:
            entries, maps = self._modulate(entries, batch, scope), [{} for _ in elements]
        for row, name, value in entries:
            maps[row][name] = value
        return batch.move_to(ValueColumn(OBJECT, object_array(maps)))

    def _plain_maps(self, elements: ValueColumn, scope: ExecutionScope) -> ValueColumn:
        length, in_lists = len(elements), elements.kind == VERTEX
        tokens = _token_fields(elements, self.tokens, scope)
        if length <= FEW_MAPS:
            maps = property_dicts(elements, self.keys, "value_map()", scope)
            return _join_dicts(tokens, maps, scope, in_lists=in_lists)
        found = list(stored_properties(elements, self.keys, "value_map()", scope))
        return _make_maps(tokens, found, length, scope, in_lists=in_lists)

    def _modulate(self, entries: list[Any], batch: Batch, scope: ExecutionScope) -> list[Any]:
        rows, _, values = zip(*entries, strict=True)
        each = batch.take(object_array(rows).astype(int), ValueColumn.of_objects(values, scope))
        found, present = self.by[0].first(each, scope)
        kept = entries if present is None else object_array(entries)[present].tolist()
        return [
            (row, key, new) for (row, key, _), new in zip(kept, found.items(scope), strict=True)
        ]


class ElementMap(BatchStep):
    """A dict of an element's id, label and values and, for an edge, its ends.

    Of several values for a key it has the last, as in TinkerPop.
    """

    keys: tuple[str, ...] | None = None

    def describe(self) -> str:
        return format_call("element_map", *self.keys or ())

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        if batch.value.kind in (VERTEX, EDGE) and len(batch) > FEW_MAPS:
            return batch.move_to(self._many_maps(batch.value, scope))
        elements = _elements(batch.value, "element_map()", scope)
        values = property_dicts(batch.value, self.keys, "element_map()", scope)
        if scope.view.may_have_several():
            values = [{key: _last_value(held) for key, held in own.items()} for own in values]
        maps = [_outline(element) | own for element, own in zip(elements, values, strict=True)]
        return batch.move_to(ValueColumn(OBJECT, object_array(maps)))

    def _many_maps(self, elements: ValueColumn, scope: ExecutionScope) -> ValueColumn:
        outline = _token_fields(elements, _OF_ELEMENTS, scope)
        if elements.kind == EDGE:
            for direction, end in ((Direction.IN, "head"), (Direction.OUT, "tail")):
                ends = ValueColumn(VERTEX, elements.data[end].astype(np.int64))
                fields = _token_fields(ends, _OF_ELEMENTS, scope)
                outline[direction] = MapColumn(fields, len(ends), scope), None
        found = []
        for key, rows, values in stored_properties(elements, self.keys, "element_map()", scope):
            if holds_objects(values) and scope.view.may_have_several(key):
                values = ValueColumn(OBJECT, object_array(list(map(_last_value, values.data))))
            found.append((key, rows, values))
        return _make_maps(outline, found, len(elements), scope, in_lists=False)


def _last_value(held: Any) -> Any:
    return held[-1] if type(held) is MultiValue else held


def _token_fields(
    elements: ValueColumn, tokens: Iterable[T], scope: ExecutionScope
) -> dict[Any, Field]:
    """Return the ids and the labels of vertices or edges, as far as `tokens` ask for them."""
    fields: dict[Any, Field] = {}
    for token in tokens:
        if token is T.id:
            fields[token] = ElementIds().map_values(elements, scope)[0].narrow(scope), None
        elif token is T.label:
            fields[token] = label_names(elements, "label()", scope), None
    return fields


def _make_maps(
    first: dict[Any, Field],
    found: list[KeyRows],
    length: int,
    scope: ExecutionScope,
    *,
    in_lists: bool,
) -> ValueColumn:
    """Return maps that have the fields `first`, and then the properties that were `found`."""
    count = sum(len(values) for _, _, values in found)
    if length * len(found) > _MOST_CELLS_PER_VALUE * count:
        reserve(OBJECT_BYTES * count)
        return _join_dicts(first, _to_dicts(found, length), scope, in_lists=in_lists)
    fields = {key: (values, mask_of(rows, length)) for key, rows, values in found}
    return as_results(
        MapColumn(first | fields, length, scope, {*fields} if in_lists else ()), scope
    )


def _join_dicts(
    first: dict[Any, Field], maps: list[dict[str, Any]], scope: ExecutionScope, *, in_lists: bool
) -> ValueColumn:
    """As `_make_maps`, for properties that are already in dicts."""
    if in_lists:
        maps = [{key: unpack_values(held) for key, held in own.items()} for own in maps]
    if first:
        maps = list(map(or_, MapColumn(first, len(maps), scope).data, maps))
    return ValueColumn(OBJECT, object_array(maps))


def _tokens_of(element: Vertex | Edge | Property, tokens: tuple[T, ...]) -> dict[Any, Any]:
    if not isinstance(element, Property):
        return {token: getattr(element, token.name) for token in tokens if token in _OF_ELEMENTS}
    # As in TinkerPop, a property has its key and value where an element has its label.
    return {k: x for k, x in _outline(element).items() if k in tokens}


def _outline(element: Vertex | Edge | Property) -> dict[Any, Any]:
    if isinstance(element, Property):
        return {T.id: element._id(), T.key: element.key, T.value: element.value}
    outline: dict[Any, Any] = {T.id: element.id, T.label: element.label}
    if isinstance(element, Edge):
        outline |= {Direction.IN: _outline(element.head), Direction.OUT: _outline(element.tail)}
    return outline
