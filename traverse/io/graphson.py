"""TinkerPop's GraphSON, versions 1 to 3: a vertex to a line, or one whole graph."""

import base64
import json
import re
from collections.abc import Callable, Iterator
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any
from uuid import UUID

from traverse.errors import LoadError
from traverse.functions.comparing import hashable
from traverse.functions.conversions import as_date
from traverse.io.document import Described, Document

_SPACE = re.compile(r"\s*")
_DURATION = re.compile(r"P(?:(-?\d+)D)?(?:T(?:(-?\d+)H)?(?:(-?\d+)M)?(?:(-?[\d.]+)S)?)?")


class _Digits(float):
    """A float that remembers how it was written, in case its type turns out to be a decimal."""

    text: str

    def __new__(cls, text: str) -> "_Digits":
        number = super().__new__(cls, text)
        number.text = text
        return number


def _duration(text: str) -> timedelta:
    if not (found := _DURATION.fullmatch(text)):
        raise ValueError(f"{text!r} is not a duration")
    days, hours, minutes, seconds = (Decimal(part or 0) for part in found.groups())
    return timedelta(
        microseconds=int((((days * 24 + hours) * 60 + minutes) * 60 + seconds) * 10**6)
    )


_TYPES: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(("Int16", "Int32", "Int64", "Byte", "BigInteger"), int),
    **dict.fromkeys(("Float", "Double"), float),
    **dict.fromkeys(("Date", "Timestamp", "Instant", "OffsetDateTime"), as_date),
    **dict.fromkeys(("LocalTime", "OffsetTime"), time.fromisoformat),
    **dict.fromkeys(("Char", "InetAddress"), str),
    **dict.fromkeys(("Vertex", "Edge", "VertexProperty", "graph"), dict),
    "BigDecimal": Decimal,
    "ByteBuffer": base64.b64decode,
    "Duration": _duration,
    "List": list,
    "LocalDate": date.fromisoformat,
    "LocalDateTime": datetime.fromisoformat,
    "Map": lambda flat: dict(zip(map(hashable, flat[::2]), flat[1::2], strict=True)),
    "Property": lambda pair: pair["value"],
    "Set": lambda items: set(map(hashable, items)),
    "UUID": UUID,
    "ZonedDateTime": lambda text: as_date(text.split("[")[0]),
}


def json_values(text: str, file: str) -> Iterator[tuple[str, Any]]:
    """Yield each JSON value of a text, with where it starts."""
    decoder, at, line = json.JSONDecoder(parse_float=_Digits), 0, 1
    while (start := _SPACE.match(text, at).end()) < len(text):  # type: ignore[union-attr]
        line += text.count("\n", at, start)
        try:
            value, at = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            near = text[error.pos : error.pos + 30]
            raise LoadError(f"{file}, line {error.lineno}: {error.msg} at {near!r}") from None
        except (RecursionError, ValueError):
            raise LoadError(f"{file}, line {line}: a value is too deep or too long") from None
        yield f"{file}, line {line}", value
        line += text.count("\n", start, at)


def untyped(value: Any) -> Any:
    """Turn `{"@type": ..., "@value": ...}` into the value that it stands for, throughout."""
    if isinstance(value, list):
        return list(map(untyped, value))
    if not isinstance(value, dict):
        return float(value) if isinstance(value, _Digits) else value
    if value.keys() != {"@type", "@value"}:
        return {key: untyped(item) for key, item in value.items()}
    if (name := value["@type"].partition(":")[2]) not in _TYPES:
        raise ValueError(f"traverse cannot store the type {value['@type']}")
    inner = value["@value"]
    return _TYPES[name](getattr(inner, "text", inner) if name == "BigDecimal" else untyped(inner))


def read_graphson(values: list[tuple[str, Any]]) -> Document:
    document = Document()
    incoming: list[Described] = []
    for place, raw in values:
        try:
            value = untyped(raw)
            is_whole = "vertices" in value and "id" not in value
            for vertex in value["vertices"] if is_whole else [value]:
                _read_vertex(vertex, place, document, incoming)
            for edge in value.get("edges", []) if is_whole else []:
                document.edges.append(_edge(edge, place, edge["label"], edge["outV"], edge["inV"]))
        except LoadError:
            raise
        except KeyError as missing:
            raise LoadError(f"{place}: a GraphSON element needs the key {missing}") from None
        except (ValueError, TypeError, AttributeError, ArithmeticError, RecursionError) as error:
            raise LoadError(f"{place}: this is not a GraphSON vertex ({error})") from None
    # A file may list each edge at its tail, at its head, or at both.
    tails = {str(edge.ends[0]) for edge in document.edges}
    document.edges += [edge for edge in incoming if str(edge.ends[0]) not in tails]
    return document


def _read_vertex(vertex: Any, place: str, document: Document, incoming: list[Described]) -> None:
    properties: dict[str, Any] = {}
    for key, held in vertex.get("properties", {}).items():
        if len(held) > 1 or any(each.get("properties") for each in held):
            feature = "several values" if len(held) > 1 else "properties of its own"
            raise LoadError(
                f"{place}: {key!r} has {feature}, and traverse lacks multi- and meta-properties"
            )
        properties.update((key, each["value"]) for each in held)
    document.vertices.append(Described(place, vertex["id"], vertex.get("label"), properties))
    for label, edges in vertex.get("outE", {}).items():
        document.edges += [_edge(edge, place, label, vertex["id"], edge["inV"]) for edge in edges]
    for label, edges in vertex.get("inE", {}).items():
        incoming += [_edge(edge, place, label, edge["outV"], vertex["id"]) for edge in edges]


def _edge(edge: Any, place: str, label: str, *ends: Any) -> Described:
    return Described(place, edge.get("id"), label, dict(edge.get("properties", {})), ends)
