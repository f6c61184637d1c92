"""Methods that move along the graph."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from traverse._util.validation import require_type
from traverse.dsl.methods.filters import make_by_child
from traverse.dsl.methods.values import parse_names
from traverse.elements import ids_of
from traverse.engine.child import ChildTraversal
from traverse.engine.merging import Granularity
from traverse.engine.step import FilterStep, Step
from traverse.errors import InvalidValue, UnsupportedStep
from traverse.functions.conversions import is_number
from traverse.steps.base_traversal import BaseTraversal, Chain, get_child_steps, string_arguments
from traverse.steps.filter.tests import TraversalFilter
from traverse.steps.map.hops import EdgeVertices, Hop, IncidentEdges, Weighted
from traverse.steps.map.shortest_path import ShortestPaths
from traverse.steps.source.elements import Lookup, MidTraversalScan, Scan
from traverse.store.format.catalog import EDGE, VERTEX, WEIGHT
from traverse.store.format.records import BOTH, IN, OUT, EdgeDirection
from traverse.tokens import Direction, ShortestPath


class HopMethods(BaseTraversal):
    """Steps that move between vertices and edges."""

    __slots__ = ()

    def e_out(self: Chain, *labels: str | Iterable[str]) -> Chain:
        """From vertices to the edges that leave them, with any of `labels`."""
        return self._add(IncidentEdges(OUT, parse_names(labels, "e_out")))

    def e_in(self: Chain, *labels: str | Iterable[str]) -> Chain:
        """From vertices to the edges that point at them, with any of `labels`."""
        return self._add(IncidentEdges(IN, parse_names(labels, "e_in")))

    def e_both(self: Chain, *labels: str | Iterable[str]) -> Chain:
        """From vertices to their edges in both directions. A loop comes twice."""
        return self._add(IncidentEdges(BOTH, parse_names(labels, "e_both")))

    def v_out(self: Chain) -> Chain:
        """From edges to the vertices that they leave: their tails."""
        return self._add(EdgeVertices("tail"))

    def v_in(self: Chain) -> Chain:
        """From edges to the vertices that they point at: their heads."""
        return self._add(EdgeVertices("head"))

    def v_both(self: Chain) -> Chain:
        """From each edge to its tail and its head."""
        return self._add(EdgeVertices("both"))

    def other_v(self: Chain) -> Chain:
        """From each edge to the end that the traverser did not come from."""
        return self._add(EdgeVertices("other"))

    # Gremlin's names for the same steps.
    out_e = e_out
    in_e = e_in
    both_e = e_both
    out_v = v_out
    in_v = v_in
    both_v = v_both

    def out(self: Chain, *labels: str | Iterable[str]) -> Chain:
        """Along outgoing edges to their heads: `e_out(*labels).v_in()`."""
        return add_hop(self, OUT, labels, "out")

    def in_(self: Chain, *labels: str | Iterable[str]) -> Chain:
        """Against incoming edges to their tails: `e_in(*labels).v_out()`."""
        return add_hop(self, IN, labels, "in_")

    def both(self: Chain, *labels: str | Iterable[str]) -> Chain:
        """Across edges in either direction: `e_both(*labels).other_v()`."""
        return add_hop(self, BOTH, labels, "both")

    def weighted(self: Chain) -> Chain:
        """On edges, multiply each traverser's score by the weight. No weight counts as 1.0."""
        return self._add(Weighted())

    def to_e(self: Chain, direction: Direction, *labels: str | Iterable[str]) -> Chain:
        """From vertices to their edges in a direction."""
        return self._add(
            IncidentEdges(parse_direction(direction, "to_e"), parse_names(labels, "to_e"))
        )

    def to_v(self: Chain, direction: Direction) -> Chain:
        """From edges to their tails (`OUT`), their heads (`IN`) or both."""
        return self._add(
            EdgeVertices({OUT: "tail", IN: "head"}.get(parse_direction(direction, "to_v"), "both"))
        )

    def V(self: Chain, *ids: Any) -> Chain:
        """Move each traverser on to these vertices, or to all."""
        return self._add(
            MidTraversalScan(ChildTraversal([element_source("vertices", ids)], Granularity.EACH))
        )

    def E(self: Chain, *ids: Any) -> Chain:
        """Move each traverser on to these edges, or to all."""
        return self._add(
            MidTraversalScan(ChildTraversal([element_source("edges", ids)], Granularity.EACH))
        )

    def shortest_path(
        self: Chain,
        target: Any = None,
        /,
        *,
        labels: str | Iterable[str] | None = None,
        direction: str | Direction = "both",
        weight: str | BaseTraversal | None = None,
        max_distance: float | None = None,
        include_edges: bool = False,
    ) -> Chain:
        """From each vertex to every shortest `Path` that leads to a target. Ties all come out.

        `target` is an id, a vertex, a list of them, or a traversal that targets pass; without it,
        every vertex is one. A path's length is its hops or, given the key of an edge property as
        `weight`, the sum of that. A target that cannot be reached gives nothing.
        """
        known = None if labels is None else string_arguments((labels,), "shortest_path")
        step = ShortestPaths(None, parse_direction(direction, "shortest_path"), known)
        options = {
            ShortestPath.target: target,
            ShortestPath.distance: weight,
            ShortestPath.max_distance: max_distance,
            ShortestPath.include_edges: include_edges,
        }
        for option, value in options.items():
            step = step if value is None else set_path_option(step, option, value)
        return self._add(step)


def add_hop(chain: Chain, direction: EdgeDirection, labels: tuple[Any, ...], method: str) -> Chain:
    """Add a step that moves from vertices to their neighbours."""
    return chain._add(Hop(direction, string_arguments(labels, method) if labels else None))


def element_source(of: str, ids: tuple[Any, ...]) -> Scan | Lookup:
    """Return the step that finds the "vertices" or "edges" with these ids, or all."""
    if not ids:
        return Scan(of)
    kind = VERTEX if of == "vertices" else EDGE
    return Lookup(of, ids_of(kind, ids))


def parse_direction(given: Any, method: str) -> EdgeDirection:
    """Return the direction that a user's token or string names."""
    name = given.name.lower() if isinstance(given, Direction) else given
    if name not in ("out", "in", "both"):
        raise InvalidValue(f'{method}() takes the direction "out", "in" or "both", not {given!r}')
    return EdgeDirection[name.upper()]


def set_path_option(step: ShortestPaths, option: str, value: Any) -> ShortestPaths:
    """Set one of the `ShortestPath` options."""
    if option == ShortestPath.target:
        is_test = isinstance(value, BaseTraversal)
        steps = (
            [Scan("vertices"), *_make_target_filters(value)]
            if is_test
            else [element_source("vertices", (value,))]
        )
        return replace(step, targets=ChildTraversal(steps, Granularity.PRESENCE))
    if option == ShortestPath.edges and not isinstance(value, BaseTraversal):
        return replace(step, direction=parse_direction(value, "shortest_path"))
    if option == ShortestPath.edges:
        edges, *tests = get_child_steps(value, "with_") or [None]
        if not isinstance(edges, IncidentEdges) or not all(
            isinstance(each, FilterStep) for each in tests
        ):
            raise UnsupportedStep(
                "ShortestPath.edges takes e_out(), e_in() or e_both(), then filters"
            )
        through = ChildTraversal(tests, Granularity.PRESENCE) if tests else None  # type: ignore[arg-type]
        return replace(step, direction=edges.direction, labels=edges.labels, through=through)
    if option == ShortestPath.distance:
        is_inline = isinstance(value, str) and value == WEIGHT
        return replace(
            step, distance=WEIGHT if is_inline else make_by_child(value, "shortest_path")
        )
    if option == ShortestPath.max_distance:
        if not is_number(value) or not value >= 0:
            raise InvalidValue(f"shortest_path() takes a max_distance of 0 or more, not {value!r}")
        return replace(step, max_distance=float(value))
    if option == ShortestPath.include_edges:
        return replace(step, include_edges=require_type(value, bool, "shortest_path"))
    raise UnsupportedStep(f"with_({option!r}) is not an option of shortest_path()")


def _make_target_filters(traversal: BaseTraversal) -> Sequence[Step]:
    """Return the steps that test a target. Plain filters stay unwrapped, to use an index."""
    steps = get_child_steps(traversal, "shortest_path")
    return (
        steps
        if all(isinstance(each, FilterStep) for each in steps)
        else [TraversalFilter(ChildTraversal(steps, Granularity.PRESENCE))]
    )
