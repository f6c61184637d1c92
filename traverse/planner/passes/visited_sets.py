"""Finds a test that a value is not in a side effect, and a step near it that adds to that.

Side-effect sequencing would give such steps one traverser at a time. It does not matter here which
values they test and add, because the step that replaces them compares those as it runs.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from traverse.engine.child import ChildTraversal
from traverse.engine.merging import Granularity
from traverse.engine.step import (
    HAS_EFFECT,
    IMPURE,
    MAY_NOT_END,
    READS_ORDER,
    READS_SCORE,
    FilterStep,
    Step,
    traits_of,
    walk,
)
from traverse.functions.metering import check_limits
from traverse.planner.context import Plan
from traverse.predicates import parts
from traverse.steps.branch.local import Local
from traverse.steps.branch.repeat import Repeat
from traverse.steps.filter.conditions import Connective, TraversalFilter
from traverse.steps.filter.dedup import Dedup
from traverse.steps.filter.visit_once import MarkThenCheck, VisitedSetStep, VisitOnce
from traverse.steps.filter.where import Where
from traverse.steps.map.path import PathFilter
from traverse.steps.map.select import As, Select
from traverse.steps.side_effect.aggregate import Aggregate
from traverse.steps.side_effect.base import SideEffectStep, TraversalSideEffect

StepTest = Callable[[Step], bool]


class _Use(NamedTuple):
    """A step that tests a side effect or adds to it, and the steps that give its value."""

    step: Step
    key: str
    value: tuple[Step, ...]


def fuse_visited_sets(steps: Plan, is_independent: StepTest) -> Plan:
    """`is_independent` accepts the steps that no side effect can influence."""

    def is_pure(step: Step) -> bool:
        return is_independent(step) and not step.traits & (IMPURE | MAY_NOT_END | READS_ORDER)

    finder = _Finder(is_independent, is_pure)
    plan = finder.fuse([each for step in steps for each in _unnest(step, is_pure)])
    return plan if any(isinstance(step, VisitedSetStep) for step in plan) else steps


def _unnest(step: Step, is_pure: StepTest) -> Plan:
    """Bring tests and aggregates out of `local`, `filter` and `and`, where that changes nothing."""
    if not step.child_fields or is_pure(step):
        return [step]
    check_limits()
    match step:
        case Connective(needs_all=True):
            inner: Sequence[Step] = [TraversalFilter(test) for test in step.tests]
        case TraversalFilter(negated=False) | Local(optional=False):
            inner = step.child.steps
        case _:
            return [step]
    if isinstance(step, Local) and len(inner) == 1 and isinstance(inner[0], Aggregate):
        return [step]
    plan: Plan = []
    for each in inner:
        if isinstance(each, Aggregate) and each.key is not None and all(map(_stays, plan)):
            plan.append(
                Local(ChildTraversal([each], None))
            )  # it has just one traverser to wait for
        else:
            plan += _unnest(each, is_pure)
    if isinstance(step, Local):  # labels and paths flow out of it as they are
        fits = all(each.rowwise for each in plan) and not any(
            isinstance(s, Repeat) for s in walk(plan)
        )
    else:
        fits = all(_stays(each) and not isinstance(each, As) for each in plan)
    return plan if fits and not traits_of(plan) & (READS_SCORE | IMPURE & ~HAS_EFFECT) else [step]


def _stays(step: Step) -> bool:
    """Say whether a traverser leaves the step at most once, and at the value that it had."""
    if isinstance(step, Local):
        return all(map(_only_collects, step.child.steps))
    return isinstance(step, (FilterStep, PathFilter, As))


def _only_collects(step: Step, but: str | None = None) -> bool:
    return isinstance(step, SideEffectStep) and step.key not in (None, but)


class _Finder(NamedTuple):
    is_independent: StepTest
    is_pure: StepTest

    def fuse(self, steps: Plan) -> Plan:
        """Pair each addition with a test before it, and then the rest with a test after them."""
        plan: Plan = []
        for step in steps:
            if not ((added := self._addition(step)) and self._fuse_test_first(plan, added)):
                plan.append(step)
        steps, plan = plan, []
        for step in steps:
            if not ((test := self._test(step)) and self._fuse_addition_first(plan, test)):
                plan.append(step)
        return plan

    def _fuse_test_first(self, plan: Plan, added: _Use) -> bool:
        stop = len(plan)
        while stop and self._commutes(plan[stop - 1], added.key):
            stop -= 1
        start = self._start_of_pure_steps(plan, stop)
        test, between = self._test(plan[start - 1]) if start else None, plan[start:stop]
        if not (test and test.key == added.key and _may_see_more(between, test)):
            return False
        plan[start - 1 : stop] = [_make_step(VisitOnce, test, between, added)]
        return True

    def _fuse_addition_first(self, plan: Plan, test: _Use) -> bool:
        start = self._start_of_pure_steps(plan, len(plan))
        added = self._addition(plan[start - 1]) if start else None
        if not (added and added.key == test.key):
            return False
        plan[start - 1 :] = [_make_step(MarkThenCheck, test, plan[start:], added)]
        return True

    def _start_of_pure_steps(self, plan: Plan, stop: int) -> int:
        """Go back over steps that pass each traverser's results on before they take the next."""
        while (
            stop and self.is_pure(last := plan[stop - 1]) and (last.rowwise or type(last) is Dedup)
        ):
            stop -= 1
        return stop

    def _commutes(self, step: Step, key: str) -> bool:
        """Say whether a step only adds to other side effects, so that it may as well run later."""
        if other := self._addition(step):
            return other.key != key
        return (
            isinstance(step, (Local, TraversalSideEffect))
            and self.is_independent(step)
            and all(_only_collects(each, but=key) for each in step.child.steps)
            and not any(traits_of(each.children()) & IMPURE for each in step.child.steps)
        )

    def _test(self, step: Step, negated: bool = False) -> _Use | None:
        """Recognise a filter that drops a traverser if some value of it is in a side effect."""
        if isinstance(step, TraversalFilter) and step.child.steps:
            *before, last = step.child.steps
            inner = self._test(last, negated != step.negated)
            if inner is None or not self._give_values(before) or (before and inner.value):
                return None
            return _Use(step, inner.key, (*before, *inner.value))
        if not (isinstance(step, Where) and step.takes_operand_whole):
            return None
        name, keys = parts(step.predicate if negated else step.predicate.negate())
        value = [] if step.start is None else [Select((step.start,))]
        steps = (*value, *(step.by[0].steps if step.by else ()))
        is_test = name == "within" and len(keys) == 1 and self._give_values(steps)
        return _Use(step, keys[0], steps) if is_test else None

    def _addition(self, step: Step) -> _Use | None:
        """Recognise a step that adds some value of a traverser to a list, and passes it on."""
        match step:
            case Local(optional=False, child=ChildTraversal(steps=[last])):
                before: list[Step] = []
            case TraversalSideEffect(is_opaque=False) if step.child.steps:
                *before, last = step.child.steps
            case _:
                return None
        if isinstance(last, Aggregate) and last.key is not None:
            inner: _Use | None = _Use(last, last.key, last.by[0].steps if last.by else ())
        else:
            inner = self._addition(last)
        if inner is None or not self._give_values(value := (*before, *inner.value)):
            return None
        return _Use(step, inner.key, value)

    def _give_values(self, steps: Sequence[Step]) -> bool:
        return all(map(self.is_pure, steps))


def _may_see_more(between: Plan, test: _Use) -> bool:
    """Say whether these steps may also get traversers that the test would have dropped.

    A `dedup` remembers those. That is harmless if the test would drop all their duplicates too.
    """
    dedups = [step for step in between if isinstance(step, Dedup)]
    if not dedups:
        return True
    value = ChildTraversal(test.value, None)
    is_by_value = not any(step.labels or step.by for step in dedups)
    return (
        is_by_value and value.only_maps and all(step in dedups or _stays(step) for step in between)
    )


def _make_step(kind: type[VisitedSetStep], test: _Use, between: Plan, added: _Use) -> Step:
    return kind(
        test.key,
        check=ChildTraversal([test.step], None),
        tested=ChildTraversal(test.value, Granularity.EACH),
        between=ChildTraversal(between, None),
        collect=ChildTraversal([added.step], None),
        collected=ChildTraversal(added.value, Granularity.EACH),
    )
