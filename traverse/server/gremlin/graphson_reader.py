"""Reads GraphSON from a client. Versions 2 and 3 and plain JSON never disagree, so one serves."""

import base64
import json
from collections.abc import Callable
from datetime import datetime, timedelta
from decimal import Decimal
from functools import partial
from typing import Any

from gremlin_python.structure.graph import Edge, Path, Property, Vertex, VertexProperty
from gremlin_python.structure.io.graphsonV3d0 import DurationIO

from traverse.functions.containers import OrderedSet
from traverse.gremlin.bytecode import RANGE_PREDICATES
from traverse.io.convert.typed_json import TYPES, Decoder
from traverse.server.gremlin import arguments


class _Fraction(str):
    """A number with a point. It stays text until its type is known, so a decimal loses nothing."""


def read_graphson(body: bytes) -> Any:
    # The levels of the message and its arguments do not count as nesting.
    message = json.loads(body, parse_float=_Fraction, parse_int=_build_integer)
    return _RequestDecoder().decode(message, -2)


class _RequestDecoder(Decoder):
    fraction = _Fraction
    descend = staticmethod(arguments.descend)

    def build(self, node: dict[str, Any], depth: int) -> Any:
        name, content = node["@type"], node.get("@value", {})
        if build := _READERS.get(name):
            return build(self.decode_members(content, depth) if name in _COMPOSITES else content)
        if name == "g:Bytecode":
            steps, sources = (
                [self.decode_members(each, depth) for each in content.get(part, ())]
                for part in ("step", "source")
            )
            return arguments.build_bytecode(steps, sources)
        if name.endswith("Strategy"):
            options = self.decode_members(content or {}, depth)
            return arguments.build_strategy(name.removeprefix("g:"), options.get("conf", options))
        return arguments.refuse_type(name)


def _build_integer(content: Any) -> int:
    if type(content) is int:  # the parser has checked it
        return content
    arguments.require_short_number(len(text := str(content)))
    return int(text)


def _build_duration(text: str) -> timedelta:
    arguments.require_short_number(len(text))
    if not isinstance(duration := DurationIO.objectify(text, None), timedelta):
        raise ValueError("a duration cannot have months or years")
    return duration


def _build_bytes(text: str) -> bytes:
    try:
        return base64.b64decode(text, validate=True)
    except ValueError:  # gremlinpython sends a character for each byte
        return text.encode("latin-1")


def _build_predicate(fields: dict[str, Any]) -> Any:
    name, value = fields["predicate"], fields.get("value")
    has_multi_values = name in ("and", "or", "within", "without", *RANGE_PREDICATES)
    is_listed = has_multi_values and isinstance(value, (list, set))
    return arguments.build_predicate(name, list(value or ()) if is_listed else [value])


def _build_edge(fields: dict[str, Any]) -> Any:
    tail, head = Vertex(fields["outV"]), Vertex(fields["inV"])
    return Edge(fields["id"], tail, str(fields["label"]), head)


_READERS_BY_KIND: dict[type, Callable[[Any], Any]] = {
    int: _build_integer,
    Decimal: lambda content: arguments.build_decimal(str(content)),
    bytes: _build_bytes,
    datetime: lambda text: datetime.fromisoformat(text.partition("[")[0]),
    timedelta: _build_duration,
    set: OrderedSet,
}
"""In place of a file's readers, these bound a client's numbers and follow the drivers' ways."""
_GREMLIN_OBJECTS: dict[str, Callable[[Any], Any]] = {
    "g:P": _build_predicate,
    "g:TextP": _build_predicate,
    "g:Binding": lambda fields: fields["value"],
    "g:Vertex": lambda fields: Vertex(fields["id"]),
    "g:Edge": _build_edge,
    "g:VertexProperty": lambda f: VertexProperty(f["id"], f["label"], f["value"], None),
    "g:Property": lambda fields: Property(fields["key"], fields["value"], None),
    "g:Path": lambda fields: Path(fields["labels"], fields["objects"]),
}
_COMPOSITES = {"g:List", "g:Set", "g:Map", *_GREMLIN_OBJECTS}
_READERS: dict[str, Callable[[Any], Any]] = {
    **{name: _READERS_BY_KIND.get(each.kind, each.read) for name, each in TYPES.items()},
    **dict.fromkeys(("g:Date", "g:Timestamp"), arguments.build_date),
    **{f"g:{kind}": partial(arguments.build_token, kind) for kind in arguments.TOKENS},
    "g:Class": lambda name: arguments.build_strategy(name, {}),
    **_GREMLIN_OBJECTS,
}
