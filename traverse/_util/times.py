"""The times and durations of NumPy and pandas, as Python's own."""

from datetime import datetime, timedelta
from typing import Any

import numpy as np

from traverse.errors import InvalidType, InvalidValue

NUMPY_TIMES = (np.datetime64, np.timedelta64)
TIMES = (datetime, timedelta, *NUMPY_TIMES)
"""What `plain_time` takes. The types of pandas are subclasses of the first two."""

_EPOCH = datetime(1970, 1, 1)
_ATTOSECONDS = {
    "W": 7 * 86_400 * 10**18,
    "D": 86_400 * 10**18,
    "h": 3600 * 10**18,
    "m": 60 * 10**18,
    "s": 10**18,
    "ms": 10**15,
    "us": 10**12,
    "ns": 10**9,
    "ps": 10**6,
    "fs": 1000,
    "as": 1,
}


def plain_time(value: Any) -> datetime | timedelta:
    """Return the equal `datetime` or `timedelta`, or raise if there is none."""
    if value != value:
        raise InvalidType("cannot store or calculate with NaT; use None for a missing value")
    plain, rest = split_time(value)
    if rest:
        raise InvalidValue(
            f"{value!r} is finer than a microsecond; round it first, "
            "as with .round('us') in pandas or .astype('datetime64[us]') in NumPy"
        )
    return plain


def split_time(value: Any) -> tuple[datetime | timedelta, int]:
    """Return a time, not NaT, rounded down to a microsecond, and the attoseconds left over."""
    try:
        if isinstance(value, NUMPY_TIMES):
            return _split_numpy_time(value)
        if isinstance(value, timedelta):
            duration = timedelta(value.days, value.seconds, value.microseconds)
            return duration, getattr(value, "nanoseconds", 0) * _ATTOSECONDS["ns"]
        day = datetime(value.year, value.month, value.day)
        rest = getattr(value, "nanosecond", 0) * _ATTOSECONDS["ns"]
        return datetime.combine(day, value.timetz()), rest
    except (OverflowError, ValueError) as error:
        raise InvalidValue(f"Python's dates and durations cannot hold {value}: {error}") from None


def _split_numpy_time(value: Any) -> tuple[datetime | timedelta, int]:
    """Calculate with Python's integers, because NumPy's changes of unit overflow in silence."""
    unit, multiple = np.datetime_data(value.dtype)
    count, is_moment = int(value.astype(np.int64)) * multiple, isinstance(value, np.datetime64)
    if unit in _ATTOSECONDS:
        whole, rest = divmod(count * _ATTOSECONDS[unit], _ATTOSECONDS["us"])
        duration = timedelta(microseconds=whole)
        return _EPOCH + duration if is_moment else duration, rest
    if not is_moment:
        raise ValueError("its unit has no fixed length")
    years, months = divmod(count * 12 if unit == "Y" else count, 12)
    return datetime(_EPOCH.year + years, 1 + months, 1), 0
