"""Lets a selective test late in a pattern narrow the hops before it, or the scan at its start."""

from collections.abc import Iterator

from traverse.engine.step import Step
from traverse.functions.metering import check_limits
from traverse.planner.context import Plan, PlannerContext
from traverse.planner.passes.base import Pass, is_a
from traverse.planner.pattern import Pattern, Variable, read_pattern
from traverse.steps.filter.conditions import Connective, TraversalFilter
from traverse.steps.filter.has import Has, HasId
from traverse.steps.join.semi_join import (
    Narrow,
    NarrowedScan,
    SemiJoin,
    VertexTest,
    select_narrow_tests,
)
from traverse.steps.map.hops import Hop, IncidentEdges
from traverse.steps.source.elements import Scan

_MOST_HOPS = 32
"""A test further away than this is not followed back."""
Joins = dict[Variable, tuple[SemiJoin, ...]]


def _narrow(steps: Plan, context: PlannerContext) -> Plan:
    if context.writes:  # a set that was found before a write may be wrong after it
        return steps
    plan, added, at = list(steps), dict[int, Step](), 0
    while at < len(steps):
        check_limits()
        scans = isinstance(step := steps[at], Scan) and step.of == "vertices"
        if not (scans or isinstance(step, (Hop, IncidentEdges))):
            at += 1
            continue
        pattern = read_pattern(steps, at + scans, context)
        joins = _find_joins(pattern, context)
        if scans and (first := joins[pattern.variables[0]]):
            plan[at] = NarrowedScan(first)
        for edge in pattern.edges:
            if joins[edge.start]:
                added[edge.position] = Narrow(joins[edge.start], edge.hop)
        at = max(pattern.stop, at + 1)
    for at in sorted(added, reverse=True):
        plan.insert(at, added[at])
    return plan


def _find_joins(pattern: Pattern, context: PlannerContext) -> Joins:
    """Say for each variable what the selective tests beyond it require of it."""
    joins = {
        variable: tuple(join for x in variable.filters for join in _joins_of_filter(x, context))
        for variable in pattern.variables
    }
    for edge in reversed(pattern.edges[:_MOST_HOPS]):
        tests = tuple(each for each in edge.end.filters if isinstance(each, VertexTest))
        if joins[edge.end] or select_narrow_tests(tests):
            joins[edge.start] += (SemiJoin(edge.hop, tests, joins[edge.end]),)
    return joins


def _joins_of_filter(step: Step, context: PlannerContext) -> Iterator[SemiJoin]:
    """What `where` or `and_` requires of a vertex is what its child's pattern does."""
    is_required = (isinstance(step, TraversalFilter) and not step.negated) or (
        isinstance(step, Connective) and step.needs_all
    )
    for child in step.children() if is_required else ():
        pattern = read_pattern(child.steps, 0, context)
        rest = child.steps[pattern.stop :]
        if all(each.rowwise for each in rest):  # `count()` has a result even if nothing arrives
            yield from _find_joins(pattern, context)[pattern.variables[0]]


NARROWING = Pass(
    "narrowing",
    _narrow,
    (is_a(Scan, Hop, IncidentEdges), is_a(Has, HasId, TraversalFilter, Connective)),
)
