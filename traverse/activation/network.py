"""The graph as one run of `spread` sees it: only the edges that its constraints leave."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from traverse._util.arrays import NO_ROWS, Array
from traverse._util.validation import require_integer, require_number, require_type
from traverse.datatypes.elements import OUT, VERTEX, EdgeDirection
from traverse.engine.batch import Batch
from traverse.engine.child import ChildTraversal
from traverse.engine.column import ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.edge_tests import edge_filter, edge_weigher
from traverse.engine.kernels.expand import EdgeExpander
from traverse.engine.kernels.scatter import ExpandedEdges, filter_edges, scatter_add
from traverse.engine.kernels.vertex_map import DenseVertexMap
from traverse.engine.kernels.vertex_sums import VertexSums
from traverse.errors import InvalidValue
from traverse.steps.barrier.stage import ScoredVertices
from traverse.steps.base_traversal import string_arguments

_NAME = "spread()"
Labels = str | Iterable[str] | Mapping[str, float] | None


class Constraints(NamedTuple):
    """The arguments of `spread` that limit which edges are followed."""

    labels: tuple[tuple[str, float], ...] | None = None
    """Each label with the factor on its weights."""
    direction: EdgeDirection = OUT
    max_degree: int | None = None

    @staticmethod
    def of(labels: Labels, direction: EdgeDirection, max_degree: int | None) -> "Constraints":
        """Check the arguments that a user gave to `spread`."""
        factors = None
        if labels is not None:
            if not isinstance(labels, Mapping):
                labels = dict.fromkeys(string_arguments((labels,), "spread"), 1.0)
            factors = tuple(
                (require_type(label, str, "spread"), require_number(x, f"the factor of {label!r}"))
                for label, x in labels.items()
            )
        most = None if max_degree is None else require_integer(max_degree, "max_degree")
        return Constraints(factors, direction, most)

    @property
    def label_names(self) -> list[str] | None:
        return None if self.labels is None else [label for label, _ in self.labels]


class Network:
    """The edges that a model may follow.

    An edge that fails the `edges` test does not exist here. Of the others, a vertex with more than
    `max_degree` has none, and none leads to a vertex that fails the `through` test.
    """

    def __init__(
        self,
        scope: ExecutionScope,
        constraints: Constraints,
        *,
        through: ChildTraversal | None = None,
        edges: ChildTraversal | None = None,
        weight: ChildTraversal | None = None,
        key: object = None,
    ) -> None:
        self.scope, self.view = scope, scope.view
        self.key = key
        """Equal for networks of one graph that have the same edges. `None` if that is unknown."""
        self._constraints, self._through = constraints, through
        self._filter, self._weigher = edge_filter(edges, scope), edge_weigher(weight, scope, _NAME)
        self._tested = self.new_vertex_map() if through else None
        self._passes = np.empty(0, bool)

    def check_limits(self, bytes_held: int) -> None:
        self.scope.check_limits(_NAME)
        self.scope.context.budget.require(bytes_held, _NAME)

    def new_vertex_map(self) -> DenseVertexMap:
        return DenseVertexMap(self.view.number_limit(VERTEX))

    def _expanders(self, weighted: bool) -> list[tuple[EdgeExpander, float]]:
        """Return an expander for each group of labels that share a factor, with that factor."""
        by_factor: dict[float, list[str]] = {}
        for label, factor in self._constraints.labels or ():
            by_factor.setdefault(factor if weighted else 1.0, []).append(label)
        groups = (
            {1.0: self.view.user_edge_labels()} if self._constraints.labels is None else by_factor
        )
        expander = partial(
            EdgeExpander,
            self.scope,
            self._constraints.direction,
            user=_NAME,
            edge_filter=self._filter,
            weigher=self._weigher,
        )
        return [(expander(labels, weighted), factor) for factor, labels in groups.items()]

    def most_edges(self, vertices: Array) -> Array:
        """Return an upper bound on each vertex's degree, which ignores the `through` test."""
        expanders = self._expanders(weighted=False) if len(vertices) else []
        degrees = expanders[0][0].totals(vertices) if expanders else np.zeros(len(vertices))
        most = self._constraints.max_degree
        return degrees if most is None else np.where(degrees > most, 0, degrees)

    def _senders(self, vertices: Array) -> Array:
        """Return the rows of `vertices` that `max_degree` allows to send."""
        if self._constraints.max_degree is None:
            return np.arange(len(vertices))
        return self.most_edges(vertices).nonzero()[0]

    def _passes_through(self, vertices: Array) -> Array:
        """Return a mask of the vertices that pass the `through` test. Each is tested once."""
        assert self._through and self._tested is not None
        slots = self._tested.add(vertices)
        if len(new := self._tested.vertices[len(self._passes) :]):
            pieces = Batch.start(ValueColumn(VERTEX, new), self.scope).split()
            found = (self._through.passes(piece, self.scope) for piece in pieces)
            self._passes = np.concatenate([self._passes, *found])
        return self._passes.take(slots)

    def lists(self, vertices: Array, weighted: bool) -> Iterator[tuple[Array, Array, Array, Array]]:
        """Yield some rows of `vertices`, their edge counts, and the edges' far ends and weights."""
        senders = self._senders(vertices)
        for expander, factor in self._expanders(weighted) if len(senders) else ():
            for edges in expander.edges(vertices[senders]):
                if self._through:
                    edges = filter_edges(edges, self._passes_through(edges[2]))
                part, counts, far, weights = edges
                weights = np.ones(len(far)) if weights is None else weights
                yield senders[part], counts, far, weights if factor == 1 else weights * factor

    def edges(self, vertices: Array, weighted: bool) -> Iterator[tuple[Array, Array, Array]]:
        """Yield some edges: the rows of `vertices` that they leave, their far ends and weights."""
        for rows, counts, far, weights in self.lists(vertices, weighted):
            yield rows.repeat(counts), far, weights

    def all_edges(self, vertices: Array) -> tuple[Array, Array]:
        """Return the row and the far end of every edge, in order of row."""
        found = [(NO_ROWS, NO_ROWS, NO_ROWS), *self.edges(vertices, weighted=False)]
        return np.concatenate([each[0] for each in found]), np.concatenate(
            [each[1] for each in found]
        )

    def totals(self, vertices: Array, weighted: bool) -> Array:
        """Return each vertex's degree, or the sum of its weights, which must not be negative."""
        totals, senders = np.zeros(len(vertices)), self._senders(vertices)
        for expander, factor in self._expanders(weighted) if len(senders) else ():
            if factor < 0:
                raise InvalidValue(f"this model cannot take the negative factor {factor} in labels")
            totals[senders] += factor * expander.totals(vertices[senders])
        if self._through:
            totals[:] = 0
            for rows, counts, _, weights in self.lists(vertices, weighted):
                totals[rows] += np.bincount(np.arange(len(rows)).repeat(counts), weights, len(rows))
        return totals

    def _edges_without_loops(
        self, expander: EdgeExpander, factor: float, senders: Array
    ) -> Iterator[ExpandedEdges]:
        for rows, counts, far, weights in expander.edges(senders):
            assert weights is not None
            is_kept = far != senders[rows].repeat(counts)
            if self._through:
                is_kept &= self._passes_through(far)
            yield filter_edges((rows, counts, far, weights * factor), is_kept)

    def send(
        self, vertices: Array, values: Array, *, along_loops: bool, may_cancel: bool
    ) -> ScoredVertices:
        """Send each value along its vertex's edges, times their weights. Return the sums."""
        sums = VertexSums(self.view, may_cancel=may_cancel)
        if len(rows := self._senders(vertices)):
            senders, values = vertices[rows], values[rows]
            for expander, factor in self._expanders(weighted=True):
                if along_loops:
                    expander.scatter_add(senders, values * factor, sums)
                else:
                    for edges in self._edges_without_loops(expander, factor, senders):
                        scatter_add(edges, values, sums.add)
        reached, totals = sums.totals()
        if may_cancel and not totals.all():
            reached, totals = reached[totals != 0], totals[totals != 0]
        if self._through and len(reached):
            allowed = self._passes_through(reached)
            return ScoredVertices(reached[allowed], totals[allowed])
        return ScoredVertices(reached, totals)
