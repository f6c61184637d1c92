"""Columns as non-negative integers, which is the form that grouping and sorting need."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import count
from typing import Any

import numpy as np

from traverse._util.arrays import Array, combined_key, group, number_codes
from traverse._util.garbage import collector_paused
from traverse.datatypes.elements import EDGE, VERTEX
from traverse.elements import Edge, Vertex
from traverse.engine.column import FLOAT, INT, OBJECT, TEXT, EncodedColumn, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.kernels import encoded
from traverse.engine.map_column import MapColumn
from traverse.functions.comparing import identity, sort_key
from traverse.functions.metering import (
    OBJECT_BYTES,
    check_limits,
    iterate_texts_with_checks,
    iterate_with_checks,
    reserve,
)

_MOST_CHARACTERS_AT_ONCE = 1 << 28


def duplicate_codes(column: ValueColumn, scope: ExecutionScope) -> Array:
    """Return integers that are equal where the values are duplicates."""
    if column.kind in (VERTEX, EDGE):
        return column.numbers
    if column.kind in (INT, FLOAT):
        return number_codes(column.data)
    if column.encoded:
        return encoded.duplicate_codes(column.encoded)
    if isinstance(column, MapColumn) and (fields := column.plain_fields()):
        return encoded.by_first_appearance(
            combined_key([_field_codes(*each, scope) for each in fields])
        )
    return DictionaryEncoder().codes(column, scope)


def has_typed_codes(column: ValueColumn) -> bool:
    """Say whether `duplicate_codes` can tell duplicates apart without making Python objects."""
    return bool(column.encoded or (isinstance(column, MapColumn) and column.plain_fields()))


def _field_codes(values: ValueColumn, present: Array | None, scope: ExecutionScope) -> Array:
    if present is None:
        return duplicate_codes(values, scope)
    codes = np.zeros(len(present), np.int64)
    codes[present] = duplicate_codes(values, scope) + 1 if len(values) else 0
    return codes


def ranks(column: ValueColumn, scope: ExecutionScope) -> Array:
    """Return integers, perhaps with gaps, that sort as the values do and are equal for ties."""
    check_limits()
    if column.kind in (VERTEX, EDGE):
        column = ValueColumn.of_array(scope.view.ids(column.kind, column.numbers))
    if column.kind in (INT, FLOAT):
        return number_codes(column.data)
    if column.encoded:
        return encoded.ranks(column.encoded)
    items = column.data.tolist()
    keys = items if column.kind == TEXT else list(map(sort_key, iterate_with_checks(items)))
    rank_of = dict(zip(sorted(set(keys_with_checks(keys, scope))), count()))
    return np.fromiter(map(rank_of.__getitem__, keys_with_checks(keys, scope)), np.int64, len(keys))


def is_slow_text(column: ValueColumn, scope: ExecutionScope) -> bool:
    """Say whether comparing these strings in one array call could overshoot a limit."""
    is_watched = column.kind == TEXT and scope.context.budget.is_tight and not column.encoded
    return is_watched and sum(map(len, column.data.tolist())) > _MOST_CHARACTERS_AT_ONCE


def keys_with_checks(keys: list[Any], scope: ExecutionScope) -> Iterable[Any]:
    """Looking keys up takes time and little memory, so only a run with set limits is checked."""
    return iterate_texts_with_checks(keys) if scope.context.budget.is_tight else keys


class DictionaryEncoder:
    """Gives duplicates one code across many columns, of whatever kinds they come in."""

    _OTHER = 2  # a code is 3 × a number, plus VERTEX, EDGE or this

    def __init__(self) -> None:
        self._codes: defaultdict[Hashable, int] = defaultdict(count(self._OTHER, 3).__next__)

    def codes(self, column: ValueColumn, scope: ExecutionScope) -> Array:
        check_limits()
        if column.kind in (VERTEX, EDGE):
            return np.asarray(3 * column.numbers + column.kind)
        if column.kind in (INT, FLOAT):
            values, inverse = np.unique(column.data, return_inverse=True)
            return self._encode(
                list(map(identity, iterate_with_checks(values.tolist()))), scope
            ).take(inverse)
        if has_typed_codes(column):  # only one of each set of duplicates becomes an object
            first, groups = group(duplicate_codes(column, scope))
            return self.codes(ValueColumn(column.kind, column.take(first).data), scope).take(groups)
        items = column.data.tolist()
        if column.kind == TEXT:
            return self._encode(items, scope)
        with collector_paused():
            codes = self._encode(list(map(identity, iterate_with_checks(items))), scope)
        for rows in rows_of_elements(column):
            codes[rows] = self.codes(column.take(rows).narrow(scope), scope)
        return codes

    def row_codes(self, columns: Sequence[ValueColumn], scope: ExecutionScope) -> Array:
        """Return codes that are equal where all of these columns hold duplicates."""
        codes = [self.codes(column, scope) for column in columns]
        if len(codes) == 1:
            return codes[0]
        first, groups = group(combined_key(codes))
        reserve(OBJECT_BYTES * len(codes) * len(first))
        rows = zip(*(each[first].tolist() for each in codes), strict=True)
        return self._encode(list(rows), scope)[groups]

    def _encode(self, keys: list[Any], scope: ExecutionScope) -> Array:
        return np.fromiter(
            map(self._codes.__getitem__, keys_with_checks(keys, scope)), np.int64, len(keys)
        )


def rows_of_elements(column: ValueColumn) -> list[Array]:
    """Return the rows of a mixed column that hold vertices, then edges, if there are any."""
    assert column.kind == OBJECT
    if isinstance(column, (EncodedColumn, MapColumn)):
        return []
    types = list(map(type, column.data.tolist()))
    return [
        np.array([each is kind for each in types]).nonzero()[0]
        for kind in (Vertex, Edge)
        if kind in types
    ]
