"""Property values: their limits, their sizes, and the parts of those that are not plain."""

from collections.abc import Callable
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from decimal import Decimal
from itertools import chain
from typing import Any
from uuid import UUID

import numpy as np

from traverse.errors import LimitExceeded

DEEPEST_NESTING = 64
LARGEST_VALUE = 1 << 26
TOO_DEEP = f"a value nests at most {DEEPEST_NESTING} levels deep"
COLLECTIONS = (list, tuple, set, frozenset, dict, np.ndarray)

_LEAST_FLOAT = 3
_FIXED = {type(None): 1, bool: 1, float: _LEAST_FLOAT, UUID: 16}
_FEW = 8
_BEING_MEASURED = -1


def require_storable_size(collection: Any) -> None:
    """Refuse a collection that is sure to be too large, before any of it is copied."""
    try:
        require_within_limit(least_encoded_size(collection))
    except RecursionError:
        raise LimitExceeded(TOO_DEEP) from None


def require_within_limit(size: int) -> None:
    if size > LARGEST_VALUE:
        raise LimitExceeded(f"a value has at most {LARGEST_VALUE:,} bytes or characters")


def least_encoded_size(value: Any) -> int:
    """Return a number of bytes that is at most the true size, and not far below it.

    A shared part is measured once and counted every time, so the work follows the value's memory.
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


def _clock_arguments(value: datetime | time) -> tuple[str, str | None, int]:
    zone = getattr(value.tzinfo, "key", None)  # a zoneinfo.ZoneInfo keeps its rules
    return value.isoformat(), zone, value.fold


def _clock(kind: type[datetime] | type[time]) -> Callable[[str, str | None, int], Any]:
    def build(text: str, zone: str | None, fold: int) -> datetime | time:
        value = kind.fromisoformat(text).replace(fold=fold)
        return value.replace(tzinfo=_zone(zone, value.utcoffset())) if zone else value

    return build


def _zone(name: str, offset: timedelta | None) -> tzinfo | None:
    from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

    try:
        return ZoneInfo(name)
    except ZoneInfoNotFoundError:  # this machine lacks the zone; the instant is still right
        return None if offset is None else timezone(offset)


PARTS: dict[type, Callable[[Any], Any]] = {
    datetime: _clock_arguments,
    time: _clock_arguments,
    date: lambda value: [value.isoformat()],
    timedelta: lambda value: [value.days, value.seconds, value.microseconds],
    UUID: lambda value: [value.bytes],
    Decimal: lambda value: [str(value)],
    tuple: list,
    set: list,
    frozenset: list,
    dict: lambda value: [part for pair in value.items() for part in pair],
}
BUILDERS: dict[str, Callable[..., Any]] = {
    "datetime": _clock(datetime),
    "time": _clock(time),
    "date": date.fromisoformat,
    "timedelta": timedelta,
    "UUID": lambda packed: UUID(bytes=packed),
    "Decimal": Decimal,
    "tuple": lambda *items: items,
    "set": lambda *items: set(items),
    "frozenset": lambda *items: frozenset(items),
    "dict": lambda *flat: dict(zip(flat[::2], flat[1::2], strict=True)),
}
