"""GraphSON's types, `{"@type": ..., "@value": ...}`, for files and for the Gremlin server."""

import base64
import json
import math
import re
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any, NamedTuple
from uuid import UUID
from zoneinfo import ZoneInfo

from traverse._util.float_arrays import is_float_array, unpack_floats
from traverse.datatypes.multi_values import MultiValue, pack_values, unpack_values
from traverse.errors import TraverseError
from traverse.functions.comparing import hashable
from traverse.functions.conversions import as_date
from traverse.functions.metering import iterate_with_checks

_DURATION = re.compile(r"P(?:(-?\d+)D)?(?:T(?:(-?\d+)H)?(?:(-?\d+)M)?(?:(-?[\d.]+)S)?)?")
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


def build_map(flat: list[Any]) -> dict[Any, Any]:
    return dict(zip(map(hashable, flat[::2]), flat[1::2], strict=True))


class GraphSONType(NamedTuple):
    kind: type
    read: Callable[[Any], Any]
    write: Callable[[Any], Any] | None = None
    """Only for a type that is the one way to write its `kind`."""


TYPES = {
    **dict.fromkeys(
        ("gx:Byte", "gx:Int16", "g:Int32", "g:Int64", "gx:BigInteger"), GraphSONType(int, int)
    ),
    **dict.fromkeys(("g:Float", "g:Double"), GraphSONType(float, float)),
    **dict.fromkeys(
        ("g:Date", "g:Timestamp", "gx:Instant", "gx:OffsetDateTime"),
        GraphSONType(datetime, as_date),
    ),
    "gx:BigDecimal": GraphSONType(Decimal, Decimal, str),  # most parsers would round a number
    "gx:ByteBuffer": GraphSONType(bytes, base64.b64decode, lambda x: base64.b64encode(x).decode()),
    "gx:Char": GraphSONType(str, str),
    "gx:Duration": GraphSONType(
        timedelta, _parse_duration, lambda x: f"PT{Decimal(x // x.resolution).scaleb(-6):f}S"
    ),
    "gx:LocalDate": GraphSONType(date, date.fromisoformat, date.isoformat),
    "gx:LocalDateTime": GraphSONType(datetime, datetime.fromisoformat),
    "gx:LocalTime": GraphSONType(time, time.fromisoformat),
    "gx:ZonedDateTime": GraphSONType(datetime, lambda text: as_date(text.split("[")[0])),
    "g:List": GraphSONType(list, list),
    "g:Map": GraphSONType(dict, build_map),
    "g:Set": GraphSONType(set, lambda items: set(map(hashable, items))),
    "g:UUID": GraphSONType(UUID, UUID, str),
}
_WRITERS = {each.kind: (name, each.write) for name, each in TYPES.items() if each.write}
_FILE_READERS: dict[str, Callable[[Any], Any]] = {
    **{name.partition(":")[2]: each.read for name, each in TYPES.items()},
    **dict.fromkeys(("Vertex", "Edge", "VertexProperty", "graph"), dict),
    "DateTime": as_date,
    "InetAddress": str,
    "OffsetTime": time.fromisoformat,
    "Property": lambda pair: pair["value"],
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
    return bool(items) and type(items[0]) is float and set(map(type, items)) == {float}


class Decoder:
    """Turns parsed JSON into the values that it stands for, or raises `ValueError`."""

    fraction: type[Any] = _Digits
    """What the parser makes of a number with a point, where that is not a plain float."""

    def decode(self, node: Any, depth: int = 0) -> Any:
        if not isinstance(node, (list, dict)):
            return float(node) if type(node) is self.fraction else node
        depth = self.descend(depth)
        if isinstance(node, dict) and "@type" in node:
            return self.build(node, depth)
        return self.decode_members(node, depth)

    def decode_members(self, node: Any, depth: int) -> Any:
        if isinstance(node, list):
            return node if _are_floats(node) else [self.decode(each, depth) for each in node]
        return {key: self.decode(each, depth) for key, each in node.items()}

    def descend(self, depth: int) -> int:
        return depth + 1

    def build(self, node: dict[str, Any], depth: int) -> Any:
        """Return the value of an object that has the key "@type"."""
        if node.keys() != _TYPED_KEYS:
            return self.decode_members(node, depth)
        if (name := str(node["@type"]).partition(":")[2]) not in _FILE_READERS:
            raise ValueError(f"traverse cannot store the type {node['@type']!r:.80}")
        inner = node["@value"]
        inner = getattr(inner, "text", inner) if name == "BigDecimal" else self.decode(inner, depth)
        try:
            return _FILE_READERS[name](inner)
        except (TypeError, AttributeError, LookupError, ArithmeticError, OSError, TraverseError):
            raise ValueError(f"{inner!r:.80} is no {name}") from None


class Encoder:
    """Turns values into GraphSON 3, which has no tuples, arrays or named zones."""

    least_hexadecimal: float = 10**4000  # Python refuses to print many more digits

    def encode(self, value: Any) -> Any:
        if value is None or isinstance(value, (str, bool)):
            return value
        if isinstance(value, int):
            if -(2**63) <= value < 2**63:
                return self.tag("g:Int64", value)
            if abs(value) < self.least_hexadecimal:
                return self.tag("gx:BigInteger", value)
            return self.tag("traverse:Hexadecimal", hex(value))
        if isinstance(value, float):
            return self.tag("g:Double", value if math.isfinite(value) else json.dumps(value))
        if isinstance(value, dict):
            return self.encode_map(value)
        if isinstance(value, (list, tuple, set, frozenset)):
            name = "g:List" if isinstance(value, (list, tuple)) else "g:Set"
            name = "traverse:Several" if type(value) is MultiValue else name
            return self.tag(name, list(map(self.encode, iterate_with_checks(value))))
        return self.encode_other(value)

    def tag(self, name: str, content: Any) -> Any:
        return {"@type": name, "@value": content}

    def encode_map(self, entries: dict[Any, Any]) -> Any:
        pairs = iterate_with_checks(entries.items())
        return self.tag("g:Map", [self.encode(each) for pair in pairs for each in pair])

    def encode_other(self, value: Any) -> Any:
        if isinstance(value, (datetime, time)):
            place = "Local" if value.utcoffset() is None else "Offset"
            kind = "Time" if isinstance(value, time) else "DateTime"
            return self.tag(f"gx:{place}{kind}", value.isoformat())
        if is_float_array(value):
            return self.encode(value.tolist())
        name, write = _WRITERS[type(value)]
        return self.tag(name, write(value))


class _ExactEncoder(Encoder):
    def encode(self, value: Any) -> Any:
        if (kind := type(value)) is str or (kind is float and math.isfinite(value)):
            return value
        if kind is int and abs(value) < self.least_hexadecimal:
            return value
        if kind is dict and value.keys() != _TYPED_KEYS and all(type(key) is str for key in value):
            return {key: self.encode(item) for key, item in value.items()}
        if kind is list:
            is_plain = _are_floats(value) and all(map(math.isfinite, value))
            return value if is_plain else list(map(self.encode, value))
        if kind in _OWN_COLLECTIONS:
            return self.tag(_OWN_COLLECTIONS[kind], list(map(self.encode, value)))
        if is_float_array(value):
            data = base64.b64encode(value.tobytes()).decode()
            return self.tag("traverse:Array", [value.dtype.str, data])
        is_clock = kind in (datetime, time)
        if is_clock and ((zone := getattr(value.tzinfo, "key", None)) or value.fold):
            return self.tag("traverse:Clock", [value.isoformat(), zone, value.fold])
        return super().encode(value)


decode_typed, encode_typed = Decoder().decode, Encoder().encode
_encode_exactly = _ExactEncoder().encode


def from_json(text: str) -> Any:
    try:
        return decode_typed(json.loads(text))
    except RecursionError:
        raise ValueError("a value is too deep") from None


def to_json(value: Any) -> str:
    """Return text that `from_json` turns into this very value. It is plain JSON where it can be."""
    return json.dumps(_encode_exactly(value), ensure_ascii=False)
