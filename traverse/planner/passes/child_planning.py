"""Plans the traversals inside steps, with what their parents observe of them."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from traverse.engine.child import ChildTraversal
from traverse.engine.merging import Granularity
from traverse.engine.step import MAY_NOT_END, NO_LABELS, READS_PATH, Step
from traverse.planner.context import Plan, PlannerContext
from traverse.planner.passes.base import Pass
from traverse.planner.passes.bulking import make_bulk_barrier
from traverse.planner.requirements import (
    Requirements,
    requirements_along,
    sorted_inputs,
    sorts_inside,
)
from traverse.planner.step_labels import bound_after
from traverse.steps.barrier.bulking import BulkBarrier
from traverse.steps.branch.local import FlatMap, Local, TraversalMap
from traverse.steps.branch.repeat import Repeat
from traverse.steps.branch.union import Branch
from traverse.steps.filter.conditions import Connective, TraversalFilter
from traverse.steps.map.compute import Project
from traverse.steps.map.hops import MergingHop
from traverse.steps.side_effect.grouping import Group

Optimizer = Callable[[Sequence[Step], PlannerContext], Plan]
_SHARE_LABELS = (
    TraversalFilter,
    Connective,
    Local,
    FlatMap,
    TraversalMap,
    Project,
    Group,
    Branch,
)
"""Their children start with the step labels of the traversers that arrive."""


def make_child_planning(optimize: Optimizer) -> Pass:
    """Return the pass. It is given the optimizer, of which it is a part."""

    def apply(steps: Plan, context: PlannerContext) -> Plan:
        requirements = requirements_along(steps, context.output)
        is_sorted = sorted_inputs(steps, context.has_sorted_input)
        plan, bound = list(steps), context.bound_labels
        for at, step in enumerate(steps):
            if step.child_fields:
                around = context._replace(
                    output=requirements[at],
                    has_sorted_input=is_sorted[at] or sorts_inside(step),
                    bound_labels=bound if isinstance(step, _SHARE_LABELS) else NO_LABELS,
                    is_test=isinstance(step, (TraversalFilter, Connective)),
                )
                plan[at] = _plan_step(step, around, optimize)
            bound = bound_after(step, bound)
        return plan

    return Pass("child planning", apply, (lambda step: step.child_fields,))


def _plan_step(step: Step, around: PlannerContext, optimize: Optimizer) -> Step:
    """`around.output` is what this step and those after it observe.

    The result is always a new object. A `Dedup` relies on that: it keeps what it has seen under its
    identity, and a piece that is used twice has the same steps twice.
    """

    def plan_child(child: ChildTraversal) -> ChildTraversal:
        context = _make_child_context(step, child, around)
        return ChildTraversal(optimize(child.steps, context), child.granularity)

    return _relax_order(step.with_children(plan_child), around)


def _make_child_context(
    parent: Step, child: ChildTraversal, around: PlannerContext
) -> PlannerContext:
    if child.granularity is None:  # the child's traversers flow on to the steps after the parent
        is_in_loop = around.is_in_loop or isinstance(parent, Repeat)
        return around._replace(is_child=True, streams=False, is_in_loop=is_in_loop)
    keeps_order = around.output.order and child.granularity is Granularity.EACH
    return around._replace(
        tracks_paths=bool(child.traits & READS_PATH),
        output=Requirements(child.granularity, order=keeps_order),
        streams=False,
        is_child=True,
        is_in_loop=False,
        has_sorted_input=False,
    )


def _relax_order(step: Step, around: PlannerContext) -> Step:
    """Let a loop merge between its turns, and let branches give results as they come.

    This is not optional. A frontier that is never merged grows exponentially, and a step that
    sorts the results of an endless loop never gives one.
    """
    observed, is_sorted = around.output, around.has_sorted_input
    if isinstance(step, Repeat):
        return replace(step, merge=make_bulk_barrier(observed, is_sorted, around, waits=True))
    may_reorder = step.traits & MAY_NOT_END and not (is_sorted or observed.order)
    if isinstance(step, (Branch, Local, FlatMap)) and may_reorder:
        return replace(step, keeps_order=False)
    if isinstance(step, Branch) and any(_merges(s) for each in step.branches for s in each.steps):
        return replace(step, keeps_order=False)
    return step


def _merges(step: Step) -> bool:
    if isinstance(step, Branch):
        return not step.keeps_order
    return isinstance(step, (BulkBarrier, MergingHop)) or (
        isinstance(step, Repeat) and step.merge is not None
    )
