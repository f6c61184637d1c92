"""A growing set of values that whole columns can be tested against."""

from typing import Any

import numpy as np

from traverse._util.arrays import Array, group, largest
from traverse.datatypes.elements import ABSENT, EDGE, NO_EDGE, VERTEX
from traverse.elements import Edge, Vertex
from traverse.engine.column import FLOAT, INT, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.functions.comparing import order_of, sort_key

_OTHER = 2  # a code is 3 × a number, plus VERTEX, EDGE or this
_UNEQUAL = _OTHER
"""The code of every value that is not equal to itself, such as NaN. The set never holds it."""


class ValueSet:
    """Values are equal as in `P.eq`. Adding and testing cost the same at any size of the set."""

    def __init__(self) -> None:
        self._is_member = np.zeros(0, bool)  # by code
        self._codes: dict[Any, int] = {}

    def add(self, column: ValueColumn, scope: ExecutionScope) -> None:
        codes = self._encode(column, scope)
        self._is_member[codes] = codes != _UNEQUAL

    def contains(self, column: ValueColumn, scope: ExecutionScope) -> Array:
        codes = self._encode(column, scope, only_known=True)
        return self._is_member.take(codes)

    def first_new_rows(self, column: ValueColumn, scope: ExecutionScope) -> Array:
        """Return the rows that would be new to the set, if each were added in turn."""
        codes = self._encode(column, scope)
        rows: Array = np.logical_not(self._is_member.take(codes)).nonzero()[0]
        is_first = codes[rows] == _UNEQUAL
        is_first[group(codes[rows])[0]] = True
        return rows.compress(is_first)

    def _encode(
        self, column: ValueColumn, scope: ExecutionScope, only_known: bool = False
    ) -> Array:
        """With `only_known`, a value that has no code yet is not given one."""
        if column.kind in (VERTEX, EDGE):
            codes: Array = 3 * column.numbers + column.kind
        elif column.kind in (INT, FLOAT):
            values, inverse = np.unique(column.data, return_inverse=True)
            codes = np.array([self._code(x, scope, only_known) for x in values.tolist()])[inverse]
        else:
            codes = np.array([self._code(x, scope, only_known) for x in column.data.tolist()], int)
        if len(codes) and (needed := largest(codes) + 1) > len(self._is_member):
            held, self._is_member = self._is_member, np.zeros(2 * needed, bool)
            self._is_member[: len(held)] = held
        return codes

    def _code(self, item: Any, scope: ExecutionScope, only_known: bool) -> int:
        if isinstance(item, Vertex) and (number := scope.view.vertex_number(item.id)) != ABSENT:
            return 3 * number + VERTEX
        if isinstance(item, Edge) and (row := scope.view.edges_by_id([item.id]))["form"] != NO_EDGE:
            return 3 * int(row["edge"][0]) + EDGE
        key = sort_key(item)
        if key not in self._codes and not only_known and order_of(key, key) == 0:
            self._codes[key] = 3 * (len(self._codes) + 1) + _OTHER
        return self._codes.get(key, _UNEQUAL)
