"""Changing property pages."""

from __future__ import annotations

from collections.abc import Sequence
from types import NoneType

import cbor2
import numpy as np

from traverse._util import sizes
from traverse._util.arrays import Array, object_array, runs, stable_order
from traverse.store.cache.property_table import family
from traverse.store.format import keys
from traverse.store.format.property_pages import decode_page
from traverse.store.format.value_codec import LARGE, EncodedValue, is_large
from traverse.store.transactions.write_buffer import WriteBuffer


def write_values(
    buffer: WriteBuffer, kind: int, key: int, numbers: Array, values: Sequence[EncodedValue]
) -> None:
    """Set one key on elements that are each named once. The value `None` removes it."""
    bits = sizes.PROPERTY_PAGE_BITS
    order = stable_order(numbers)
    numbers, ordered = numbers[order], object_array(values)[order].tolist()
    slots = (numbers & ((1 << bits) - 1)).tolist()
    by_page = runs(numbers >> bits)
    changes: dict[bytes, bytes | None] = {}
    large: dict[bytes, bytes | None] = {}
    for row in _large_rows(ordered):
        large[keys.large_value(kind, int(numbers[row]), key)] = cbor2.dumps(ordered[row])
        ordered[row] = LARGE
    for page, start, stop in by_page:
        record_key = keys.property_page(kind, page, key)
        record = buffer.get(record_key)
        if record is None and stop - start == 1 << bits:
            content = ordered[start:stop]
        else:
            content = decode_page(record)
            for slot, value in zip(slots[start:stop], ordered[start:stop], strict=True):
                if content[slot] is LARGE:
                    large.setdefault(keys.large_value(kind, (page << bits) + slot, key), None)
                content[slot] = value
        while content and content[-1] is None:
            content.pop()
        changes[record_key] = cbor2.dumps(content) if content else None
    buffer.mark_dirty(family(kind, key), [page for page, _, _ in by_page])
    buffer.write(changes)
    buffer.write(large)


def _large_rows(values: list[EncodedValue]) -> list[int]:
    types = set(map(type, values))
    if types <= {NoneType, bool, float}:
        return []
    if types == {int} and not is_large(min(values)) and not is_large(max(values)):
        return []
    if types == {str} and not is_large(max(values, key=len)):
        return []
    return np.flatnonzero(np.fromiter(map(is_large, values), bool, len(values))).tolist()
