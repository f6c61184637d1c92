"""Property values to and from the encoded form in which pages are read and written.

Booleans, numbers, strings, bytes and the times that a typed page can hold stay as they are. Any
other single value is CBOR's tag 27, a type name with arguments. A collection is tag 24, embedded
CBOR, so that rewriting a page does not decode it and each read gets a copy of its own.
A float array counts as a collection. It is packed as raw bytes, and so is a long list of floats.
Several values for one key are tag 27 around the encoded form of each.
"""

from collections.abc import Mapping, Sequence
from datetime import date, datetime, timedelta
from typing import Any

import cbor2
import numpy as np
from cbor2 import CBORTag

from traverse._util import sizes
from traverse._util.arrays import Array
from traverse._util.float_arrays import is_float_array, unpack_floats
from traverse._util.times import TIMES, plain_time
from traverse.datatypes.ids import valid_text
from traverse.datatypes.multi_values import MultiValue
from traverse.datatypes.raw_types import raw_type_of
from traverse.datatypes.values import (
    BUILDERS,
    COLLECTIONS,
    DEEPEST_NESTING,
    PARTS,
    TOO_DEEP,
    require_storable_size,
    require_within_limit,
)
from traverse.errors import InvalidType, LimitExceeded, StoreCorrupt

ARRAY, FLOAT_LIST = "array", "floats"
SHORTEST_PACKED_LIST = 16
# Tag 27, the head of a CBOR array of three items, and the name.
_MARKS = [b"\xd8\x1b\x83" + cbor2.dumps(name) for name in (ARRAY, FLOAT_LIST)]

Packed = tuple[str, str, bytes]
EncodedValue = Any
LARGE: EncodedValue = cbor2.undefined
"""Stands in a page for a value that has a record of its own."""

_TYPED, _EMBEDDED = 27, 24
_SEVERAL = "several"
_PACKED = (ARRAY, FLOAT_LIST)
_FIXED = frozenset({type(None), bool, int, float})
_FLOATS = frozenset({float, np.float16, np.float32, np.float64})
_PLAIN = _FIXED | {bytes}
_TIMES = frozenset({datetime, date, timedelta})
_TIME_NAMES = frozenset(each.__name__ for each in _TIMES)


def encode_value(value: Any) -> EncodedValue:
    """Return the stored form of a value, or raise if it has none."""
    if type(value) in _FIXED:
        return value
    if type(value) not in _TIMES and isinstance(value, TIMES):
        value = plain_time(value)
    if type(value) in _TIMES and raw_type_of([value]):
        return value
    if type(value) is MultiValue:
        require_storable_size(value)
        several = CBORTag(_TYPED, (_SEVERAL, *to_cbor_items(list(map(encode_value, value)))))
        require_within_limit(len(cbor2.dumps(several)))
        return several
    if isinstance(value, (str, bytes)):
        require_within_limit(len(value))
    elif isinstance(value, COLLECTIONS):
        require_storable_size(value)
        return _embed(_encode(value, 0))
    return _encode(value, 0)


def encode_float_list(floats: Array) -> EncodedValue:
    """Return what `encode_value` gives for the list of these floats."""
    if len(floats) < SHORTEST_PACKED_LIST:
        return _embed(floats.tolist())
    require_within_limit(4 * len(floats))
    return _embed(CBORTag(_TYPED, pack_list(floats)))


def _embed(item: Any) -> EncodedValue:
    require_within_limit(len(data := cbor2.dumps(item)))
    return CBORTag(_EMBEDDED, data)


def decode_value(encoded: EncodedValue) -> Any:
    """Return the value that an encoded value stands for."""
    if type(encoded) is not CBORTag:
        return encoded
    if encoded.tag == _EMBEDDED:
        return _decode(loads(encoded.value))
    if is_multi_valued(encoded):
        return MultiValue(map(decode_value, encoded.value[1:]))
    return _decode(encoded)


def decode_floats(encoded: EncodedValue) -> Any:
    """As `decode_value`, but packed floats become a read-only array, even if they were a list."""
    if type(encoded) is not CBORTag or encoded.tag != _EMBEDDED:
        return decode_value(encoded)
    return _unpack(item) if _is_packed(item := loads(encoded.value)) else _decode(item)


def _is_packed(item: Any) -> bool:
    return type(item) is CBORTag and item.tag == _TYPED and item.value[0] in _PACKED


def _unpack(item: CBORTag) -> Array:
    try:
        return unpack_floats(*item.value[1:])
    except (TypeError, ValueError) as error:
        raise StoreCorrupt(f"a stored array is damaged ({error}); restore a copy") from error


def is_multi_valued(encoded: EncodedValue) -> bool:
    return type(encoded) is CBORTag and encoded.tag == _TYPED and encoded.value[0] == _SEVERAL


def any_multi_valued(values: Sequence[EncodedValue] | Array) -> bool:
    if isinstance(values, np.ndarray) and values.dtype != object:
        return False
    return CBORTag in map(type, values) and any(map(is_multi_valued, values))


def to_cbor_items(values: list[EncodedValue]) -> list[Any]:
    """Return encoded values as a CBOR page holds them, where every time has a tag."""
    if _TIMES.isdisjoint(map(type, values)):
        return values
    return [_encode(value, 0) if type(value) in _TIMES else value for value in values]


def from_cbor_items(items: list[Any]) -> list[EncodedValue]:
    """Reverse `to_cbor_items`."""
    if CBORTag not in map(type, items):
        return items
    return [_untag_time(item) if type(item) is CBORTag else item for item in items]


def _untag_time(item: CBORTag) -> EncodedValue:
    if item.tag != _TYPED or item.value[0] not in _TIME_NAMES:
        return item
    # A named zone stays as it was written, because this machine may not know it.
    has_other_zone = item.value[0] == "datetime" and item.value[2] not in (None, "UTC")
    return item if has_other_zone or not raw_type_of([value := _decode(item)]) else value


def is_collection(encoded: EncodedValue) -> bool:
    """Say whether an encoded value is a collection, or is several values with one among them."""
    if type(encoded) is not CBORTag:
        return False
    return encoded.tag == _EMBEDDED or (
        is_multi_valued(encoded) and any(map(is_collection, encoded.value))
    )


def is_large(encoded: EncodedValue) -> bool:
    """Say whether an encoded value is too long to share a page."""
    if type(encoded) is str or type(encoded) is bytes:
        return len(encoded) > sizes.INLINE_VALUE
    if type(encoded) is int:
        return encoded.bit_length() > 8 * sizes.INLINE_VALUE
    return type(encoded) is CBORTag and len(cbor2.dumps(encoded)) > sizes.INLINE_VALUE


def loads(record: bytes) -> Any:
    try:
        return cbor2.loads(record)
    except cbor2.CBORDecodeError as error:
        raise StoreCorrupt(f"a stored record is damaged ({error}); restore a copy") from error


def _encode(value: Any, depth: int) -> Any:
    kind = type(value)
    if kind in _PLAIN:
        return value
    if kind is str:
        return valid_text(value)
    if depth >= DEEPEST_NESTING:
        raise LimitExceeded(TOO_DEEP)
    if kind is list:
        return _encode_list(value, depth)
    if kind is dict and all(type(key) is str for key in value):
        return {valid_text(key): _encode(item, depth + 1) for key, item in value.items()}
    if kind in PARTS:
        arguments = [_encode(argument, depth + 1) for argument in PARTS[kind](value)]
        return CBORTag(_TYPED, (kind.__name__, *arguments))
    if plain := getattr(kind, "stored_as", None):
        return _encode(plain(value), depth)
    if isinstance(value, TIMES):
        return _encode(plain_time(value), depth)
    if isinstance(value, np.generic) and value.dtype.kind in "biufSU" and kind is not np.longdouble:
        return _encode(value.item(), depth)
    if isinstance(value, np.ndarray):
        return _encode_array(value)
    raise InvalidType(
        f"cannot store a {kind.__name__}; convert it to a bool, int, float, str, bytes, date, "
        "time, datetime, timedelta, UUID, Decimal or NumPy float array, or a list, tuple, set or "
        "dict of these"
    )


def _encode_list(items: list[Any], depth: int) -> Any:
    is_long = len(items) >= SHORTEST_PACKED_LIST
    if is_long and _FLOATS.issuperset(map(type, items)):
        return CBORTag(_TYPED, pack_list(np.array(items, np.float64)))
    return [_encode(item, depth + 1) for item in items]


def _encode_array(array: Array) -> CBORTag:
    if not is_float_array(array):
        raise InvalidType(
            f"cannot store a {type(array).__name__} of {array.dtype} with the shape {array.shape}; "
            "an array must have one dimension, no mask, and the type float16, float32 or float64. "
            "Convert it with astype(), ravel() or tolist()"
        )
    return CBORTag(_TYPED, pack_array(array))


def _decode(item: Any) -> Any:
    if type(item) in _PLAIN or type(item) is str:
        return item
    if isinstance(item, (list, tuple)):  # cbor2 makes arrays inside a tag tuples
        return [_decode(member) for member in item]
    if isinstance(item, Mapping):
        return {key: _decode(member) for key, member in item.items()}
    if _is_packed(item):
        floats = _unpack(item)
        return floats.copy() if item.value[0] == ARRAY else floats.tolist()
    if type(item) is CBORTag and item.tag == _TYPED and item.value[0] in BUILDERS:
        return BUILDERS[item.value[0]](*map(_decode, item.value[1:]))
    raise StoreCorrupt(f"a stored value has the unknown form {item!r}; restore a copy")


def pack_array(array: Array) -> Packed:
    return ARRAY, array.dtype.str, array.tobytes()


def pack_list(floats: Array) -> Packed:
    """Pack the items of a list, in 32 bits each if that changes none of them."""
    with np.errstate(all="ignore"):
        wide, narrow = floats.astype("<f8"), floats.astype("<f4")
        is_exact = narrow.astype("<f8").tobytes() == wide.tobytes()
    return FLOAT_LIST, *pack_array(narrow if is_exact else wide)[1:]


def may_hold_packed_floats(record: bytes) -> bool:
    """Say whether a CBOR record has packed floats at any depth. Stored bytes can imitate them."""
    return any(mark in record for mark in _MARKS)
