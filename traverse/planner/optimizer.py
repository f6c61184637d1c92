"""Runs the passes: those that a right answer needs, and between them those that only save work."""

from collections.abc import Sequence
from functools import lru_cache

from traverse.engine.step import MAY_NOT_END, WRITES, Step, traits_of, walk
from traverse.planner.context import Plan, PlannerContext
from traverse.planner.passes import (
    bulking,
    fusion,
    index_selection,
    join_order,
    joins,
    late_work,
    limit_pushdown,
    loop_unrolling,
    match_inlining,
    narrowing,
    pruning,
    semantics,
    side_effect_sequencing,
    text_patterns,
    write_isolation,
)
from traverse.planner.passes.base import Pass
from traverse.planner.passes.child_planning import make_child_planning
from traverse.planner.step_labels import find_reused_labels
from traverse.steps.branch.local import TraversalMap
from traverse.steps.side_effect.base import SideEffectStep
from traverse.steps.whole_graph.base import WholeGraphStep

_LONGEST_REMEMBERED = 200


def optimize(steps: Sequence[Step], context: PlannerContext) -> Plan:
    """Return the plan for `steps`."""
    if traits_of(steps) & MAY_NOT_END:
        context = context._replace(streams=True)
    if any(isinstance(step, WholeGraphStep) for step in steps):
        context = context._replace(indexed_keys=frozenset())  # no index knows computed values
    if not context.is_child:
        context = _describe_query(steps, context)
    return run_passes(PASSES if context.optimizes else REQUIRED_PASSES, steps, context)


def _describe_query(steps: Sequence[Step], context: PlannerContext) -> PlannerContext:
    """Add what passes must know of the whole query, also while they plan one of its children."""
    keys = {step.key for step in walk(steps) if isinstance(step, SideEffectStep) and step.key}
    return context._replace(
        effect_keys=context.effect_keys | keys,
        writes=bool(traits_of(steps) & WRITES),
        reused_labels=find_reused_labels(steps),
    )


def run_passes(passes: Sequence[Pass], steps: Sequence[Step], context: PlannerContext) -> Plan:
    plan, triggered = list(steps), find_triggered(steps)
    for name, apply, _ in passes:
        if name in triggered and (changed := apply(plan, context)) != plan:
            plan, triggered = changed, find_triggered(changed)
    return plan


def needs_planning(steps: Sequence[Step]) -> bool:
    """A step that could have children and traits, but has none, needs no pass for those."""
    if not (triggered := find_triggered(steps)).issubset(_FOR_CHILDREN_AND_TRAITS):
        return True
    return bool(triggered) and any(any(step.children()) or step.traits for step in steps)


def find_triggered(steps: Sequence[Step]) -> frozenset[str]:
    """Name the passes that could change these steps."""
    match = _match_triggers if len(steps) <= _LONGEST_REMEMBERED else _match_triggers.__wrapped__
    return match(*map(type, steps))


@lru_cache(maxsize=4096)
def _match_triggers(*classes: type[Step]) -> frozenset[str]:
    return frozenset(each.name for each in PASSES if each.is_triggered(classes))


FIRST_PASSES = (
    text_patterns.TEXT_PATTERNS,
    semantics.EVEN_START,
    semantics.SACK_SHARING,
    side_effect_sequencing.SIDE_EFFECT_SEQUENCING,
    semantics.LOOP_CHECK,
    semantics.INDEX_EDGE_PROTECTION,
    semantics.STAGE_RETENTION,
)
"""Required. They settle what the steps mean, and so must see them as they were written."""

OPTIONAL_PASSES = (
    match_inlining.MATCH_INLINING,
    loop_unrolling.LOOP_UNROLLING,
    late_work.FILTER_BEFORE_SORT,
    late_work.FILTER_AT_LABEL,
    late_work.MAP_DEFERRAL,
    pruning.LABEL_PRUNING,
    pruning.DEDUP_SIMPLIFICATION,
    fusion.EDGE_LABEL_PUSHDOWN,
    fusion.SCAN_FILTER_PUSHDOWN,
    fusion.HOP_FUSION,
    join_order.JOIN_ORDER,
    index_selection.ID_LOOKUP,
    index_selection.INDEX_SELECTION,
    joins.CYCLE_JOIN,
    joins.TESTED_CYCLE_JOIN,
    joins.VALUE_JOIN,
    pruning.LABEL_PRUNING,  # a join may have replaced the only step that read a label
    narrowing.NARROWING,
    fusion.STORED_COUNT,
    fusion.DEGREE_COUNT,
    fusion.FILTER_COUNT,
    limit_pushdown.SORT_LIMIT,
    limit_pushdown.RANKING_LIMIT,
    bulking.BARRIER_PLACEMENT,
    bulking.MERGE_FUSION,
    bulking.BRANCH_ORDER,
    limit_pushdown.HOP_LIMIT,
)
"""They only make a query faster."""

LAST_PASSES = (
    pruning.BARRIER_LABELS,
    limit_pushdown.LOOP_LIMIT,
    make_child_planning(optimize),
    write_isolation.WRITE_ISOLATION,
)
"""Required. They must see the steps that will run."""

PASSES = (*FIRST_PASSES, *OPTIONAL_PASSES, *LAST_PASSES)
REQUIRED_PASSES = (*FIRST_PASSES, *LAST_PASSES)
_FOR_CHILDREN_AND_TRAITS = _match_triggers(TraversalMap)
"""The passes that any step with a child triggers."""
