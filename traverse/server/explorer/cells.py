"""Values as the page shows them.

JavaScript has one kind of number, so every value travels as text with the name of its type.
"""

import json
import math
from collections.abc import Collection, Mapping, Set
from contextlib import suppress
from dataclasses import is_dataclass
from decimal import Decimal
from enum import Enum
from itertools import islice, pairwise
from typing import Any

from traverse._util.float_arrays import array_to_list
from traverse.elements import Edge, Path, Property, Vertex
from traverse.errors import InvalidValue, NotFound
from traverse.functions.metering import check_limits
from traverse.io.convert.text import cell_text, format_for_display, name_of, strip_elements

Json = dict[str, Any]

MAX_ITEMS = 100
"""The most items that one list or map shows."""
MAX_TEXT = 2000
_MAX_NAME = 120
_MAX_DEPTH = 8
_MAX_CHARACTERS = 4_000_000
_CHARACTERS_PER_CELL = 50


def to_key(element_id: int | str) -> str:
    """Return an id as a literal of both JSON and Gremlin, which keeps its type and digits."""
    return json.dumps(element_id, ensure_ascii=False)


def from_key(key: object) -> int | str:
    with suppress(ValueError, RecursionError):
        if isinstance(key, str) and type(found := json.loads(key)) in (int, str):
            return found  # type: ignore[no-any-return]
    raise InvalidValue(f"{key!r:.100} is not the key of a vertex or an edge")


def read_properties(element: Vertex | Edge) -> dict[str, Any]:
    try:
        return element.properties
    except NotFound:  # the query itself, or another writer, has dropped it
        return {}


class CellWriter:
    """Writes the cells of one answer, and collects the vertices and edges that they mention."""

    def __init__(self) -> None:
        self.vertices: dict[str, Json] = {}
        self.edges: dict[object, Json] = {}
        self._room = _MAX_CHARACTERS

    @property
    def is_full(self) -> bool:
        return self._room <= 0

    def elements(self) -> Json:
        return {"vertices": list(self.vertices.values()), "edges": list(self.edges.values())}

    def add_vertex(self, vertex: Vertex, score: float | None = None) -> Json:
        if (key := to_key(vertex.id)) not in self.vertices:
            check_limits()
            name = format_for_display(name_of(read_properties(vertex), vertex.id), _MAX_NAME)
            if not name.strip():  # or there would be nothing to read or click
                name = format_for_display(key, _MAX_NAME)
            label = ""
            with suppress(NotFound):
                label = vertex.label
            self.vertices[key] = {"key": key, "label": label, "name": name}
            self._room -= len(key) + len(label) + len(name)
        if score is not None and math.isfinite(score):
            self.vertices[key].setdefault("score", score)
        return self.vertices[key]

    def add_edge(self, edge: Edge) -> Json:
        tail, head = (self.add_vertex(each)["key"] for each in (edge.tail, edge.head))
        entry = {"key": (key := to_key(edge.id)), "label": edge.label, "tail": tail, "head": head}
        return self.edges.setdefault(key, entry)

    def add_link(self, kind: str, tail: Vertex, head: Vertex) -> None:
        """Join two vertices by a line that is no stored edge: a step of a path, or a reason."""
        ends = [self.add_vertex(each)["key"] for each in (tail, head)]
        self.edges[kind, *ends] = {"kind": kind, "tail": ends[0], "head": ends[1]}

    def write(self, value: Any, depth: int = 0) -> Json:
        self._room -= _CHARACTERS_PER_CELL
        if isinstance(value, Vertex):
            return {"type": "vertex", "key": self.add_vertex(value)["key"]}
        if isinstance(value, Edge):
            return {"type": "edge", **self.add_edge(value)}
        if isinstance(value, Property):
            value = {value.key: value.value}
        value = array_to_list(value)
        if isinstance(value, (Mapping, Path, list, tuple, Set)):
            return self._write_collection(value, depth)
        if is_dataclass(value):
            return self.write(strip_elements(value), depth)
        return self._write_scalar(value)

    def _write_collection(self, values: Collection[Any], depth: int) -> Json:
        items: list[Any] = []
        for each in islice(values, MAX_ITEMS if depth < _MAX_DEPTH else 0):
            if self.is_full:
                break
            cell = self.write(each, depth + 1)
            is_entry = isinstance(values, Mapping)
            items.append([cell, self.write(values[each], depth + 1)] if is_entry else cell)  # type: ignore[index]
        kind = "map" if isinstance(values, Mapping) else "list"
        if isinstance(values, Path):
            kind = "path"
            for tail, head in pairwise(values[: len(items)]):
                if isinstance(tail, Vertex) and isinstance(head, Vertex):
                    self.add_link("step", tail, head)
        return {"type": kind, "items": items, "more": len(values) - len(items)}

    def _write_scalar(self, value: Any) -> Json:
        if value is None or isinstance(value, bool):
            return {"type": "constant", "text": json.dumps(value)}
        if isinstance(value, float):  # JSON's own spelling of NaN and Infinity is Gremlin's too
            short = f"{value:.6g}" if 0 < abs(value) < 1e5 else json.dumps(value)
            return {"type": "number", "text": json.dumps(value), "short": short}
        if isinstance(value, int):
            value = Decimal(value)  # `str` refuses an integer of very many digits
        text = value.name if isinstance(value, Enum) else cell_text(value)
        kind = "number" if isinstance(value, Decimal) else "text"
        self._room -= min(len(text), MAX_TEXT)
        if len(text) > MAX_TEXT:
            return {"type": kind, "text": text[:MAX_TEXT], "more": len(text) - MAX_TEXT}
        return {"type": kind, "text": text}
