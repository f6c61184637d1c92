"""Changing property pages."""

from __future__ import annotations

from collections.abc import Sequence
from types import NoneType

import cbor2
import numpy as np

from traverse._util import sizes
from traverse._util.arrays import Array, object_array, runs, stable_order
from traverse.store.cache.key_table import keys_family
from traverse.store.cache.property_table import family
from traverse.store.format import keys
from traverse.store.format.catalog import LABEL_KEY
from traverse.store.format.property_pages import (
    decode_page,
    encode_full_pages,
    encode_page,
    is_typed,
    update_page,
)
from traverse.store.format.value_codec import LARGE, EncodedValue, is_large
from traverse.store.transactions.write_buffer import WriteBuffer

Values = Sequence[EncodedValue] | Array
"""Encoded values. An array of int64 or float64 is written without making Python objects."""


def write_values(buffer: WriteBuffer, kind: int, key: int, numbers: Array, values: Values) -> None:
    """Set one key on elements that are each named once. The value `None` removes it."""
    bits = sizes.PROPERTY_PAGE_BITS
    if len(numbers) == 1 and _write_small_value(buffer, kind, key, numbers.item(), values):
        return
    ordered = values if isinstance(values, np.ndarray) else object_array(values)
    if len(numbers) > 1 or ordered is values:  # this also makes a copy, which may be changed
        numbers, ordered = numbers[order := stable_order(numbers)], ordered[order]
    by_page = runs(numbers >> bits)
    full_pages = {} if ordered.dtype == object else _encode_full_pages(ordered, by_page)
    large = _move_large_values(kind, key, numbers, ordered)
    changes: dict[bytes, bytes | None] = {}
    for page, start, stop in by_page:
        old = buffer.get(record_key := keys.property_page(kind, page, key))
        if old and not is_typed(old):
            content = decode_page(old)
            for number, value in zip(
                numbers[start:stop].tolist(), ordered[start:stop].tolist(), strict=True
            ):
                if content[slot := number - (page << bits)] is LARGE:
                    large.setdefault(keys.large_value(kind, number, key), None)
                content[slot] = value
            new = encode_page(content)
        elif stop - start == 1 << bits:
            new = full_pages.get(page) or encode_page(ordered[start:stop].tolist())
        else:
            slots = [number - (page << bits) for number in numbers[start:stop].tolist()]
            new = update_page(old, slots, ordered[start:stop].tolist())
        changes[record_key] = new
    buffer.mark_dirty(family(kind, key), pages := [page for page, _, _ in by_page])
    if key > LABEL_KEY:
        buffer.mark_dirty(keys_family(kind), pages)
    buffer.write(changes | large)


def _write_small_value(
    buffer: WriteBuffer, kind: int, key: int, number: int, values: Values
) -> bool:
    """Write a single value without arrays, unless its page may have large values."""
    (value,) = values.tolist() if isinstance(values, np.ndarray) else values
    page, slot = divmod(number, 1 << sizes.PROPERTY_PAGE_BITS)
    old = buffer.get(record_key := keys.property_page(kind, page, key))
    if value is None or is_large(value) or (old and not is_typed(old)):
        return False
    buffer.mark_dirty(family(kind, key), [page])
    if key > LABEL_KEY:
        buffer.mark_dirty(keys_family(kind), [page])
    buffer.write({record_key: update_page(old, [slot], [value])})
    return True


def _encode_full_pages(values: Array, by_page: list[tuple[int, int, int]]) -> dict[int, bytes]:
    """Encode at once the pages that an array of numbers fills."""
    size = 1 << sizes.PROPERTY_PAGE_BITS
    starts = {page: start for page, start, stop in by_page if stop - start == size}
    if not starts:
        return {}
    rows = np.array(list(starts.values()))[:, None] + np.arange(size)
    return dict(zip(starts, encode_full_pages(values[rows]), strict=True))


def _move_large_values(
    kind: int, key: int, numbers: Array, values: Array
) -> dict[bytes, bytes | None]:
    """Replace large values by `LARGE`, and return the records that then hold them."""
    records: dict[bytes, bytes | None] = {}
    for row in _large_rows(values.tolist()) if values.dtype == object else ():
        records[keys.large_value(kind, int(numbers[row]), key)] = cbor2.dumps(values[row])
        values[row] = LARGE
    return records


def _large_rows(values: list[EncodedValue]) -> list[int]:
    types = set(map(type, values))
    if types <= {NoneType, bool, float}:
        return []
    if types == {int} and not is_large(min(values)) and not is_large(max(values)):
        return []
    if types == {str} and not is_large(max(values, key=len)):
        return []
    return np.flatnonzero(np.fromiter(map(is_large, values), bool, len(values))).tolist()
