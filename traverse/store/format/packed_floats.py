"""Float arrays, and long lists of floats, as a type name, a NumPy type and raw bytes."""

import cbor2
import numpy as np

from traverse._util.arrays import Array

ARRAY, FLOAT_LIST = "array", "floats"
SHORTEST_PACKED_LIST = 16
# Tag 27, the head of a CBOR array of three items, and the name.
_MARKS = [b"\xd8\x1b\x83" + cbor2.dumps(name) for name in (ARRAY, FLOAT_LIST)]

Packed = tuple[str, str, bytes]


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
