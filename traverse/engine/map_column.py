"""Columns of maps, and of their entries, that make no dict until a step needs one."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping, Sequence
from itertools import repeat
from typing import Any

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import Array, object_array
from traverse._util.garbage import collector_paused
from traverse.datatypes.multi_values import has_multi_values, unpack_values
from traverse.engine.column import OBJECT, LazyColumn, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.functions.containers import Entry
from traverse.functions.metering import OBJECT_BYTES, check_limits, iterate_with_checks, reserve

Field = tuple[ValueColumn, Array | None]
"""The values of one key, and which maps have that key. `None` is all."""


class MapColumn(LazyColumn):
    """Grouping and tables read the fields, so a dict is made only for each result."""

    __slots__ = ("_scope", "fields", "in_lists")

    def __init__(
        self,
        fields: Mapping[Any, Field],
        length: int,
        scope: ExecutionScope,
        in_lists: Collection[Hashable] = (),
    ) -> None:
        self.kind, self.length = OBJECT, length
        self.fields = fields
        self.in_lists = in_lists
        """The keys whose values each stand in a list, with any others of that key."""
        self._scope = scope

    def make_data(self) -> Array:
        if self.length > sizes.FEW_VALUES:
            reserve(OBJECT_BYTES * self.length * len(self.fields))
        if self.length <= sizes.FIRST_BATCH_ROWS:
            return self._make_dicts()
        with collector_paused():
            return self._make_dicts()

    def _make_dicts(self) -> Array:
        maps: list[dict[Any, Any]] = [{} for _ in repeat(None, self.length)]
        for key, (column, present) in self.fields.items():
            values = column.items(self._scope)
            having = (
                maps if present is None else map(maps.__getitem__, present.nonzero()[0].tolist())
            )
            in_lists = key in self.in_lists
            if (
                in_lists
                and column.kind == OBJECT
                and not column.encoded
                and has_multi_values(column.data)
            ):
                values, in_lists = list(map(unpack_values, values)), False
            for own, value in zip(having, values, strict=True):
                own[key] = [value] if in_lists else value
            check_limits()
        return object_array(maps)

    def take(self, rows: Array | slice) -> ValueColumn:
        if self.is_made:
            return super().take(rows)
        length = len(range(self.length)[rows] if isinstance(rows, slice) else rows)
        fields = {key: _take_field(*field, rows) for key, field in self.fields.items()}
        return MapColumn(fields, length, self._scope, self.in_lists)

    def narrow(self, scope: ExecutionScope) -> ValueColumn:
        return self

    def concat_lazily(
        self, columns: Sequence[ValueColumn], scope: ExecutionScope
    ) -> ValueColumn | None:
        alike = [each for each in columns if isinstance(each, MapColumn) and not each.is_made]
        if len(alike) < len(columns):
            return None
        widest = max(alike, key=lambda each: len(each.fields))
        if not all(map(widest._has_layout_of, alike)):
            return None
        fields = {key: _concat_field(alike, key, scope) for key in widest.fields}
        return MapColumn(fields, sum(map(len, alike)), self._scope, widest.in_lists)

    def _has_layout_of(self, other: MapColumn) -> bool:
        """Say whether the other's keys are among these, in the same order and form."""
        rest = iter(self.fields)
        return all(
            key in rest and (key in self.in_lists) == (key in other.in_lists)
            for key in other.fields
        )

    def has_field_at_hand(self, key: Hashable) -> bool:
        """Say whether the field is just what the dicts would have for this key."""
        return not (self.is_made or key in self.in_lists)

    def field(self, key: Hashable) -> Field:
        """Return the field of a key, which perhaps no map has."""
        if key in self.fields:
            return self.fields[key]
        return ValueColumn(OBJECT, np.empty(0, object)), np.zeros(self.length, bool)

    def plain_fields(self) -> list[Field]:
        """Return the fields if two maps are equal exactly where all their fields are duplicates."""
        fields = list(self.fields.values())
        is_plain = not self.is_made and not any(holds_objects(column) for column, _ in fields)
        return fields if is_plain else []


class EntryColumn(LazyColumn):
    """The entries of maps, as `unfold` gives them. Most steps read only their keys or values."""

    __slots__ = ("keys", "values")

    def __init__(self, keys: Array, values: Array) -> None:
        self.kind, self.length = OBJECT, len(keys)
        self.keys, self.values = keys, values

    def make_data(self) -> Array:
        reserve(OBJECT_BYTES * self.length)
        pairs = zip(iterate_with_checks(self.keys.tolist()), self.values.tolist(), strict=True)
        with collector_paused():
            return object_array([Entry([pair]) for pair in pairs])

    def take(self, rows: Array | slice) -> ValueColumn:
        if self.is_made:
            return super().take(rows)
        return EntryColumn(self.keys[rows], self.values[rows])

    def narrow(self, scope: ExecutionScope) -> ValueColumn:
        return self


def holds_objects(column: ValueColumn) -> bool:
    """Say whether a column has values of any type, which only Python can compare or measure."""
    return column.kind == OBJECT and len(column) > 0 and not column.encoded


def values_of_key(column: ValueColumn, key: Hashable) -> ValueColumn | None:
    """Return the values of a key that all these maps have, if that needs no dicts."""
    if not (isinstance(column, MapColumn) and column.has_field_at_hand(key)):
        return None
    values, present = column.field(key)
    return values if present is None else None


def may_have_key(column: ValueColumn, key: Hashable) -> bool:
    """Say whether some value could be a map with this key."""
    if isinstance(column, MapColumn) and not column.is_made:
        return key in column.fields
    return holds_objects(column)


def _take_field(column: ValueColumn, present: Array | None, rows: Array | slice) -> Field:
    if present is None:
        return column.take(rows), None
    places, kept = (present.cumsum() - 1)[rows], present[rows]
    return column.take(places[kept]), kept


def _concat_field(maps: Sequence[MapColumn], key: Hashable, scope: ExecutionScope) -> Field:
    columns, masks = zip(*(each.field(key) for each in maps), strict=True)
    joined = ValueColumn.concat([each for each in columns if len(each)] or columns[:1], scope)
    if all(mask is None for mask in masks):
        return joined, None
    pairs = zip(maps, masks, strict=True)
    return joined, np.concatenate([np.ones(len(m), bool) if x is None else x for m, x in pairs])
