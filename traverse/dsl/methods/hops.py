"""Methods that move along the graph."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

from traverse._util.validation import require_type
from traverse.datatypes.elements import BOTH, EDGE, IN, OUT, VERTEX, WEIGHT, EdgeDirection
from traverse.dsl.methods.filters import make_by_child
from traverse.dsl.methods.values import parse_names
from traverse.elements import ids_of
from traverse.engine.child import ChildTraversal
from traverse.engine.merging import Granularity
from traverse.engine.step import FilterStep, Step
from traverse.errors import InvalidValue, UnsupportedStep
from traverse.functions.conversions import is_number
from traverse.predicates import P
from traverse.steps.base_traversal import (
    BaseTraversal,
    Chain,
    get_child_steps,
    make_test_child,
    string_arguments,
)
from traverse.steps.filter.conditions import TraversalFilter
from traverse.steps.map.hops import EdgeVertices, Hop, IncidentEdges, Weighted
from traverse.steps.map.shortest_path import ShortestPaths
from traverse.steps.source.elements import Lookup, MidTraversalScan, Scan
from traverse.tokens import Direction, ShortestPath


class HopMethods(BaseTraversal):
    """Steps that move between vertices and edges."""

    __slots__ = ()

    def e_out(self: Chain, *labels: str | Iterable[str]) -> Chain:
        """Move from each vertex to its outgoing edges.

        `e_out` and `out_e` are the same step.

        Args:
            *labels: The edge labels to follow, one by one or as one collection. With no arguments,
                every label is followed. An empty collection matches no edge.

        Raises:
            InvalidType: If a label is not a string, or a traverser is not at a vertex.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> sorted(g.V("ann").e_out("knows").values("weight"))
            [0.5, 1.0]
        """
        return self._add(IncidentEdges(OUT, parse_names(labels, "e_out")))

    def e_in(self: Chain, *labels: str | Iterable[str]) -> Chain:
        """Move from each vertex to its incoming edges.

        `e_in` and `in_e` are the same step.

        Args:
            *labels: The edge labels to follow, one by one or as one collection. With no arguments,
                every label is followed. An empty collection matches no edge.

        Raises:
            InvalidType: If a label is not a string, or a traverser is not at a vertex.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> sorted(g.V("moss").e_in("likes").values("weight"))
            [4, 5]
        """
        return self._add(IncidentEdges(IN, parse_names(labels, "e_in")))

    def e_both(self: Chain, *labels: str | Iterable[str]) -> Chain:
        """Move from each vertex to its outgoing and incoming edges.

        `e_both` and `both_e` are the same step. An edge from a vertex to itself appears twice.

        Args:
            *labels: The edge labels to follow, one by one or as one collection. With no arguments,
                every label is followed. An empty collection matches no edge.

        Raises:
            InvalidType: If a label is not a string, or a traverser is not at a vertex.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> sorted(g.V("bob").e_both().label())
            ['knows', 'likes', 'likes']
        """
        return self._add(IncidentEdges(BOTH, parse_names(labels, "e_both")))

    def v_out(self: Chain) -> Chain:
        """Move from each edge to its tail, the vertex that it leaves.

        `v_out` and `out_v` are the same step.

        Raises:
            InvalidType: If a traverser is not at an edge.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V("bob").e_in("knows").v_out().values("name").to_list()
            ['Ann']
        """
        return self._add(EdgeVertices("tail"))

    def v_in(self: Chain) -> Chain:
        """Move from each edge to its head, the vertex that it points at.

        `v_in` and `in_v` are the same step.

        Raises:
            InvalidType: If a traverser is not at an edge.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V("bob").e_out("likes").has("weight", 5).v_in().values("title").to_list()
            ['Moss']
        """
        return self._add(EdgeVertices("head"))

    def v_both(self: Chain) -> Chain:
        """Move from each edge to both its tail and its head.

        `v_both` and `both_v` are the same step.

        Raises:
            InvalidType: If a traverser is not at an edge.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> sorted(g.V("bob").e_in("knows").v_both().values("name"))
            ['Ann', 'Bob']
        """
        return self._add(EdgeVertices("both"))

    def other_v(self: Chain) -> Chain:
        """Move from each edge to the end that the traverser did not come from.

        Raises:
            InvalidType: If a traverser is not at an edge.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V("bob").e_both("knows").other_v().values("name").to_list()
            ['Ann']
        """
        return self._add(EdgeVertices("other"))

    # Gremlin's names for the same steps.
    out_e = e_out
    in_e = e_in
    both_e = e_both
    out_v = v_out
    in_v = v_in
    both_v = v_both

    def out(self: Chain, *labels: str | Iterable[str]) -> Chain:
        """Move from each vertex along its outgoing edges, to the vertices that they point at.

        This is the same as `out_e(*labels).in_v()`.

        Args:
            *labels: The edge labels to follow, one by one or as one collection. With no arguments,
                every label is followed. An empty collection matches no edge.

        Raises:
            InvalidType: If a label is not a string, or a traverser is not at a vertex.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> sorted(g.V("ann").out("knows").values("name"))
            ['Bob', 'Cy']
        """
        return add_hop(self, OUT, labels, "out")

    def in_(self: Chain, *labels: str | Iterable[str]) -> Chain:
        """Move from each vertex back along its incoming edges to their tails.

        This is the same as `in_e(*labels).out_v()`.

        Args:
            *labels: The edge labels to follow, one by one or as one collection. With no arguments,
                every label is followed. An empty collection matches no edge.

        Raises:
            InvalidType: If a label is not a string, or a traverser is not at a vertex.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> sorted(g.V("moss").in_("likes").values("name"))
            ['Bob', 'Cy']
        """
        return add_hop(self, IN, labels, "in_")

    def both(self: Chain, *labels: str | Iterable[str]) -> Chain:
        """Move from each vertex to its neighbours in either direction.

        This is the same as `both_e(*labels).other_v()`.

        Args:
            *labels: The edge labels to follow, one by one or as one collection. With no arguments,
                every label is followed. An empty collection matches no edge.

        Raises:
            InvalidType: If a label is not a string, or a traverser is not at a vertex.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> sorted(g.V("bob").both().id_())
            ['ann', 'moss', 'tides']
        """
        return add_hop(self, BOTH, labels, "both")

    def weighted(self: Chain) -> Chain:
        """Multiply each traverser's score by the weight of the edge that it is at.

        The weight is the property "weight". An edge without one counts as 1.0.

        Raises:
            InvalidType: If a traverser is not at an edge.
            InvalidValue: If a weight is not a finite number.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V("ann").e_out("knows").weighted().v_in().top().id_().scored()
            [('cy', 1.0), ('bob', 0.5)]
        """
        return self._add(Weighted())

    def to_e(self: Chain, direction: Direction, *labels: str | Iterable[str]) -> Chain:
        """Move from each vertex to its edges in a given direction.

        Args:
            direction: `Direction.OUT`, `Direction.IN` or `Direction.BOTH`.
            *labels: The edge labels to follow, one by one or as one collection. With no arguments,
                every label is followed. An empty collection matches no edge.

        Raises:
            InvalidValue: If `direction` is not a direction.
            InvalidType: If a label is not a string, or a traverser is not at a vertex.

        Example:
            >>> import traverse
            >>> from traverse import Direction
            >>> g = traverse.example_graph()
            >>> g.V("bob").to_e(Direction.IN).label().to_list()
            ['knows']
        """
        return self._add(
            IncidentEdges(parse_direction(direction, "to_e"), parse_names(labels, "to_e"))
        )

    def to_v(self: Chain, direction: Direction) -> Chain:
        """Move from each edge to one or both of its ends.

        Args:
            direction: `Direction.OUT` for the tail, `Direction.IN` for the head, or
                `Direction.BOTH`.

        Raises:
            InvalidValue: If `direction` is not a direction.
            InvalidType: If a traverser is not at an edge.

        Example:
            >>> import traverse
            >>> from traverse import Direction
            >>> g = traverse.example_graph()
            >>> g.V("bob").e_in("knows").to_v(Direction.OUT).values("name").to_list()
            ['Ann']
        """
        return self._add(
            EdgeVertices({OUT: "tail", IN: "head"}.get(parse_direction(direction, "to_v"), "both"))
        )

    def V(self: Chain, *ids: Any) -> Chain:
        """Move each traverser to the given vertices, or to all vertices.

        Args:
            *ids: Ids or vertices, one by one or as one collection. An unknown id is skipped. With
                no arguments, the step moves to every vertex.

        Raises:
            InvalidType: If an argument cannot be the id of a vertex.

        Example:
            >>> import traverse
            >>> from traverse import T
            >>> g = traverse.example_graph()
            >>> g.V("ann").as_("a").V("moss").as_("b").select("a", "b").by(T.id).next()
            {'a': 'ann', 'b': 'moss'}
        """
        return self._add(
            MidTraversalScan(ChildTraversal([element_source("vertices", ids)], Granularity.EACH))
        )

    def E(self: Chain, *ids: Any) -> Chain:
        """Move each traverser to the given edges, or to all edges.

        Args:
            *ids: Ids or edges, one by one or as one collection. An unknown id is skipped. With no
                arguments, the step moves to every edge.

        Raises:
            InvalidType: If an argument cannot be the id of an edge.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.inject("start").E().has_label("knows").count().next()
            2
        """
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
        include_length: bool = False,
        edges: BaseTraversal | P | Callable[[Any], object] | None = None,
    ) -> Chain:
        """Move from each vertex to every shortest `Path` from it to a target.

        If several paths tie, all are returned. A target that cannot be reached gives no result. The
        options can also be set with `with_` and `ShortestPath`. As after `path`, each `by` applies
        to the positions of a path in turn. `Path.length` is the length that the search found.

        Args:
            target: An id, a vertex, a list of these, or a traversal that a target must pass. By
                default, every vertex is a target.
            labels: The edge labels to follow. By default, every label is followed.
            direction: "out", "in" or "both", or a `Direction`.
            weight: The edge property that holds an edge's length, or a traversal that computes it.
                By default, the length of a path is its number of edges.
            max_distance: Ignore paths that are longer than this.
            include_edges: Whether a path has its edges as well as its vertices.
            include_length: Whether each result is a dict of the "path" and its "length", so that
                later steps can read the length.
            edges: A traversal, a predicate or a function. Only an edge that passes it is followed.

        Raises:
            InvalidValue: If `direction` is not valid, `max_distance` is negative, or the length of
                an edge is not a finite number of 0 or more.
            InvalidType: If a traverser is not at a vertex.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> path = g.V("ann").shortest_path("comet", direction="out").next()
            >>> [vertex.id for vertex in path]
            ['ann', 'cy', 'comet']
            >>> g.V("ann").shortest_path("cy", include_length=True).by("name").to_list()
            [{'path': path['Ann', 'Cy'], 'length': 1}]
            >>> from traverse import __
            >>> g.V("ann").shortest_path("cy", edges=__.has_label("likes")).to_list()
            [path[v[ann], v[tides], v[cy]]]
        """
        known = None if labels is None else string_arguments((labels,), "shortest_path")
        test = None if edges is None else make_test_child(edges, "shortest_path")
        step = ShortestPaths(None, parse_direction(direction, "shortest_path"), known, edges=test)
        options = {
            ShortestPath.target: target,
            ShortestPath.distance: weight,
            ShortestPath.max_distance: max_distance,
            ShortestPath.include_edges: include_edges,
            ShortestPath.include_length: include_length,
        }
        for option, value in options.items():
            step = step if value is None else set_path_option(step, option, value)
        return self._add(step)


def add_hop(chain: Chain, direction: EdgeDirection, labels: tuple[Any, ...], method: str) -> Chain:
    """Add a step that moves from vertices to their neighbours."""
    return chain._add(Hop(direction, parse_names(labels, method)))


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
    if option == ShortestPath.include_length:
        return replace(step, include_length=require_type(value, bool, "shortest_path"))
    raise UnsupportedStep(f"with_({option!r}) is not an option of shortest_path()")


def _make_target_filters(traversal: BaseTraversal) -> Sequence[Step]:
    """Return the steps that test a target. Plain filters stay unwrapped, to use an index."""
    steps = get_child_steps(traversal, "shortest_path")
    return (
        steps
        if all(isinstance(each, FilterStep) for each in steps)
        else [TraversalFilter(ChildTraversal(steps, Granularity.PRESENCE))]
    )
