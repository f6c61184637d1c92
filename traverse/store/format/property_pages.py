"""Property pages: for one key, the values of consecutive elements.

A page whose values have one `RawType` is *typed*: a header, then an array of the values that are
present. For text the array holds lengths, and the UTF-8 bytes follow it. Any other page is a CBOR
array, as every page of format 1 is.
"""

import struct
from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise
from operator import itemgetter
from typing import Any, NamedTuple

import cbor2
import numpy as np

from traverse._util import sizes
from traverse._util.arrays import Array
from traverse.datatypes.raw_types import (
    BOOLEANS,
    DATES,
    DURATIONS,
    FLOATS,
    INTEGERS,
    NAIVE_TIMES,
    NAMED_UTC_TIMES,
    TEXTS,
    UTC_TIMES,
    RawType,
    raw_array,
    raw_type_of,
)
from traverse.errors import StoreCorrupt
from traverse.store.format.value_codec import EncodedValue, from_cbor_items, loads, to_cbor_items

_TYPES = (
    INTEGERS,
    FLOATS,
    TEXTS,
    BOOLEANS,
    DATES,
    NAIVE_TIMES,
    UTC_TIMES,
    NAMED_UTC_TIMES,
    DURATIONS,
)
_BY_TAG = dict(enumerate(_TYPES, 1))
_TAGS = {each.name: tag for tag, each in _BY_TAG.items()}
_TEXT_TAG = _TAGS[TEXTS.name]
_HEADER = struct.Struct("<BBBQ")  # page type, item code, number of values, a bit for each slot
_FIRST_CBOR_BYTE = 0x80
_LAYOUT: Callable[[bytes], bytes] = itemgetter(slice(2))
_FLOAT_CODE = ord("d")
_INTEGER_RANGES = {ord(c): (int(np.iinfo(c).min), int(np.iinfo(c).max)) for c in "BbHhIiq"}
"""What each type of item can hold, by its letter in `struct`. The narrow ones come first."""
_ITEM_TYPES = {code: np.dtype(f"<{chr(code)}") for code in (*_INTEGER_RANGES, _FLOAT_CODE)}


_ITEMS = {code: struct.Struct(f"<{code:c}") for code in _ITEM_TYPES}


class RawColumn(NamedTuple):
    """The values of some whole pages of one type."""

    raw_type: RawType
    present: Array | None
    """Which slots have a value. `None` is all."""
    items: Array
    """For each value, its raw number or, for text, its length in bytes."""
    text: bytes = b""


def is_typed(record: bytes) -> bool:
    return record[0] < _FIRST_CBOR_BYTE


def group_by_layout(records: list[bytes]) -> list[list[int]] | None:
    """Return the positions of pages that can be read together, or `None` if all can."""
    if len(set(map(_LAYOUT, records))) == 1:
        return None
    groups: dict[bytes, list[int]] = {}
    for at, record in enumerate(records):
        layout = _LAYOUT(record) if not record or is_typed(record) else b"CBOR"
        groups.setdefault(layout, []).append(at)
    return list(groups.values())


# One page at a time, as single writes need


def decode_page(record: bytes | None) -> list[EncodedValue]:
    """Return a value for each slot, with `None` for every element that lacks the key."""
    if record and is_typed(record):
        raw_type, raw, presence = _unpack(record)
        if raw_type is TEXTS:
            raw = list(map(bytes.decode, raw))
        elif raw_type.from_raw:
            raw = raw_type.from_raw(np.array(raw, np.int64)).tolist()
        return _spread(raw, presence)
    values = from_cbor_items(loads(record)) if record else []
    return values + [None] * ((1 << sizes.PROPERTY_PAGE_BITS) - len(values))


def read_raw_value(record: bytes, slot: int) -> Any:
    """Return one value of a typed page, or `None`. Text is a string, and any other value is raw."""
    tag, code, count, presence = _HEADER.unpack_from(record)
    if not presence >> slot & 1:
        return None
    at, item = (presence & ((1 << slot) - 1)).bit_count(), _ITEMS[code]
    if tag != _TEXT_TAG:
        return item.unpack_from(record, _HEADER.size + at * item.size)[0]
    *before, length = struct.unpack_from(f"<{at + 1}{code:c}", record, _HEADER.size)
    start = _HEADER.size + count * item.size + sum(before)
    return record[start : start + length].decode()


def read_value(record: bytes, slot: int) -> Any:
    """Return one value of a typed page, or `None`."""
    raw, from_raw = read_raw_value(record, slot), _BY_TAG[record[0]].from_raw
    return from_raw(np.array([raw]))[0] if from_raw and raw is not None else raw


def presence_of(record: bytes) -> int:
    """Return a bit for each slot that has a value."""
    if raw_type_in(record):
        return _HEADER.unpack_from(record)[3]  # type: ignore[no-any-return]
    return _gather(loads(record))[1]


def raw_type_in(record: bytes) -> RawType | None:
    """Return the type of a typed page, or `None` for a CBOR page."""
    return _types_of(record)[0] if record[0] < _FIRST_CBOR_BYTE else None


def encode_page(slots: list[EncodedValue]) -> bytes | None:
    """Return the record for a value or `None` in each slot. An empty page has no record."""
    values, presence = _gather(slots)
    if not values:
        return None
    if raw_type := raw_type_of(values):
        raw = values if raw_type.to_raw is None else list(map(raw_type.to_raw, values))
        return _pack(raw_type, raw, presence)
    return cbor2.dumps(to_cbor_items(slots[: presence.bit_length()]))


def update_page(
    record: bytes | None, slots: Sequence[int], values: Sequence[EncodedValue]
) -> bytes | None:
    """Return a page with new values in some slots. `None` removes a value."""
    if record and len(slots) == 1 and (longer := _append_value(record, slots[0], values[0])):
        return longer
    raw_type, raw, presence = _unpack(record) if record and is_typed(record) else (None, [], 0)
    added = [value for value in values if value is not None]
    if raw_type is None or (added and raw_type_of(added) is not raw_type):
        content = decode_page(record)
        for slot, value in zip(slots, values, strict=True):
            content[slot] = value
        return encode_page(content)
    for slot, value in zip(slots, values, strict=True):  # the other values stay raw
        bit = 1 << slot
        at = (presence & (bit - 1)).bit_count()
        new = () if value is None else [raw_type.to_raw(value) if raw_type.to_raw else value]
        raw[at : at + bool(presence & bit)] = new
        presence = presence | bit if new else presence & ~bit
    return _pack(raw_type, raw, presence) if presence else None


def _append_value(record: bytes, slot: int, value: EncodedValue) -> bytes | None:
    """Add an integer or a string after a page's last value, if the page's layout can stay."""
    if type(value) not in (int, str) or not is_typed(record):
        return None
    raw_type, item_type = _types_of(record)
    tag, code, count, presence = _HEADER.unpack_from(record)
    if presence >> slot or code == _FLOAT_CODE or raw_type_of([value]) is not raw_type:
        return None
    text = value.encode() if type(value) is str else b""
    item: Any = len(text) if raw_type is TEXTS else value
    (low, high), end = _INTEGER_RANGES[code], _HEADER.size + count * item_type.itemsize
    lengths: Sequence[int] = ()
    if raw_type is TEXTS and end <= len(record):
        lengths = struct.unpack_from(f"<{count}{code:c}", record, _HEADER.size)
    is_intact = count == presence.bit_count() and end + sum(lengths) == len(record)
    if not (is_intact and low <= item <= high):
        return None
    header = _HEADER.pack(tag, code, count + 1, presence | 1 << slot)
    return b"".join(
        (header, record[_HEADER.size : end], _ITEMS[code].pack(item), record[end:], text)
    )


def _gather(slots: list[Any]) -> tuple[list[Any], int]:
    """Return the values that are present, and a bit for each of their slots."""
    values = [value for value in slots if value is not None]
    if len(values) == len(slots):
        return values, (1 << len(slots)) - 1
    return values, sum(1 << slot for slot, value in enumerate(slots) if value is not None)


def _spread(values: list[Any], presence: int) -> list[Any]:
    size, remaining = 1 << sizes.PROPERTY_PAGE_BITS, iter(values)
    if presence == (1 << len(values)) - 1:
        return values + [None] * (size - len(values))
    return [next(remaining) if presence >> slot & 1 else None for slot in range(size)]


def _pack(raw_type: RawType, raw: list[Any], presence: int) -> bytes:
    items, text = (list(map(len, raw)), b"".join(raw)) if raw_type is TEXTS else (raw, b"")
    code = _FLOAT_CODE if raw_type is FLOATS else _narrowest_code(min(items), max(items))
    header = _HEADER.pack(_TAGS[raw_type.name], code, len(items), presence)
    return header + struct.pack(f"<{len(items)}{code:c}", *items) + text


def _narrowest_code(least: int, most: int) -> int:
    for code, (low, high) in _INTEGER_RANGES.items():
        if low <= least and most <= high:
            return code
    raise AssertionError("a page type took an integer that does not fit")


def _unpack(record: bytes) -> tuple[RawType, list[Any], int]:
    raw_type, item_type = _types_of(record)
    _, code, count, presence = _HEADER.unpack_from(record)
    end = _HEADER.size + count * item_type.itemsize
    if end > len(record) or count != presence.bit_count():
        raise _damaged_page()
    items = list(struct.unpack_from(f"<{count}{code:c}", record, _HEADER.size))
    if raw_type is TEXTS:
        bounds = list(accumulate(items, initial=end))
        items, end = [record[start:stop] for start, stop in pairwise(bounds)], bounds[-1]
    if end != len(record) or presence >> (1 << sizes.PROPERTY_PAGE_BITS):
        raise _damaged_page()
    return raw_type, items, presence


def _types_of(record: bytes) -> tuple[RawType, np.dtype[Any]]:
    if len(record) < _HEADER.size or record[0] not in _BY_TAG or record[1] not in _ITEM_TYPES:
        raise _damaged_page()
    return _BY_TAG[record[0]], _ITEM_TYPES[record[1]]


def _damaged_page() -> StoreCorrupt:
    return StoreCorrupt("a page of property values is damaged; restore a copy")


# Many pages at once, as the cache and loads need


def read_typed_pages(records: list[bytes]) -> RawColumn:
    """Join pages that have one layout, without looking at single values."""
    raw_type, item_type = _types_of(records[0])
    start, width, size = _HEADER.size, item_type.itemsize, 1 << sizes.PROPERTY_PAGE_BITS
    if raw_type is TEXTS:
        array = b"".join([each[start : start + width * each[2]] for each in records])
        text = b"".join([each[start + width * each[2] :] for each in records])
    else:
        array, text = b"".join([each[start:] for each in records]), b""
    present, count = None, size * len(records)
    if len(array) != width * count:
        bits = np.frombuffer(b"".join([each[start - 8 : start] for each in records]), np.uint8)
        present = np.unpackbits(bits.reshape(-1, 8), 1, size, "little").view(bool).ravel()
        if len(array) != width * np.count_nonzero(present):
            raise _damaged_page()
    return RawColumn(raw_type, present, np.frombuffer(array, item_type), text)


def to_raw_column(slots: list[EncodedValue]) -> RawColumn | None:
    """Return the decoded values of whole pages as if the pages were typed, if they could be."""
    values = [value for value in slots if value is not None]
    if (raw_type := raw_type_of(values)) is None:
        return None
    is_full = len(values) == len(slots)
    present = None if is_full else np.array([value is not None for value in slots])
    if raw_type is not TEXTS:
        return RawColumn(raw_type, present, raw_array(raw_type, values))
    encoded = list(map(str.encode, values))
    lengths = np.fromiter(map(len, encoded), np.int64, len(encoded))
    return RawColumn(TEXTS, present, lengths, b"".join(encoded))


def encode_full_pages(numbers: Array) -> list[bytes]:
    """Return what `encode_page` gives for each row of a matrix of int64 or float64."""
    page_count, size = numbers.shape
    raw_type, codes = FLOATS, np.full(page_count, _FLOAT_CODE)
    if numbers.dtype.kind == "i":
        raw_type, least, most = INTEGERS, numbers.min(1), numbers.max(1)
        for code, (low, high) in reversed(_INTEGER_RANGES.items()):
            codes[(low <= least) & (most <= high)] = code
    records = np.empty(page_count, object)
    for code in np.unique(codes).tolist():
        rows = (codes == code).nonzero()[0]
        header = _HEADER.pack(_TAGS[raw_type.name], code, size, (1 << size) - 1)
        packed = numbers[rows].astype(_ITEM_TYPES[code]).tobytes()
        step = len(packed) // len(rows)
        pages = (header + packed[at : at + step] for at in range(0, len(packed), step))
        records[rows] = np.fromiter(pages, object, len(rows))
    return records.tolist()
