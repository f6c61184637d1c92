"""Lets a selective test late in a pattern narrow the hops before it, or the scan at its start."""

from collections.abc import Iterator

from traverse.engine.step import Step
from traverse.functions.metering import check_limits
from traverse.planner.context import Plan, PlannerContext
from traverse.planner.passes.base import Pass, is_a
from traverse.planner.pattern import Pattern, PatternEdge, Variable, read_pattern
from traverse.steps.filter.conditions import Connective, TraversalFilter
from traverse.steps.filter.has import Has, HasId
from traverse.steps.join.semi_join import (
    Narrow,
    NarrowBeforeHop,
    NarrowedScan,
    SemiJoin,
    VertexTest,
    select_narrow_tests,
)
from traverse.steps.map.hops import Hop, IncidentEdges
from traverse.steps.source.elements import Scan

_MOST_HOPS = 32
"""A test further away than this is not followed back."""
_DEEPEST_FILTER = 3
"""Nor is one inside more filters than this. Each child is planned again for its own."""
Joins = dict[Variable | PatternEdge, tuple[SemiJoin, ...]]


def _narrow(steps: Plan, context: PlannerContext) -> Plan:
    if context.writes:  # a set that was found before a write may be wrong after it
        return steps
    plan, added, at = list(steps), list[tuple[int, Step]](), 0
    while at < len(steps):
        check_limits()
        scans = isinstance(step := steps[at], Scan) and step.of == "vertices"
        if not (scans or isinstance(step, (Hop, IncidentEdges))):
            at += 1
            continue
        pattern = read_pattern(steps, at + scans, context)
        joins = _find_joins(pattern, context)
        if scans and (first := _all_joins(pattern.variables[0], pattern, joins)):
            plan[at] = NarrowedScan(first)
        for edge in (edges := pattern.edges[:_MOST_HOPS]):
            later = (x for x in edges if x.start is edge.start and x.first >= edge.first)
            if ahead := tuple(join for each in later for join in joins.get(each, ())):
                added.append((edge.first, NarrowBeforeHop(ahead, edge.hop)))
            if tested := joins[edge.end]:
                added.append((edge.stop, Narrow(tested, tested[0].hop)))
        at = max(pattern.stop, at + 1)
    for at, step in reversed(added):
        plan.insert(at, step)
    return plan


def _find_joins(pattern: Pattern, context: PlannerContext, depth: int = 0) -> Joins:
    """Say what the selective tests require: in each variable's filters, and beyond each edge."""
    joins: Joins = {}
    for variable in pattern.variables:
        filters = variable.filters if depth < _DEEPEST_FILTER else ()
        joins[variable] = tuple(x for step in filters for x in _read_filter(step, context, depth))
    for edge in reversed(pattern.edges[:_MOST_HOPS]):
        tests = tuple(each for each in edge.end.filters if isinstance(each, VertexTest))
        if (further := _all_joins(edge.end, pattern, joins)) or select_narrow_tests(tests):
            joins[edge] = (SemiJoin(edge.hop, tests, further),)
    return joins


def _all_joins(variable: Variable, pattern: Pattern, joins: Joins) -> tuple[SemiJoin, ...]:
    leaving = (edge for edge in pattern.edges[:_MOST_HOPS] if edge.start is variable)
    return (*joins[variable], *(join for edge in leaving for join in joins.get(edge, ())))


def _read_filter(step: Step, context: PlannerContext, depth: int) -> Iterator[SemiJoin]:
    """What `where` or `and_` requires of a vertex is what its child's pattern does."""
    is_required = (isinstance(step, TraversalFilter) and not step.negated) or (
        isinstance(step, Connective) and step.needs_all
    )
    for child in step.children() if is_required else ():
        pattern = read_pattern(child.steps, 0, context)
        rest = child.steps[pattern.stop :]
        if all(each.rowwise for each in rest):  # `count()` has a result even if nothing arrives
            joins = _find_joins(pattern, context, depth + 1)
            yield from _all_joins(pattern.variables[0], pattern, joins)


NARROWING = Pass(
    "narrowing",
    _narrow,
    (is_a(Scan, Hop, IncidentEdges), is_a(Has, HasId, TraversalFilter, Connective)),
)
