"""Several values for one key of a vertex. Gremlin calls them multi-properties."""

from collections.abc import Sequence
from itertools import chain, repeat
from typing import Any

import numpy as np

from traverse._util.arrays import Array, object_array


class MultiValue(tuple[Any, ...]):
    """Two or more values of one key, in order of writing. The store holds them as one value.

    A stored list is a single value, and never this. Results never hold this type.
    """

    __slots__ = ()

    def __repr__(self) -> str:
        return f"the values {', '.join(map(repr, self))}"


def pack_values(values: Sequence[Any]) -> Any:
    """Return what to store for any number of values. `None` is no value."""
    kept = [value for value in values if value is not None]
    return MultiValue(kept) if len(kept) > 1 else next(iter(kept), None)


def unpack_values(stored: Any) -> list[Any]:
    """Reverse `pack_values`."""
    if type(stored) is MultiValue:
        return list(stored)
    return [] if stored is None else [stored]


def to_user_value(stored: Any) -> Any:
    """Return one value as it is, and several as a list."""
    return list(stored) if type(stored) is MultiValue else stored


def has_multi_values(stored: Any) -> bool:
    """Say whether an array of stored values has a `MultiValue`."""
    return type(stored) is np.ndarray and stored.dtype == object and MultiValue in map(type, stored)


def flatten_values(stored: Array) -> tuple[Array, Array]:
    """Return how many values each item of an object array stands for, and all those values."""
    is_multi_valued = np.fromiter(map(isinstance, stored, repeat(MultiValue)), bool, len(stored))
    groups = stored[is_multi_valued].tolist()
    counts = np.ones(len(stored), np.int64)
    counts[is_multi_valued] = list(map(len, groups))
    is_grouped = is_multi_valued.repeat(counts)
    values = np.empty(len(is_grouped), object)
    values[~is_grouped] = stored[~is_multi_valued]
    values[is_grouped] = object_array(list(chain.from_iterable(groups)))
    return counts, values
