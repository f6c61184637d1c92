"""Reduces the results of `pulses()` to the few vertices that the page can animate."""

import heapq
import math
from collections.abc import Iterable
from typing import Any

from traverse.activation.network import Constraints
from traverse.dsl.source import TraversalSource
from traverse.dsl.traversal import Traversal, __
from traverse.functions.metering import check_limits
from traverse.server.explorer.cells import CellWriter, Json

MAX_PULSES = 30
_MAX_VERTICES = 120
_MAX_VERTICES_PER_PULSE = 16

_State = dict[Any, float]


def build_pulses(graph: TraversalSource, followed: Constraints, results: Iterable[Json]) -> Json:
    """Return a table with a column for each pulse, and the same numbers for the picture."""
    states: list[_State] = []
    has_more_pulses = False
    for each in results:
        if has_more_pulses := each["pulse"] > MAX_PULSES:
            break
        while len(states) <= each["pulse"]:
            states.append({})
        if each["activation"]:
            states[each["pulse"]][each["id"]] = each["activation"]
    labels, direction = followed.label_names or [], followed.direction.name.lower()
    hop = {"out": __.out, "in": __.in_, "both": __.both}[direction](*labels)
    writer, ids = CellWriter(), _choose_vertices(graph, hop, states)
    vertices = graph.V(ids).to_list() if ids else []
    keys = {each.id: writer.add_vertex(each)["key"] for each in vertices}
    return {
        "columns": ["vertex", *(f"pulse {at}" for at in range(len(states)))],
        "rows": [
            [writer.write(v), *(writer.write(s[v.id]) if v.id in s else None for s in states)]
            for v in vertices
        ],
        "has_more_rows": any(state.keys() - keys.keys() for state in states),
        "has_more_columns": has_more_pulses,
        "is_graph": True,
        "followed": {"labels": labels, "direction": direction},
        "pulses": [
            {
                "active": len(state),
                "scores": [
                    [key, state[id]]
                    for id, key in keys.items()
                    if math.isfinite(state.get(id, math.nan))
                ],
            }
            for state in states
        ],
        **writer.elements(),
    }


def _choose_vertices(graph: TraversalSource, hop: Traversal, states: list[_State]) -> list[Any]:
    """Take the most active vertices of each pulse.

    Those that it reaches first, from vertices already taken, go ahead. The picture then shows
    activation as it travels along edges, and not only where it gathers.
    """
    share = min(_MAX_VERTICES_PER_PULSE, _MAX_VERTICES // max(len(states), 1))
    chosen: dict[Any, None] = {}
    latest: list[Any] = []
    for before, state in zip([{}, *states], states, strict=False):
        check_limits()
        near = set(graph.V(latest).then(hop).dedup().id_().to_list() if latest else ())
        ranks = {
            id: (id not in before, id in near, score)
            for id, score in state.items()
            if id not in chosen
        }
        latest = heapq.nlargest(share, ranks, key=ranks.__getitem__)
        chosen |= dict.fromkeys(latest)
    return list(chosen)
