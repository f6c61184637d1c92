"""Where traversals start: the methods that a graph and its snapshots share."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

from traverse._util.validation import require_type
from traverse.dsl.methods.hops import element_source
from traverse.dsl.methods.side_effects import plain_values
from traverse.dsl.traversal import Traversal
from traverse.dsl.vocabulary import public_names
from traverse.elements import Edge, Vertex, ViewSource, id_of, numbers_of
from traverse.engine.binding import Binding
from traverse.engine.limits import Budget, Metered
from traverse.errors import InvalidType, InvalidValue, NotFound
from traverse.functions.containers import GraphValue
from traverse.predicates import unpack_arguments
from traverse.spatial.steps import QuadtreeRoot, WithoutQuadtrees
from traverse.steps.base_traversal import BaseTraversal
from traverse.steps.filter.tests import DiscardPlaceholder
from traverse.steps.source.elements import SeedSource
from traverse.steps.source.inject import InjectSource
from traverse.store.format.catalog import EDGE, VERTEX
from traverse.store.format.ids import Id
from traverse.tokens import Operator

VertexLike = Id | Vertex
EdgeLike = Id | Edge


class TraversalSource:
    """Where traversals start: a graph, a snapshot, or either with settings."""

    def __init__(self, binding: Binding) -> None:
        self._binding = binding._replace(make_subgraph=_make_subgraph)

    def V(self, *ids: VertexLike | Iterable[VertexLike]) -> Traversal:
        """Start at these vertices, or at all. An unknown id gives nothing, and so does `V([])`."""
        return Traversal(self._binding, (element_source("vertices", ids),))

    def E(self, *ids: EdgeLike | Iterable[EdgeLike]) -> Traversal:
        """Start at these edges, or at all. An unknown id gives nothing, and so does `E([])`."""
        return Traversal(self._binding, (element_source("edges", ids),))

    def seeds(self, seeds: Mapping[Any, float] | Iterable[Any]) -> Traversal:
        """Start at vertices with scores: `{id: score}`, or pairs as `scored()` returns them.

        Plain ids start with no score set. An unknown id is an error when the traversal runs.
        """
        return Traversal(self._binding, (seed_source(seeds),))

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

    def presentations(self, vertex: VertexLike, /) -> list[float]:
        """Return the times at which a vertex was presented, in the order that they were stored."""
        view = self._binding.source.view()
        found = view.presentations(numbers_of([id_of(VERTEX, vertex)], view))
        return [at for _, _, times in found for at in times.tolist()]

    def quadtree(self, name: str) -> Traversal:
        """Start at the top cell of a quadtree. `within`, `around` or `nearest` then searches it."""
        return Traversal(self._binding, (QuadtreeRoot(require_type(name, str, "quadtree")),))

    def inject(self, *values: Any) -> Traversal:
        """Start at these values."""
        return Traversal(self._binding, (InjectSource(plain_values(values, "inject")),))

    def union(self, *branches: BaseTraversal) -> Traversal:
        """Start with the results of several traversals, such as `__.V(1)`."""
        return self._start_with_placeholder().union(*branches)._add(DiscardPlaceholder())

    def add_v(self, label: str | BaseTraversal | None = None) -> Traversal:
        """Start by adding a vertex."""
        return self._start_with_placeholder().add_v(label)

    def add_e(self, label: str | BaseTraversal) -> Traversal:
        """Start by adding an edge, `from_` one vertex `to` another."""
        return self._start_with_placeholder().add_e(label)

    def merge_v(self, search: Mapping[Any, Any] | BaseTraversal | None) -> Traversal:
        """Start at the vertices that have all of a map, or add one that has."""
        return self._start_with_placeholder().merge_v(search)

    def merge_e(self, search: Mapping[Any, Any] | BaseTraversal | None) -> Traversal:
        """Start at the edges that have all of a map, or add one that has."""
        return self._start_with_placeholder().merge_e(search)

    def query(self, text: str, /, **parameters: Any) -> Traversal:
        """Return the traversal that Gremlin text or an SGDB query spells, given `parameters`."""
        from traverse.dsl.text.parser import (
            QueryTarget,
            parse,  # few programs need the parser
        )

        with Metered(Budget(self._binding.settings.limits)):
            return parse(text, QueryTarget(self, SOURCE_METHODS), parameters)

    def to_networkx(self) -> Any:
        """Return the whole graph, without quadtrees' cells, as a `networkx.MultiDiGraph`."""
        return self._scan_user_elements(VERTEX).to_networkx()

    def to_scipy(self) -> tuple[Any, list[Any]]:
        """Return the graph as a CSR array of summed weights, and the id of each row and column."""
        return self._scan_user_elements(VERTEX).to_scipy()

    def to_arrow(self) -> Any:
        """Return the edges as a `pyarrow.Table`. `V().to_arrow()` gives the vertices."""
        return self._scan_user_elements(EDGE).to_arrow()

    def to_pandas(self) -> Any:
        """Return the edges as a `pandas.DataFrame`. `V().to_pandas()` gives the vertices."""
        return self._scan_user_elements(EDGE).to_pandas()

    def _scan_user_elements(self, kind: int) -> Traversal:
        return (self.V() if kind == VERTEX else self.E())._add(WithoutQuadtrees())

    def with_sack(self, initial: Any, merge: Operator | None = None) -> TraversalSource:
        """Give each traverser a sack. At a `barrier`, `merge` joins those of equal traversers."""
        merge = None if merge is None else require_type(merge, Operator, "with_sack")
        return self._with_settings(sack=initial, sack_merge=merge)

    def with_side_effect(
        self, key: str, initial: Any, operator: Operator | None = None
    ) -> TraversalSource:
        """Start with a side effect. `aggregate` adds to it with `operator`, if one is given."""
        method, known = "with_side_effect", self._binding.settings.side_effects
        start = (initial, None if operator is None else require_type(operator, Operator, method))
        return self._with_settings(side_effects={**known, require_type(key, str, method): start})

    def with_bulk(self, keeps_bulk: bool) -> TraversalSource:
        """With `False`, equal traversers that meet at a `barrier` go on as one."""
        return self._with_settings(keeps_bulk=require_type(keeps_bulk, bool, "with_bulk"))

    def with_limits(
        self,
        *,
        timeout: float | None = None,
        memory_mb: float | None = None,
        loops: float | None = None,
    ) -> TraversalSource:
        """End a traversal with `LimitExceeded` after so many seconds, megabytes or turns.

        `loops` bounds a `repeat` that has no `times`. What is not given stays as it is, and
        `math.inf` lifts a limit.
        """
        return self._with_settings(
            limits=self._binding.settings.limits.changed(timeout, memory_mb, loops)
        )

    def with_path(self) -> TraversalSource:
        """Ask for paths to be kept. They always are where a step reads them."""
        return self._with_settings()

    def _with_settings(self, **settings: Any) -> TraversalSource:
        return TraversalSource(
            self._binding._replace(settings=self._binding.settings._replace(**settings))
        )

    def _start_with_placeholder(self) -> Traversal:
        return Traversal(self._binding, (InjectSource(),))


# `with_limits` is among these because text must not lift its own limits.
_NOT_STEPS = {"vertex", "edge", "presentations", "query", "with_limits"}
SOURCE_METHODS = frozenset(
    n for n in public_names(TraversalSource) - _NOT_STEPS if not n.startswith("to_")
)
"""What Gremlin text and bytecode can call on a graph."""


class Subgraph(TraversalSource, GraphValue):
    """The graph that `subgraph` collects. It lives in memory, and can only be read."""

    def __repr__(self) -> str:
        return (
            f"<Subgraph: {self.V().count().next():,} vertices, {self.E().count().next():,} edges>"
        )


def _make_subgraph(store: ViewSource) -> Subgraph:
    return Subgraph(Binding(store, None))


def seed_source(seeds: Mapping[Any, float] | Iterable[Any]) -> SeedSource:
    """Build the step that starts at `seeds`, which are ids with or without scores."""
    given = list(seeds.items() if isinstance(seeds, Mapping) else unpack_arguments((seeds,)))
    if not any(isinstance(each, tuple) for each in given):
        return SeedSource([id_of(VERTEX, each) for each in given])
    if not all(isinstance(each, tuple) and len(each) == 2 for each in given):
        raise InvalidType("seeds() takes a dict from id to score, pairs of these, or ids")
    return SeedSource(
        [id_of(VERTEX, vertex) for vertex, _ in given], [_require_score(*pair) for pair in given]
    )


def _require_score(vertex: Any, score: Any) -> float:
    try:
        if math.isfinite(score):
            return float(score)
    except (TypeError, OverflowError, ValueError):
        pass
    raise InvalidValue(f"the score of the seed {vertex!r} must be a finite number, not {score!r}")
