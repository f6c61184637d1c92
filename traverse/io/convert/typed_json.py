"""Values as JSON that says their types, in GraphSON's way: `{"@type": ..., "@value": ...}`."""

import base64
import json
import math
import re
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any
from uuid import UUID
from zoneinfo import ZoneInfo

from traverse._util.float_arrays import is_float_array, unpack_floats
from traverse.datatypes.multi_values import MultiValue, pack_values, unpack_values
from traverse.errors import TraverseError
from traverse.functions.comparing import hashable
from traverse.functions.conversions import as_date

_DURATION = re.compile(r"P(?:(-?\d+)D)?(?:T(?:(-?\d+)H)?(?:(-?\d+)M)?(?:(-?[\d.]+)S)?)?")
_LONGEST_DIGITS = 10**4000  # Python refuses to print many more
_OWN_COLLECTIONS: dict[type, str] = {tuple: "traverse:Tuple", frozenset: "traverse:FrozenSet"}
_TYPED_KEYS = {"@type", "@value"}


class _Digits(float):
    """A float that remembers how it was written, in case its type turns out to be a decimal."""

    stored_as = float
    text: str

    def __new__(cls, text: str) -> "_Digits":
        number = super().__new__(cls, text)
        number.text = text
        return number


def decoder_for(text: str) -> json.JSONDecoder:
    return json.JSONDecoder(parse_float=_Digits if "BigDecimal" in text else None)


def _parse_duration(text: str) -> timedelta:
    if not (found := _DURATION.fullmatch(text)):
        raise ValueError(f"{text!r} is not a duration")
    days, hours, minutes, seconds = (Decimal(part or 0) for part in found.groups())
    return timedelta(
        microseconds=int((((days * 24 + hours) * 60 + minutes) * 60 + seconds) * 10**6)
    )


def _parse_clock(parts: list[Any]) -> datetime | time:
    text, zone, fold = parts
    value = (datetime if "T" in text else time).fromisoformat(text).replace(fold=fold)
    return value.replace(tzinfo=ZoneInfo(zone)) if zone else value


_READERS: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(("Int16", "Int32", "Int64", "Byte", "BigInteger"), int),
    **dict.fromkeys(("Float", "Double"), float),
    **dict.fromkeys(("Date", "Timestamp", "Instant", "OffsetDateTime", "DateTime"), as_date),
    **dict.fromkeys(("LocalTime", "OffsetTime"), time.fromisoformat),
    **dict.fromkeys(("Char", "InetAddress"), str),
    **dict.fromkeys(("Vertex", "Edge", "VertexProperty", "graph"), dict),
    "BigDecimal": Decimal,
    "ByteBuffer": base64.b64decode,
    "Duration": _parse_duration,
    "List": list,
    "LocalDate": date.fromisoformat,
    "LocalDateTime": datetime.fromisoformat,
    "Map": lambda flat: dict(zip(map(hashable, flat[::2]), flat[1::2], strict=True)),
    "Property": lambda pair: pair["value"],
    "Set": lambda items: set(map(hashable, items)),
    "UUID": UUID,
    "ZonedDateTime": lambda text: as_date(text.split("[")[0]),
    # These are traverse's own, for what GraphSON cannot say.
    "Array": lambda parts: unpack_floats(
        parts[0], base64.b64decode(parts[1], validate=True)
    ).copy(),
    "Clock": _parse_clock,
    "FrozenSet": frozenset,
    "Hexadecimal": lambda text: int(text, 16),
    "Several": lambda items: pack_values([x for each in list(items) for x in unpack_values(each)]),
    "Tuple": tuple,
}


def _are_floats(items: list[Any]) -> bool:
    return set(map(type, items)) == {float}


def decode_typed(value: Any) -> Any:
    """Return the value that typed JSON stands for, or raise `ValueError`."""
    if isinstance(value, list):
        return value if _are_floats(value) else list(map(decode_typed, value))
    if not isinstance(value, dict):
        return float(value) if isinstance(value, _Digits) else value
    if value.keys() != _TYPED_KEYS:
        return {key: decode_typed(item) for key, item in value.items()}
    if (name := str(value["@type"]).partition(":")[2]) not in _READERS:
        raise ValueError(f"traverse cannot store the type {value['@type']!r:.80}")
    inner = value["@value"]
    inner = getattr(inner, "text", inner) if name == "BigDecimal" else decode_typed(inner)
    try:
        return _READERS[name](inner)
    except (TypeError, AttributeError, LookupError, ArithmeticError, OSError, TraverseError):
        raise ValueError(f"{inner!r:.80} is no {name}") from None


def from_json(text: str) -> Any:
    try:
        return decode_typed(json.loads(text))
    except RecursionError:
        raise ValueError("a value is too deep") from None


def to_json(value: Any) -> str:
    """Return text that `from_json` turns into this very value. It is plain JSON where it can be."""
    return json.dumps(encode_typed(value, exact=True), ensure_ascii=False)


def encode_typed(value: Any, *, exact: bool = False) -> Any:
    """Return GraphSON 3, which has no tuples, arrays or named zones; or the `exact` form."""
    kind = type(value)
    if value is None or kind in (bool, str):
        return value
    if kind is int and abs(value) >= _LONGEST_DIGITS:
        return _tag("traverse:Hexadecimal", hex(value))
    if kind is int:
        name = "g:Int64" if -(2**63) <= value < 2**63 else "gx:BigInteger"
        return value if exact else _tag(name, value)
    if kind is float:
        is_finite = math.isfinite(value)
        number = value if is_finite else json.dumps(value)
        return value if exact and is_finite else _tag("g:Double", number)
    if kind is dict:
        if exact and value.keys() != _TYPED_KEYS and all(type(key) is str for key in value):
            return {key: encode_typed(item, exact=True) for key, item in value.items()}
        return _tag("g:Map", [encode_typed(x, exact=exact) for pair in value.items() for x in pair])
    if is_float_array(value):
        if not exact:
            return encode_typed(value.tolist())
        item_type, data = value.dtype.str, value.tobytes()
        return _tag("traverse:Array", [item_type, base64.b64encode(data).decode()])
    if exact and kind is list and _are_floats(value) and all(map(math.isfinite, value)):
        return value
    if kind is MultiValue:
        return _tag("traverse:Several", [encode_typed(item, exact=exact) for item in value])
    if kind in (list, tuple, set, frozenset):
        items = [encode_typed(item, exact=exact) for item in value]
        own = _OWN_COLLECTIONS.get(kind) if exact else None
        name = own or ("g:List" if kind in (list, tuple) else "g:Set")
        return items if exact and kind is list else _tag(name, items)
    if kind in (datetime, time):
        zone = getattr(value.tzinfo, "key", None)
        if exact and (zone or value.fold):
            return _tag("traverse:Clock", [value.isoformat(), zone, value.fold])
        place = "Local" if value.utcoffset() is None else "Offset"
        return _tag(f"gx:{place}{'Time' if kind is time else 'DateTime'}", value.isoformat())
    name, write = _WRITERS[kind]
    return _tag(name, write(value))


def _tag(name: str, value: Any) -> dict[str, Any]:
    return {"@type": name, "@value": value}


_WRITERS: dict[type, tuple[str, Callable[[Any], Any]]] = {
    bytes: ("gx:ByteBuffer", lambda value: base64.b64encode(value).decode()),
    date: ("gx:LocalDate", date.isoformat),
    Decimal: ("gx:BigDecimal", str),
    timedelta: ("gx:Duration", lambda x: f"PT{Decimal(x // x.resolution).scaleb(-6):f}S"),
    UUID: ("g:UUID", str),
}
