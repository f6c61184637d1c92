"""NumPy arrays as values. In a query, such an array behaves as the list of its numbers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_ITEM_TYPES = {
    order + size: np.dtype(order + size) for order in "<>" for size in ("f2", "f4", "f8")
}


def is_float_array(value: Any) -> bool:
    """Say whether a value is one row of 16, 32 or 64-bit floats, with no mask."""
    return (
        isinstance(value, np.ndarray)
        and value.ndim == 1
        and value.dtype.char in "efd"
        and not hasattr(value, "mask")
    )


class _MatchesFloatArrays(type):
    def __instancecheck__(cls, value: Any) -> bool:
        return is_float_array(value)


class FloatArray(metaclass=_MatchesFloatArrays):
    """`is_float_array` as a class, for a tuple of types that `isinstance` takes."""


def array_to_list(value: Any) -> Any:
    """Return a float array as a list of Python floats, and any other value as it is."""
    return value.tolist() if is_float_array(value) else value


def arrays_to_lists(value: Any) -> Any:
    """As `array_to_list`, also inside collections, for `==` and for text with every digit."""
    if type(value) in (list, tuple):
        return type(value)(map(arrays_to_lists, value))
    if isinstance(value, dict):
        return {key: arrays_to_lists(item) for key, item in value.items()}
    return array_to_list(value)


def unpack_floats(item_type: Any, data: Any) -> NDArray[Any]:
    """Return a read-only array over the bytes. Raises `ValueError` if they are not floats."""
    if item_type not in _ITEM_TYPES:
        raise ValueError(f"{item_type!r:.80} is no type of float")
    return np.frombuffer(data, _ITEM_TYPES[item_type])
