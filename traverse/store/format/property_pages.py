"""Property pages: for one key, a CBOR array of the values of consecutive elements."""

from __future__ import annotations

from traverse._util import sizes
from traverse.store.format.value_codec import EncodedValue, loads


def decode_page(record: bytes | None) -> list[EncodedValue]:
    """Decode a page, with `None` for every element that lacks the key."""
    values: list[EncodedValue] = loads(record) if record else []
    values += [None] * ((1 << sizes.PROPERTY_PAGE_BITS) - len(values))
    return values
