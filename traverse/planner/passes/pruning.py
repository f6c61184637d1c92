"""Leaves out what no later step observes: `as_` labels, and which duplicate `dedup` keeps."""

from traverse.engine.merging import Granularity
from traverse.engine.step import Step
from traverse.planner.context import Plan, PlannerContext
from traverse.planner.passes.base import Pass, backward_pass
from traverse.planner.requirements import Requirements
from traverse.steps.filter.dedup import Dedup, Distinct
from traverse.steps.map.select import As


def _drop_unread_labels(step: As, after: Requirements, context: PlannerContext) -> Step | None:
    return step if after.path or not after.labels.isdisjoint(step.labels) else None


def _prune_for_barriers(steps: Plan, context: PlannerContext) -> Plan:
    """A `barrier()` that merges keeps traversers apart by their labels, so pruning shows there."""
    return LABEL_PRUNING.apply(steps, context) if context.barriers_merge else steps


def _simplify_dedup(step: Dedup, after: Requirements, context: PlannerContext) -> Step:
    # A `Distinct` waits for all its input, which a loop that never ends would not let it do.
    is_allowed = after.granularity is Granularity.COUNT or (
        after.granularity is Granularity.PRESENCE and not context.streams
    )
    if is_allowed and not (after.reads_history or step.by or step.labels or context.is_in_loop):
        return Distinct()
    return step


LABEL_PRUNING = backward_pass("label pruning", _drop_unread_labels, As)
BARRIER_LABELS = Pass("barrier labels", _prune_for_barriers, LABEL_PRUNING.triggers)
DEDUP_SIMPLIFICATION = backward_pass("dedup simplification", _simplify_dedup, Dedup)
