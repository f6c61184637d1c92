"""Tells earlier steps how many of their results a later `limit` will take."""

from dataclasses import replace

from traverse.planner.context import Plan, PlannerContext
from traverse.planner.passes.base import Pass, Replacement, peephole_pass
from traverse.steps.barrier.ordering import Sort
from traverse.steps.branch.repeat import Repeat
from traverse.steps.filter.dedup import Dedup
from traverse.steps.filter.range import Range


def _limit_sort(plan: Plan, step: Range, context: PlannerContext) -> Replacement:
    """`order().limit(k)` picks `k` rows and sorts just those."""
    if plan and type(last := plan[-1]) is Sort and not (last.first or last.traits) and step.stop:
        plan[-1] = replace(last, first=step.stop)
    return None


def _limit_loops(steps: Plan, context: PlannerContext) -> Plan:
    """Give each loop the `Range` that all its results flow into, so that it can end with it."""
    if not context.streams:
        return steps
    plan: Plan = []
    limit: Range | None = None
    for step in reversed(steps):
        if isinstance(step, Range):
            step = limit = replace(step)  # a new object, since a loop finds it by its identity
        else:
            step = replace(step, cut_by=limit) if isinstance(step, Repeat) else step
            limit = limit if step.rowwise or isinstance(step, Dedup) else None
        plan.append(step)
    return plan[::-1]


SORT_LIMIT = peephole_pass("sort limit", _limit_sort, Range)
LOOP_LIMIT = Pass("loop limit", _limit_loops, (Range,))
