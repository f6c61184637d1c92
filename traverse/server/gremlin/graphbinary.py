"""GraphBinary 1.0: its messages, and how results are written."""

from collections.abc import Collection
from datetime import datetime, timedelta
from decimal import Decimal
from enum import Enum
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
    if type(value) is str:
        return _PREFIX["string"] + _string(value)
    if value is None:
        return _NULL
    kind, body = _split(value)
    return _PREFIX[kind] + body


def _split(value: Any) -> tuple[str, bytes]:
    """Return the name of a value's type, and its bytes."""
    match value:
        case str():
            return "string", _string(value)
        case bool():
            return "boolean", bytes((value,))
        case int():
            return ("long", _long(value)) if int(value) in LONGS else ("biginteger", _big(value))
        case float():
            return "double", _double(value)
        case Traverser():
            return "traverser", _long(value.bulk) + _write(value.object)
        case Vertex():
            return "vertex", _reference(value) + _write(value.properties)
        case VertexProperty():
            head = _reference(value) + _write(value.value)
            return "vertexproperty", head + _NULL + _write(value.properties)
        case Edge():
            references = b"".join(map(_reference, (value, value.inV, value.outV)))
            return "edge", references + _NULL + _write(value.properties)
        case Property():
            return "property", _string(value.key) + _write(value.value) + _NULL
        case list() | tuple():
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


def _big(number: int) -> bytes:
    """gremlinpython 3.8.0 leaves no room for the sign of some numbers, such as -150."""
    size = (number if number >= 0 else ~number).bit_length() // 8 + 1
    return _int(size) + number.to_bytes(size, signed=True)


def _list(items: Collection[Any]) -> bytes:
    return _int(len(items)) + b"".join(map(_write, iterate_with_checks(items)))


def _map(entries: dict[Any, Any]) -> bytes:
    pairs = iterate_with_checks(entries.items())
    return _int(len(entries)) + b"".join([_write(key) + _write(item) for key, item in pairs])


def _reference(element: Any) -> bytes:
    return _write(element.id) + _string(element.label)


def _step_metrics(step: dict[str, Any]) -> bytes:
    names = _string(step["id"]) + _string(step["name"])
    measures = _long(step["dur"]) + _map(step["counts"]) + _map(step["annotations"])
    nested = _int(len(step["metrics"])) + b"".join(map(_step_metrics, step["metrics"]))
    return _PREFIX["metrics"] + names + measures + nested
