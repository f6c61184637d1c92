"""Goes from vertex to vertex in one step where the edge between them is not observed."""

from traverse.planner.context import Plan, PlannerContext
from traverse.planner.passes.base import Replacement, peephole_pass
from traverse.steps.map.hops import EdgeVertices, Hop, IncidentEdges, Weighted
from traverse.store.format.records import IN, OUT


def _fuse(plan: Plan, step: EdgeVertices, context: PlannerContext) -> Replacement:
    """`e_out().v_in()` → `out()`, also across `weighted()`. Not if a path shows the edge."""
    weighted = len(plan) > 1 and isinstance(plan[-1], Weighted)
    edges = plan[-1 - weighted] if plan else None
    if context.tracks_paths or not isinstance(edges, IncidentEdges):
        return None
    if step.end not in ("other", {OUT: "head", IN: "tail"}.get(edges.direction)):
        return None
    del plan[-1 - weighted :]
    return [Hop(edges.direction, edges.labels, weighted)]


HOP_FUSION = peephole_pass("hop fusion", _fuse, EdgeVertices)
