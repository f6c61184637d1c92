"""Makes each traverser see the side effects of those before it, and of none after it.

In Gremlin a traverser goes as far as it can before the next one starts, and only a *barrier*, such
as `order` or `aggregate`, waits for all. A batch goes through a step together. The two agree unless
one step adds to a side effect and another reads it, or stops the stream early, with no barrier
between them. This pass finds such steps and has them take one traverser at a time.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from traverse.engine.child import ChildTraversal
from traverse.engine.step import (
    HAS_EFFECT,
    READS_ORDER,
    WRITES,
    NestedSteps,
    Step,
    labels_read,
    traits_of,
    walk,
)
from traverse.functions.metering import check_limits
from traverse.planner.context import Plan, PlannerContext
from traverse.planner.passes.base import Pass, may_have
from traverse.planner.passes.visited_sets import fuse_visited_sets
from traverse.steps.barrier.bulking import OneAtATime, SerialWrites
from traverse.steps.barrier.collecting import CollectingBarrier
from traverse.steps.barrier.ordering import Sort, Top
from traverse.steps.branch.local import FlatMap
from traverse.steps.branch.repeat import Repeat
from traverse.steps.branch.union import Branch
from traverse.steps.filter.conditions import FunctionFilter
from traverse.steps.filter.range import Range, Tail
from traverse.steps.filter.sampling import Sample
from traverse.steps.filter.visit_once import VisitedSetStep
from traverse.steps.map.compute import FunctionMap
from traverse.steps.map.select import Select
from traverse.steps.side_effect.base import Cap, SideEffectStep, TraversalSideEffect

Keys = frozenset[str]
_NO_KEYS: Keys = frozenset()
_PYTHON_STATE: Keys = frozenset(["~python"])
"""Stands for whatever a function given to `side_effect` changes, which any function may read."""
_BARRIERS = (CollectingBarrier, SideEffectStep, Sample, Sort, Tail, Top)


class _Access(NamedTuple):
    """What a step does to side effects while traversers stream through it."""

    step: Step | None
    """`None` if it happens between batches, so that there is nothing to take apart."""
    reads: Keys
    writes: Keys


def _sequence(steps: Plan, context: PlannerContext) -> Plan:
    """Return steps that give, in batches, what `steps` give one traverser at a time."""
    if context.is_child or not context.has_effects:  # the root's pass covers its children
        return steps
    keys = _NO_KEYS.union(*map(_writes, steps))
    return _Sequencer(keys, _NO_KEYS).sequence(steps, _PYTHON_STATE) if keys else steps


SIDE_EFFECT_SEQUENCING = Pass("side-effect sequencing", _sequence, (may_have(HAS_EFFECT),))


class _Sequencer:
    """Handles one scope: a whole traversal, or a child that runs for each traverser alone.

    `keys` are all that the traversal writes. Steps outside the scope use those in `shared` between
    one of its results and the next. With `is_serial`, `_across_writes` has made this scope.
    """

    def __init__(self, keys: Keys, shared: Keys, is_serial: bool = False) -> None:
        self._is_serial = is_serial
        self._keys = keys
        self._shared = shared
        self._contested: dict[Step, Keys] = defaultdict(frozenset)
        self._read_later: dict[Step, Keys] = defaultdict(frozenset)

    def sequence(self, steps: Sequence[Step], later: Keys, stops: bool = False) -> list[Step]:
        """`later` is what is read after the scope. With `stops`, only its first result is used."""
        steps = self._fuse_visited_sets(steps)
        streaming = self._scan(steps, [], later)
        is_cut = stops and self._conflict(_Access(None, later, _NO_KEYS), streaming)
        return [*self._rebuild(steps), *([OneAtATime()] if is_cut else [])]

    # Finding the visited-set idiom

    def _fuse_visited_sets(self, steps: Sequence[Step]) -> list[Step]:
        plan: list[Step] = []
        for step in steps:
            if _takes_frontier(step):
                step = _with_children(
                    step, lambda c: self._fuse_visited_sets(c.steps) if _flows(c) else c.steps
                )
            plan.append(step)
        plan = fuse_visited_sets(plan, self._is_independent)
        if self._is_serial:
            return plan
        runs = groupby(plan, lambda step: step.rowwise and not _takes_frontier(step))
        return [x for fits, run in runs for x in (self._across_writes([*run]) if fits else run)]

    def _across_writes(self, steps: list[Step]) -> list[Step]:
        """A write waits for all its input, which would part a test from a later `aggregate`."""
        if not traits_of(steps) & WRITES:
            return steps
        last_writer = {key: at for at, step in enumerate(steps) for key in _writes(step)}
        ends = [max((last_writer.get(k, 0) for k in self._reads(s)), default=0) for s in steps]
        spans = [
            (at, end + 1)
            for at, end in enumerate(ends)
            if end > at and traits_of(steps[at : end + 1]) & WRITES
        ]
        if not spans:
            return steps
        start, stop = spans[0][0], max(end for _, end in spans)
        return [
            *steps[:start],
            SerialWrites(ChildTraversal(steps[start:stop], None)),
            *steps[stop:],
        ]

    def _is_independent(self, step: Step) -> bool:
        """Say whether a step reads no side effect that changes, and could run on a whole batch."""
        return not (self._reads(step) or _takes_frontier(step))

    # Finding the steps that are in conflict

    def _scan(self, steps: Sequence[Step], streaming: list[_Access], later: Keys) -> list[_Access]:
        """Note conflicts. `streaming` is what earlier steps still do as their results arrive."""
        reads, afterwards = [self._reads(step) for step in steps], [later]
        for each in reversed(reads[1:]):
            afterwards.append(afterwards[-1] | each)
        for step, own, after in zip(steps, reads, reversed(afterwards), strict=False):
            self._read_later[step] |= own | after
            if _takes_frontier(step):
                streaming = self._scan_frontier(step, streaming, own | after)
            elif isinstance(step, Range):  # where it stops decides what later steps will read
                self._conflict(_Access(step, after if step.stop else _NO_KEYS, _NO_KEYS), streaming)
            elif not isinstance(step, Cap):
                access = _Access(step, own, _NO_KEYS.union(*map(_writes, _inner_steps(step))))
                if isinstance(step, TraversalSideEffect):
                    access = access._replace(writes=_writes(step))
                self._conflict(access, streaming)
                streaming = [*streaming, access] if access.reads or access.writes else streaming
            if _is_barrier(step):
                streaming = []
        return streaming

    def _scan_frontier(self, step: Step, streaming: list[_Access], later: Keys) -> list[_Access]:
        """Its tests see traversers as they come, and its bodies start once all have come."""
        tests = [each for child in step.children() if not _flows(child) for each in child.steps]
        reads = _NO_KEYS.union(*map(self._reads, tests))
        testing = _Access(step, reads, _NO_KEYS.union(*map(_writes, tests)))
        self._conflict(testing, streaming)
        bodies = [self._scan(c.steps, [], later) for c in step.children() if _flows(c)]
        leaving = [access for body in bodies for access in body]
        if isinstance(step, Repeat):
            self._conflict(testing, leaving)
            if step.times and not step.emit:
                return leaving  # only the last turn has results
            leaving += [testing, *(streaming if step.ends_first or step.emits_first else [])]
        return [*leaving, _Access(None, self._reads(step), _writes(step))]

    def _conflict(self, access: _Access, streaming: list[_Access]) -> bool:
        check_limits()
        found = False
        for other in [*streaming, _Access(None, self._shared, self._shared)]:
            if keys := access.reads & other.writes | access.writes & other.reads:
                found = True
                for step in filter(None, (access.step, other.step)):
                    self._contested[step] |= keys
        return found

    def _reads(self, step: Step) -> Keys:
        keys = labels_read(step)
        if isinstance(step, TraversalSideEffect) and step.is_opaque:
            return _NO_KEYS
        if isinstance(step, Select) and step.key:
            return self._keys
        if isinstance(step, FunctionFilter) or (isinstance(step, FunctionMap) and step.is_opaque):
            keys |= _PYTHON_STATE
        return self._keys & keys.union(*map(self._reads, _inner_steps(step)))

    # Taking their traversers apart

    def _rebuild(self, steps: Sequence[Step]) -> list[Step]:
        return [each for step in steps for each in self._rebuild_step(step)]

    def _rebuild_step(self, step: Step) -> list[Step]:
        contested, later = self._contested[step], self._read_later[step]
        if isinstance(step, VisitedSetStep):
            return [replace(step, is_sequential=bool(contested))]
        if not (step.child_fields and (contested or _writes(step))):
            return [OneAtATime(), step] if contested else [step]
        takes_frontier, is_sequential = _takes_frontier(step), bool(contested)

        def sequence(child: ChildTraversal) -> Sequence[Step]:
            nonlocal is_sequential
            if takes_frontier and _flows(child):
                return self._rebuild(child.steps)
            stops = not (_flows(child) or isinstance(step, (FlatMap, TraversalSideEffect)))
            scope = _Sequencer(self._keys, contested, isinstance(step, SerialWrites))
            steps = scope.sequence(child.steps, later, stops)
            is_sequential |= any(each.traits & READS_ORDER for each in steps)
            return steps

        own = [c.steps for c in step.children() if not (takes_frontier and _flows(c))]
        is_sequential |= any(self._reads(step) & _writes(each) for steps in own for each in steps)
        step = _with_children(step, sequence)
        if is_sequential and isinstance(step, Repeat):
            return [replace(step, is_sequential=True)]
        return [OneAtATime(), step] if is_sequential else [step]


def _writes(step: Step) -> Keys:
    keys = _NO_KEYS
    check_limits()
    for each in walk([step]):
        if isinstance(each, SideEffectStep) and each.key is not None:
            keys |= {each.key}
        elif isinstance(each, TraversalSideEffect) and each.is_opaque:
            keys |= _PYTHON_STATE
    return keys


def _inner_steps(step: Step) -> list[Step]:
    return [each for child in step.children() for each in child.steps]


def _is_barrier(step: Step) -> bool:
    waits = isinstance(step, _BARRIERS) and not step.rowwise
    return bool(waits or step.reduces or step.traits & WRITES)


def _takes_frontier(step: Step) -> bool:
    """Say whether its bodies run once for all its traversers, and not for each alone."""
    return isinstance(step, Repeat) or (isinstance(step, Branch) and not step.rowwise)


def _flows(child: NestedSteps) -> bool:
    return child.granularity is None


def _with_children(step: Step, change: Callable[[ChildTraversal], Sequence[Step]]) -> Step:
    return step.with_children(lambda child: ChildTraversal(change(child), child.granularity))
