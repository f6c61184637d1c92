"""Merges equal traversers before costly steps, wherever no later step can tell."""

from dataclasses import replace

from traverse.engine.merging import Granularity
from traverse.engine.step import FilterStep, Step
from traverse.planner.context import Plan, PlannerContext
from traverse.planner.passes.base import Pass, backward_pass, is_a
from traverse.planner.requirements import (
    Requirements,
    input_requirements,
    requirements_along,
    sorted_inputs,
)
from traverse.steps.barrier.bulking import BulkBarrier, OneAtATime
from traverse.steps.barrier.ordering import Top
from traverse.steps.barrier.stage import Stage
from traverse.steps.branch.union import Branch
from traverse.steps.filter.dedup import Distinct
from traverse.steps.map.hops import DegreeDiscount, Hop, MergingHop


def _place_barriers(steps: Plan, context: PlannerContext) -> Plan:
    """`out().out()` merges between its hops, so that each vertex's edges are read once."""
    positions = find_costly_steps_with_duplicates(steps)
    if not positions:
        return steps
    first = positions[0]
    requirements = requirements_along(steps[first:], context.output)
    is_sorted = sorted_inputs(steps, context.has_sorted_input)
    plan = list(steps)
    for at in reversed(positions):
        if barrier := make_bulk_barrier(requirements[at - first], is_sorted[at], context):
            plan.insert(at, barrier)
    return plan


def find_costly_steps_with_duplicates(steps: Plan) -> list[int]:
    positions, has_duplicates = [], False
    for at, step in enumerate(steps):
        if has_duplicates and step.costly and not isinstance(step, (Top, Distinct)):  # they merge
            positions.append(at)
        # A barrier after `OneAtATime` would gather again what that step has taken apart.
        keeps_duplicates = step.rowwise and not (step.costly or isinstance(step, OneAtATime))
        has_duplicates = step.converges or (has_duplicates and keeps_duplicates)
    return positions


def make_bulk_barrier(
    after: Requirements, is_sorted: bool, context: PlannerContext, *, waits: bool = False
) -> BulkBarrier | None:
    """Return a barrier that keeps all that is observed after it, or `None` if none could."""
    keeps_order = after.order or (is_sorted and after.granularity is Granularity.EACH)
    if after.path or keeps_order or not context.may_merge:
        return None
    may_stop_early = context.streams and after.granularity in (
        Granularity.EACH,
        Granularity.PRESENCE,
    )
    return BulkBarrier(after.granularity, after.labels, waits or not may_stop_early)


def _fuse_merges(steps: Plan, context: PlannerContext) -> Plan:
    """Move a merge into the hop before it, across filters, so that no row is made for an edge."""
    if not context.may_merge:
        return steps
    outputs = requirements_along(steps[1:], context.output)
    plan: Plan = []
    source: tuple[int, Requirements] | None = None  # the last step that is not a filter
    for step, after in zip(steps, outputs, strict=True):
        if isinstance(step, BulkBarrier):
            if not (source and _merge_at_source(plan, *source, context, is_final=False)):
                plan.append(step)
            continue
        if isinstance(step, (Top, Distinct)) and source:
            step = replace(step, is_merged=_merge_at_source(plan, *source, context, is_final=True))
        if step.traits or not isinstance(step, (FilterStep, DegreeDiscount)):
            source = len(plan), after
        plan.append(step)
    return plan


def _merge_at_source(
    plan: Plan, at: int, after: Requirements, context: PlannerContext, *, is_final: bool
) -> bool:
    """Have the step at `at` give each value once, and say whether that was possible."""
    step = plan[at]
    if isinstance(step, Stage):
        return step.is_merged
    if not isinstance(step, Hop) or after.reads_history:
        return False
    may_wait = is_final or not context.streams
    if after.granularity is Granularity.MASS or (
        after.granularity is Granularity.PRESENCE and may_wait
    ):
        plan[at] = MergingHop(step, after.granularity, is_final)
        return True
    return False


def _free_branch_order(step: Branch, after: Requirements, context: PlannerContext) -> Step:
    """Where no step sees their order, results need not be sorted by the row they came from."""
    observed = input_requirements(step, after)
    is_seen = observed.granularity is Granularity.EACH or observed.order
    return step if is_seen else replace(step, keeps_order=False)


BARRIER_PLACEMENT = Pass(
    "barrier placement", _place_barriers, (lambda s: s.converges, lambda s: s.costly)
)
MERGE_FUSION = Pass(
    "merge fusion", _fuse_merges, (is_a(Hop, Stage), is_a(BulkBarrier, Top, Distinct))
)
BRANCH_ORDER = backward_pass("branch order", _free_branch_order, Branch)
