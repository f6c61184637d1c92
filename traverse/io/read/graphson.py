"""TinkerPop's GraphSON, versions 1 to 3: a vertex to a line, or one whole graph."""

import json
import re
from collections.abc import Iterator
from typing import Any

from traverse.datatypes.multi_values import pack_values
from traverse.errors import LoadError
from traverse.io.convert.typed_json import decode_typed, decoder_for
from traverse.io.options import LoadNotes
from traverse.io.read.document import Document, ParsedElement

_SPACE = re.compile(r"\s*")
_OWN_KEYS = frozenset({"vertices", "outE", "inE", "@type"})


def json_values(text: str, file: str, load_notes: LoadNotes) -> Iterator[tuple[str, Any]]:
    """Yield each JSON value of a text, with where it starts."""
    decoder, at, line = decoder_for(text), 0, 1
    is_by_line = re.match(r"\s*\{.*\}\s*\n\s*\{", text)
    while (start := _SPACE.match(text, at).end()) < len(text):  # type: ignore[union-attr]
        line += text.count("\n", at, start)
        try:
            value, at = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            place = f"{file}, line {line if is_by_line else error.lineno}"
            problem = f"{place}: {error.msg} at {text[error.pos : error.pos + 30]!r}"
            if not is_by_line:
                raise LoadError(problem) from None
            load_notes.reject(problem)
            at = text.find("\n", start) % (len(text) + 1)
        except (RecursionError, ValueError, TypeError) as error:
            cause = "a value is too deep" if isinstance(error, RecursionError) else error
            raise LoadError(f"{file}, line {line}: {cause}") from None
        else:
            yield f"{file}, line {line}", value
        line += text.count("\n", start, at)


def is_graphson(value: Any) -> bool:
    """A vertex with no edges shows by its typed id, or by the lists that hold its properties."""
    if not isinstance(value, dict):
        return False
    held = value.get("properties")
    are_lists = isinstance(held, dict) and all(isinstance(each, list) for each in held.values())
    is_vertex = value.keys() <= {"id", "label", "type", "properties"} and are_lists
    return bool(_OWN_KEYS & value.keys()) or isinstance(value.get("id"), dict) or is_vertex


def read_graphson(values: list[tuple[str, Any]], load_notes: LoadNotes) -> Document:
    document = Document(load_notes)
    incoming: list[ParsedElement] = []
    for place, raw in values:
        lengths = len(document.vertices), len(document.edges), len(incoming)
        try:
            value = decode_typed(raw)
            is_whole = "vertices" in value and "id" not in value
            for vertex in value["vertices"] if is_whole else [value]:
                _read_vertex(vertex, place, document, incoming)
            for edge in value.get("edges", []) if is_whole else []:
                document.edges.append(
                    _read_edge(edge, place, edge["label"], edge["outV"], edge["inV"])
                )
        except (KeyError, ValueError, TypeError, AttributeError, RecursionError) as error:
            del (
                document.vertices[lengths[0] :],
                document.edges[lengths[1] :],
                incoming[lengths[2] :],
            )
            cause = f"it needs the key {error}" if isinstance(error, KeyError) else error
            load_notes.reject(f"{place}: cannot read this GraphSON: {cause}")
    # A file may list each edge at its tail, at its head, or at both.
    tails = {str(edge.ends[0]) for edge in document.edges}
    document.edges += [edge for edge in incoming if str(edge.ends[0]) not in tails]
    return document


def _read_vertex(
    vertex: Any, place: str, document: Document, incoming: list[ParsedElement]
) -> None:
    properties: dict[str, Any] = {}
    for key, held in vertex.get("properties", {}).items():
        if any(each.get("properties") for each in held):
            raise ValueError(
                f"{key!r} has properties of its own, and traverse cannot store meta-properties"
            )
        properties[key] = pack_values([each["value"] for each in held])
    document.vertices.append(ParsedElement(place, vertex["id"], vertex.get("label"), properties))
    for label, edges in vertex.get("outE", {}).items():
        document.edges += [
            _read_edge(edge, place, label, vertex["id"], edge["inV"]) for edge in edges
        ]
    for label, edges in vertex.get("inE", {}).items():
        incoming += [_read_edge(edge, place, label, edge["outV"], vertex["id"]) for edge in edges]


def _read_edge(edge: Any, place: str, label: str, *ends: Any) -> ParsedElement:
    return ParsedElement(place, edge.get("id"), label, dict(edge.get("properties", {})), ends)
