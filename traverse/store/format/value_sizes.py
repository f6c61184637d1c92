"""The size of a value in its encoded form, found without encoding it.

A list that holds one long string many times is small in memory. Each shared part is measured once
and counted every time, so the work follows the memory that the value already has.
"""

from decimal import Decimal
from itertools import chain
from typing import Any
from uuid import UUID

import numpy as np

COLLECTIONS = (list, tuple, set, frozenset, dict, np.ndarray)

_LEAST_FLOAT = 3
_FIXED = {type(None): 1, bool: 1, float: _LEAST_FLOAT, UUID: 16}
_FEW = 8
_BEING_MEASURED = -1


def least_encoded_size(value: Any) -> int:
    """Return a number of bytes that is at most the true size, and not far below it.

    Raises `RecursionError` for a value that holds itself.
    """
    return _measure(value, {})


def _measure(value: Any, sizes: dict[int, int]) -> int:
    if (kind := type(value)) in _FIXED:
        return _FIXED[kind]
    if kind is int:
        return int(value.bit_length() // 8 + 1)
    if isinstance(value, bytes) or (isinstance(value, str) and value.isascii()):
        return len(value) + 1
    if (size := sizes.get(id(value))) is None:
        sizes[id(value)] = _BEING_MEASURED
        size = sizes[id(value)] = 1 + _measure_content(value, sizes)
    elif size == _BEING_MEASURED:
        raise RecursionError
    return size


def _measure_content(value: Any, sizes: dict[int, int]) -> int:
    if isinstance(value, np.ndarray):
        return int(value.nbytes)
    if isinstance(value, (str, Decimal)):
        text, step = str(value), 1 << 20
        pieces = (text[at : at + step] for at in range(0, len(text), step))
        return sum(len(piece.encode(errors="replace")) for piece in pieces)
    if not isinstance(value, COLLECTIONS):
        return 0
    if isinstance(value, dict):
        value = chain(value, value.values())
    elif len(value) > _FEW:
        kinds = set(map(type, value))
        if kinds <= {float, np.float32, np.float64}:
            return _LEAST_FLOAT * len(value)
        if kinds == {int}:
            return max(len(value), sum(map(int.bit_length, value)) // 8)
        if kinds == {str} and all(map(str.isascii, value)):
            return len(value) + sum(map(len, value))
    size = 0
    for item in value:
        size += _measure(item, sizes)
    return size
