"""One Arrow type for numbers, or times, that have several Python types."""

import math
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any
from uuid import UUID

import numpy as np
import pyarrow as pa

from traverse._util.float_arrays import is_float_array
from traverse.datatypes.columns import PropertyColumn
from traverse.functions.instants import since_epoch, since_midnight

NUMBERS, MOMENTS = frozenset({int, float, Decimal}), frozenset({date, datetime})
_DECIMAL_DIGITS = 38
_MICROSECOND, _DAY = timedelta(microseconds=1), 86_400_000_000
_FIRST, _LAST = (since_epoch(each) // _MICROSECOND for each in (datetime.min, datetime.max))


class TypeProfile:
    """What the values of a column require of its Arrow type, collected a batch at a time."""

    def __init__(self) -> None:
        self.types: set[type] = set()
        self.array_types: set[np.dtype[Any] | None] = set()
        """The item types of the arrays. `None` is for an array that Arrow cannot hold as it is."""
        self.has_zones = self.has_folds = False
        self.largest: int | Decimal = 0
        """The greatest magnitude of the integers, decimals and durations, in microseconds."""
        self.has_big_integers = False
        self._scale = 0

    def add(self, column: PropertyColumn) -> "TypeProfile":
        if column.is_text:
            self.types |= {str} if len(column.values) else set()
            return self
        values = column.decoded().values
        if values.dtype != object:
            types = set(map(type, values[:1].tolist()))
        else:
            types = set(map(type, values))
        self.types |= types

        def among(kind: type) -> Any:
            return values if len(types) == 1 else [x for x in values if type(x) is kind]

        if int in types:
            found = among(int)
            least, most = (
                (found.min(), found.max()) if found is values else (min(found), max(found))
            )
            self.largest = max(self.largest, -int(least), int(most))
            self.has_big_integers |= int(least) < -(2**63) or int(most) >= 2**63
        for value in among(Decimal) if Decimal in types else ():
            is_finite = value.is_finite()
            self.largest = max(self.largest, value.copy_abs() if is_finite else Decimal("inf"))
            self._scale = max(self._scale, -value.as_tuple().exponent if is_finite else 0)
        if np.ndarray in types:
            self.array_types |= {
                x.dtype if is_float_array(x) and x.dtype.isnative else None
                for x in among(np.ndarray)
            }
        if timedelta in types:
            self.largest = max(self.largest, max(map(abs, among(timedelta))) // _MICROSECOND)
        if datetime in types:
            self.has_zones |= any(value.tzinfo for value in among(datetime))
            self.has_folds |= any(value.fold for value in among(datetime))
        return self

    def __or__(self, other: "TypeProfile") -> "TypeProfile":
        both = TypeProfile()
        for name in vars(self).keys() - {"types", "array_types"}:
            setattr(both, name, max(getattr(self, name), getattr(other, name)))
        both.types = self.types | other.types
        both.array_types = self.array_types | other.array_types
        return both

    @property
    def exact_type(self) -> Any:
        """The Arrow type that gives every value back as it was, or `None`."""
        if len(self.types) != 1 or self.has_big_integers or self.has_zones or self.has_folds:
            return None
        if len(self.array_types) == 1 and (item_type := next(iter(self.array_types))) is not None:
            return pa.list_(pa.from_numpy_dtype(item_type))
        return _EXACT_TYPES.get(next(iter(self.types)))

    @property
    def common_type(self) -> Any:
        """The Arrow type that holds all values or their nearest, or `None` if they are unlike."""
        types = self.types
        if self.exact_type or not types:
            return self.exact_type
        if types <= NUMBERS:
            room = _DECIMAL_DIGITS - self._scale
            fits = float not in types and room >= 0 and self.largest < 10**room
            return pa.decimal128(_DECIMAL_DIGITS, self._scale) if fits else pa.float64()
        if types <= MOMENTS:
            return pa.timestamp("us", "UTC" if self.has_zones else None)
        if types == {timedelta}:
            return pa.duration("us" if self.largest < 2**63 else "ms")
        return pa.time64("us") if types == {time} else pa.string() if types <= {UUID, str} else None


_EXACT_TYPES = {
    bool: pa.bool_(),
    int: pa.int64(),
    float: pa.float64(),
    str: pa.string(),
    bytes: pa.binary(),
    date: pa.date32(),
    datetime: pa.timestamp("us"),
}


def to_common_type(values: list[Any], kind: Any) -> Any:
    """Return values as an array of their common type. Naive times and dates are taken as UTC."""
    convert: Callable[[Any], Any] = str
    if pa.types.is_floating(kind):
        convert = nearest_float
    elif pa.types.is_decimal(kind):
        convert = _decimal
    elif pa.types.is_timestamp(kind):
        convert = _since_epoch
    elif pa.types.is_time(kind):
        convert = _since_midnight
    elif pa.types.is_duration(kind):
        unit = _MICROSECOND * (1 if kind.unit == "us" else 1000)
        return pa.array([value // unit for value in values], kind)
    return pa.array(list(map(convert, values)), kind)


def nearest_float(value: Any) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf
    except ValueError:  # a signalling NaN
        return math.nan


def _decimal(value: int | Decimal) -> Decimal:
    return Decimal(value or 0)  # Arrow refuses a zero with a large exponent


def _since_epoch(value: date) -> int:
    microseconds = since_epoch(value) // _MICROSECOND
    return min(max(microseconds, _FIRST), _LAST)  # readers fail beyond the years 1 to 9999


def _since_midnight(value: time) -> int:
    return since_midnight(value) // _MICROSECOND % _DAY
