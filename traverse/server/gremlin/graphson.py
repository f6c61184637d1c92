"""GraphSON 2 and 3, and JSON without types: their messages, and how results are written."""

import base64
import json
import math
import re
from datetime import datetime, timedelta
from decimal import Decimal
from enum import Enum
from typing import Any
from uuid import UUID

from gremlin_python.process.traversal import Traverser
from gremlin_python.structure.graph import Edge, Path, Property, Vertex, VertexProperty
from gremlin_python.structure.io.graphsonV3d0 import DurationIO

from traverse.functions.metering import iterate_with_checks
from traverse.server.gremlin.graphson_reader import read_graphson
from traverse.server.gremlin.results import LONGS, WireProfile, milliseconds_of, token_name
from traverse.server.gremlin.serializer import Serializer
from traverse.server.gremlin.status import Status

_REQUEST_ID = re.compile(
    rb'"requestId"\s*:\s*(?:\{[^{}]{0,80}?)?"([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})"', re.I
)
_SEARCHED_BYTES = 1024
_dumps = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


class GraphSON(Serializer):
    separator = b","

    def __init__(self, version: int, has_types: bool = True) -> None:
        self._has_types = has_types
        self._types_collections = has_types and version == 3

    def find_request_id(self, body: bytes) -> UUID | None:
        found = _REQUEST_ID.search(body[:_SEARCHED_BYTES] + body[-_SEARCHED_BYTES:])
        return UUID(found[1].decode()) if found else None

    def read_request(self, body: bytes) -> Any:
        return read_graphson(body)

    def write_value(self, value: Any) -> bytes:
        return _dumps(self._write(value)).encode()

    def write_envelope(
        self, request_id: UUID | None, status: Status, count: int | None
    ) -> tuple[bytes, bytes]:
        attributes = self._write(status.attributes)
        message = {
            "requestId": request_id and str(request_id),
            "status": {"message": status.message, "code": status.code, "attributes": attributes},
            "result": {"meta": self._write({}), "data": None if count is None else self._write([])},
        }
        text = _dumps(message).encode()
        middle = len(text) if count is None else text.rindex(b"]")
        return text[:middle], text[middle:]

    def _typed(self, name: str, content: Any) -> Any:
        return {"@type": name, "@value": content} if self._has_types else content

    def _write(self, value: Any) -> Any:
        match value:
            case None | str() | bool():
                return value
            case int():
                return self._typed("g:Int64" if int(value) in LONGS else "gx:BigInteger", value)
            case float():
                return self._typed("g:Double", value if math.isfinite(value) else _dumps(value))
            case Traverser():
                return self._record("g:Traverser", bulk=value.bulk, value=value.object)
            case Vertex() | Edge():
                return self._write_element(value)
            case VertexProperty():
                fields = {"id": value.id, "value": value.value, "label": value.label}
                return self._record("g:VertexProperty", **fields)
            case Property():
                return self._record("g:Property", key=value.key, value=value.value)
            case list() | tuple() | set() | frozenset():
                items = list(map(self._write, iterate_with_checks(value)))
                name = "g:List" if isinstance(value, (list, tuple)) else "g:Set"
                return self._typed(name, items) if self._types_collections else items
            case WireProfile():
                return self._write_metrics("g:TraversalMetrics", value)
            case dict():
                return self._write_map(value)
            case Path():
                labels = list(map(set, value.labels))
                return self._record("g:Path", labels=labels, objects=value.objects)
            case Enum():
                return self._typed(f"g:{type(value).__name__}", token_name(value))
            case Decimal():  # as text, because most parsers would round a number
                return self._typed("gx:BigDecimal", str(value))
            case datetime() if value.tzinfo is None and self._has_types:
                return self._typed("g:Date", milliseconds_of(value))
            case datetime():
                return self._typed("gx:OffsetDateTime", value.isoformat())
            case timedelta():
                return self._typed("gx:Duration", DurationIO.dictify(value, None)["@value"])
            case UUID():
                return self._typed("g:UUID", str(value))
            case bytes():
                return self._typed("gx:ByteBuffer", base64.b64encode(value).decode())
            case _Written():
                return value.node
        raise TypeError(f"GraphSON has no type for a {type(value).__name__}")

    def _record(self, name: str, /, **fields: Any) -> Any:
        return self._typed(name, {key: self._write(each) for key, each in fields.items()})

    def _write_map(self, entries: dict[Any, Any]) -> Any:
        pairs = iterate_with_checks(entries.items())
        if self._types_collections:
            return self._typed("g:Map", [self._write(each) for pair in pairs for each in pair])
        return {_key_text(key): self._write(item) for key, item in pairs}

    def _write_element(self, element: Any) -> Any:
        fields = {"id": element.id, "label": element.label}
        is_edge = isinstance(element, Edge)
        if not self._has_types:
            fields["type"] = "edge" if is_edge else "vertex"
        if is_edge:
            for name, end in (("inV", element.inV), ("outV", element.outV)):
                fields |= {name: end.id, f"{name}Label": end.label}
        properties: dict[str, Any] = {}
        for each in element.properties or ():
            if is_edge:
                properties[each.key] = self._write(each if self._has_types else each.value)
            else:
                properties.setdefault(each.key, []).append(self._write(each))
        if properties:
            fields["properties"] = _Written(properties)
        return self._record("g:Edge" if is_edge else "g:Vertex", **fields)

    def _write_metrics(self, name: str, metrics: dict[str, Any]) -> Any:
        """GraphSON has durations in milliseconds, where GraphBinary has nanoseconds."""
        steps = [_Written(self._write_metrics("g:Metrics", each)) for each in metrics["metrics"]]
        fields = {**metrics, "dur": metrics["dur"] / 1e6, "metrics": steps}
        return self._typed(name, self._write_map(fields))


class _Written:
    """A part that is JSON already."""

    def __init__(self, node: Any) -> None:
        self.node = node


def _key_text(key: Any) -> str:
    if key is None or isinstance(key, bool):
        return _dumps(key)
    if isinstance(key, (tuple, frozenset)):
        return f"[{', '.join(map(_key_text, key))}]"
    return token_name(key) if isinstance(key, Enum) else str(key)
