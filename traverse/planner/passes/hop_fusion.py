"""Goes from vertex to vertex in one step where the edge between them is not observed."""

from dataclasses import replace

from traverse.datatypes.elements import IN, OUT, WEIGHT
from traverse.planner.context import Plan, PlannerContext
from traverse.planner.passes.base import Replacement, peephole_pass
from traverse.steps.filter.has import Has
from traverse.steps.map.hops import EdgeVertices, Hop, IncidentEdges, Weighted


def _fuse(plan: Plan, step: EdgeVertices, context: PlannerContext) -> Replacement:
    """`e_out().v_in()` → `out()`, also across `has` and then `weighted`.

    Not if a path shows the edge.
    """
    is_weighted = bool(plan) and isinstance(plan[-1], Weighted)
    start = stop = len(plan) - is_weighted
    while start and isinstance(plan[start - 1], Has):
        start -= 1
    edges = plan[start - 1] if start else None
    if context.tracks_paths or not isinstance(edges, IncidentEdges):
        return None
    if step.end not in ("other", {OUT: "head", IN: "tail"}.get(edges.direction)):
        return None
    hop = Hop(edges.direction, edges.labels, is_weighted)
    if filters := tuple(each for each in plan[start:stop] if isinstance(each, Has)):
        hop = replace(hop, filters=filters, reads_weight=any(f.key == WEIGHT for f in filters))
    del plan[start - 1 :]
    return [hop]


HOP_FUSION = peephole_pass("hop fusion", _fuse, EdgeVertices, after=(IncidentEdges,))
