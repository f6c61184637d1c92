"""Records `as_` labels, and the details of a stage, only where a later step reads them."""

from dataclasses import replace

from traverse.engine.step import Step
from traverse.planner.context import PlannerContext
from traverse.planner.passes.base import backward_pass
from traverse.planner.requirements import (
    Requirements,
)
from traverse.steps.barrier.stage import STAGE, Stage
from traverse.steps.map.select import As


def _drop_unread_labels(step: As, after: Requirements, context: PlannerContext) -> Step | None:
    return step if after.path or not after.labels.isdisjoint(step.labels) else None


def _keep_stage_if_read(step: Stage, after: Requirements, context: PlannerContext) -> Step:
    """A stage keeps what explains its results only for a later step such as `why`."""
    return replace(step, is_read_later=True) if STAGE in after.labels else step


LABEL_PRUNING = backward_pass("label pruning", _drop_unread_labels, As)
STAGE_RETENTION = backward_pass("stage retention", _keep_stage_if_read, Stage)
