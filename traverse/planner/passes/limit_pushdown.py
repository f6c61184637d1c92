"""Tells earlier steps how many of their results a later `limit` will take."""

from dataclasses import replace

from traverse.engine.step import IMPURE, Step, traits_of
from traverse.planner.context import Plan, PlannerContext
from traverse.planner.passes.base import Pass, Replacement, is_a, peephole_pass
from traverse.steps.barrier.bulking import BulkBarrier
from traverse.steps.barrier.ordering import Sort, Top
from traverse.steps.barrier.ranking import RankingStage
from traverse.steps.branch.repeat import Repeat
from traverse.steps.filter.dedup import Dedup
from traverse.steps.filter.range import Range, SkipFinished


def _limit_sort(plan: Plan, step: Range, context: PlannerContext) -> Replacement:
    """`order().limit(k)` picks `k` rows and sorts just those."""
    if plan and type(last := plan[-1]) is Sort and not (last.first or last.traits) and step.stop:
        plan[-1] = replace(last, first=step.stop)
    return None


def _limit_ranking(plan: Plan, step: Range | Top, context: PlannerContext) -> Replacement:
    """`search(...).top(k)` and `search(...).limit(k)` find just `k` vertices."""
    most = step.stop if isinstance(step, Range) else step.count
    if plan and isinstance(last := plan[-1], RankingStage) and last.count is None and most:
        plan[-1] = replace(last, count=most)
    return None


def _limit_loops(steps: Plan, context: PlannerContext) -> Plan:
    """Give each loop, and each `SkipFinished`, the `Range` that all its results flow into.

    This is not optional: in a child, an endless loop could not otherwise end with that `Range`.
    """
    if not (context.streams or _may_skip_work(steps, context)):
        return steps
    plan: Plan = []
    limit: Range | None = None
    for step in reversed(steps):
        if isinstance(step, Range):
            step = limit = replace(step)  # a new object, since a loop finds it by its identity
        else:
            step = replace(step, cut_by=limit) if isinstance(step, (Repeat, SkipFinished)) else step
            limit = limit if _carries_limit(step) else None
        plan.append(step)
    return plan[::-1]


def _carries_limit(step: Step) -> bool:
    """Say whether a parent row needs no input here once it needs no more output."""
    return step.rowwise or isinstance(step, (BulkBarrier, Dedup))


def _may_skip_work(steps: Plan, context: PlannerContext) -> bool:
    """Say whether this is a child in which nothing could tell that some traversers stopped."""
    return context.is_child and not (context.has_effects or traits_of(steps) & IMPURE)


def _limit_hops(steps: Plan, context: PlannerContext) -> Plan:
    """In `local(out().out().limit(1))`, a parent row that has its result takes no more hops."""
    if not _may_skip_work(steps, context):
        return steps
    # Until some step has multiplied them, each parent row has just one traverser.
    first = next((at for at, s in enumerate(steps) if s.costly or isinstance(s, Repeat)), 0)
    plan: Plan = []
    is_limited = False
    for at, step in reversed(list(enumerate(steps))):
        plan.append(step)
        if isinstance(step, Range):
            is_limited = step.stop is not None
        elif not _carries_limit(step):
            is_limited = False
        elif is_limited and step.costly and step.rowwise and at > first:
            plan.append(SkipFinished())  # `_limit_loops` gives it its `Range`
    return plan[::-1]


SORT_LIMIT = peephole_pass("sort limit", _limit_sort, Range, after=(Sort,))
RANKING_LIMIT = peephole_pass("ranking limit", _limit_ranking, Range, Top, after=(RankingStage,))
LOOP_LIMIT = Pass("loop limit", _limit_loops, (is_a(Repeat, SkipFinished), is_a(Range)))
HOP_LIMIT = Pass(
    "hop limit", _limit_hops, (lambda s: s.costly or s is Repeat, lambda s: s.costly, is_a(Range))
)
