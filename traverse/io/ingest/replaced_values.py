"""Counting the existing values that a load replaces."""

from collections.abc import Sequence
from typing import Any

from traverse._util.arrays import Array
from traverse.store.format.catalog import VERTEX
from traverse.store.format.value_codec import EncodedValue, decode_value
from traverse.store.view import View


def count_replaced(before: View, key: int, vertices: Array, cells: Sequence[EncodedValue]) -> int:
    """Return how many of these vertices had a different value for `key` before the load."""
    rows = (vertices < before.catalog.next_number[VERTEX]).nonzero()[0]
    if not len(rows):
        return 0
    values, present, _ = before.values(VERTEX, key, vertices[rows])
    pairs = zip(values.tolist(), (rows if present is None else rows[present]).tolist(), strict=True)
    return sum(not is_same(old, decode_value(cells[row])) for old, row in pairs)


def is_same(one: Any, other: Any) -> bool:
    """Compare types as well as values: 1 differs from 1.0, and NaN is the same as NaN."""
    if type(one) in (int, str):  # the usual case, without two more calls
        return type(one) is type(other) and one == other
    return bool(_identity(one) == _identity(other))


def _identity(value: Any) -> Any:
    kind = type(value)
    if kind in (int, str, bytes):
        return value
    if kind in (list, tuple):
        return kind, tuple(map(_identity, value))
    if kind in (dict, set, frozenset):
        return kind, frozenset(map(_identity, value.items() if kind is dict else value))
    return kind, repr(value)
