"""Replaces the scan at the start of a plan by a lookup of ids, or by a lookup in an index."""

from traverse.engine.step import IMPURE, FilterStep
from traverse.functions.metering import reserve
from traverse.planner.context import Plan, PlannerContext
from traverse.planner.passes.base import Replacement, peephole_pass
from traverse.predicates import comparisons, parts
from traverse.steps.filter.has import Has, HasId
from traverse.steps.map.select import As
from traverse.steps.source.elements import IndexLookup, Lookup, Scan
from traverse.store.indexes.property_index import PropertyIndex
from traverse.store.indexes.sort_keys import ranges_for

_BYTES_PER_INDEX_RANGE = 400


def _look_ids_up(plan: Plan, step: HasId, context: PlannerContext) -> Replacement:
    """`V().has_id(x)` → `V(x)`, across other filters. Only for a list of ids."""
    name, ids = parts(step.predicate)
    if name != "within" or not (scan := _filtered_scan(plan)):
        return None
    plan[0] = Lookup(scan.of, ids, like_scan=True)
    return []


def _use_index(plan: Plan, step: Has, context: PlannerContext) -> Replacement:
    """`V().has(key, p)` starts from the key's index, across other filters. The `has` stays."""
    if context.catalog is None or step.negated or step.predicate is None:
        return None
    if not PropertyIndex.covers(context.catalog, step.key) or not (scan := _filtered_scan(plan)):
        return None
    values = sum(len(parts(each)[1]) for each in comparisons(step.predicate))
    reserve(_BYTES_PER_INDEX_RANGE * values)
    if ranges_for(step.predicate) is not None:
        plan[0] = IndexLookup(scan.of, step.key, step.predicate)
    return None


def _filtered_scan(plan: Plan) -> Scan | None:
    """Return the scan that a plan starts with, if all after it only tests or labels elements."""
    if not plan or not isinstance(plan[0], Scan):
        return None
    only_tests = all(isinstance(s, (FilterStep, As)) and not s.traits & IMPURE for s in plan[1:])
    return plan[0] if only_tests else None


ID_LOOKUP = peephole_pass("id lookup", _look_ids_up, HasId)
INDEX_SELECTION = peephole_pass("index selection", _use_index, Has)
