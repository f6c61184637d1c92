"""Strict equality of property values, in which the type counts as well as the value."""

from typing import Any

from traverse._util.float_arrays import is_float_array
from traverse.datatypes.multi_values import MultiValue


def is_same(one: Any, other: Any) -> bool:
    """Compare types as well as values: 1 differs from 1.0, and NaN is the same as NaN."""
    if type(one) in (int, str):  # the usual case, without two more calls
        return type(one) is type(other) and one == other
    return bool(_comparison_key(one) == _comparison_key(other))


def _comparison_key(value: Any) -> Any:
    kind = type(value)
    if kind in (int, str, bytes):
        return value
    if kind in (list, tuple, MultiValue):
        return kind, tuple(map(_comparison_key, value))
    if kind in (dict, set, frozenset):
        return kind, frozenset(map(_comparison_key, value.items() if kind is dict else value))
    if is_float_array(value):  # its repr is rounded and cut short
        return kind, value.dtype.str, value.tobytes()
    return kind, repr(value)
