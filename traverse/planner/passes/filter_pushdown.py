"""Moves filters into the steps that find the elements, so that fewer elements are found."""

from traverse.engine.child import ChildTraversal
from traverse.engine.merging import Granularity
from traverse.engine.step import Step
from traverse.planner.context import Plan, PlannerContext
from traverse.planner.passes.base import Replacement, peephole_pass
from traverse.steps.filter.has import Has, HasId, HasLabel, list_labels
from traverse.steps.map.hops import IncidentEdges
from traverse.steps.source.elements import MidTraversalScan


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
    if not plan or not isinstance(jump := plan[-1], MidTraversalScan):
        return None
    plan[-1] = MidTraversalScan(ChildTraversal((*jump.target.steps, step), Granularity.EACH))
    return []


EDGE_LABEL_PUSHDOWN = peephole_pass(
    "edge label pushdown", _push_labels_into_edges, HasLabel, after=(IncidentEdges,)
)
SCAN_FILTER_PUSHDOWN = peephole_pass(
    "scan filter pushdown", _push_filter_into_scan, Has, HasId, HasLabel, after=(MidTraversalScan,)
)
