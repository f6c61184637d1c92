"""Reads GraphBinary from a client. gremlinpython's reader trusts lengths, so it cannot serve."""

from collections.abc import Callable
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import partial
from struct import Struct
from typing import Any
from uuid import UUID

import numpy as np
from gremlin_python.structure.graph import Edge, Path, Property, Vertex, VertexProperty
from gremlin_python.structure.io.graphbinaryV1 import DataType

from traverse.functions.containers import OrderedSet
from traverse.io.convert.typed_json import build_map
from traverse.server.gremlin import arguments

_DOUBLE, _FLOAT = Struct(">d"), Struct(">f")
_TYPE_NAMES = {each.value: each.name for each in DataType}
_NULL = DataType.null.value


class Reader:
    def __init__(self, data: bytes) -> None:
        self._data, self._position, self._depth = data, 0, 0

    def take(self, size: int) -> bytes:
        start, self._position = self._position, self._position + size
        if self._position > len(self._data):
            raise ValueError("it ends too early")
        return self._data[start : self._position]

    def require_end(self) -> None:
        if self._position < len(self._data):
            raise ValueError("it has bytes after its end")

    def read_value(self) -> Any:
        code, is_null = self.take(2)
        if is_null > 1:
            raise ValueError("a value has an unknown flag")
        if is_null or code == _NULL:
            return None
        if (read := _READERS.get(code)) is None:
            arguments.refuse_type(_TYPE_NAMES.get(code, hex(code)))
        self._depth = arguments.descend(self._depth)
        value = read(self)
        self._depth -= 1
        return value

    def read_integer(self, size: int) -> int:
        return int.from_bytes(self.take(size), signed=True)

    def read_length(self) -> int:
        """Read a count of things, each of which takes at least one of the bytes that are left."""
        if not 0 <= (length := self.read_integer(4)) <= len(self._data) - self._position:
            raise ValueError("a length is more than the bytes that follow")
        return length

    def read_bytes(self) -> bytes:
        return self.take(self.read_length())

    def read_string(self) -> str:
        return self.read_bytes().decode()

    def read_list(self) -> list[Any]:
        return [self.read_value() for _ in range(self.read_length())]

    def read_map(self) -> dict[Any, Any]:
        return build_map([self.read_value() for _ in range(2 * self.read_length())])


def _read_big_integer(reader: Reader) -> int:
    arguments.require_short_number(length := reader.read_length())
    return reader.read_integer(length)


def _read_decimal(reader: Reader) -> Any:
    scale = reader.read_integer(4)
    return arguments.build_decimal(f"{_read_big_integer(reader)}E{-scale}")


def _read_float(reader: Reader) -> float:
    """Give 0.1 for Java's 0.1f, as Gremlin text and GraphSON do."""
    return float(str(np.float32(_FLOAT.unpack(reader.take(4))[0])))


def _read_character(reader: Reader) -> str:
    first = reader.take(1)
    return (first + reader.take(sum(first[0] >= each for each in (0xC0, 0xE0, 0xF0)))).decode()


def _read_duration(reader: Reader) -> timedelta:
    return timedelta(seconds=reader.read_integer(8), microseconds=reader.read_integer(4) // 1000)


def _read_day(reader: Reader) -> date:
    return date(*map(reader.read_integer, (4, 1, 1)))


def _read_time(reader: Reader, day: date = date.min) -> datetime:
    return datetime.combine(day, time()) + timedelta(microseconds=reader.read_integer(8) // 1000)


def _read_zoned_time(reader: Reader) -> datetime:
    local = _read_time(reader, _read_day(reader))
    return local.replace(tzinfo=timezone(timedelta(seconds=reader.read_integer(4))))


def _read_reference(reader: Reader) -> Any:
    return Vertex(reader.read_value(), reader.read_string())


def _skipping(count: int, read: Callable[[Reader], Any]) -> Callable[[Reader], Any]:
    """An element ends with its parent or its properties, which an argument does not need."""

    def read_and_skip(reader: Reader) -> Any:
        value = read(reader)
        for _ in range(count):
            reader.read_value()
        return value

    return read_and_skip


def _read_edge(reader: Reader) -> Any:
    edge_id, label, head = reader.read_value(), reader.read_string(), _read_reference(reader)
    return Edge(edge_id, _read_reference(reader), label, head)


def _read_instructions(reader: Reader) -> list[list[Any]]:
    return [[reader.read_string(), *reader.read_list()] for _ in range(reader.read_length())]


def _read_binding(reader: Reader) -> Any:
    reader.read_string()  # the name matters only to a server that caches scripts
    return reader.read_value()


def _read_predicate(reader: Reader) -> Any:
    return arguments.build_predicate(reader.read_string(), reader.read_list())


def _read_token(kind: str, reader: Reader) -> Any:
    return arguments.build_token(kind, reader.read_value())


_BY_NAME: dict[str, Callable[[Reader], Any]] = {
    "byte": lambda r: r.read_integer(1),
    "short": lambda r: r.read_integer(2),
    "int": lambda r: r.read_integer(4),
    "long": lambda r: r.read_integer(8),
    "biginteger": _read_big_integer,
    "bigdecimal": _read_decimal,
    "float": _read_float,
    "double": lambda r: _DOUBLE.unpack(r.take(8))[0],
    "boolean": lambda r: bool(r.read_integer(1)),
    "string": Reader.read_string,
    "char": _read_character,
    "bytebuffer": Reader.read_bytes,
    "uuid": lambda r: UUID(bytes=r.take(16)),
    "date": lambda r: arguments.build_date(r.read_integer(8)),
    "timestamp": lambda r: arguments.build_date(r.read_integer(8)),
    "instant": lambda r: arguments.EPOCH.replace(tzinfo=UTC) + _read_duration(r),
    "duration": _read_duration,
    "localdate": _read_day,
    "localtime": lambda r: _read_time(r).time(),
    "localdatetime": lambda r: _read_time(r, _read_day(r)),
    "offsetdatetime": _read_zoned_time,
    "zonedatetime": _read_zoned_time,
    "list": Reader.read_list,
    "set": lambda r: OrderedSet(r.read_list()),
    "map": Reader.read_map,
    "vertex": _skipping(1, _read_reference),
    "edge": _skipping(2, _read_edge),
    "vertexproperty": _skipping(
        2, lambda r: VertexProperty(r.read_value(), r.read_string(), r.read_value(), None)
    ),
    "property": _skipping(1, lambda r: Property(r.read_string(), r.read_value(), None)),
    "path": lambda r: Path(r.read_value(), r.read_value()),
    "bytecode": lambda r: arguments.build_bytecode(_read_instructions(r), _read_instructions(r)),
    "binding": _read_binding,
    "p": _read_predicate,
    "textp": _read_predicate,
    "clazz": lambda r: arguments.build_strategy(r.read_string(), {}),
    "traversalstrategy": lambda r: arguments.build_strategy(r.read_string(), r.read_map()),
    **{kind.lower(): partial(_read_token, kind) for kind in arguments.TOKENS},
}
_READERS = {DataType[name].value: read for name, read in _BY_NAME.items()}
