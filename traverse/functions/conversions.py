"""Types: telling them, converting between them, and reckoning with dates."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from decimal import Decimal, InvalidOperation
from typing import Any
from uuid import UUID

import numpy as np

from traverse._util.float_arrays import FloatArray, array_to_list
from traverse._util.times import plain_time
from traverse.elements import Edge, Path, Property, Vertex
from traverse.errors import InvalidType, InvalidValue, LimitExceeded
from traverse.functions.containers import SEQUENCES, Entry, GraphValue, Tree, is_map
from traverse.functions.instants import EPOCH, since_epoch, with_fixed_offset
from traverse.functions.metering import check_limits, iterate_with_checks
from traverse.tokens import DT, GType, Token

_MILLISECOND = timedelta(milliseconds=1)
_BITS = {GType.BYTE: 8, GType.SHORT: 16, GType.INT: 32, GType.LONG: 64}
_DIGITS = re.compile(r"[+-]?(?:\d{1,4000}(\.\d*)?|(\.\d+))([eE][+-]?\d+)?", re.ASCII)
_HEXADECIMAL = re.compile(r"[+-]?0[xX][0-9a-fA-F]{1,3000}")
MOST_DIGITS = 20_000
"""Nothing can interrupt arithmetic on one integer, and its time grows faster than its length."""
NUMBER_TYPES = (*_BITS, GType.BIGINT, GType.FLOAT, GType.DOUBLE, GType.BIGDECIMAL)
_CLASSES: dict[GType, type | tuple[type, ...]] = {
    GType.BIGDECIMAL: Decimal,
    GType.BINARY: bytes,
    GType.BOOLEAN: bool,
    GType.CHAR: (),
    GType.DATETIME: datetime,
    GType.DOUBLE: float,
    GType.DURATION: timedelta,
    GType.EDGE: Edge,
    GType.FLOAT: float,
    GType.GRAPH: GraphValue,
    GType.LIST: (list, tuple, FloatArray),
    GType.NULL: type(None),
    GType.PATH: Path,
    GType.PROPERTY: Property,
    GType.SET: (set, frozenset),
    GType.STRING: str,
    GType.TREE: Tree,
    GType.UUID: UUID,
    GType.VERTEX: Vertex,
}


def is_number(value: Any) -> bool:
    return isinstance(value, (int, float, Decimal)) and not isinstance(value, bool)


def has_type(value: Any, kind: GType) -> bool:
    """Python's integers have no width, so one is of every integer type that could hold it."""
    if kind in _CLASSES:
        return isinstance(value, _CLASSES[kind])
    if kind is GType.MAP:
        return is_map(value)
    if kind is GType.VPROPERTY:
        return isinstance(value, Property) and isinstance(value.element, Vertex)
    if kind is GType.NUMBER:
        return is_number(value)
    limit = 2 ** (_BITS[kind] - 1) if kind in _BITS else None
    return is_number(value) and isinstance(value, int) and (not limit or -limit <= value < limit)


def _cannot_read(value: Any, what: str) -> InvalidValue:
    return InvalidValue(f"cannot read {value!r:.80} as {what}")


def as_bool(value: Any) -> bool:
    if isinstance(value, (int, float, Decimal)):
        return value == value and value != 0
    if isinstance(value, str) and (word := value.strip().lower()) in ("true", "false"):
        return word == "true"
    raise _cannot_read(value, "a boolean")


def as_number(value: Any, kind: GType | None) -> Any:
    if value is None:
        return None
    if isinstance(value, date):
        value = date_diff(value, None)
    elif isinstance(value, str) and (digits := _DIGITS.fullmatch(value.strip())):
        exact: Callable[[str], Any] = Decimal if kind is GType.BIGDECIMAL else float
        try:
            value = exact(digits[0]) if any(digits.groups()) else int(digits[0])
        except InvalidOperation:
            raise LimitExceeded(f"cannot fit {value!r:.80} into {kind!r}") from None
    elif isinstance(value, str) and _HEXADECIMAL.fullmatch(value.strip()):
        value = int(value, 16)
    if not is_number(value):
        raise _cannot_read(value, "a number")
    if kind is None or kind is GType.BIGDECIMAL:
        return value if kind is None else Decimal(str(value))
    try:
        number = float(value) if _CLASSES.get(kind) is float else _integer(value)
    except (OverflowError, ValueError):
        number = None
    if not has_type(number, kind):
        raise LimitExceeded(f"cannot fit {value!r:.80} into {kind!r}")
    return number


def _integer(value: Any) -> int | None:
    """Return a number's whole part, or `None` if it would have too many digits."""
    if isinstance(value, Decimal) and value.is_finite() and value:
        if value.adjusted() >= MOST_DIGITS:
            return None
        check_limits()
    return int(value)


def as_string(value: Any) -> str:
    """Write a value as Gremlin's own, Java, would."""
    if value is None:
        raise _cannot_read(value, "a string")
    return _format_value(value)


def _format_value(value: Any) -> str:
    match value:
        case int() if value.bit_length() > 64:
            check_limits()
        case None | bool():
            return "null" if value is None else str(value).lower()
        case float():
            return _format_float(value)
        case datetime():
            return value.isoformat().replace("+00:00", "Z")
        case Token():
            return value.name
        case Mapping():
            pairs = ", ".join(
                f"{_format_value(k)}={_format_value(v)}"
                for k, v in iterate_with_checks(value.items())
            )
            return pairs if isinstance(value, Entry) else f"{{{pairs}}}"
    if isinstance(value, SEQUENCES):
        items = ", ".join(map(_format_value, iterate_with_checks(array_to_list(value))))
        return f"path[{items}]" if isinstance(value, Path) else f"[{items}]"
    return str(value)


def _format_float(value: float) -> str:
    if value == 0 or 1e-3 <= abs(value) < 1e7:
        return repr(value)
    exact = Decimal(repr(value))
    if not exact.is_finite():
        return str(exact)
    digits = "".join(map(str, exact.as_tuple().digits)).rstrip("0")
    return f"{'-' * (value < 0)}{digits[0]}.{digits[1:] or 0}E{exact.adjusted()}"


def as_date(value: Any) -> datetime:
    """Read ISO 8601 text, or milliseconds since 1970. A time with no zone is in UTC."""
    try:
        if isinstance(value, str):
            return _moment(datetime.fromisoformat(value.strip()))
        if isinstance(value, int) and not isinstance(value, bool):
            return EPOCH + value * _MILLISECOND
        return _moment(value)
    except (ValueError, OverflowError):
        raise _cannot_read(value, "a date") from None


def _moment(value: Any) -> datetime:
    if isinstance(value, np.datetime64):
        value = plain_time(value)
    if not isinstance(value, date):
        raise InvalidType(f"needs a date, but got {value!r:.80}; convert it with as_date()")
    moment = value if isinstance(value, datetime) else datetime.combine(value, time())
    return moment if moment.utcoffset() is not None else moment.replace(tzinfo=UTC)


def date_add(value: Any, unit: DT, amount: int) -> datetime:
    """Add elapsed time, so a day is 24 hours even where the clocks change. The zone stays."""
    start = value if isinstance(value, datetime) else _moment(value)
    try:
        end = with_fixed_offset(start) + timedelta(**{f"{unit.name}s": amount})
    except OverflowError:
        raise LimitExceeded(f"takes {value} beyond the years 1 to 9999") from None
    if start.utcoffset() is None:
        return end
    with suppress(OverflowError):  # the way through UTC can leave the years 1 to 9999
        return end.astimezone(start.tzinfo)
    return end


def date_part(value: Any, unit: DT, zone: tzinfo | None) -> int:
    """Return one field of a time, in `zone` or else in its own. A date is the same in any zone."""
    moment = _moment(value)
    if zone is not None and (isinstance(value, datetime) or not isinstance(value, date)):
        try:
            moment = moment.astimezone(zone)
        except OverflowError:
            raise LimitExceeded(f"takes {value} beyond the years 1 to 9999") from None
    return int(getattr(moment, unit.name))


def date_diff(value: Any, other: Any) -> int:
    """Return the milliseconds from `other`, or from 1970, to `value`."""
    start = EPOCH if other is None else _moment(other)
    return (since_epoch(_moment(value)) - since_epoch(start)) // _MILLISECOND
