"""Replaces the scan at the start of a plan by a lookup of ids, or by a lookup in an index."""

from typing import Any

from traverse.engine.step import IMPURE, FilterStep, Step
from traverse.functions.metering import reserve
from traverse.planner.context import Plan, PlannerContext
from traverse.planner.passes.base import Replacement, peephole_pass
from traverse.predicates import comparisons, parts
from traverse.steps.filter.has import Has, HasId
from traverse.steps.map.select import As
from traverse.steps.source.elements import IndexLookup, Lookup, Scan
from traverse.store import PropertyIndex

_BYTES_PER_INDEX_RANGE = 400


def _look_ids_up(plan: Plan, step: HasId, context: PlannerContext) -> Replacement:
    """`V().has_id(x)` → `V(x)`, across other filters. Only for a list of ids."""
    name, ids = parts(step.predicate)
    if name != "within" or not _is_filtered(plan, (Scan,)):
        return None
    source: Any = plan[0]
    plan[0] = Lookup(source.of, ids, like_scan=True)
    return []


def _use_index(plan: Plan, step: Has, context: PlannerContext) -> Replacement:
    """`V().has(key, p)` starts from the key's index, across other filters. The `has` stays."""
    if step.key not in context.indexed_keys or step.negated or step.predicate is None:
        return None
    if not _is_filtered(plan, (Scan, IndexLookup)):
        return None
    values = sum(len(parts(each)[1]) for each in comparisons(step.predicate))
    reserve(_BYTES_PER_INDEX_RANGE * values)
    if not PropertyIndex.can_narrow(step.predicate):
        return None
    source: Any = plan[0]
    tests = (
        {}
        if isinstance(source, Scan)
        else {source.key: source.predicate, **dict(source.alternatives)}
    )
    # For a key with several values, the lookup searches each side of the `and_` apart.
    tests[step.key] = tests[step.key].and_(step.predicate) if step.key in tests else step.predicate
    first, *others = tests.items()
    plan[0] = (
        IndexLookup(source.of, *first, tuple(others)) if others else IndexLookup(source.of, *first)
    )
    return None


def _is_filtered(plan: Plan, sources: tuple[type[Step], ...]) -> bool:
    """Say whether a plan is such a source, and then only steps that test or label elements."""
    if not plan or not isinstance(plan[0], sources):
        return False
    return all(isinstance(step, (FilterStep, As)) and not step.traits & IMPURE for step in plan[1:])


ID_LOOKUP = peephole_pass("id lookup", _look_ids_up, HasId, after=(Scan,))
INDEX_SELECTION = peephole_pass("index selection", _use_index, Has, after=(Scan, IndexLookup))
