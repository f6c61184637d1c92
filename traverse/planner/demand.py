"""Works out what later steps can observe, and merges traversers wherever they cannot tell."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from traverse.engine.child import Child
from traverse.engine.merging import Need
from traverse.engine.step import IMPURE, NO_LABELS, READS_PATH, WRITES, Step, labels_read, walk
from traverse.planner.rewrites import Facts, Plan, rewritten
from traverse.steps.branches import Branch, OneByOne
from traverse.steps.duplicates import Dedup, Distinct, Merge, Unbulk
from traverse.steps.effects import Gathering
from traverse.steps.history import As
from traverse.steps.loops import Repeat
from traverse.steps.upserts import Upsert
from traverse.steps.writes import Write


class Demand(NamedTuple):
    """What the steps after some point observe of the traversers there."""

    need: Need
    labels: frozenset[str] = NO_LABELS
    path: bool = False


EVERYTHING = Demand(Need.EACH)
_VALUES_ONLY = (Demand(Need.COUNT), Demand(Need.PRESENCE))


def planned(
    steps: Sequence[Step],
    facts: Facts,
    after: Demand = EVERYTHING,
    *,
    ordered: bool = False,
    looping: bool = False,
) -> Plan:
    """Return the plan for `steps`. `ordered` says that their input comes in an order to keep."""
    demands: list[tuple[Step, Demand]] = []
    for step in reversed(rewritten(steps, facts)):
        if isinstance(step, As) and not after.path and after.labels.isdisjoint(step.labels):
            continue
        if isinstance(step, Dedup):
            # Always a new object, because each keeps its memory under its own identity.
            only_values = after in _VALUES_ONLY and not (step.by or step.labels or looping)
            step = Distinct() if only_values else replace(step)
        after = _before(step, after)
        demands.append((step, after))
    plan: Plan = []
    has_duplicates = False
    for step, demand in reversed(demands):
        if has_duplicates and step.costly and (merge := _merge(demand, ordered, facts)):
            plan.append(merge)
            has_duplicates = False
        if step.child_fields:
            ordered = ordered or _sorts_inside(step)
            step = _with_planned_children(step, facts, demand, ordered, looping)
        plan += _each_on_its_own(step) if step.traits & IMPURE else [step]
        has_duplicates = step.converges or (has_duplicates and step.rowwise)
        ordered = step.sorts or (ordered and not step.reduces)
    return plan


def _before(step: Step, after: Demand) -> Demand:
    """Return what is observed of a step's input."""
    labels, path = (NO_LABELS, False) if step.reduces else after[1:]
    if isinstance(step, As):
        labels = labels.difference(step.labels)
    path = path or bool(step.traits & READS_PATH)
    return Demand(step.need(after.need), labels | labels_read(step), path)


def _merge(demand: Demand, ordered: bool, facts: Facts) -> Merge | None:
    if demand.path or not facts.may_merge or (ordered and demand.need is Need.EACH):
        return None
    return Merge(demand.need, demand.labels)


def _each_on_its_own(step: Step) -> Plan:
    """Keep apart the traversers of a step that writes, has side effects or tosses coins."""
    inner = [child for child in step.children() if child.traits & IMPURE]
    keys = {each.key for c in inner for each in walk(c.steps) if isinstance(each, Gathering)}
    sees_itself = any(child.traits & WRITES for child in inner) or keys & labels_read(step)
    if isinstance(step, Repeat):
        return [step]
    if isinstance(step, Upsert) or (sees_itself and step.rowwise):
        return [OneByOne(Child([step], None))]
    if isinstance(step, Write) or (inner and not isinstance(step, Branch)):
        return [Unbulk(), step]
    return [step]


def _sorts_inside(step: Step) -> bool:
    """Say whether the step passes on an order that a child has set."""
    inner = (each for child in step.children() for each in child.steps)
    return step.converges and any(each.sorts or _sorts_inside(each) for each in inner)


def _with_planned_children(
    step: Step, facts: Facts, demand: Demand, ordered: bool, looping: bool
) -> Step:
    def plan(child: Any) -> Any:
        if not isinstance(child, Child):
            return child
        if child.need is None:
            again = looping or isinstance(step, Repeat)
            return Child(planned(child.steps, facts, demand, ordered=ordered, looping=again), None)
        inner = facts._replace(tracks_paths=bool(child.traits & READS_PATH))
        return Child(planned(child.steps, inner, Demand(child.need)), child.need)

    changes: dict[str, Any] = {}
    for name in step.child_fields:
        held = getattr(step, name)
        changes[name] = tuple(map(plan, held)) if isinstance(held, tuple) else plan(held)
    if isinstance(step, Repeat):
        changes["merge"] = _merge(demand, ordered, facts)
    if isinstance(step, Branch):
        inside = (each for branch in changes["branches"] for each in branch.steps)
        changes["keeps_order"] = demand.need is Need.EACH and not any(map(_merges, inside))
    return replace(step, **changes)  # type: ignore[type-var]


def _merges(step: Step) -> bool:
    if isinstance(step, Branch):
        return not step.keeps_order
    return isinstance(step, Merge) or (isinstance(step, Repeat) and step.merge is not None)
