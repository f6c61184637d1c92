"""Drops rows before work is spent on them: filters move forward, and maps are completed late."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import cycle

from traverse.engine.child import IDENTITY, ChildTraversal
from traverse.engine.merging import Granularity
from traverse.engine.step import READS_SCORE, FilterStep, NestedSteps, Step
from traverse.functions.metering import check_limits
from traverse.planner.context import Plan, PlannerContext
from traverse.planner.passes.base import Pass, Replacement, is_a, peephole_pass
from traverse.planner.passes.bulking import find_costly_steps_with_duplicates
from traverse.planner.pattern import is_pure, is_pure_filter
from traverse.planner.requirements import requirements_along
from traverse.steps.barrier.ordering import Sort
from traverse.steps.filter.conditions import Connective, Is, TraversalFilter
from traverse.steps.filter.dedup import Dedup
from traverse.steps.filter.has import Has, HasId, HasLabel
from traverse.steps.filter.range import Range, Tail
from traverse.steps.filter.where import Where
from traverse.steps.map.compute import Project
from traverse.steps.map.deferred import INPUT, CompleteMap, CompleteProject
from traverse.steps.map.hops import EdgeVertices, Hop, IncidentEdges
from traverse.steps.map.properties import ElementMap, ValueMap
from traverse.steps.map.select import As, Select
from traverse.steps.map.values import ByKey, PropertyValues
from traverse.steps.source.elements import Lookup, MidTraversalScan, Scan
from traverse.tokens import Pop

_ELEMENT_TESTS = (Has, HasId, HasLabel)
"""They raise no error for any vertex or edge, so they may be given more of those."""
_MOVES = (Hop, IncidentEdges, EdgeVertices)
_MAPS = (Project, ValueMap, ElementMap)
_MAP_TESTS = (Has, Where, TraversalFilter, Connective, Dedup, Range, Tail)

Keys = frozenset[str]


def _gives_elements(plan: Plan, stop: int) -> bool:
    """Say whether only vertices or edges come out of the first `stop` steps."""
    for step in reversed(plan[:stop]):
        if not (isinstance(step, FilterStep) or type(step) in (As, Dedup, Range, Sort)):
            return isinstance(step, (Scan, Lookup, MidTraversalScan, *_MOVES))
    return False


def _filter_before_sort(plan: Plan, step: Step, context: PlannerContext) -> Replacement:
    """`order().has(...)` → `has(...).order()`.

    A sort drops the rows that have no key, so only a filter that cannot fail may come first.
    """
    if not plan or type(plan[-1]) is not Sort or not is_pure(plan[-1]) or context.writes:
        return None
    can_fail = not (isinstance(step, Is) or _gives_elements(plan, len(plan)))
    return None if can_fail else [step, plan.pop()]


def _filter_at_label(steps: Plan, context: PlannerContext) -> Plan:
    """`as_(a).out().select(a).has(...)` → `has(...).as_(a).out().select(a)`."""
    if context.writes or context.has_effects:
        return steps
    plan, observed = list(steps), requirements_along(steps, context.output)
    for at, step in enumerate(steps):  # a move changes no step after `at`
        if isinstance(step, _ELEMENT_TESTS) and (to := _find_label(plan, at, context)) is not None:
            # Whether a barrier merges depends on how many rows it gets, which shows in the order.
            is_ordered = observed[at + 1].granularity is Granularity.EACH
            barriers = find_costly_steps_with_duplicates(plan[:at]) if is_ordered else []
            if all(each < to for each in barriers):
                plan.insert(to, plan.pop(at))
    return plan


def _find_label(plan: Plan, at: int, context: PlannerContext) -> int | None:
    """Return where the element that arrives at step `at` got the label that led back to it."""
    check_limits()
    while at and is_pure_filter(plan[at - 1]):
        at -= 1
    match plan[at - 1] if at else None:
        case Select(labels=(label,), pop=Pop.last, key=None, by=()):
            if label in context.effect_keys:
                return None
        case _:
            return None
    for place in reversed(range(at - 1)):
        if isinstance(step := plan[place], As) and label in step.labels:
            return place if _gives_elements(plan, place) else None
        if not (isinstance(step, (As, *_MOVES)) and is_pure(step)) and not is_pure_filter(step):
            break
    return None


def _defer_maps(steps: Plan, context: PlannerContext) -> Plan:
    """`project(a, b).order().by(select(a)).limit(k)` computes `b` for just `k` rows."""
    is_observed = context.tracks_paths or context.barriers_merge  # they would show the extra label
    if is_observed or context.writes or context.has_effects:
        return steps
    plan: Plan = []
    at = 0
    while at < len(steps):
        step, at = steps[at], at + 1
        if isinstance(step, _MAPS) and type(step) in _MAPS and _can_wait(step):
            stop, keys = _find_tests(steps, at)
            if stop > at and (parts := _split_map(step, keys)):
                plan += [As((INPUT,)), parts[0], *steps[at:stop], parts[1]]
                at = stop
                continue
        plan.append(step)
    return plan


def _can_wait(step: Step) -> bool:
    return is_pure(step) and not step.traits & READS_SCORE


def _find_tests(steps: Plan, start: int) -> tuple[int, Keys]:
    """Return the end of the steps that drop maps by just some keys, and those keys."""
    found, keys = (start, Keys()), Keys()
    for at in range(start, len(steps)):
        if (read := _keys_read(steps[at])) is None or not is_pure(steps[at]):
            break
        keys |= read
        if not isinstance(steps[at], Sort):
            found = at + 1, keys
    return found


def _keys_read(step: Step) -> Keys | None:
    """Return the keys that a filter or a sort reads of a map. `None` if it may read all."""
    match step:
        case Range() | Tail():
            return Keys()
        case Has():
            return Keys([step.key])
        case Where(start=str()) | Dedup(labels=(_, *_)):
            return step.labels_read()
        case TraversalFilter() | Connective():
            return _union(_keys_of_child(child, tests=True) for child in step.children())
        case Sort() | Dedup() if step.by and type(step) in (Sort, Dedup):
            return _union(_keys_of_child(child, tests=False) for child in step.by)
    return None


def _keys_of_child(child: NestedSteps, *, tests: bool) -> Keys | None:
    """With `tests`, it only matters whether the child has a result."""
    keys = Keys()
    for step in child.steps:
        match step:
            case Select(key=None):
                return keys.union(step.labels)
            case ByKey():
                return keys | {step.key}
            case PropertyValues(keys=tuple() as named):
                return keys.union(named)
        if (read := _keys_read(step)) is None:
            return None
        keys |= read
    return keys if tests else None


def _union(parts: Iterable[Keys | None]) -> Keys | None:
    found = list(parts)
    return None if None in found else Keys().union(*filter(None, found))


def _split_map(step: Project | ValueMap | ElementMap, read: Keys) -> Sequence[Step]:
    """Return a step that makes maps of the keys that are `read`, and one that completes those."""
    if not isinstance(step, Project):
        if step.keys is not None and read.issuperset(step.keys):
            return ()
        keys = step.keys or sorted(key for key in read if isinstance(key, str))
        some = replace(step, keys=tuple(filter(read.__contains__, keys)))
        return some, CompleteMap(ChildTraversal([step], None))
    children = dict(zip(step.keys, cycle(step.by or [IDENTITY])))
    early = {key: child for key, child in children.items() if key in read}
    if not any(child.steps for key, child in children.items() if key not in read):
        return ()
    late = tuple(IDENTITY if key in read else child for key, child in children.items())
    return Project((*early,), (*early.values(),)), CompleteProject((*children,), late, (*early,))


FILTER_BEFORE_SORT = peephole_pass(
    "filter before sort", _filter_before_sort, *_ELEMENT_TESTS, Is, after=(Sort,)
)
FILTER_AT_LABEL = Pass(
    "filter at label", _filter_at_label, (is_a(As), is_a(Select), is_a(*_ELEMENT_TESTS))
)
MAP_DEFERRAL = Pass("map deferral", _defer_maps, (is_a(*_MAPS), is_a(*_MAP_TESTS)))
