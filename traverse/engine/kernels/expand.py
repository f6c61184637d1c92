"""Following one kind of edge from many vertices: the kernel of hops, spreading and recommending."""

import math
from collections.abc import Iterator

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import Array, largest, slices_by_total, smallest, stable_order
from traverse.engine.column import Column
from traverse.engine.context import ExecutionScope
from traverse.engine.kernels.vertex_sums import VertexSums, is_positive
from traverse.errors import InvalidValue
from traverse.store.cache.adjacency import FanoutLimit, ListLocations, gather_lists
from traverse.store.format.catalog import EDGE
from traverse.store.format.records import BOTH, IN, OUT, EdgeDirection
from traverse.store.view import LabelFilter

HOP_NAMES = {OUT: "out()", IN: "in_()", BOTH: "both()"}

_EDGES_IN_CPU_CACHE = 1 << 15

ExpandedEdges = tuple[slice, Array, Array, Array | None]
"""Some rows of a frontier, how many edges each has, their far ends, and what they multiply by."""


class EdgeExpander:
    """The edges with some labels in one direction. `user` is the step to name in errors."""

    __slots__ = ("_cap", "_labels", "_least", "_scope", "_selection", "_view", "_weighted", "user")

    def __init__(
        self,
        scope: ExecutionScope,
        direction: EdgeDirection,
        labels: LabelFilter,
        weighted: bool = False,
        least: float | None = None,
        cap: FanoutLimit | None = None,
        user: str = "recommend()",
    ) -> None:
        self._scope, self._view, self._labels = scope, scope.view, labels
        self._weighted, self._least, self._cap, self.user = weighted, least, cap, user
        fields = ("neighbour", "weight") if weighted or least is not None else ("neighbour",)
        self._selection = self._view.selection(direction, labels, fields)

    def degrees(self, vertices: Array) -> Array:
        """Return how many edges each vertex has, whatever they weigh."""
        return self._view.adjacency.degrees(vertices, self._selection)

    def totals(self, vertices: Array) -> Array:
        """Return how many edges each vertex would follow or, if weighted, what they weigh."""
        if not self._weighted and self._least is None:
            return self.degrees(vertices)
        least = -math.inf if self._least is None else self._least
        totals = self._view.adjacency.totals(vertices, self._selection, least, self._weighted)
        if not all_finite(totals):
            raise self._bad_weight(vertices[~np.isfinite(totals)][:1], may_be_negative=False)
        return totals

    def edges(self, vertices: Array) -> Iterator[ExpandedEdges]:
        """Yield the edges of `vertices`, in order, a bounded number at a time."""
        for part, counts, columns in self._view.adjacency.lists(
            vertices, self._selection, self._cap
        ):
            if followed := self._followed(vertices, part, counts, columns):
                yield followed

    def _followed(
        self, vertices: Array, part: slice, counts: Array, columns: list[Array]
    ) -> ExpandedEdges | None:
        self._scope.check_limits(self.user)
        if self._least is not None:
            kept = (~(columns[1] < self._least)).nonzero()[0]
            counts = np.diff(kept.searchsorted(counts.cumsum()), prepend=0)
            columns = [column.take(kept) for column in columns]
            if not len(kept):
                return None
        factors = columns[1] if self._weighted else None
        if factors is not None and not all_finite(factors):
            raise self._bad_weight(vertices[part], may_be_negative=True)
        return part, counts, columns[0], factors

    def scatter_add(self, vertices: Array, values: Array | None, sums: VertexSums) -> None:
        """Add each vertex's value, or 1, to the far end of each of its edges."""
        self._scope.check_limits(self.user)
        found = None if self._cap else self._view.adjacency.cached(vertices, self._selection)
        if found and len(vertices) > sizes.DENSE_EDGES // 64:
            order = stable_order(found[0])  # read the cache from front to back
            vertices, values = vertices.take(order), None if values is None else values.take(order)
            found = found[0].take(order), found[1].take(order), found[2]
            if self._sent_in_place(found, values, sums):
                return
        lists = (
            gather_lists(0, *found, _EDGES_IN_CPU_CACHE)
            if found
            else self._view.adjacency.lists(vertices, self._selection, self._cap)
        )
        for piece in lists:
            if followed := self._followed(vertices, *piece):
                part, counts, neighbours, sent = followed
                if values is not None:
                    own = values[part].repeat(counts)
                    sent = own if sent is None else np.multiply(own, sent, out=own)
                sums.add(neighbours, sent)

    def _sent_in_place(self, found: ListLocations, values: Array | None, sums: VertexSums) -> bool:
        """Where lists fill most of a stretch of the cache, send zeros for the rest: no copying."""
        starts, counts, columns = found
        total, cache = int(counts.sum()), self._view.cache
        if self._least is not None or not sums.adds or total < sizes.DENSE_EDGES:
            return False
        if not sums.is_dense_after(total) or sums.limit < cache.vertex_limit:
            return False
        rows = counts.nonzero()[0]
        starts, counts = starts.take(rows), counts.take(rows)
        first, last = smallest(starts), largest(starts + counts)
        if 2 * total < last - first or not (
            values is None or sums.may_cancel or is_positive(values)
        ):
            return False
        lengths, sent = np.zeros(2 * len(rows), np.int64), np.zeros(2 * len(rows))
        lengths[0::2], sent[0::2] = counts, 1.0 if values is None else values[rows]
        lengths[1:-1:2] = starts[1:] - starts[:-1] - counts[:-1]
        weights = columns[1][first:last] if self._weighted else None
        if smallest(lengths) < 0:  # a vertex came twice
            return False
        if weights is not None and not (is_positive(weights) and all_finite(weights)):
            return False
        for part in slices_by_total(lengths, _EDGES_IN_CPU_CACHE):
            own = sent[part].repeat(lengths[part])
            if self._weighted:
                own *= columns[1][first : first + len(own)]
            sums.add_positive(columns[0][first : (first := first + len(own))], own)
        return True

    def _bad_weight(self, vertices: Array, *, may_be_negative: bool) -> InvalidValue:
        edges = self._view.all_incident_edges(vertices, self._selection.direction, self._labels)
        edges = edges if self._least is None else edges[~(edges["weight"] < self._least)]
        user = "weighted()" if self.user in HOP_NAMES.values() else self.user
        return weight_error(edges, user, self._scope, may_be_negative=may_be_negative)


def all_finite(numbers: Array) -> bool:
    return math.isfinite(largest(numbers)) and math.isfinite(smallest(numbers))


def weight_error(
    edges: Array, step: str, scope: ExecutionScope, *, may_be_negative: bool = True
) -> InvalidValue:
    """Return the error that names the first of these edges whose weight cannot be used."""
    is_bad = ~np.isfinite(edges["weight"]) | ((edges["weight"] < 0) & (not may_be_negative))
    if not is_bad.any():
        return InvalidValue(f"{step} met weights whose sum is too large for a float")
    (culprit,) = Column(EDGE, edges[is_bad][:1]).items(scope, scope.view)
    wanted = "finite numbers" if may_be_negative else "finite weights of 0 or more"
    return InvalidValue(
        f"{step} needs {wanted}, but {culprit!r} has the weight {culprit['weight']!r:.80}"
    )
