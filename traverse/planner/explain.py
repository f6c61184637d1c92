"""`explain` and `profile`: a plan as a tree of steps, with estimates and measurements."""

from collections import deque
from collections.abc import Iterator, Sequence
from copy import copy
from functools import singledispatch

from traverse.engine.child import ChildTraversal
from traverse.engine.context import ExecutionScope
from traverse.engine.profiling import Explanation, Profile, Profiler, StepProfile, format_plan
from traverse.engine.step import NestedSteps, Step, execute
from traverse.functions.metering import check_limits
from traverse.planner.estimates import (
    Estimate,
    add_estimates,
    estimate_child,
    estimate_frontiers,
    estimate_plan,
    estimate_step,
    order_patterns,
)
from traverse.steps.barrier.stage import Stage
from traverse.steps.branch.local import FlatMap
from traverse.steps.branch.match import Match
from traverse.steps.branch.repeat import Repeat
from traverse.steps.branch.union import Branch, Union
from traverse.steps.join.values import ValueJoin
from traverse.steps.map.path import PathStep
from traverse.steps.map.select import Select
from traverse.steps.map.shortest_path import ShortestPaths
from traverse.steps.source.elements import SourceStep
from traverse.steps.whole_graph.base import WholeGraphStep
from traverse.store import NO_STATISTICS, Statistics, View

Nodes = dict[Step, StepProfile]
ChildEstimates = Iterator[tuple[NestedSteps, list[Estimate]]]


def explain_plan(steps: Sequence[Step], view: View | None) -> Explanation:
    """Return a line for each step, with its reasons and its child traversals under it."""
    plan, nodes = _separate(steps, set()), Nodes()
    tree = _make_tree(plan, nodes)
    _add_estimates(plan, view.statistics if view else NO_STATISTICS, nodes)
    return format_plan(tree)


def profile_plan(steps: Sequence[Step], scope: ExecutionScope) -> Profile:
    """Run a plan to its end, measuring each step."""
    plan, nodes, view = _separate(steps, set()), Nodes(), scope.view
    tree = _make_tree(plan, nodes)
    _add_estimates(plan, view.statistics, nodes)
    scope.context.view, count_reads = view.counting_reads()
    scope.context.profiler = Profiler(nodes, count_reads)
    deque(execute(plan, (), scope), maxlen=0)
    return Profile(tree)


def _separate(steps: Sequence[Step], seen: set[Step]) -> tuple[Step, ...]:
    """Copy each step that has occurred before, so that every place is measured by itself."""

    def separate_child(child: NestedSteps) -> NestedSteps:
        return ChildTraversal(_separate(child.steps, seen), child.granularity)

    plan = []
    for step in steps:
        check_limits()
        if step.child_fields and any(step.children()):
            step = step.with_children(separate_child)
        plan.append(copy(step) if step in seen else step)
        seen.add(step)
    return tuple(plan)


def _make_tree(steps: Sequence[Step], nodes: Nodes) -> list[StepProfile]:
    for step in steps:
        children = [
            (role, _make_tree(child.steps, nodes))
            for role, child in step.named_children()
            if role != "by" or child.short_form() is None
        ]
        nodes[step] = StepProfile(step.describe_fully(), details=step.details(), children=children)
    return [nodes[step] for step in steps]


def _add_estimates(plan: Sequence[Step], statistics: Statistics, nodes: Nodes) -> None:
    def add(steps: Sequence[Step], start: Estimate, estimates: list[Estimate]) -> None:
        for step, given, estimate in zip(steps, [start, *estimates], estimates, strict=False):
            if step in nodes:
                nodes[step].estimate = estimate.rows
            for child, (first, *rest) in estimate_children(step, given, statistics):
                add(child.steps, first, rest)

    if statistics.is_measured:  # guesses would only mislead
        add(plan, Estimate(), estimate_plan(plan, statistics))


def _estimate_flow(child: NestedSteps, start: Estimate, statistics: Statistics) -> list[Estimate]:
    return [start, *estimate_plan(child.steps, statistics, start)]


def _estimate_by_row(child: NestedSteps, start: Estimate, statistics: Statistics) -> list[Estimate]:
    runs = 1 if child.steps and isinstance(child.steps[0], SourceStep) else start.rows
    return [x.times(runs) for x in _estimate_flow(child, start._replace(rows=1.0), statistics)]


@singledispatch
def estimate_children(step: Step, given: Estimate, statistics: Statistics) -> ChildEstimates:
    """Yield child traversals, each with estimates of its input and then of each step's output.

    The rows are those of all the child's runs together. A child that is left out shows none.
    """
    for child in step.children():
        yield child, _estimate_by_row(child, given, statistics)


@estimate_children.register
def _unknown(
    step: Stage | WholeGraphStep | ShortestPaths | SourceStep | PathStep,
    given: Estimate,
    statistics: Statistics,
) -> ChildEstimates:
    """These run their children on other values than those that came in."""
    return iter(())


@estimate_children.register
def _select(step: Select, given: Estimate, statistics: Statistics) -> ChildEstimates:
    for label, child in zip(step.labels, step.by, strict=False):
        start = estimate_step(Select((label,)), given, statistics)
        yield child, _estimate_by_row(child, start, statistics)


@estimate_children.register
def _value_join(step: ValueJoin, given: Estimate, statistics: Statistics) -> ChildEstimates:
    yield step.target, _estimate_by_row(step.target, given, statistics)


@estimate_children.register
def _options(step: FlatMap, given: Estimate, statistics: Statistics) -> ChildEstimates:
    for child in step.options:
        yield child, _estimate_by_row(child, given, statistics)
        given = given.times(1 - min(estimate_child(child, given, statistics).rows, 1))


@estimate_children.register
def _branches(step: Branch, given: Estimate, statistics: Statistics) -> ChildEstimates:
    start = given if isinstance(step, Union) else given.times(1 / max(len(step.branches), 1))
    for role, child in step.named_children():
        if child in step.branches:
            yield child, _estimate_flow(child, start, statistics)
        elif role != "option":
            yield child, _estimate_by_row(child, given, statistics)


@estimate_children.register
def _patterns(step: Match, given: Estimate, statistics: Statistics) -> ChildEstimates:
    start, patterns = order_patterns(step, given)
    for child in patterns:
        yield child, (estimates := _estimate_flow(child, start, statistics))
        start = estimates[-1]


@estimate_children.register
def _loop(step: Repeat, given: Estimate, statistics: Statistics) -> ChildEstimates:
    frontiers = estimate_frontiers(step, given, statistics)
    for child in step.children():
        inputs = frontiers[:-1] if child is step.body else frontiers[1:]
        yield child, _estimate_by_row(child, add_estimates(inputs, given), statistics)
