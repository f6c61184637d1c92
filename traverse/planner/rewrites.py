"""Rewrites that keep a traversal's results. Each looks at the plan so far and at one new step.

A rewrite returns the steps to put in place of the new one, having changed the plan's end as it
needs, or `None` if it does not apply.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from traverse.engine.child import ChildTraversal
from traverse.engine.merging import Granularity
from traverse.engine.step import IMPURE, READS_LOOPS, FilterStep, Step
from traverse.errors import InvalidValue
from traverse.functions.metering import check_limits, reserve
from traverse.predicates import P, comparisons, parts
from traverse.steps.barrier.ordering import Sort
from traverse.steps.barrier.reducers import Count
from traverse.steps.branch.repeat import Repeat
from traverse.steps.filter.has import FilterCount, Has, HasId, HasLabel
from traverse.steps.filter.range import Range
from traverse.steps.map.hops import Degree, EdgeVertices, Hop, IncidentEdges, Weighted
from traverse.steps.map.select import As
from traverse.steps.source.elements import IndexLookup, Lookup, MidTraversalScan, Scan, StoredCount
from traverse.steps.write.elements import Drop
from traverse.store.format.catalog import Catalog
from traverse.store.format.records import IN, OUT
from traverse.store.indexes.sort_keys import ranges_for

Plan = list[Step]
Replacement = list[Step] | None

MOST_UNROLLED_STEPS = 64
_MOST_UNROLLED_NESTED_STEPS = 1024
_BYTES_PER_INDEX_RANGE = 400


class PlannerContext(NamedTuple):
    """What rewrites may rely on."""

    catalog: Catalog | None
    tracks_paths: bool
    may_merge: bool = True
    """False where merging is something that the user defines, as with sacks that add up."""
    streams: bool = False
    """A loop here may never end, so no step may wait for more input unless its result needs it."""
    has_effects: bool = False
    """Steps could then tell whether a loop finishes one turn before it starts the next."""


def apply_rules(steps: Iterable[Step], context: PlannerContext) -> Plan:
    plan: Plan = []
    pending = list(steps)[::-1]
    while pending:
        check_limits()
        step = pending.pop()
        for rewrite in _REWRITES.get(type(step), ()):
            if (replacement := rewrite(plan, step, context)) is not None:
                pending += replacement[::-1]
                break
        else:
            plan.append(step)
    return plan


def push_labels_into_edges(plan: Plan, step: HasLabel, context: PlannerContext) -> Replacement:
    """`e_out().has_label(x)` → `e_out(x)`. Only for a list of labels."""
    edges = plan[-1] if plan else None
    if not isinstance(edges, IncidentEdges) or (labels := _listed_labels(step.predicate)) is None:
        return None
    if edges.labels is not None:
        labels = tuple(filter(set(edges.labels).__contains__, labels))
    plan[-1] = IncidentEdges(edges.direction, labels)
    return []


def fuse_hop(plan: Plan, step: EdgeVertices, context: PlannerContext) -> Replacement:
    """`e_out().v_in()` → `out()`, also across `weighted()`. Not if a path shows the edge."""
    weighted = len(plan) > 1 and isinstance(plan[-1], Weighted)
    edges = plan[-1 - weighted] if plan else None
    if context.tracks_paths or not isinstance(edges, IncidentEdges):
        return None
    if step.end not in ("other", {OUT: "head", IN: "tail"}.get(edges.direction)):
        return None
    del plan[-1 - weighted :]
    return [Hop(edges.direction, edges.labels, weighted)]


def count_by_degree(plan: Plan, step: Count, context: PlannerContext) -> Replacement:
    """`out().count()` adds up degrees. Not after `weighted()`, which checks the weights."""
    last = plan[-1] if plan else None
    if isinstance(last, IncidentEdges) or (
        isinstance(last, Hop) and not (last.weighted or last.cap) and last.least is None
    ):
        plan[-1] = Degree(last.direction, last.labels)
    return None


def count_what_passes(plan: Plan, step: Count, context: PlannerContext) -> Replacement:
    """`has(...).count()` counts a mask, and never gathers the rows."""
    if plan and isinstance(plan[-1], Has):
        plan[-1] = FilterCount(plan[-1])
    return None


def count_from_catalog(plan: Plan, step: Count, context: PlannerContext) -> Replacement:
    """`V().count()` and `V().has_label(x).count()` read a stored number."""
    match plan:
        case [Scan(of=of)]:
            plan[:] = [StoredCount(of)]
        case [Scan(of=of), HasLabel(predicate=wanted)] if _listed_labels(wanted) is not None:
            plan[:] = [StoredCount(of, _listed_labels(wanted))]
        case _:
            return None
    return []


def use_index(plan: Plan, step: Has, context: PlannerContext) -> Replacement:
    """`V().has(key, p)` starts from the key's index, across other filters. The `has` stays."""
    if context.catalog is None or step.negated or step.predicate is None:
        return None
    is_indexed = context.catalog.keys.codes.get(step.key) in context.catalog.indexed
    if not is_indexed or not (scan := _filtered_scan(plan)):
        return None
    values = sum(len(parts(each)[1]) for each in comparisons(step.predicate))
    reserve(_BYTES_PER_INDEX_RANGE * values)
    if ranges_for(step.predicate) is not None:
        plan[0] = IndexLookup(scan.of, step.key, step.predicate)
    return None


def look_ids_up(plan: Plan, step: HasId, context: PlannerContext) -> Replacement:
    """`V().has_id(x)` → `V(x)`, across other filters. Only for a list of ids."""
    name, ids = parts(step.predicate)
    if name != "within" or not (scan := _filtered_scan(plan)):
        return None
    plan[0] = Lookup(scan.of, ids, like_scan=True)
    return []


def filter_before_jumping(plan: Plan, step: Step, context: PlannerContext) -> Replacement:
    """`V().has(...)` in mid-traversal filters once, through an index if there is one."""
    if not plan or not isinstance(jump := plan[-1], MidTraversalScan):
        return None
    plan[-1] = MidTraversalScan(ChildTraversal((*jump.target.steps, step), Granularity.EACH))
    return []


def _filtered_scan(plan: Plan) -> Scan | None:
    """Return the scan that a plan starts with, if all after it only tests or labels elements."""
    if not plan or not isinstance(plan[0], Scan):
        return None
    only_tests = all(isinstance(s, (FilterStep, As)) and not s.traits & IMPURE for s in plan[1:])
    return plan[0] if only_tests else None


def drop_all_edges(plan: Plan, step: Drop, context: PlannerContext) -> Replacement:
    """`E().drop()` asks for a graph with no edges, not for broken quadtrees. Theirs stay."""
    is_all = len(plan) == 1 and isinstance(plan[0], Scan) and plan[0].of == "edges"
    return [Drop(spares_internal=True)] if is_all and not step.spares_internal else None


def sort_only_the_first(plan: Plan, step: Range, context: PlannerContext) -> Replacement:
    """`order().limit(k)` picks `k` rows and sorts just those."""
    if plan and type(last := plan[-1]) is Sort and not (last.first or last.traits) and step.stop:
        plan[-1] = replace(last, first=step.stop)
    return None


def unroll_repeat(plan: Plan, step: Repeat, context: PlannerContext) -> Replacement:
    """`repeat(f).times(2)` → `f.then(f)`, which streams. Only if `f` treats each row alone."""
    if step.body is None:
        raise InvalidValue(
            "times(), until() and emit() belong to a repeat(), which has one of each"
        )
    if step.times is None or step.emit or not step.rowwise or step.traits & (IMPURE | READS_LOOPS):
        return None
    if context.has_effects:
        return None
    turns = step.times if step.ends_first else max(step.times, 1)
    fits = len(plan) + turns * max(len(step.body.steps), 1) <= MOST_UNROLLED_STEPS
    if not fits or _unrolled_size(step) > _MOST_UNROLLED_NESTED_STEPS:
        return None
    return list(step.body.steps) * turns


def _unrolled_size(step: Step) -> int:
    """Count the steps that planning could make of this one. Nested loops multiply."""
    inner = sum(_unrolled_size(each) for child in step.children() for each in child.steps)
    if isinstance(step, Repeat) and step.times and step.times <= MOST_UNROLLED_STEPS:
        return step.times * max(inner, 1)
    return inner + 1


def _listed_labels(predicate: P) -> tuple[str, ...] | None:
    name, operands = parts(predicate)
    if name not in ("eq", "within"):
        return None
    return tuple(label for label in operands if isinstance(label, str))


_REWRITES: dict[type[Step], tuple[Callable[[Plan, Any, PlannerContext], Replacement], ...]] = {
    HasLabel: (push_labels_into_edges, filter_before_jumping),
    HasId: (filter_before_jumping, look_ids_up),
    EdgeVertices: (fuse_hop,),
    Count: (count_from_catalog, count_by_degree, count_what_passes),
    Has: (filter_before_jumping, use_index),
    Drop: (drop_all_edges,),
    Range: (sort_only_the_first,),
    Repeat: (unroll_repeat,),
}
