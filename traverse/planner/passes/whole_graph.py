"""Settles what the whole-graph steps start from. This must see the steps as they were written."""

from dataclasses import replace

from traverse.engine.step import walk
from traverse.errors import UnsupportedStep
from traverse.functions.metering import check_limits
from traverse.planner.context import Plan, PlannerContext
from traverse.planner.passes.base import Pass
from traverse.steps.map.select import As
from traverse.steps.source.elements import Lookup, Scan
from traverse.steps.whole_graph.base import IteratedStep, WholeGraphStep


def _start_evenly(steps: Plan, context: PlannerContext) -> Plan:
    """`V().page_rank()` weighs all vertices alike. Not after a filter or a move, as in Gremlin."""
    if context.is_child or not steps:
        return steps
    for step in walk(inner for each in steps for child in each.children() for inner in child.steps):
        check_limits()
        if isinstance(step, WholeGraphStep):
            raise UnsupportedStep(f"{step.name} cannot run inside another step; put it before")
    if not isinstance(steps[0], (Scan, Lookup)):
        return steps
    plan = list(steps)
    for at, step in enumerate(steps[1:], 1):
        if isinstance(step, IteratedStep):
            plan[at] = replace(step, is_seeded=False)
        elif not isinstance(step, (As, WholeGraphStep)):
            break
    return plan


EVEN_START = Pass("even start", _start_evenly)
