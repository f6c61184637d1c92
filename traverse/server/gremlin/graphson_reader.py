"""Reads GraphSON from a client. Versions 2 and 3 and plain JSON never disagree, so one serves."""

import base64
import json
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from functools import partial
from typing import Any
from uuid import UUID

from gremlin_python.structure.graph import Edge, Path, Property, Vertex, VertexProperty
from gremlin_python.structure.io.graphsonV3d0 import DurationIO

from traverse.functions.containers import OrderedSet
from traverse.gremlin.bytecode import RANGE_PREDICATES
from traverse.server.gremlin import arguments


class _Fraction(str):
    """A number with a point. It stays text until its type is known, so a decimal loses nothing."""


def read_graphson(body: bytes) -> Any:
    # The levels of the message and its arguments do not count as nesting.
    return _read(json.loads(body, parse_float=_Fraction, parse_int=_build_integer), -2)


def _read(node: Any, depth: int) -> Any:
    if not isinstance(node, (list, dict)):
        return float(node) if type(node) is _Fraction else node
    depth = arguments.descend(depth)
    if isinstance(node, list) or "@type" not in node:
        return _read_members(node, depth)
    name, content = node["@type"], node.get("@value", {})
    if build := _SCALARS.get(name):
        return build(content)
    if name == "g:Bytecode":
        return arguments.build_bytecode(
            *(
                [_read_members(each, depth) for each in content.get(part, ())]
                for part in ("step", "source")
            )
        )
    if build := _COMPOSITES.get(name):
        return build(_read_members(content, depth))
    if name.endswith("Strategy"):
        options = _read_members(content or {}, depth)
        return arguments.build_strategy(name.removeprefix("g:"), options.get("conf", options))
    return arguments.refuse_type(name)


def _read_members(node: Any, depth: int) -> Any:
    if isinstance(node, list):
        return [_read(each, depth) for each in node]
    return {key: _read(each, depth) for key, each in node.items()}


def _build_integer(content: Any) -> int:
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


_SCALARS: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(("gx:Byte", "gx:Int16", "g:Int32", "g:Int64", "gx:BigInteger"), _build_integer),
    **dict.fromkeys(("g:Float", "g:Double"), float),
    **dict.fromkeys(("g:Date", "g:Timestamp"), arguments.build_date),
    **dict.fromkeys(
        ("gx:OffsetDateTime", "gx:ZonedDateTime", "gx:LocalDateTime", "gx:Instant"),
        lambda text: datetime.fromisoformat(text.partition("[")[0]),
    ),
    "gx:BigDecimal": lambda content: arguments.build_decimal(str(content)),
    "gx:LocalDate": date.fromisoformat,
    "gx:LocalTime": time.fromisoformat,
    "gx:Duration": _build_duration,
    "gx:ByteBuffer": _build_bytes,
    "gx:Char": str,
    "g:UUID": UUID,
    "g:Class": lambda name: arguments.build_strategy(name, {}),
    **{f"g:{kind}": partial(arguments.build_token, kind) for kind in arguments.TOKENS},
}
_COMPOSITES: dict[str, Callable[[Any], Any]] = {
    "g:List": list,
    "g:Set": OrderedSet,
    "g:Map": arguments.build_map,
    "g:P": _build_predicate,
    "g:TextP": _build_predicate,
    "g:Binding": lambda fields: fields["value"],
    "g:Vertex": lambda fields: Vertex(fields["id"]),
    "g:Edge": _build_edge,
    "g:VertexProperty": lambda f: VertexProperty(f["id"], f["label"], f["value"], None),
    "g:Property": lambda fields: Property(fields["key"], fields["value"], None),
    "g:Path": lambda fields: Path(fields["labels"], fields["objects"]),
}
