"""Neo4j's APOC exports: lines, an array, `nodes` and `rels`, or the rows of a query."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from traverse.io.options import LoadNotes
from traverse.io.read.document import Document, ParsedElement

_NODE_KEYS = frozenset({"type", "id", "labels", "properties"})
_RELATIONSHIP_KEYS = frozenset({"type", "id", "label", "properties", "start", "end"})
_DEEPEST = 5


def is_apoc(values: list[tuple[str, Any]]) -> bool:
    found = (x for _, value in values[:100] for x in _find_elements(value, most=100))
    return any(each.keys() & {"labels", "start"} for each in found)


def read_apoc(values: list[tuple[str, Any]], load_notes: LoadNotes) -> Document:
    """An element counts once, though the rows of a query repeat it."""
    nodes: dict[str, ParsedElement] = {}
    ends: dict[str, ParsedElement] = {}
    edges: dict[Any, ParsedElement] = {}
    for place, value in values:
        if not (elements := list(_find_elements(value))):
            load_notes.reject(f"{place}: expected a node or a relationship: {value!r:.80}")
        elif isinstance(value, dict) and value is not elements[0]:
            for key in (k for k, x in value.items() if x and not any(_find_elements(x))):
                load_notes.note(f"{key!r} is left out")
        for each in elements:
            if each["type"] == "node":
                nodes[str(each["id"])] = _read_node(each, place)
                continue
            tail, head = _read_node(each["start"], place), _read_node(each["end"], place)
            ends |= {str(tail.id): tail, str(head.id): head}
            label = str(each.get("label") or "") or None
            edges[str(each["id"]) if "id" in each else len(edges)] = ParsedElement(
                place, each.get("id"), label, _properties(each), (tail.id, head.id)
            )
    document = Document(load_notes)
    document.vertices = [*nodes.values(), *(x for key, x in ends.items() if key not in nodes)]
    document.edges = list(edges.values())
    return document


def _find_elements(value: Any, depth: int = 0, most: int | None = None) -> Iterator[dict[str, Any]]:
    if isinstance(value, dict) and _is_element(value):
        yield value
    elif depth < _DEEPEST and isinstance(value, list | dict):
        if isinstance(value, dict) and "id" in value:  # a record, whose values are its own
            return
        for each in islice(value.values() if isinstance(value, dict) else value, most):
            yield from _find_elements(each, depth + 1, most)


def _is_element(value: dict[str, Any]) -> bool:
    if not isinstance(value.get("properties") or {}, dict):
        return False
    if value.get("type") == "node":
        return "id" in value and value.keys() <= _NODE_KEYS
    return (
        value.get("type") == "relationship"
        and value.keys() <= _RELATIONSHIP_KEYS
        and all(isinstance(value.get(k), dict) and "id" in value[k] for k in ("start", "end"))
    )


def _read_node(node: dict[str, Any], place: str) -> ParsedElement:
    labels = node.get("labels") or []
    label = ";".join(map(str, labels)) if isinstance(labels, list) else str(labels)
    return ParsedElement(place, node["id"], label or None, _properties(node))


def _properties(element: dict[str, Any]) -> dict[str, Any]:
    return held if isinstance(held := element.get("properties"), dict) else {}
