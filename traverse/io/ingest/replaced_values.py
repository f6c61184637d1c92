"""Counting the existing values that a load replaces."""

from traverse._util.arrays import Array
from traverse.io.equality import is_same
from traverse.store.format.catalog import VERTEX
from traverse.store.format.value_codec import decode_value
from traverse.store.transactions.property_writes import Values
from traverse.store.view import View


def count_replaced(before: View, key: int, vertices: Array, cells: Values) -> int:
    """Return how many of these vertices had a different value for `key` before the load."""
    rows = (vertices < before.catalog.next_number[VERTEX]).nonzero()[0]
    if not len(rows):
        return 0
    values, present, _ = before.values(VERTEX, key, vertices[rows])
    pairs = zip(values.tolist(), (rows if present is None else rows[present]).tolist(), strict=True)
    return sum(not is_same(old, decode_value(cells[row])) for old, row in pairs)
