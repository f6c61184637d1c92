"""Writes out loops that have a fixed number of turns, so that other passes can see into them."""

from traverse.engine.step import IMPURE, READS_LOOPS, Step
from traverse.planner.context import Plan, PlannerContext
from traverse.planner.passes.base import Replacement, peephole_pass
from traverse.steps.branch.repeat import Repeat

MOST_UNROLLED_STEPS = 64
_MOST_UNROLLED_NESTED_STEPS = 1024


def _unroll(plan: Plan, step: Repeat, context: PlannerContext) -> Replacement:
    """`repeat(f).times(2)` → `f.then(f)`, which streams. Only if `f` treats each row alone."""
    assert step.body
    if step.times is None or step.emit or not step.rowwise or step.traits & (IMPURE | READS_LOOPS):
        return None
    if context.has_effects:
        return None
    turns = step.times if step.ends_first else max(step.times, 1)
    fits = len(plan) + turns * max(len(step.body.steps), 1) <= MOST_UNROLLED_STEPS
    if not fits or _count_unrolled_steps(step) > _MOST_UNROLLED_NESTED_STEPS:
        return None
    return list(step.body.steps) * turns


def _count_unrolled_steps(step: Step) -> int:
    """Count the steps that planning could make of this one. Nested loops multiply."""
    inner = sum(_count_unrolled_steps(each) for child in step.children() for each in child.steps)
    if isinstance(step, Repeat) and step.times and step.times <= MOST_UNROLLED_STEPS:
        return step.times * max(inner, 1)
    return inner + 1


LOOP_UNROLLING = peephole_pass("loop unrolling", _unroll, Repeat)
