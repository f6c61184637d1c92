"""Replaces `dedup` by a plain set of values where it does not matter which duplicate is kept."""

from dataclasses import replace

from traverse.engine.merging import Granularity
from traverse.engine.step import Step
from traverse.planner.context import PlannerContext
from traverse.planner.passes.base import backward_pass
from traverse.planner.requirements import (
    Requirements,
)
from traverse.steps.filter.dedup import Dedup, Distinct


def _simplify(step: Dedup, after: Requirements, context: PlannerContext) -> Step:
    # A `Distinct` waits for all its input, which a loop that never ends would not let it do.
    is_allowed = after.granularity is Granularity.COUNT or (
        after.granularity is Granularity.PRESENCE and not context.streams
    )
    if is_allowed and not (after.reads_history or step.by or step.labels or context.is_in_loop):
        return Distinct()
    return replace(step)  # a new object, since each keeps what it has seen under its identity


DEDUP_SIMPLIFICATION = backward_pass("dedup simplification", _simplify, Dedup)
