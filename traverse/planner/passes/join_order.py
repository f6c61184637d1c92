"""Chooses where a pattern starts, and the order of its hops, if no later step sees their order.

Each variable is tried as the start. From there the hop that leaves the fewest rows comes next.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from traverse._util import sizes
from traverse.engine.step import Step, labels_read
from traverse.planner.context import Plan, PlannerContext
from traverse.planner.estimates import Estimate, estimate_plan
from traverse.planner.passes.base import Pass, is_a
from traverse.planner.passes.bulking import BARRIER_PLACEMENT
from traverse.planner.passes.fusion import DEGREE_COUNT
from traverse.planner.passes.index_selection import ID_LOOKUP, INDEX_SELECTION
from traverse.planner.passes.joins import CYCLE_JOIN
from traverse.planner.passes.pruning import LABEL_PRUNING
from traverse.planner.pattern import (
    Pattern,
    PatternEdge,
    Variable,
    merge_equal_variables,
    read_pattern,
)
from traverse.planner.requirements import requirements_along
from traverse.predicates import P
from traverse.steps.barrier.reducers import Count
from traverse.steps.filter.where import Where
from traverse.steps.join.paths import PathJoin
from traverse.steps.map.hops import Hop
from traverse.steps.map.select import As, Select
from traverse.steps.source.elements import Scan, SourceStep

_MOST_EDGES = 12
_LEAST_GAIN = 2
"""Estimates are rough, so the written order stays unless another is this much cheaper."""
_COST_OF_PAIR, _COST_OF_PROBE = 3, 0.25
"""In rows of a hop: sorting a pair of ends for a join, and looking up one vertex between them."""


def _order_joins(steps: Plan, context: PlannerContext) -> Plan:
    scan = steps[0]
    if not isinstance(scan, Scan) or scan.of != "vertices" or not context.may_reorder:
        return steps
    pattern = read_pattern(steps, 1, context, whole=True)
    rest = steps[pattern.stop :]
    after = requirements_along(rest, context.output)[0]
    if after.sees_order or after.path:
        return steps
    if any(
        name.startswith("~") for name in context.effect_keys | context.reused_labels
    ):  # as ours do
        return steps
    has_choice = any(each.filters or each.conditions for each in pattern.variables)
    if not (has_choice and 0 < len(pattern.edges) <= _MOST_EDGES):
        return steps
    # A start from ids or an index is left to narrowing, so a small query takes no statistics.
    if not isinstance(_choose_source(steps, context)[0], Scan):
        return steps
    if (written_cost := _estimate_cost(steps, context)) < _LEAST_GAIN * sizes.FEW_EDGES:
        return steps
    pattern = merge_equal_variables(pattern)
    ends_anywhere = bool(rest) and isinstance(rest[0], Count)
    orders = [_spell(pattern, root, ends_anywhere, context) + rest for root in pattern.variables]
    cost, best = min(((_estimate_cost(x, context), x) for x in orders), key=lambda each: each[0])
    if _LEAST_GAIN * cost > written_cost:
        return steps
    return LABEL_PRUNING.apply(best, context)


def _choose_source(steps: Plan, context: PlannerContext) -> Plan:
    return INDEX_SELECTION.apply(ID_LOOKUP.apply(steps, context), context)


def _estimate_cost(steps: Plan, context: PlannerContext) -> float:
    """Count the rows that the source and the hops make, once later passes have done their part."""
    steps = _choose_source(LABEL_PRUNING.apply(steps, context), context)
    for later in (CYCLE_JOIN, DEGREE_COUNT, BARRIER_PLACEMENT):
        steps = later.apply(steps, context)
    cost, estimates = 0.0, estimate_plan(steps, context.statistics)
    for step, given, after in zip(steps, [Estimate(), *estimates], estimates, strict=False):
        if isinstance(step, (SourceStep, Hop)):
            cost += after.rows
        elif isinstance(step, PathJoin):
            half = [each for leg in step.legs[: len(step.legs) // 2] for each in leg.forward.steps]
            met = [given, *estimate_plan(half, context.statistics, given)][-1]
            cost += _COST_OF_PAIR * given.rows + _COST_OF_PROBE * met.rows
    return cost


@dataclass(frozen=True)
class _Spelling:
    """A part of a pattern, written as steps."""

    steps: tuple[Step, ...]
    current: Variable
    bound: tuple[Variable, ...]
    pattern: Pattern

    def name(self, variable: Variable) -> str:
        return f"~{self.pattern.variables.index(variable)}"

    def add(self, *steps: Step) -> "_Spelling":
        return replace(self, steps=(*self.steps, *steps))

    def go_to(self, variable: Variable) -> "_Spelling":
        if variable is self.current:
            return self
        return replace(self.add(Select((self.name(variable),))), current=variable)

    def follow(self, start: Variable, hop: Hop, end: Variable) -> "_Spelling":
        moved = replace(self.go_to(start).add(hop), current=end)
        return moved.add(Where(None, P.eq(self.name(end)))) if end in self.bound else moved.bind()

    def bind(self) -> "_Spelling":
        """Test and label the current variable, and run the conditions that were waiting for it."""
        new, named = self.current, self.pattern.named
        spelling = self.add(*new.filters, As((self.name(new),)), *[As((x,)) for x in new.labels])
        spelling = replace(spelling, bound=(*self.bound, new))
        for variable in spelling.bound:
            for condition in variable.conditions:
                needed = {variable, *(named[label] for label in labels_read(condition))}
                if new in needed and needed.issubset(spelling.bound):
                    spelling = spelling.go_to(variable).add(condition)
        return spelling


def _spell(pattern: Pattern, root: Variable, ends_anywhere: bool, context: PlannerContext) -> Plan:
    spelling = _Spelling((Scan("vertices"),), root, (), pattern).bind()
    estimate, left = estimate_plan(spelling.steps, context.statistics)[-1], list(pattern.edges)
    while left:
        options = list(_extend(spelling, left, estimate, context))
        # Closing a cycle never adds a variable, and from the current one it joins the last hops.
        closing = [each for each in options if each[1].bound == spelling.bound]
        edge, spelling, estimate = closing[0] if closing else min(options, key=lambda x: x[2].rows)
        left.remove(edge)
    return list((spelling if ends_anywhere else spelling.go_to(pattern.current)).steps)


def _extend(
    spelling: _Spelling, edges: list[PatternEdge], given: Estimate, context: PlannerContext
) -> Iterator[tuple[PatternEdge, _Spelling, Estimate]]:
    """Yield each way to follow one more edge. Those from the current variable come first."""
    ways = [(edge, edge.start, edge.hop, edge.end) for edge in edges]
    ways += [(edge, edge.end, _turn(edge.hop), edge.start) for edge in edges]
    for edge, start, hop, end in sorted(ways, key=lambda way: way[1] is not spelling.current):
        if start in spelling.bound:
            longer = spelling.follow(start, hop, end)
            added = longer.steps[len(spelling.steps) :]
            yield edge, longer, estimate_plan(added, context.statistics, given)[-1]


def _turn(hop: Hop) -> Hop:
    return replace(hop.reversed(), is_turned=True)


JOIN_ORDER = Pass("join order", _order_joins, (is_a(Scan), is_a(Hop)))
