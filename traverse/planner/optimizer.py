"""Works out what later steps can observe, and merges traversers wherever they cannot tell."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from traverse.engine.child import ChildTraversal
from traverse.engine.merging import Granularity
from traverse.engine.step import (
    IMPURE,
    MAY_NOT_END,
    NO_LABELS,
    READS_ORDER,
    READS_PATH,
    WRITES,
    FilterStep,
    Step,
    labels_read,
)
from traverse.planner.rewrites import Plan, PlannerContext, apply_rules
from traverse.steps.barrier.bulking import BulkBarrier, OneAtATime, Unbulk
from traverse.steps.barrier.ordering import Top
from traverse.steps.barrier.stage import STAGE, Stage
from traverse.steps.branch.local import FlatMap, Local
from traverse.steps.branch.repeat import Repeat
from traverse.steps.branch.union import Branch
from traverse.steps.filter.dedup import Dedup, Distinct
from traverse.steps.filter.range import Range
from traverse.steps.map.hops import DegreeDiscount, Hop, MergingHop
from traverse.steps.map.select import As
from traverse.steps.map.values import ElementIds, PropertyValues
from traverse.steps.source.elements import Lookup
from traverse.steps.write.elements import WriteStep
from traverse.steps.write.isolation import Drain, SerialWrites
from traverse.steps.write.merge import MergeElement


class Requirements(NamedTuple):
    """What the steps after some point observe of the traversers there."""

    granularity: Granularity
    labels: frozenset[str] = NO_LABELS
    path: bool = False
    order: bool = False
    """A later step depends on the order of arrival, which merging would change."""


_PLAIN_STEPS = frozenset({Lookup, PropertyValues, ElementIds})
EVERYTHING = Requirements(Granularity.EACH)
_VALUES_ONLY = (Requirements(Granularity.COUNT), Requirements(Granularity.PRESENCE))


def optimize(
    steps: Sequence[Step],
    context: PlannerContext,
    after: Requirements = EVERYTHING,
    *,
    ordered: bool = False,
    looping: bool = False,
) -> Plan:
    """Return the plan for `steps`. `ordered` says that their input comes in an order to keep."""
    demands: list[tuple[Step, Requirements]] = []
    steps, cut = apply_rules(steps, context), None
    if any(step.traits & MAY_NOT_END for step in steps):
        context = context._replace(streams=True)
    for step in reversed(steps):
        if isinstance(step, As) and not after.path and after.labels.isdisjoint(step.labels):
            continue
        if isinstance(step, Dedup):
            # Always a new object, because each keeps its memory under its own identity.
            only_values = after in _VALUES_ONLY and not (step.by or step.labels or looping)
            waits = only_values and not (
                context.streams and after.granularity is Granularity.PRESENCE
            )
            step = Distinct() if waits else replace(step)
        elif context.streams and isinstance(step, (Range, Repeat)):
            step = replace(step) if isinstance(step, Range) else replace(step, cut_by=cut)
        elif isinstance(step, Stage) and STAGE in after.labels:
            step = replace(step, is_read_later=True)
        if context.streams:  # the `Range` that all from here on flows into, if any
            cut = (
                step
                if isinstance(step, Range)
                else cut
                if step.rowwise or isinstance(step, Dedup)
                else None
            )
        after = _before(step, after)
        demands.append((step, after))
    plan: Plan = []
    has_duplicates = False
    source: tuple[int, Requirements] | None = (
        None  # the last step to choose the values, and what follows
    )
    for step, requirements in reversed(demands):
        if source is None and plan:
            source = len(plan) - 1, requirements
        is_final = isinstance(step, (Top, Distinct)) and context.may_merge
        if (is_final or (has_duplicates and step.costly)) and source:
            if _merge_at_source(plan, *source, is_final=is_final, context=context):
                step = _relying_on_merge(step) if is_final else step
            elif not is_final and (merge := _merge(requirements, ordered, context)):
                plan.append(merge)
        if step.child_fields:
            ordered = ordered or _sorts_inside(step)
            step = _with_planned_children(step, context, requirements, ordered, looping)
        plan += _each_on_its_own(step) if step.traits & IMPURE else [step]
        has_duplicates = step.converges or (has_duplicates and step.rowwise and not step.costly)
        has_duplicates = has_duplicates and not isinstance(step, OneAtATime)  # a merge would wait
        ordered = step.sorts or (ordered and not step.reduces)
        source = (
            source if isinstance(step, (FilterStep, DegreeDiscount)) and not step.traits else None
        )
    return plan


def is_plain(steps: Sequence[Step]) -> bool:
    """A lookup, one hop and some reads need no planning, which would take a third of their time."""
    hops = 0
    for step in steps:
        if type(step) is Hop:
            hops += 1
        elif type(step) not in _PLAIN_STEPS:
            return False
    return hops < 2


def _merge_at_source(
    plan: Plan, at: int, after: Requirements, *, is_final: bool, context: PlannerContext
) -> bool:
    """Have the step at `at` give each value once, if it can. Only filters come after it."""
    step = plan[at]
    if isinstance(step, Stage):
        return step.is_merged
    is_bare = after.granularity in (Granularity.MASS, Granularity.PRESENCE) and not any(after[1:])
    may_wait = is_final or after.granularity is Granularity.MASS or not context.streams
    if not (isinstance(step, Hop) and is_bare and may_wait and context.may_merge):
        return False
    plan[at] = MergingHop(step, after.granularity, is_final)
    return True


def _relying_on_merge(step: Step) -> Step:
    return Top(step.count, is_merged=True) if isinstance(step, Top) else Distinct(is_merged=True)


def _before(step: Step, after: Requirements) -> Requirements:
    """Return what is observed of a step's input."""
    labels, path = (NO_LABELS, False) if step.reduces else (after.labels, after.path)
    if isinstance(step, As):
        labels = labels.difference(step.labels)
    path = path or bool(step.traits & READS_PATH)
    order = bool(step.traits & READS_ORDER) or (
        after.order and step.input_granularity(Granularity.EACH) is Granularity.EACH
    )
    return Requirements(
        step.input_granularity(after.granularity), labels | labels_read(step), path, order
    )


def _merge(
    requirements: Requirements, ordered: bool, context: PlannerContext, *, waits: bool = False
) -> BulkBarrier | None:
    if (
        requirements.path
        or requirements.order
        or not context.may_merge
        or (ordered and requirements.granularity is Granularity.EACH)
    ):
        return None
    may_stop_early = context.streams and requirements.granularity in (
        Granularity.EACH,
        Granularity.PRESENCE,
    )
    return BulkBarrier(requirements.granularity, requirements.labels, waits or not may_stop_early)


def _each_on_its_own(step: Step) -> Plan:
    """Keep apart the traversers of a step that writes, has side effects or tosses coins."""
    if isinstance(step, SerialWrites):
        return [step]
    inner = [child for child in step.children() if child.traits & IMPURE]
    sees_itself = any(child.traits & WRITES for child in inner)
    if isinstance(step, MergeElement) or (
        sees_itself and step.rowwise and not isinstance(step, Repeat)
    ):
        return [SerialWrites(ChildTraversal([step], None))]
    is_counted = isinstance(step, WriteStep) or (inner and not isinstance(step, (Branch, Repeat)))
    plan: Plan = [Unbulk(), step] if is_counted else [step]
    return [*plan, Drain()] if step.traits & WRITES and not step.own_traits & WRITES else plan


def _sorts_inside(step: Step) -> bool:
    """Say whether the step passes on an order that a child has set."""
    inner = (each for child in step.children() for each in child.steps)
    return step.converges and any(each.sorts or _sorts_inside(each) for each in inner)


def _with_planned_children(
    step: Step, context: PlannerContext, requirements: Requirements, ordered: bool, looping: bool
) -> Step:
    def plan(child: ChildTraversal) -> ChildTraversal:
        if child.granularity is None:
            again = looping or isinstance(step, Repeat)
            inner = context._replace(streams=False)
            return ChildTraversal(
                optimize(child.steps, inner, requirements, ordered=ordered, looping=again), None
            )
        inner = context._replace(tracks_paths=bool(child.traits & READS_PATH), streams=False)
        after = Requirements(
            child.granularity, order=requirements.order and child.granularity is Granularity.EACH
        )
        return ChildTraversal(optimize(child.steps, inner, after), child.granularity)

    step = step.with_children(plan)
    changes: dict[str, Any] = {}
    if isinstance(step, Repeat):
        changes["merge"] = _merge(requirements, ordered, context, waits=True)
    if isinstance(step, Branch):
        inside = (each for branch in step.branches for each in branch.steps)
        is_seen = requirements.granularity is Granularity.EACH or requirements.order
        changes["keeps_order"] = is_seen and not any(map(_merges, inside))
    may_reorder = step.traits & MAY_NOT_END and not (ordered or requirements.order)
    if isinstance(step, (Branch, Local, FlatMap)) and may_reorder:
        changes["keeps_order"] = False
    return replace(step, **changes) if changes else step  # type: ignore[type-var]


def _merges(step: Step) -> bool:
    if isinstance(step, Branch):
        return not step.keeps_order
    return isinstance(step, (BulkBarrier, MergingHop)) or (
        isinstance(step, Repeat) and step.merge is not None
    )
