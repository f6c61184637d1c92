"""Counts elements without making a row for each of them."""

from traverse.planner.context import Plan, PlannerContext
from traverse.planner.passes.base import Replacement, peephole_pass
from traverse.steps.barrier.reducers import Count
from traverse.steps.filter.has import FilterCount, Has, HasLabel, list_labels
from traverse.steps.map.hops import BulkByDegree, Hop, IncidentEdges
from traverse.steps.source.elements import Scan, StoredCount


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


def _count_by_degree(plan: Plan, step: Count, context: PlannerContext) -> Replacement:
    """`out().count()` adds up degrees. Not after `weighted()`, which checks the weights."""
    last = plan[-1] if plan else None
    if isinstance(last, IncidentEdges) or (
        isinstance(last, Hop)
        and not (last.weighted or last.cap or last.filters)
        and last.least is None
    ):
        plan[-1] = BulkByDegree(last.direction, last.labels)
    return None


def _count_by_mask(plan: Plan, step: Count, context: PlannerContext) -> Replacement:
    """`has(...).count()` counts a mask, and never gathers the rows."""
    if plan and isinstance(plan[-1], Has):
        plan[-1] = FilterCount(plan[-1])
    return None


STORED_COUNT = peephole_pass("stored count", _count_from_catalog, Count, after=(Scan,))
DEGREE_COUNT = peephole_pass("degree count", _count_by_degree, Count, after=(IncidentEdges, Hop))
FILTER_COUNT = peephole_pass("filter count", _count_by_mask, Count, after=(Has,))
