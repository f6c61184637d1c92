"""How single values compare, sort and count as duplicates. These are TinkerPop's rules."""

import math
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from enum import Enum
from itertools import repeat
from typing import Any
from uuid import UUID

import numpy as np

from traverse._util.arrays import Array
from traverse._util.float_arrays import is_float_array
from traverse._util.times import split_time
from traverse.elements import Edge, Path, Property, Vertex
from traverse.functions.instants import since_epoch, since_midnight, unambiguous
from traverse.functions.metering import OBJECT_BYTES, check_limits, iterate_with_checks, reserve
from traverse.tokens import Direction, T

Key = tuple[Any, ...]
SeenTimes = dict[Key, Any]
"""For each instant among the keys of one dict or set, the first value that stood for it."""

# Values of unlike types sort in this order.
(
    _NONE,
    _BOOL,
    _NUMBER,
    _NAN,
    _INSTANT,
    _TIME,
    _TIMEDELTA,
    _TEXT,
    _UUID,
    _VERTEX,
    _EDGE,
    _VERTEX_PROPERTY,
    _PROPERTY,
    _PATH,
    _SET,
    _LIST,
    _MAP,
    _BYTES,
    _OTHER,
) = range(19)
_COLLECTIONS = (_PATH, _SET, _LIST, _MAP)
_OWN_IDENTITY = frozenset({str, int, type(None), Vertex, Edge, T, Direction})
_OWN_KEY = _OWN_IDENTITY | {bool}
_HAS_NO_TIMES = _OWN_KEY | {float}
_FEW_ITEMS = 16
_SELF_ORDERED: dict[type, int] = {
    str: _TEXT,
    int: _NUMBER,
    bool: _BOOL,
    bytes: _BYTES,
    timedelta: _TIMEDELTA,
    UUID: _UUID,
}


def sort_key(value: Any) -> Key:
    """Return a hashable key that orders any two values: first by type, then within it."""
    if rank := _SELF_ORDERED.get(type(value)):
        return rank, value
    match value:
        case None:
            return (_NONE,)
        case np.datetime64() | np.timedelta64() | timedelta():
            return _finer_time_key(value)
        case np.generic() if type(value.item()) is not type(value):
            return sort_key(value.item())
        case float():
            return (_NAN,) if value != value else (_NUMBER, value)
        case Decimal():
            return (_NAN,) if value.is_nan() else (_NUMBER, value)
        case date():
            if type(value) is not datetime and isinstance(value, datetime):  # from pandas
                return _finer_time_key(value)
            return _INSTANT, since_epoch(value)
        case time():
            return _TIME, since_midnight(value)
        case Vertex() | Edge():
            return _VERTEX if isinstance(value, Vertex) else _EDGE, sort_key(value.id)
        case Property(element=Vertex()):
            return _VERTEX_PROPERTY, sort_key(value.element), value.key, value._place
        case Property():
            return _PROPERTY, value.key, sort_key(value.value)
        case Enum():  # T.id and the like, as keys of a map
            return _TEXT, value.name
        case Path() | list() | tuple():
            return _PATH if isinstance(value, Path) else _LIST, *map(
                sort_key, iterate_with_checks(value)
            )
        case set() | frozenset():
            return _SET, *sorted(map(sort_key, iterate_with_checks(value)))
        case Mapping():
            return _MAP, *sorted(map(sort_key, iterate_with_checks(value.items())))
        case np.ndarray() if is_float_array(value):
            return _LIST, *_float_keys(value)
        case str() | int():  # subclasses
            return _TEXT if isinstance(value, str) else _NUMBER, value
    return _OTHER, type(value).__name__, repr(value)


def _float_keys(array: Array) -> Iterator[Key]:
    """Return the sort key of each number in an array."""
    reserve(OBJECT_BYTES * len(array))
    floats = array.tolist()
    return map(sort_key, floats) if np.isnan(array).any() else zip(repeat(_NUMBER), floats)


def _finer_time_key(value: Any) -> Key:
    """Return the key of a NumPy or pandas time, which may be NaT or lie between microseconds."""
    if value != value:
        return (_NAN,)
    plain, rest = split_time(value)
    return (*sort_key(plain), rest) if rest else sort_key(plain)


def order_of(left: Key, right: Key) -> int | None:
    """Compare two sort keys: -1, 0 or 1, or `None` where the values are not comparable."""
    if left[0] != right[0] or left[0] == _NAN:
        return None
    if left[0] not in _COLLECTIONS:
        if left[0] == _NUMBER and type(left[1]) is not type(right[1]):
            check_limits()  # a long integer is slow to compare with a Decimal
        return (left > right) - (left < right)
    for pair in zip(iterate_with_checks(left[1:]), right[1:], strict=False):
        if (order := order_of(*pair)) != 0:
            return order
    return (len(left) > len(right)) - (len(left) < len(right))


def identity(value: Any) -> Hashable:
    """Return a key that only duplicates share. Here 1, 1.0 and True differ, and NaN is NaN."""
    if type(value) in _OWN_IDENTITY:
        return value  # type: ignore[no-any-return]
    match value:
        case list() | tuple():
            return list, *_identities(value)
        case dict():
            return _map_identity(value)
        case bool() | float() | Decimal():
            return type(value).__name__, sort_key(value)
        case str() | int():
            return value
        case date() | time() | timedelta() | np.datetime64() | np.timedelta64():
            return sort_key(value)
        case Property(element=Edge()):
            return Property, value.key, identity(value.value)
        case Path():
            return Path, *_identities(value)
        case set() | frozenset():
            return set, frozenset(_identities(value))
        case Mapping():
            return _map_identity(value)
        case np.ndarray() if is_float_array(value):
            return list, *zip(repeat("float"), _float_keys(value))
    return value if isinstance(value, Hashable) else (object, id(value))


def _map_identity(entries: Mapping[Any, Any]) -> Hashable:
    return dict, frozenset(zip(_identities(entries), _identities(entries.values()), strict=True))


def _identities(items: Collection[Any]) -> Iterable[Hashable]:
    return items if _are_few_of(items, _OWN_IDENTITY) else map(identity, iterate_with_checks(items))


def _are_few_of(items: Collection[Any], types: frozenset[type]) -> bool:
    """Most lists and maps that serve as keys are short and flat, and need no call for each item."""
    return len(items) <= _FEW_ITEMS and types.issuperset(map(type, items))


class FrozenDict(dict[Any, Any]):
    stored_as = dict

    def __hash__(self) -> int:  # type: ignore[override]
        if _are_few_of(self.values(), _OWN_KEY):
            return hash(frozenset(self.items()))
        return hash(frozenset(zip(self, map(hashable, self.values()), strict=True)))


def hashable(value: Any, seen: SeenTimes | None = None) -> Any:
    """Return `value` in a form that can be a dict's key: a list becomes a tuple, and so on.

    Different instants give different keys. Calls that share `seen` give one key for one instant.
    Every NaN becomes one object, which a dict then takes for one key.
    """
    if type(value) in _HAS_NO_TIMES:
        return math.nan if type(value) is float and value != value else value
    match value:
        case dict():
            return FrozenDict(_comparable_entries(value, seen))
        case list() | tuple():
            return tuple(_hashables(value, seen))
        case Path():
            return Path(_hashables(value, seen), value.labels)
        case set() | frozenset():
            return frozenset(_hashables(value, seen))
        case np.ndarray() if is_float_array(value):
            return tuple(_comparable_floats(value))
    return _with_comparable_times(value, seen)


def _hashables(items: Collection[Any], seen: SeenTimes | None) -> Iterable[Any]:
    if _are_few_of(items, _OWN_KEY):
        return items
    return map(hashable, iterate_with_checks(items), repeat(seen))


def _comparable_items(items: Collection[Any], seen: SeenTimes | None) -> Iterable[Any]:
    if _are_few_of(items, _OWN_KEY):
        return items
    return map(_with_comparable_times, iterate_with_checks(items), repeat(seen))


def _comparable_entries(entries: dict[Any, Any], seen: SeenTimes | None) -> Iterable[Any]:
    return zip(_hashables(entries, seen), _comparable_items(entries.values(), seen), strict=True)


def _comparable_floats(array: Array) -> list[float]:
    reserve(OBJECT_BYTES * len(array))
    floats: list[float] = array.tolist()
    return list(map(hashable, floats)) if np.isnan(array).any() else floats


def _with_comparable_times(value: Any, seen: SeenTimes | None) -> Any:
    """Replace the times in a value with ones that Python's `==` compares as instants."""
    if type(value) in _HAS_NO_TIMES:
        return math.nan if type(value) is float and value != value else value
    match value:
        case date() | time():
            clear = unambiguous(value)
            return clear if seen is None else seen.setdefault(sort_key(value), clear)
        case Property():
            comparable = _with_comparable_times(value.value, seen)
            return Property(value.element, value.key, comparable, value._place)
        case np.ndarray() if is_float_array(value):
            return _comparable_floats(value)
        case list():
            return list(_comparable_items(value, seen))
        case tuple():
            return tuple(_comparable_items(value, seen))
        case dict():
            return dict(_comparable_entries(value, seen))
    return value
