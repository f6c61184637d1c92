"""GraphBinary 1.0: its messages, and how results are written."""

from collections.abc import Callable, Collection
from datetime import datetime, timedelta
from decimal import Decimal
from enum import Enum
from functools import lru_cache
from struct import Struct
from typing import Any
from uuid import UUID

from gremlin_python.process.traversal import Traverser
from gremlin_python.structure.graph import Edge, Path, Property, Vertex, VertexProperty
from gremlin_python.structure.io.graphbinaryV1 import DataType, OffsetDateTimeIO

from traverse.functions.conversions import as_string
from traverse.functions.metering import iterate_with_checks
from traverse.server.gremlin.graphbinary_reader import Reader
from traverse.server.gremlin.results import (
    LONGS,
    NoConverter,
    WireProfile,
    milliseconds_of,
    token_name,
)
from traverse.server.gremlin.serializer import Serializer
from traverse.server.gremlin.status import Status

_VERSION = b"\x81"
_NULL = b"\xfe\x01"
_PREFIX = {each.name: bytes((each.value, 0)) for each in DataType}
_int, _long, _double = Struct(">i").pack, Struct(">q").pack, Struct(">d").pack
_prefixed_int, _prefixed_long = Struct(">2si").pack, Struct(">2sq").pack


class GraphBinary(Serializer):
    def find_request_id(self, body: bytes) -> UUID | None:
        return UUID(bytes=body[1:17]) if len(body) >= 17 else None

    def read_request(self, body: bytes) -> Any:
        reader = Reader(body)
        if reader.take(1) != _VERSION:
            raise ValueError("it is not version 1 of GraphBinary")
        message = {
            "requestId": UUID(bytes=reader.take(16)),
            "op": reader.read_string(),
            "processor": reader.read_string(),
            "args": reader.read_map(),
        }
        reader.require_end()
        return message

    def write_value(self, value: Any) -> bytes:
        return _write(value)

    def write_envelope(
        self, request_id: UUID | None, status: Status, count: int | None
    ) -> tuple[bytes, bytes]:
        parts = (
            _VERSION,
            b"\x01" if request_id is None else b"\0" + request_id.bytes,
            _int(status.code),
            b"\0" + _string(status.message),
            _map(status.attributes),
            _map({}),
            _NULL if count is None else _PREFIX["list"] + _int(count),
        )
        return b"".join(parts), b""


class GraphBinaryStrings(GraphBinary):
    """What the Gremlin Console asks for: each result as Java's `toString` would give it."""

    converter_type = NoConverter

    def write_value(self, value: Any) -> bytes:
        if isinstance(value, Traverser):
            return _PREFIX["traverser"] + _long(value.bulk) + self.write_value(value.object)
        return _write("null" if value is None else as_string(value))


def _write(value: Any) -> bytes:
    return _COMMON_WRITERS.get(type(value), _write_other)(value)


def _write_other(value: Any) -> bytes:
    for base in type(value).__mro__:
        if base in _COMMON_WRITERS:
            return _COMMON_WRITERS[base](value)
    kind, body = _split(value)
    return _PREFIX[kind] + body


def _write_text(text: str) -> bytes:
    encoded = text.encode()
    return _prefixed_int(_PREFIX["string"], len(encoded)) + encoded


def _write_integer(number: int) -> bytes:
    if LONGS.start <= number < LONGS.stop:
        return _prefixed_long(_PREFIX["long"], number)
    return _PREFIX["biginteger"] + _big(number)


def _write_traverser(traverser: Traverser) -> bytes:
    return _prefixed_long(_PREFIX["traverser"], traverser.bulk) + _write(traverser.object)


def _write_vertex(vertex: Vertex) -> bytes:
    return b"".join(
        (_PREFIX["vertex"], _write(vertex.id), _name(vertex.label), _write(vertex.properties))
    )


def _write_edge(edge: Edge) -> bytes:
    head, tail = edge.inV, edge.outV
    parts = (
        _PREFIX["edge"],
        _write(edge.id) + _name(edge.label),
        _write(head.id) + _name(head.label),
        _write(tail.id) + _name(tail.label),
        _NULL,
        _write(edge.properties),
    )
    return b"".join(parts)


def _write_vertex_property(held: VertexProperty) -> bytes:
    head = _PREFIX["vertexproperty"] + _write(held.id) + _name(held.label)
    return b"".join((head, _write(held.value), _NULL, _write(held.properties)))


def _write_property(held: Property) -> bytes:
    return b"".join((_PREFIX["property"], _name(held.key), _write(held.value), _NULL))


_COMMON_WRITERS: dict[type, Callable[[Any], bytes]] = {
    type(None): lambda _: _NULL,
    bool: lambda flag: _PREFIX["boolean"] + bytes((flag,)),
    str: _write_text,
    int: _write_integer,
    float: lambda number: _PREFIX["double"] + _double(number),
    list: lambda items: _PREFIX["list"] + _list(items),
    Traverser: _write_traverser,
    Vertex: _write_vertex,
    Edge: _write_edge,
    VertexProperty: _write_vertex_property,
    Property: _write_property,
}
"""Large results consist of these types, so each is found in one look-up."""


def _split(value: Any) -> tuple[str, bytes]:
    """Return the name of any other value's type, and its bytes."""
    match value:
        case tuple():
            return "list", _list(value)
        case set() | frozenset():
            return "set", _list(value)
        case WireProfile():
            steps = b"".join(map(_step_metrics, value["metrics"]))
            return "traversalmetrics", _long(value["dur"]) + _int(len(value["metrics"])) + steps
        case dict():
            return "map", _map(value)
        case Path():
            return "path", _write(list(map(set, value.labels))) + _write(value.objects)
        case Enum():
            return type(value).__name__.lower(), _write(token_name(value))
        case Decimal():
            sign, digits, exponent = value.as_tuple()
            return "bigdecimal", _int(-int(exponent)) + _big(int(Decimal((sign, digits, 0))))
        case datetime() if value.tzinfo is None:
            return "date", _long(milliseconds_of(value))
        case datetime():
            body = OffsetDateTimeIO.dictify(value, None, bytearray(), True, False)
            return "offsetdatetime", bytes(body)
        case timedelta():
            seconds = value // timedelta(seconds=1)
            return "duration", _long(seconds) + _int(1000 * value.microseconds)
        case UUID():
            return "uuid", value.bytes
        case bytes():
            return "bytebuffer", _int(len(value)) + value
    raise TypeError(f"GraphBinary has no type for a {type(value).__name__}")


def _string(text: str) -> bytes:
    return _int(len(encoded := text.encode())) + encoded


_name = lru_cache(maxsize=1024)(_string)
"""Writes a label or a key, which many results share."""


def _big(number: int) -> bytes:
    """gremlinpython 3.8.0 leaves no room for the sign of some numbers, such as -150."""
    size = (number if number >= 0 else ~number).bit_length() // 8 + 1
    return _int(size) + number.to_bytes(size, signed=True)


def _list(items: Collection[Any]) -> bytes:
    return _int(len(items)) + b"".join(map(_write, iterate_with_checks(items) if items else ()))


def _map(entries: dict[Any, Any]) -> bytes:
    pairs = iterate_with_checks(entries.items())
    return _int(len(entries)) + b"".join([_write(key) + _write(item) for key, item in pairs])


def _step_metrics(step: dict[str, Any]) -> bytes:
    names = _string(step["id"]) + _string(step["name"])
    measures = _long(step["dur"]) + _map(step["counts"]) + _map(step["annotations"])
    nested = _int(len(step["metrics"])) + b"".join(map(_step_metrics, step["metrics"]))
    return _PREFIX["metrics"] + names + measures + nested
