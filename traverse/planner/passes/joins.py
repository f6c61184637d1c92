"""Joins instead of expanding and then comparing: on vertices to close a cycle, and on values."""

from collections.abc import Sequence
from dataclasses import replace

from traverse.engine.child import IDENTITY, ChildTraversal
from traverse.engine.merging import Granularity
from traverse.engine.step import MapStep, Step
from traverse.planner.context import Plan, PlannerContext
from traverse.planner.passes.base import Pass, Replacement, is_a, peephole_pass
from traverse.planner.pattern import equated_label, is_plain_hop, is_pure, is_pure_filter
from traverse.planner.requirements import requirements_along
from traverse.predicates import P
from traverse.steps.barrier.reducers import Count
from traverse.steps.branch.local import FlatMap
from traverse.steps.branch.match import MatchEnd
from traverse.steps.filter.conditions import TraversalFilter
from traverse.steps.filter.dedup import Distinct
from traverse.steps.filter.where import Where
from traverse.steps.join.paths import Leg, PathJoin, Way
from traverse.steps.join.semi_join import VertexTest
from traverse.steps.join.values import ValueJoin
from traverse.steps.map.hops import Hop
from traverse.steps.map.select import As
from traverse.steps.source.elements import MidTraversalScan

_MOST_LEGS = 8


def _close_cycle(plan: Plan, step: Where | MatchEnd, context: PlannerContext) -> Replacement:
    """`out().out().where(P.eq("a"))` counts the paths to `a`, and follows no others."""
    stop = len(plan)
    while stop and isinstance(plan[stop - 1], As):
        stop -= 1
    own_labels = _labels_given(plan[stop:])
    label = equated_label(step, own_labels)
    if label is None or any(step.children()) or not context.may_reorder:
        return None
    if not context.effect_keys.isdisjoint(own_labels) or not (legs := _last_legs(plan[:stop])):
        return None
    # Of an odd number of hops, the first makes pairs, each of which is then met from its best end.
    legs = legs[len(legs) % 2 :] or legs
    check = Where(None, P.eq(label)) if isinstance(step, Where) else step
    start = stop - sum(len(leg.forward.steps) for leg in legs)
    plan[start:stop] = [PathJoin(legs, label, check)]
    return []


def _close_cycles_in_tests(steps: Plan, context: PlannerContext) -> Plan:
    """Likewise `out().where(__.out().as_("a"))`, if the vertices that pass are only counted."""
    plan: Plan = []
    for at, step in enumerate(steps):
        is_unread = isinstance(steps[at + 1], Count) if at + 1 < len(steps) else context.is_test
        test = is_unread and context.may_reorder and _read_test(step)
        if test and (legs := _last_legs(plan)[-1:]):
            del plan[-len(legs[0].forward.steps) :]
            step = PathJoin((*legs, *test.legs), test.label, test.check)
        plan.append(step)
    return plan


def _read_test(step: Step) -> PathJoin | None:
    """Read a filter that asks for a path to a label as one leg, which counts each end once."""
    if not isinstance(step, TraversalFilter) or step.negated or not step.child.steps:
        return None
    *path, check = step.child.steps
    label, legs = equated_label(check, ()), _last_legs(path)
    if label is None or not isinstance(check, Where) or check.by or check.start or not legs:
        return None
    if sum(len(leg.forward.steps) for leg in legs) < len(path):
        return None
    forward = _each_end_once([leg.forward for leg in legs])
    backward = _each_end_once([leg.backward for leg in reversed(legs)])
    return PathJoin((Leg(forward, backward),), label, check)


def _each_end_once(ways: Sequence[Way]) -> Way:
    steps = [step for way in ways for step in (*way.steps, Distinct())]
    child = ChildTraversal(steps, Granularity.EACH)
    return Way((FlatMap((child,), keeps_order=False),), ways[0].hop)


def _last_legs(plan: Sequence[Step]) -> tuple[Leg, ...]:
    """Read the hops that a plan ends with, each with the tests of the vertex that it leads to."""
    legs: list[Leg] = []
    tests: list[Step] = []
    for step in reversed(plan):
        if isinstance(step, VertexTest):
            tests.insert(0, step)
        elif isinstance(step, Hop) and is_plain_hop(step) and len(legs) < _MOST_LEGS:
            back = step.reversed()
            legs.insert(0, Leg(Way((step, *tests), step), Way((*tests, back), back)))
            tests = []
        else:
            break
    return tuple(legs)


def _join_on_values(plan: Plan, step: Step, context: PlannerContext) -> Replacement:
    """`V().where(P.eq("a")).by("city")` in mid-traversal visits only those in `a`'s city."""
    start = len(plan)
    while start and (isinstance(plan[start - 1], As) or is_pure_filter(plan[start - 1])):
        start -= 1
    if not start or type(scan := plan[start - 1]) is not MidTraversalScan or not is_pure(step):
        return None
    own_labels = _labels_given(plan[start:])
    if context.effect_keys.isdisjoint(own_labels) and (found := _read_equality(step, own_labels)):
        label, *keys = found
        # The join reads values before the filters in between have run, so those must be cheap.
        is_filtered = not all(isinstance(each, As) for each in plan[start:])
        if not any(x.traits or x.labels_read or (is_filtered and not x.only_maps) for x in keys):
            plan[start - 1] = ValueJoin(scan.target, label, *keys)
    return None


def _read_equality(
    step: Step, own_labels: Sequence[str]
) -> tuple[str, ChildTraversal, ChildTraversal] | None:
    """Return the label that is compared, how to get its value, and how to get the current one's."""
    if isinstance(step, TraversalFilter) and step.child.steps and not step.negated:
        *reading, check = step.child.steps
        is_simple = isinstance(check, Where) and not (check.by or check.start)
        label = equated_label(check, ()) if is_simple else None
        if label is None or label in own_labels or not all(isinstance(x, MapStep) for x in reading):
            return None
        return label, IDENTITY, ChildTraversal(reading, Granularity.EACH)
    if not isinstance(step, Where) or (label := equated_label(step, own_labels)) is None:
        return None
    by = step.by or (IDENTITY,)
    first, second = by[0], by[1 % len(by)]
    return (label, first, second) if step.start == label else (label, second, first)


def _labels_given(steps: Sequence[Step]) -> list[str]:
    return [label for step in steps if isinstance(step, As) for label in step.labels]


def _close_cycles(steps: Plan, context: PlannerContext) -> Plan:
    """Where later steps see the order, a join gives a row for each path, as the hops would."""
    plan = peephole_pass("", _close_cycle, Where, MatchEnd).apply(steps, context)
    pairs = zip(plan, requirements_along(plan, context.output)[1:], strict=True)
    return [
        replace(step, streams=True) if isinstance(step, PathJoin) and after.sees_order else step
        for step, after in pairs
    ]


CYCLE_JOIN = Pass("cycle join", _close_cycles, (is_a(Hop), is_a(Where, MatchEnd)))
TESTED_CYCLE_JOIN = Pass(
    "tested cycle join", _close_cycles_in_tests, (is_a(Hop), is_a(TraversalFilter))
)
VALUE_JOIN = peephole_pass(
    "value join", _join_on_values, Where, TraversalFilter, after=(MidTraversalScan,)
)
