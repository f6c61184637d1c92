"""Following one kind of edge from many vertices: the kernel of hops, spreading and recommending."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import Array, largest, smallest, sum_runs
from traverse.datatypes.adjacency import (
    AdjacencyLists,
    FanoutLimit,
    LabelFilter,
    ListLocations,
    gather_lists,
)
from traverse.datatypes.elements import BOTH, EDGE, EDGE_ROW, IN, OUT, EdgeDirection
from traverse.engine.batch import Batch
from traverse.engine.column import NumberedEdges, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.kernels import sparse
from traverse.engine.kernels.scatter import ExpandedEdges, filter_edges, is_positive, scatter_add
from traverse.engine.kernels.vertex_sums import VertexSums
from traverse.errors import InvalidValue

HOP_NAMES = {OUT: "out()", IN: "in_()", BOTH: "both()"}

_EDGES_IN_CPU_CACHE = 1 << 15

EdgeWeigher = Callable[[Array], Array]
"""Takes the numbers of some edges, and returns finite weights to use in place of their own."""


class EdgeFilter(NamedTuple):
    """Tests of edges by their properties. Each gives a mask, or `None` if all pass."""

    tests: Sequence[Callable[[Batch, ExecutionScope], Array | None]]
    reads_weight: bool

    def passes(self, edges: ValueColumn, scope: ExecutionScope) -> Array:
        passing = np.ones(len(edges), bool)
        for at, test in enumerate(self.tests):
            rows = passing.nonzero()[0] if at else slice(None)
            if len(some := edges.take(rows) if at else edges):
                mask = test(Batch(some), scope)
                passing[rows] = True if mask is None else mask
        return passing


class EdgeExpander:
    """The edges with some labels in one direction. `user` is the step to name in errors."""

    __slots__ = (
        "_cap",
        "_filter",
        "_labels",
        "_least",
        "_scope",
        "_selection",
        "_view",
        "_weigher",
        "_weighted",
        "user",
    )

    def __init__(
        self,
        scope: ExecutionScope,
        direction: EdgeDirection,
        labels: LabelFilter,
        weighted: bool = False,
        least: float | None = None,
        cap: FanoutLimit | None = None,
        user: str = "recommend()",
        edge_filter: EdgeFilter | None = None,
        weigher: EdgeWeigher | None = None,
    ) -> None:
        self._scope, self._view, self._labels = scope, scope.view, labels
        self._weighted, self._least, self._cap, self.user = weighted, least, cap, user
        self._filter, self._weigher = edge_filter, weigher if weighted else None
        fields: tuple[str, ...] = ("neighbour",)
        tests_weight = edge_filter is not None and edge_filter.reads_weight
        if (weighted and not weigher) or least is not None or tests_weight:
            fields += ("weight",)
        if edge_filter or self._weigher:
            fields += ("form", "edge") if tests_weight else ("edge",)
        self._selection = self._view.selection(direction, labels, fields)

    def degrees(self, vertices: Array) -> Array:
        """Return how many edges each vertex has, whatever they weigh and the filter says."""
        return self._view.adjacency.degrees(vertices, self._selection)

    def totals(self, vertices: Array) -> Array:
        """Return how many edges each vertex would follow or, if weighted, what they weigh."""
        if self._filter or self._weigher:
            return self._add_up_edges(vertices)
        if not self._weighted and self._least is None:
            return self.degrees(vertices)
        least = -math.inf if self._least is None else self._least
        totals = self._view.adjacency.totals(vertices, self._selection, least, self._weighted)
        if not all_finite(totals):
            raise self._weight_error(vertices[~np.isfinite(totals)][:1], may_be_negative=False)
        return totals

    def _add_up_edges(self, vertices: Array) -> Array:
        """What a filter or a weigher says cannot be cached. As in the cache, no `cap` counts."""
        totals = np.zeros(len(vertices))
        for lists in self._view.adjacency.lists(vertices, self._selection):
            if edges := self._select_edges(vertices, *lists):
                rows, counts, _, weights = edges
                if weights is not None and smallest(weights) < 0:
                    raise self._weight_error(vertices[rows], may_be_negative=False)
                totals[rows] += counts if weights is None else sum_runs(weights, counts)
        if len(totals) and not all_finite(totals):
            raise self._weight_error(vertices[~np.isfinite(totals)][:1], may_be_negative=False)
        return totals

    def edges(self, vertices: Array) -> Iterator[ExpandedEdges]:
        """Yield the edges of `vertices`, in order, a bounded number at a time."""
        for lists in self._view.adjacency.lists(vertices, self._selection, self._cap):
            if edges := self._select_edges(vertices, *lists):
                yield edges

    def _select_edges(
        self, vertices: Array, rows: slice, counts: Array, columns: list[Array]
    ) -> ExpandedEdges | None:
        """Drop the edges that are not to be followed, and check the weights of the others."""
        self._scope.check_limits(self.user)
        # For a weigher, the edges' numbers stand in for weights until the filter has run.
        weights = columns[-1 if self._weigher else 1] if self._weighted else None
        edges = rows, counts, columns[0], weights
        is_followed = None if self._least is None else ~(columns[1] < self._least)
        if self._filter:
            passing = self._filter.passes(self._edge_column(columns), self._scope)
            is_followed = passing if is_followed is None else is_followed & passing
        if is_followed is not None:
            _, _, neighbours, weights = edges = filter_edges(edges, is_followed)
            if not len(neighbours):
                return None
        if self._weigher and weights is not None:
            return *edges[:3], self._weigher(weights)
        if weights is not None and not all_finite(weights):
            raise self._weight_error(vertices[rows], may_be_negative=True)
        return edges

    def _edge_column(self, columns: list[Array]) -> ValueColumn:
        """Return the edges of some lists, with just the fields that the filter reads."""
        if "form" not in self._selection.fields:
            return NumberedEdges(columns[-1], self._view)
        rows = np.zeros(len(columns[0]), EDGE_ROW)
        _, rows["weight"], rows["form"], rows["edge"] = columns
        return ValueColumn(EDGE, rows)

    def scatter_add(self, vertices: Array, values: Array | None, sums: VertexSums) -> None:
        """Add each vertex's value, or 1, to the far end of each of its edges."""
        self._scope.check_limits(self.user)
        may_be_wide = self._cap is None and len(vertices) > 1
        located = self._view.adjacency.locate(vertices, self._selection) if may_be_wide else None
        if located is None:
            pieces = self._view.adjacency.lists(vertices, self._selection, self._cap)
        elif self._is_wide(located[1], sums):
            pieces = self._scatter_compiled(located, values, sums)
        else:
            pieces = gather_lists(0, *located, _EDGES_IN_CPU_CACHE)
        for lists in pieces:
            if edges := self._select_edges(vertices, *lists):
                scatter_add(edges, values, sums.add)

    def _is_wide(self, counts: Array, sums: VertexSums) -> bool:
        """Say whether this follows every edge of so many that the compiled loops pay."""
        if self._least is not None or self._filter or self._weigher or not sums.adds:
            return False
        edge_count = int(counts.sum())
        is_wide = edge_count >= sizes.DENSE_EDGES and sums.is_dense_after(edge_count)
        return is_wide and sparse.can_use(edge_count, sums.limit)

    def _scatter_compiled(
        self, located: ListLocations, values: Array | None, sums: VertexSums
    ) -> Iterator[AdjacencyLists]:
        """Add up the products that are positive and finite, and yield the lists that have others.

        `sums` takes a total above zero to mean that a vertex was reached.
        """
        starts, counts, (targets, *weights) = located
        values = np.ones(len(counts)) if values is None else values
        is_plain = sums.may_cancel or is_positive(values)
        totals = sums.dense().totals
        for lists in sparse.gather(starts, counts, targets, weights[0] if weights else None):
            self._scope.check_limits(self.user)
            if not len(lists.targets):
                continue
            if is_plain and (not weights or _are_positive_and_finite(lists.weights)):
                sparse.add_products(lists, values, totals)
            else:
                yield (
                    lists.rows,
                    counts[lists.rows],
                    [lists.targets.astype(np.int64), lists.weights],
                )

    def _weight_error(self, vertices: Array, *, may_be_negative: bool) -> InvalidValue:
        edges = self._view.all_incident_edges(vertices, self._selection.direction, self._labels)
        edges = edges if self._least is None else edges[~(edges["weight"] < self._least)]
        if self._filter:
            edges = edges[self._filter.passes(ValueColumn(EDGE, edges), self._scope)]
        user = "weighted()" if self.user in HOP_NAMES.values() else self.user
        if self._weigher and (is_negative := (weights := self._weigher(edges["edge"])) < 0).any():
            (culprit,) = ValueColumn(EDGE, edges[is_negative][:1]).items(self._scope)
            return InvalidValue(
                f"{user} needs weights of 0 or more, but weight= gives "
                f"{weights[is_negative][0]} for {culprit!r}"
            )
        edges = edges[:0] if self._weigher else edges
        return weight_error(edges, user, self._scope, may_be_negative=may_be_negative)


def _are_positive_and_finite(weights: Array) -> bool:
    return is_positive(weights) and largest(weights) < math.inf


def all_finite(numbers: Array) -> bool:
    return math.isfinite(largest(numbers)) and math.isfinite(smallest(numbers))


def weight_error(
    edges: Array, step: str, scope: ExecutionScope, *, may_be_negative: bool = True
) -> InvalidValue:
    """Return the error that names the first of these edges whose weight cannot be used."""
    is_bad = ~np.isfinite(edges["weight"]) | ((edges["weight"] < 0) & (not may_be_negative))
    if not is_bad.any():
        return InvalidValue(f"{step} met weights whose sum is too large for a float")
    (culprit,) = ValueColumn(EDGE, edges[is_bad][:1]).items(scope, scope.view)
    wanted = "finite numbers" if may_be_negative else "finite weights of 0 or more"
    return InvalidValue(
        f"{step} needs {wanted}, but {culprit!r} has the weight {culprit['weight']!r:.80}"
    )
