"""GraphSON 2 and 3, and JSON without types: their messages, and how results are written."""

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
from traverse.io.convert.typed_json import Encoder
from traverse.server.gremlin.graphson_reader import read_graphson
from traverse.server.gremlin.results import WireProfile, milliseconds_of, token_name
from traverse.server.gremlin.serializer import Serializer
from traverse.server.gremlin.status import Status

_REQUEST_ID = re.compile(
    rb'"requestId"\s*:\s*(?:\{[^{}]{0,80}?)?"([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})"', re.I
)
_SEARCHED_BYTES = 1024
_RECORDS = frozenset({Traverser, Vertex, Edge, VertexProperty, Property})
_dumps = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


class GraphSON(Serializer, Encoder):
    separator = b","
    least_hexadecimal = math.inf  # no driver knows that type

    def __init__(self, version: int, has_types: bool = True) -> None:
        self._has_types = has_types
        self._types_collections = has_types and version == 3

    def find_request_id(self, body: bytes) -> UUID | None:
        found = _REQUEST_ID.search(body[:_SEARCHED_BYTES] + body[-_SEARCHED_BYTES:])
        return UUID(found[1].decode()) if found else None

    def read_request(self, body: bytes) -> Any:
        return read_graphson(body)

    def write_value(self, value: Any) -> bytes:
        return _dumps(self.encode(value)).encode()

    def encode(self, value: Any) -> Any:
        if type(value) is str:
            return value
        return self.encode_other(value) if type(value) in _RECORDS else super().encode(value)

    def write_envelope(
        self, request_id: UUID | None, status: Status, count: int | None
    ) -> tuple[bytes, bytes]:
        attributes = self.encode(status.attributes)
        message = {
            "requestId": request_id and str(request_id),
            "status": {"message": status.message, "code": status.code, "attributes": attributes},
            "result": {"meta": self.encode({}), "data": None if count is None else self.encode([])},
        }
        text = _dumps(message).encode()
        middle = len(text) if count is None else text.rindex(b"]")
        return text[:middle], text[middle:]

    def tag(self, name: str, content: Any) -> Any:
        is_typed = self._types_collections if name in ("g:List", "g:Set") else self._has_types
        return {"@type": name, "@value": content} if is_typed else content

    def encode_map(self, entries: dict[Any, Any]) -> Any:
        if isinstance(entries, WireProfile):
            # GraphSON has durations in milliseconds, where GraphBinary has nanoseconds.
            steps = list(map(WireProfile, entries["metrics"]))
            fields = self.encode_map({**entries, "dur": entries["dur"] / 1e6, "metrics": steps})
            return self.tag("g:Metrics" if "id" in entries else "g:TraversalMetrics", fields)
        if self._types_collections:
            return super().encode_map(entries)
        pairs = iterate_with_checks(entries.items())
        return {_key_text(key): self.encode(item) for key, item in pairs}

    def encode_other(self, value: Any) -> Any:
        match value:
            case Traverser():
                fields = {"bulk": self.encode(value.bulk), "value": self.encode(value.object)}
                return self.tag("g:Traverser", fields)
            case Vertex() | Edge():
                return self._write_element(value)
            case VertexProperty():
                fields = {"id": value.id, "value": self.encode(value.value), "label": value.label}
                return self.tag("g:VertexProperty", fields)
            case Property():
                return self.tag("g:Property", {"key": value.key, "value": self.encode(value.value)})
            case Path():
                labels = self.encode(list(map(set, value.labels)))
                return self.tag("g:Path", {"labels": labels, "objects": self.encode(value.objects)})
            case Enum():
                return self.tag(f"g:{type(value).__name__}", token_name(value))
            case datetime() if value.tzinfo is None and self._has_types:
                return self.tag("g:Date", milliseconds_of(value))
            case timedelta():
                return self.tag("gx:Duration", DurationIO.dictify(value, None)["@value"])
            case datetime() | Decimal() | UUID() | bytes():
                return super().encode_other(value)
        raise TypeError(f"GraphSON has no type for a {type(value).__name__}")

    def _write_element(self, element: Any) -> Any:
        fields = {"id": self.encode(element.id), "label": element.label}
        is_edge = isinstance(element, Edge)
        if not self._has_types:
            fields["type"] = "edge" if is_edge else "vertex"
        if is_edge:
            fields["inV"], fields["inVLabel"] = self.encode(element.inV.id), element.inV.label
            fields["outV"], fields["outVLabel"] = self.encode(element.outV.id), element.outV.label
        properties: dict[str, Any] = {}
        for each in element.properties or ():
            if is_edge:
                properties[each.key] = self.encode(each if self._has_types else each.value)
            else:
                properties.setdefault(each.key, []).append(self.encode(each))
        if properties:
            fields["properties"] = properties
        return self.tag("g:Edge" if is_edge else "g:Vertex", fields)


def _key_text(key: Any) -> str:
    if key is None or isinstance(key, bool):
        return _dumps(key)
    if isinstance(key, (tuple, frozenset)):
        return f"[{', '.join(map(_key_text, key))}]"
    return token_name(key) if isinstance(key, Enum) else str(key)
