"""The types of value that a plain array can hold, with nothing to decode."""

from collections.abc import Callable, Collection
from datetime import UTC, date, datetime, timedelta, tzinfo
from typing import Any, NamedTuple

import numpy as np

from traverse._util.arrays import Array, object_array

_EPOCH, _MICROSECOND = datetime(1970, 1, 1), timedelta(microseconds=1)
_UTC_EPOCH, _EPOCH_DAY = _EPOCH.replace(tzinfo=UTC), _EPOCH.toordinal()
_LONGEST_DURATION = timedelta(microseconds=2**63 - 1)


class RawType(NamedTuple):
    """A type of value, and its *raw* form: an integer, a float, or UTF-8 bytes.

    Raw values compare and sort as the values themselves do.
    """

    name: str
    to_raw: Callable[[Any], Any] | None
    """`None` if a value is its own raw form."""
    from_raw: Callable[[Array], Array] | None
    """Makes an array of objects from int64. `None` for numbers and text."""


def _naive_times(microseconds: Array) -> Array:
    return microseconds.view("datetime64[us]").astype(object)


def _times_in(zone: Callable[[], tzinfo]) -> Callable[[Array], Array]:
    def from_raw(microseconds: Array) -> Array:
        epoch = _EPOCH.replace(tzinfo=zone())
        return object_array(list(map(epoch.__add__, _durations(microseconds).tolist())))

    return from_raw


def _durations(microseconds: Array) -> Array:
    return microseconds.view("timedelta64[us]").astype(object)


def _named_utc() -> tzinfo:
    from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

    try:
        return ZoneInfo("UTC")
    except ZoneInfoNotFoundError:
        return UTC


def _since_utc_epoch(value: datetime) -> int:
    return (value - _UTC_EPOCH) // _MICROSECOND


INTEGERS = RawType("integer", None, None)
FLOATS = RawType("float", None, None)
TEXTS = RawType("text", str.encode, None)
BOOLEANS = RawType("Boolean", int, lambda raw: raw.astype(bool).astype(object))
DATES = RawType(
    "date",
    lambda day: day.toordinal() - _EPOCH_DAY,
    lambda raw: raw.view("datetime64[D]").astype(object),
)
NAIVE_TIMES = RawType("naive time", lambda value: (value - _EPOCH) // _MICROSECOND, _naive_times)
UTC_TIMES = RawType("UTC time", _since_utc_epoch, _times_in(lambda: UTC))
NAMED_UTC_TIMES = RawType("named UTC time", _since_utc_epoch, _times_in(_named_utc))
DURATIONS = RawType("duration", lambda value: value // _MICROSECOND, _durations)

_BY_CLASS = {float: FLOATS, str: TEXTS, bool: BOOLEANS, date: DATES}


def raw_type_of(values: Collection[Any]) -> RawType | None:
    """Return the raw type that gives all these values back exactly, if there is one."""
    classes = set(map(type, values))
    if len(classes) != 1:
        return None
    only = classes.pop()
    if only is int:
        return INTEGERS if min(values) >= -(2**63) and max(values) < 2**63 else None
    if only is timedelta:
        is_short = min(values) >= -_LONGEST_DURATION and max(values) <= _LONGEST_DURATION
        return DURATIONS if is_short else None
    if only is datetime:
        found = set(map(_time_type, values))
        return found.pop() if len(found) == 1 else None
    return _BY_CLASS.get(only)


def _time_type(value: datetime) -> RawType | None:
    if value.fold:
        return None
    if value.tzinfo is None or value.tzinfo is UTC:
        return UTC_TIMES if value.tzinfo else NAIVE_TIMES
    if zone := getattr(value.tzinfo, "key", None):
        return NAMED_UTC_TIMES if zone == "UTC" else None
    return UTC_TIMES if value.utcoffset() == timedelta() else None


def raw_array(raw_type: RawType, values: Collection[Any]) -> Array:
    """Return values of any type but text as float64 or int64."""
    raw = values if raw_type.to_raw is None else map(raw_type.to_raw, values)
    return np.fromiter(raw, np.float64 if raw_type is FLOATS else np.int64, len(values))
