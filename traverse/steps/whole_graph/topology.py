"""The vertices of the whole graph and some of its edges, as one sparse matrix."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import NO_ROWS, Array, slices, stable_order
from traverse.datatypes.elements import EDGE, VERTEX, EdgeDirection
from traverse.engine.batch import Batch
from traverse.engine.child import ChildTraversal
from traverse.engine.column import ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.kernels.expand import EdgeExpander
from traverse.engine.kernels.scatter import ExpandedEdges, filter_edges
from traverse.engine.kernels.sparse import build_matrix, join_edges
from traverse.errors import InvalidType, InvalidValue
from traverse.steps.map.hops import Hop, IncidentEdges

_BYTES_PER_VERTEX = 64
_BYTES_PER_EDGE = 24  # a target and a count, in the matrix and in its transpose


def plain_edges(edges: ChildTraversal) -> Hop | IncidentEdges | None:
    """Return the only step of a traversal that just names a direction and labels."""
    match edges.steps:
        case [IncidentEdges() as step]:
            return step
        case [Hop(weighted=False, least=None) as hop] if not (hop.cap or hop.filters):
            return hop
    return None


class Topology:
    """The user's vertices, at dense positions. The cells of quadtrees take no part."""

    def __init__(self, scope: ExecutionScope, user: str) -> None:
        self._scope, self._user, view = scope, user, scope.view
        limit = view.number_limit(VERTEX)
        scope.context.budget.require(_BYTES_PER_VERTEX * limit, user)
        vertices = np.concatenate([NO_ROWS, *view.scan(VERTEX)])
        is_own = view.are_user_elements(VERTEX, vertices) if len(vertices) else None
        self.vertices = vertices if is_own is None else vertices[is_own]
        self.size = len(self.vertices)
        self.positions: Array = np.full(limit + 1, -1, np.int32 if limit < 2**31 else np.int64)
        """By vertex number, its position, or -1."""
        self.positions[self.vertices] = np.arange(self.size)

    def check_limits(self) -> None:
        self._scope.check_limits(self._user)

    @cached_property
    def ids(self) -> Array:
        return self._scope.view.ids(VERTEX, self.vertices)

    @cached_property
    def id_texts(self) -> Any:
        """The ids as an Arrow array of strings."""
        import pyarrow as pa

        if self.ids.dtype == object:
            return pa.array(list(map(str, self.ids.tolist())), pa.large_string())
        return pa.array(self.ids).cast(pa.large_string())

    def text_order(self) -> tuple[Array, Array]:
        """Return the positions sorted by the text of their ids, and the rank of each position."""
        import pyarrow.compute as pc

        order = pc.sort_indices(self.id_texts).to_numpy().astype(np.int64)
        ranks = np.empty(self.size, np.int64)
        ranks[order] = np.arange(self.size)
        return order, ranks

    def matrix(self, edges: ChildTraversal, direction: EdgeDirection | None = None) -> Any:
        """Return a CSR matrix with a 1 for each edge. Parallel edges are separate entries.

        `direction` takes the place of the direction of plain edges.
        """
        if plain := plain_edges(edges):
            lists = self._stored_lists(plain, plain.direction if direction is None else direction)
        else:
            lists = self._traversed_lists(edges)
        return build_matrix(*join_edges(self._to_positions(lists), self.size), self.size)

    def _to_positions(self, lists: Iterator[ExpandedEdges]) -> Iterator[ExpandedEdges]:
        """Drop the edges to vertices that have no position."""
        total = 0
        for rows, counts, neighbours, _ in lists:
            self._require_room(total := total + len(neighbours))
            edges = rows, counts, (targets := self.positions.take(neighbours)), None
            yield filter_edges(edges, targets >= 0) if targets.min(initial=0) < 0 else edges

    def _require_room(self, edge_count: float) -> None:
        self.check_limits()
        self._scope.context.budget.require(_BYTES_PER_EDGE * edge_count, self._user)

    def _stored_lists(
        self, step: Hop | IncidentEdges, direction: EdgeDirection
    ) -> Iterator[ExpandedEdges]:
        labels = self._scope.view.user_edge_labels() if step.labels is None else step.labels
        return EdgeExpander(self._scope, direction, labels, user=self._user).edges(self.vertices)

    def _traversed_lists(self, edges: ChildTraversal) -> Iterator[ExpandedEdges]:
        total = 0.0
        for rows in slices(self.size, sizes.BATCH_ROWS):
            starts, parents, ends = self.vertices[rows], [NO_ROWS], [NO_ROWS]
            for found in edges.results(Batch(ValueColumn(VERTEX, starts)), self._scope):
                total += float(found.bulks().sum(dtype=np.float64))
                self._require_room(total)
                bulks, own = found.bulks().astype(np.int64), found.parent_rows()
                parents.append(own.repeat(bulks))
                ends.append(self._far_ends(found.value, starts[own]).repeat(bulks))
            parent = np.concatenate(parents)
            counts = np.bincount(parent, minlength=len(starts))
            yield rows, counts, np.concatenate(ends)[stable_order(parent)], None

    def _far_ends(self, found: ValueColumn, starts: Array) -> Array:
        found = found.narrow(self._scope)
        if found.kind == VERTEX:
            return found.data
        if found.kind != EDGE:
            (culprit,) = found.take(slice(1)).items(self._scope)
            raise InvalidType(
                f"the traversal for the edges of {self._user} must give either edges or vertices, "
                f"but it gave {culprit!r:.80}"
            )
        tails, heads = found.data["tail"], found.data["head"]
        if not ((tails == starts) | (heads == starts)).all():
            raise InvalidValue(
                f"the traversal for the edges of {self._user} gave an edge that does not touch "
                "the vertex it started from; end it at a vertex instead"
            )
        return np.where(tails == starts, heads, tails).astype(np.int64)
