"""Where traversals start: the methods that a graph and its snapshots share."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from traverse.dsl.traversal import Traversal
from traverse.elements import Edge, Source, Vertex, id_of
from traverse.errors import InvalidType, InvalidValue, NotFound
from traverse.predicates import spread_out
from traverse.steps.starts import Lookup, Scan, Seeds
from traverse.store.catalog import EDGE, VERTEX
from traverse.store.ids import Id

VertexLike = Id | Vertex
EdgeLike = Id | Edge


class Readable:
    """A graph to read from."""

    _source: Source

    def V(self, *ids: VertexLike | Iterable[VertexLike]) -> Traversal:
        """Start at these vertices, or at all. An unknown id gives nothing, and so does `V([])`."""
        return self._start("vertices", VERTEX, ids)

    def E(self, *ids: EdgeLike | Iterable[EdgeLike]) -> Traversal:
        """Start at these edges, or at all. An unknown id gives nothing, and so does `E([])`."""
        return self._start("edges", EDGE, ids)

    def seeds(self, seeds: Mapping[Any, float] | Iterable[Any]) -> Traversal:
        """Start at vertices with scores: `{id: score}`, or pairs as `scored()` returns them.

        Plain ids start with no score set. An unknown id is an error when the traversal runs.
        """
        given = list(seeds.items() if isinstance(seeds, Mapping) else spread_out((seeds,)))
        if not any(isinstance(each, tuple) for each in given):
            return Traversal(self._source, (Seeds([id_of(VERTEX, each) for each in given]),))
        if not all(isinstance(each, tuple) and len(each) == 2 for each in given):
            raise InvalidType("seeds() takes a dict from id to score, pairs of these, or ids")
        ids = [id_of(VERTEX, vertex) for vertex, _ in given]
        return Traversal(self._source, (Seeds(ids, [_score(*pair) for pair in given]),))

    def vertex(self, vertex_id: VertexLike, /) -> Vertex:
        """Return the vertex with this id, or raise `NotFound`."""
        for vertex in self.V(id_of(VERTEX, vertex_id)):
            return vertex  # type: ignore[no-any-return]
        raise NotFound(f"there is no vertex {vertex_id!r}")

    def edge(self, edge_id: EdgeLike, /) -> Edge:
        """Return the edge with this id, or raise `NotFound`."""
        for edge in self.E(id_of(EDGE, edge_id)):
            return edge  # type: ignore[no-any-return]
        raise NotFound(f"there is no edge {edge_id!r}")

    def _start(self, of: str, kind: int, ids: tuple[Any, ...]) -> Traversal:
        if not ids:
            return Traversal(self._source, (Scan(of),))
        named = [id_of(kind, each) for each in spread_out(ids) if each is not None]
        return Traversal(self._source, (Lookup(of, named),))


def _score(vertex: Any, score: Any) -> float:
    try:
        if math.isfinite(score):
            return float(score)
    except (TypeError, OverflowError, ValueError):
        pass
    raise InvalidValue(f"the score of the seed {vertex!r} must be a finite number, not {score!r}")
