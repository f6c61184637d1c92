"""The methods that compute a value for every vertex of the graph."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from traverse._util.validation import require_integer, require_number, require_type
from traverse.dsl.methods.hops import parse_direction
from traverse.engine.child import ChildTraversal
from traverse.engine.merging import Granularity
from traverse.engine.step import HAS_EFFECT, WRITES
from traverse.errors import InvalidValue, UnsupportedStep
from traverse.steps.base_traversal import BaseTraversal, Chain, get_child_steps
from traverse.steps.map.hops import IncidentEdges
from traverse.steps.whole_graph.algorithms import Components, GlobalPageRank, PeerPressureClusters
from traverse.steps.whole_graph.base import IteratedStep, WholeGraphStep
from traverse.tokens import Direction


class _ComponentOptions:
    component = "gremlin.connectedComponentVertexProgram.component"
    edges = "~tinkerpop.connectedComponent.edges"
    property_name = "~tinkerpop.connectedComponent.propertyName"


class _PageRankOptions:
    edges = "~tinkerpop.pageRank.edges"
    property_name = "~tinkerpop.pageRank.propertyName"
    times = "~tinkerpop.pageRank.times"


class _PeerPressureOptions:
    edges = "~tinkerpop.peerPressure.edges"
    property_name = "~tinkerpop.peerPressure.propertyName"
    times = "~tinkerpop.peerPressure.times"


OPTION_CLASSES: dict[str, type] = {
    "ConnectedComponent": _ComponentOptions,
    "PageRank": _PageRankOptions,
    "PeerPressure": _PeerPressureOptions,
}
"""By their names in Gremlin text. Python code has keyword arguments for the same options."""
OPTIONS_OF_STEP: dict[type, Any] = {
    Components: _ComponentOptions,
    GlobalPageRank: _PageRankOptions,
    PeerPressureClusters: _PeerPressureOptions,
}


class WholeGraphMethods(BaseTraversal):
    __slots__ = ()

    def connected_component(
        self: Chain,
        *,
        edges: BaseTraversal | Direction | str = "both",
        property_name: str = _ComponentOptions.component,
    ) -> Chain:
        """Find the connected components of the whole graph, and pass the traversers on.

        Later steps read a vertex's component as a property, which is not stored. Its value is the
        text of the component's least id, where ids are compared as text.

        Args:
            edges: The edges to follow from a vertex: a direction, or a traversal such as
                `__.both_e("knows")`. If they lead one way only, each vertex gets the least id of
                those that can reach it.
            property_name: The key under which later steps find the component.

        Raises:
            InvalidValue: If `edges` is not a direction or a traversal that only reads.
            InvalidType: If a traverser is not at a vertex.
            UnsupportedStep: If the step is inside another step.

        Example:
            >>> import traverse
            >>> from traverse import __
            >>> g = traverse.example_graph()
            >>> parts = g.V().connected_component(edges=__.both_e("knows"), property_name="part")
            >>> parts.has("part", "ann").id_().to_list()
            ['ann', 'bob', 'cy']
        """
        name = Components.name
        return self._add(Components(_parse_key(property_name, name), _parse_edges(edges, name)))

    def page_rank(
        self: Chain,
        alpha: float = 0.85,
        *,
        edges: BaseTraversal | Direction | str = "out",
        times: int = 20,
        property_name: str = "gremlin.pageRankVertexProgram.pageRank",
    ) -> Chain:
        """Compute the PageRank of every vertex, and pass the traversers on.

        Later steps read a vertex's rank as a property, which is not stored. Directly after `V`, the
        ranks start equal and add up to 1. After a filter or a move, each vertex starts with its
        number of traversers, and the ranks add up to the number of all traversers. Edge weights
        are not used. To rank vertices by their nearness to some seeds, use `spread` with
        `traverse.activation.PageRank`.

        Args:
            alpha: The share of its rank that a vertex sends along its edges, from 0 to 1. The rest
                is divided among all vertices.
            edges: The edges to follow from a vertex: a direction, or a traversal such as
                `__.out_e("knows")`.
            times: The greatest number of rounds. They end early once a round changes the ranks by
                less than 0.00001 in all.
            property_name: The key under which later steps find the rank.

        Raises:
            InvalidValue: If `alpha` or `times` is out of range, or `edges` is not a direction or a
                traversal that only reads.
            InvalidType: If a traverser is not at a vertex.
            UnsupportedStep: If the step is inside another step.

        Example:
            >>> import traverse
            >>> from traverse import Order
            >>> g = traverse.example_graph()
            >>> g.V().page_rank(property_name="rank").order().by("rank", Order.desc).next()
            v[tides]
        """
        name = GlobalPageRank.name
        key, child = _parse_key(property_name, name), _parse_edges(edges, name)
        alpha = require_number(alpha, f"the alpha of {name}", 0, 1)
        return self._add(GlobalPageRank(key, child, _parse_times(times, name), alpha=alpha))

    def peer_pressure(
        self: Chain,
        *,
        edges: BaseTraversal | Direction | str = "out",
        times: int = 30,
        property_name: str = "gremlin.peerPressureVertexProgram.cluster",
    ) -> Chain:
        """Divide the whole graph into clusters by voting, and pass the traversers on.

        Each vertex starts in a cluster that is named by its id. In each round, it votes for its
        cluster at itself and along its edges, and then joins the cluster that it got the most votes
        for. A tie goes to the least id as text. Directly after `V`, all votes weigh the same. After
        a filter or a move, a vertex's vote weighs as much as its number of traversers. Later steps
        read the cluster as a property, which is not stored.

        Args:
            edges: The edges along which a vertex votes: a direction, or a traversal such as
                `__.out_e("knows")`.
            times: The greatest number of rounds. They end early once no vertex moves.
            property_name: The key under which later steps find the cluster.

        Raises:
            InvalidValue: If `times` is negative, or `edges` is not a direction or a traversal that
                only reads.
            InvalidType: If a traverser is not at a vertex.
            UnsupportedStep: If the step is inside another step.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V("bob", "cy").peer_pressure(property_name="club").values("club").to_list()
            ['ann', 'ann']
        """
        name = PeerPressureClusters.name
        key, child = _parse_key(property_name, name), _parse_edges(edges, name)
        return self._add(PeerPressureClusters(key, child, _parse_times(times, name)))


def set_whole_graph_option(step: WholeGraphStep, option: str, value: Any) -> WholeGraphStep:
    """Set an option by the name that Gremlin gives to `with_`."""
    options = OPTIONS_OF_STEP[type(step)]
    if option == options.edges:
        return replace(step, edges=_parse_edges(value, step.name))
    if option == options.property_name:
        return replace(step, key=_parse_key(value, step.name))
    if isinstance(step, IteratedStep) and option == options.times:
        return replace(step, times=_parse_times(value, step.name))
    raise UnsupportedStep(f"with_({option!r}) is not an option of {step.name}")


def _parse_key(given: Any, name: str) -> str:
    if not (key := require_type(given, str, name.removesuffix("()"))):
        raise InvalidValue(f"the property name of {name} cannot be empty")
    return key


def _parse_times(given: Any, name: str) -> int:
    return require_integer(given, f"the times of {name}")


def _parse_edges(given: Any, name: str) -> ChildTraversal:
    method = name.removesuffix("()")
    if not isinstance(given, BaseTraversal):
        edges = IncidentEdges(parse_direction(given, method), None)
        return ChildTraversal([edges], Granularity.EACH)
    child = ChildTraversal(get_child_steps(given, method), Granularity.EACH)
    if child.traits & (WRITES | HAS_EFFECT):
        raise InvalidValue(
            f"the traversal for the edges of {name} cannot write or have side effects"
        )
    return child
