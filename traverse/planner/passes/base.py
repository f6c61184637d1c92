"""What a pass is, and the two ways in which most passes go through a plan."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, cast

from traverse.engine.step import Step
from traverse.functions.metering import check_limits
from traverse.planner.context import Plan, PlannerContext
from traverse.planner.requirements import Requirements, input_requirements

Replacement = list[Step] | None
PeepholeRule = Callable[[Plan, Any, PlannerContext], Replacement]
"""Gets the plan so far and the next step, and may change the plan so far.

It returns the steps that take the place of that next step, or `None` to keep it.
"""
BackwardRule = Callable[[Any, Requirements, PlannerContext], Step | None]
"""Gets a step and what is observed of its output. It returns the step to use, if any."""
ClassTest = Callable[[type[Step]], object]


class Pass(NamedTuple):
    """One rewrite of a plan. `apply` returns the new plan, and leaves its argument as it is."""

    name: str
    apply: Callable[[Plan, PlannerContext], Plan]
    triggers: tuple[ClassTest, ...]
    """The pass is skipped unless the plan has a step for each of these tests, in this order."""

    def is_triggered(self, classes: Iterable[type[Step]]) -> bool:
        rest = iter(classes)
        return all(any(map(test, rest)) for test in self.triggers)


def is_a(*types: type[Step]) -> ClassTest:
    return lambda step: issubclass(step, types)


def may_have(traits: int) -> ClassTest:
    """Where traits depend on a step's arguments, its class has a property in their place."""
    return lambda step: not isinstance(own := cast(object, step.traits), int) or own & traits


def peephole_pass(
    name: str, rule: PeepholeRule, *types: type[Step], after: tuple[type[Step], ...] = ()
) -> Pass:
    """Return a pass that calls `rule` for each step of these types, from the first to the last.

    `after` says that the rule does nothing unless a step of one of those types comes earlier.
    """

    def apply(steps: Plan, context: PlannerContext) -> Plan:
        plan: Plan = []
        pending = steps[::-1]
        while pending:
            step = pending.pop()
            if type(step) in types:
                check_limits()
                if (replacement := rule(plan, step, context)) is not None:
                    pending += replacement[::-1]
                    continue
            plan.append(step)
        return plan

    return Pass(name, apply, (is_a(*after), is_a(*types)) if after else (is_a(*types),))


def backward_pass(name: str, rule: BackwardRule, *types: type[Step]) -> Pass:
    """Return a pass that calls `rule` for each step of these types, from the last to the first."""

    def apply(steps: Plan, context: PlannerContext) -> Plan:
        first = next((at for at, step in enumerate(steps) if isinstance(step, types)), len(steps))
        plan: Plan = []
        after = context.output
        for step in reversed(steps[first:]):
            kept = rule(step, after, context) if isinstance(step, types) else step
            if kept is not None:
                plan.append(kept)
                after = input_requirements(kept, after)
        return steps[:first] + plan[::-1]

    return Pass(name, apply, (is_a(*types),))
