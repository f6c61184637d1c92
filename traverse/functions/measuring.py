"""The size of a value when it is written out, so that a shared part counts each time it occurs.

Forty lists that each hold the one before twice take no memory, but printing, comparing or storing
the last would never end. Refusing such a value as it is made keeps all later steps safe.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain, repeat
from operator import attrgetter, is_
from typing import Any

import numpy as np

from traverse._util.arrays import Array, object_array
from traverse.elements import Edge, Path, Property, Vertex
from traverse.functions.metering import METER, POINTER_BYTES, reserve

FEW_PARTS = 16
"""So many strings and numbers cannot make a value much larger than they are themselves."""
_SMALL = frozenset({Vertex, Edge, float, bool, type(None)})
_LISTS = (list, tuple, set, frozenset, Path)
_NESTING = (*_LISTS, dict, Property)
_TOO_LARGE = "a list or map that is too large to write out"
_BYTES_PER_COLLECTION = 200.0
_BYTES_TO_MEASURE_ITEM = 24


def can_nest(kinds: Iterable[type]) -> bool:
    return any(map(issubclass, kinds, repeat(_NESTING)))


def require_writable(values: Sequence[Any]) -> None:
    """Refuse any value that would exceed the memory budget when it is written out."""
    if len(values) and (meter := METER.get()):
        meter.require(_full_sizes(values).max(), _TOO_LARGE)


def require_appendable(values: Sequence[Any], size: float) -> float:
    """Return the size of a list of `size` bytes with `values` added, refusing one too large."""
    if len(values) and (meter := METER.get()):
        size += _full_sizes(values).sum()
        meter.require(size, _TOO_LARGE)
    return size


def _full_sizes(values: Sequence[Any]) -> Array:
    """Measure a level of nesting at a time, and each shared collection once in a level."""
    kinds = set(map(type, values))
    if len(kinds) == 1:
        return _sizes_of_kind(kinds.pop(), values)
    sizes, objects, types = np.empty(len(values)), object_array(values), list(map(type, values))
    nesting = np.zeros(len(values), bool)
    for kind in kinds:
        rows = np.fromiter(map(is_, types, repeat(kind)), bool, len(types))
        if issubclass(kind, _NESTING):
            nesting |= rows
        else:
            sizes[rows] = _sizes_of_kind(kind, objects[rows].tolist())
    if nesting.any():  # all kinds together, or the levels below would be measured once for each
        sizes[nesting] = _nested_sizes(objects[nesting].tolist(), _parts)
    return sizes


def _sizes_of_kind(kind: type, values: Sequence[Any]) -> Array:
    if kind in _SMALL:
        return np.full(len(values), float(POINTER_BYTES))
    if issubclass(kind, _NESTING):
        return _nested_sizes(values, None if issubclass(kind, _LISTS) else _parts)
    measure: Any = len if kind is str else kind.__sizeof__
    if issubclass(kind, np.ndarray):  # the size of a view leaves its numbers out
        measure = attrgetter("nbytes")
    own = np.fromiter(map(measure, values), np.int64, len(values))
    return own + float(POINTER_BYTES)


def _nested_sizes(values: Sequence[Any], parts: Callable[[Any], Any] | None) -> Array:
    ids, inverse = np.fromiter(map(id, values), np.int64, len(values)), np.zeros(1, np.int64)
    if len(values) > 1:
        _, first, inverse = np.unique(ids, return_index=True, return_inverse=True)
        values = object_array(values)[first].tolist()
    groups = values if parts is None else list(map(parts, values))
    counts = list(map(len, groups))
    reserve(_BYTES_TO_MEASURE_ITEM * sum(counts))
    inner = _full_sizes(list(chain.from_iterable(groups)))
    totals = np.bincount(np.arange(len(groups)).repeat(counts), inner, len(groups))
    return totals[inverse] + _BYTES_PER_COLLECTION


def _parts(value: Any) -> Any:
    if isinstance(value, dict):
        return (*value, *value.values())
    return (value.key, value.value) if isinstance(value, Property) else value
