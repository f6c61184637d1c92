"""A growing set of values that whole columns can be tested against."""

from typing import Any

import numpy as np

from traverse._util.arrays import Array, group, largest
from traverse.datatypes.elements import ABSENT, EDGE, NO_EDGE, VERTEX
from traverse.elements import Edge, Vertex
from traverse.engine.column import FLOAT, INT, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.kernels.encoding import duplicate_codes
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

    def first_rows(self, added: ValueColumn, sought: ValueColumn, scope: ExecutionScope) -> Array:
        """Return for each sought value the first row of `added` that equals it, or their number."""
        codes = self._encode(added, scope)
        first, groups = group(codes)
        if sought is added:
            wanted = codes
        else:
            wanted = self._encode(sought, scope)
            groups = codes.take(first).searchsorted(wanted).clip(max=len(first) - 1)
        rows = first.take(groups)
        return np.where((codes.take(rows) == wanted) & (wanted != _UNEQUAL), rows, len(codes))

    def are_alike(self, left: ValueColumn, right: ValueColumn, scope: ExecutionScope) -> bool:
        """Say whether adding a row of one column does what adding that row of the other would."""
        return left is right or np.array_equal(
            self._encode(left, scope), self._encode(right, scope)
        )

    def _encode(
        self, column: ValueColumn, scope: ExecutionScope, only_known: bool = False
    ) -> Array:
        """With `only_known`, a value that has no code yet is not given one."""
        if column.kind in (VERTEX, EDGE):
            codes: Array = 3 * column.numbers + column.kind
        elif column.kind in (INT, FLOAT):
            values, inverse = np.unique(column.data, return_inverse=True)
            codes = np.array([self._code(x, scope, only_known) for x in values.tolist()])[inverse]
        elif column.encoded and len(column) > 1:
            first, groups = group(duplicate_codes(column, scope))
            items = column.take(first).items(scope)
            codes = np.array([self._code(x, scope, only_known) for x in items], int).take(groups)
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
