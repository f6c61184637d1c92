"""Property pages: for one key, a CBOR array of the values of consecutive elements."""

from __future__ import annotations

from traverse._util import sizes
from traverse.store.format.value_codec import Cell, loads


def decode_page(record: bytes | None) -> list[Cell]:
    """Decode a page, with `None` for every element that lacks the key."""
    cells: list[Cell] = loads(record) if record else []
    cells += [None] * ((1 << sizes.PROPERTY_PAGE_BITS) - len(cells))
    return cells
