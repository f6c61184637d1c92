"""The hops of recommenders, which honour `edges=` and the factors of several labels."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from traverse._util.arrays import NO_ROWS, Array
from traverse.datatypes.elements import IN, OUT, VERTEX
from traverse.engine.context import ExecutionScope
from traverse.engine.kernels.expand import EdgeExpander, EdgeFilter
from traverse.engine.kernels.scatter import ExpandedEdges
from traverse.engine.kernels.vertex_sums import VertexSums
from traverse.steps.map.hops import Hop

EDGE_TEST, EDGE_FILTER = "edge test", "edge filter"
"""The keys in `ExecutionScope.memory` of the traversal given as `edges=`, and of its filter."""


def filter_of(scope: ExecutionScope) -> EdgeFilter | None:
    found: EdgeFilter | None = scope.memory.get(EDGE_FILTER)
    return found


class ModelHop(Hop):
    """A hop whose filter comes from the scope, so that a model's plan can serve every query."""

    factors: tuple[float, ...] | None = None
    """What an edge of each label counts for. `None` is 1 for all."""

    def expander(self, scope: ExecutionScope) -> EdgeExpander:
        if self.factors is None:
            return self._along(self.labels, scope)
        pairs = zip(self.labels or (), self.factors, strict=True)
        return _ScaledExpanders([(self._along((label,), scope), x) for label, x in pairs])

    def _along(self, labels: Sequence[str] | None, scope: ExecutionScope) -> EdgeExpander:
        options = (self.weighted, self.least, self.cap, "recommend()", filter_of(scope))
        return EdgeExpander(scope, self.direction, labels, *options)

    def reversed(self) -> "ModelHop":
        return replace(self, direction=IN if self.direction == OUT else OUT)


class _ScaledExpanders(EdgeExpander):
    """The edges of several expanders, one after another, each with a factor on its weights."""

    __slots__ = ("_parts",)

    def __init__(self, parts: list[tuple[EdgeExpander, float]]) -> None:
        self._parts = parts

    def degrees(self, vertices: Array) -> Array:
        none = np.zeros(len(vertices), np.int64)
        return sum((part.degrees(vertices) for part, _ in self._parts), none)

    def totals(self, vertices: Array) -> Array:
        return sum((x * part.totals(vertices) for part, x in self._parts), np.zeros(len(vertices)))

    def edges(self, vertices: Array) -> Iterator[ExpandedEdges]:
        for part, factor in self._parts:
            for rows, counts, far, weights in part.edges(vertices):
                scaled = np.full(len(far), factor) if weights is None else weights * factor
                yield rows, counts, far, scaled

    def scatter_add(self, vertices: Array, values: Array | None, sums: VertexSums) -> None:
        values = np.ones(len(vertices)) if values is None else values
        for part, factor in self._parts:
            part.scatter_add(vertices, values * factor, sums)


def find_neighbours(expander: EdgeExpander, vertices: Array) -> Array:
    found = [far for _, _, far, _ in expander.edges(vertices)]
    return found[0] if len(found) == 1 else np.concatenate([NO_ROWS, *found])


def find_vertices_with_edges(expander: EdgeExpander, scope: ExecutionScope) -> Array:
    """Return every vertex that has an edge with one of the expander's labels, in order."""
    found = (some[expander.degrees(some) > 0] for some in scope.view.scan(VERTEX))
    return np.concatenate([NO_ROWS, *found])
