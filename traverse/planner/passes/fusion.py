"""Has one step do the work of its neighbours: a filter, the far end of an edge, or a count."""

from itertools import pairwise

from traverse.engine.child import ChildTraversal
from traverse.engine.merging import Granularity
from traverse.engine.step import Step
from traverse.planner.context import Plan, PlannerContext
from traverse.planner.passes.base import Pass, Replacement, is_a, peephole_pass
from traverse.planner.pattern import fuse_hop, is_plain_hop
from traverse.planner.requirements import requirements_along
from traverse.steps.barrier.reducers import Count
from traverse.steps.filter.has import FilterCount, Has, HasId, HasLabel, list_labels
from traverse.steps.map.hops import (
    FAR_ENDS,
    BulkByDegree,
    EdgeVertices,
    Hop,
    IncidentEdges,
    Weighted,
)
from traverse.steps.map.select import As, Select
from traverse.steps.source.elements import MidTraversalScan, Scan, StoredCount


def _push_labels_into_edges(plan: Plan, step: HasLabel, context: PlannerContext) -> Replacement:
    """`e_out().has_label(x)` → `e_out(x)`. Only for a list of labels."""
    edges = plan[-1] if plan else None
    if not isinstance(edges, IncidentEdges) or (labels := list_labels(step.predicate)) is None:
        return None
    if edges.labels is not None:
        labels = tuple(filter(set(edges.labels).__contains__, labels))
    plan[-1] = IncidentEdges(edges.direction, labels)
    return []


def _push_filter_into_scan(plan: Plan, step: Step, context: PlannerContext) -> Replacement:
    """`V().has(...)` in mid-traversal filters once, through an index if there is one."""
    at = len(plan) - 1
    while at > 0 and isinstance(plan[at], As):
        at -= 1
    if not plan or not isinstance(jump := plan[at], MidTraversalScan):
        return None
    plan[at] = MidTraversalScan(ChildTraversal((*jump.target.steps, step), Granularity.EACH))
    return []


def _fuse_hop(plan: Plan, step: EdgeVertices, context: PlannerContext) -> Replacement:
    """`e_out().v_in()` → `out()`, also across `has` and then `weighted`.

    Not if a path shows the edge.
    """
    start = len(plan) - (bool(plan) and isinstance(plan[-1], Weighted))
    while start and isinstance(plan[start - 1], Has):
        start -= 1
    edges = plan[start - 1] if start else None
    if context.tracks_paths or not isinstance(edges, IncidentEdges):
        return None
    if step.end not in ("other", FAR_ENDS[edges.direction]):
        return None
    hop = fuse_hop(edges, plan[start:])
    del plan[start - 1 :]
    return [hop]


def _count_from_catalog(plan: Plan, step: Count, context: PlannerContext) -> Replacement:
    """`V().count()` and `V().has_label(x).count()` read a stored number."""
    match plan:
        case [Scan(of=of)]:
            plan[:] = [StoredCount(of)]
        case [Scan(of=of), HasLabel(predicate=wanted)] if list_labels(wanted) is not None:
            plan[:] = [StoredCount(of, list_labels(wanted))]
        case _:
            return None
    return []


def _count_by_degree(steps: Plan, context: PlannerContext) -> Plan:
    """`out().count()` adds up degrees. So does `out().select("a")`, if its order is not seen.

    Not after `weighted()`, which checks the weights.
    """
    plan, observed = list(steps), requirements_along(steps, context.output)
    for at, (hop, step) in enumerate(pairwise(steps)):
        goes_back = isinstance(step, Select) and not step.key and context.may_reorder
        if not (isinstance(step, Count) or (goes_back and not observed[at + 1].sees_order)):
            continue
        if isinstance(hop, IncidentEdges) or (
            isinstance(hop, Hop) and is_plain_hop(hop) and not hop.filters
        ):
            plan[at] = BulkByDegree(hop.direction, hop.labels)
    return plan


def _count_by_mask(plan: Plan, step: Count, context: PlannerContext) -> Replacement:
    """`has(...).count()` counts a mask, and never gathers the rows."""
    if plan and isinstance(plan[-1], Has):
        plan[-1] = FilterCount(plan[-1])
    return None


EDGE_LABEL_PUSHDOWN = peephole_pass(
    "edge label pushdown", _push_labels_into_edges, HasLabel, after=(IncidentEdges,)
)
SCAN_FILTER_PUSHDOWN = peephole_pass(
    "scan filter pushdown", _push_filter_into_scan, Has, HasId, HasLabel, after=(MidTraversalScan,)
)
HOP_FUSION = peephole_pass("hop fusion", _fuse_hop, EdgeVertices, after=(IncidentEdges,))
STORED_COUNT = peephole_pass("stored count", _count_from_catalog, Count, after=(Scan,))
DEGREE_COUNT = Pass(
    "degree count", _count_by_degree, (is_a(IncidentEdges, Hop), is_a(Count, Select))
)
FILTER_COUNT = peephole_pass("filter count", _count_by_mask, Count, after=(Has,))
