"""What surrounds a vertex. Each answer has a bounded size, whatever the degree."""

from collections import Counter
from collections.abc import Sequence
from itertools import islice
from typing import Any

from traverse._util.validation import require_integer, require_type
from traverse.dsl.source import TraversalSource
from traverse.dsl.traversal import Traversal, __
from traverse.elements import Edge, Vertex
from traverse.errors import InvalidValue
from traverse.server.explorer.cells import CellWriter, Json, from_key, to_key

MAX_NEIGHBOURS = 100
MAX_EDGES = 1500
_MAX_CANDIDATE_EDGES = 20_000
_MAX_VERTICES = 1000
_MAX_LISTED = 200


def describe_vertex(graph: TraversalSource, /, key: str) -> Json:
    """Return a vertex's properties, and how many edges it has of each label and direction."""
    vertex = graph.vertex(from_key(key))
    degrees = [
        {"direction": direction, "label": label, "count": count}
        for direction in ("out", "in")
        for label, count in _edges_of(graph, key, direction).label().group_count().next().items()
    ]
    degrees.sort(key=lambda each: -each["count"])
    more = max(0, len(degrees) - _MAX_LISTED)
    return _describe(vertex) | {"degrees": degrees[:_MAX_LISTED], "more_degrees": more}


def describe_edge(graph: TraversalSource, /, key: str) -> Json:
    return _describe(graph.edge(from_key(key)))


def list_neighbours(
    graph: TraversalSource, /, key: str, direction: str, label: str, start: int, count: int
) -> Json:
    """Return one page of a vertex's edges, with the vertices at their ends."""
    start, count = require_integer(start, "start"), require_integer(count, "count")
    edges = _edges_of(graph, key, direction, require_type(label, str, "neighbours"))
    writer = CellWriter()
    for edge in edges.range_(start, start + min(count, MAX_NEIGHBOURS)).to_list():
        writer.add_edge(edge)
    return writer.elements()


def list_edges_among(
    graph: TraversalSource, /, keys: list[str], labels: Sequence[str] = ()
) -> Json:
    """Return the edges that join these vertices. With `labels`, return only such edges."""
    if len(require_type(keys, list, "edges")) > _MAX_VERTICES:
        raise InvalidValue(f"the page joins at most {_MAX_VERTICES:,} vertices")
    ids = list(map(from_key, keys))
    among = graph.V(ids).out_e(*labels).where(__.in_v().has_id(ids))
    found = among.limit(_MAX_CANDIDATE_EDGES).to_list() if ids else []
    edges = [
        {
            "key": to_key(e.id),
            "label": e.label,
            "tail": to_key(e.tail.id),
            "head": to_key(e.head.id),
        }
        for e in _share_among_vertices(found)[:MAX_EDGES]
    ]
    return {"edges": edges, "has_more": len(found) > MAX_EDGES}


def _share_among_vertices(edges: list[Edge]) -> list[Edge]:
    """Put each vertex's first edges ahead, so that a cut leaves none looking unconnected."""
    seen = Counter[object]()

    def take_turn(edge: Edge) -> int:
        ends = edge.tail.id, edge.head.id
        seen.update(ends)
        return min(seen[end] for end in ends)

    return sorted(edges, key=take_turn)


def _edges_of(graph: TraversalSource, key: str, direction: str, *labels: str) -> Traversal:
    if direction not in ("out", "in"):
        raise InvalidValue('a direction is "out" or "in"')
    start = graph.V(from_key(key))
    return start.out_e(*labels) if direction == "out" else start.in_e(*labels)


def _describe(element: Vertex | Edge) -> Json:
    writer, properties = CellWriter(), element.properties
    writer.write(element)
    listed: list[Any] = [
        [name, writer.write(value)] for name, value in islice(properties.items(), _MAX_LISTED)
    ]
    more = len(properties) - len(listed)
    return {"properties": listed, "more_properties": more, **writer.elements()}
