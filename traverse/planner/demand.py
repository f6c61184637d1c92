"""Works out what later steps can observe, and merges traversers wherever they cannot tell."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from traverse.engine.merging import Need
from traverse.engine.step import NO_LABELS, Child, Step, labels_read, reads_path
from traverse.planner.rewrites import Facts, Plan, rewritten
from traverse.steps.duplicates import Dedup, Distinct, Merge
from traverse.steps.history import As
from traverse.steps.loops import Repeat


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
            only_values = after in _VALUES_ONLY and not (step.by or looping)
            step = Distinct() if only_values else replace(step)
        after = _before(step, after)
        demands.append((step, after))
    plan: Plan = []
    has_duplicates = False
    for step, demand in reversed(demands):
        if has_duplicates and step.costly and (merge := _merge(demand, ordered)):
            plan.append(merge)
            has_duplicates = False
        if step.child_fields:
            ordered = ordered or _sorts_inside(step)
            step = _with_planned_children(step, facts, demand, ordered)
        plan.append(step)
        has_duplicates = step.converges or (has_duplicates and step.rowwise)
        ordered = step.sorts or (ordered and not step.reduces)
    return plan


def _before(step: Step, after: Demand) -> Demand:
    """Return what is observed of a step's input."""
    labels, path = (NO_LABELS, False) if step.reduces else after[1:]
    if isinstance(step, As):
        labels = labels.difference(step.labels)
    need = step.need(after.need)
    if isinstance(step, Repeat) and step.body and all(each.rowwise for each in step.body.steps):
        need = after.need
    return Demand(need, labels | labels_read(step), path or reads_path([step]))


def _merge(demand: Demand, ordered: bool) -> Merge | None:
    if demand.path or (ordered and demand.need is Need.EACH):
        return None
    return Merge(demand.need, demand.labels)


def _sorts_inside(step: Step) -> bool:
    flowing = (child for child in step.children() if child.need is None)
    return any(each.sorts or _sorts_inside(each) for child in flowing for each in child.steps)


def _with_planned_children(step: Step, facts: Facts, demand: Demand, ordered: bool) -> Step:
    def plan(child: Child) -> Child:
        if child.need is None:
            return Child(planned(child.steps, facts, demand, ordered=ordered, looping=True), None)
        inner = facts._replace(tracks_paths=child.reads_path)
        return Child(planned(child.steps, inner, Demand(child.need)), child.need)

    changes: dict[str, Any] = {}
    for name in step.child_fields:
        held = getattr(step, name)
        changes[name] = tuple(map(plan, held)) if isinstance(held, tuple) else held and plan(held)
    if isinstance(step, Repeat):
        changes["merge"] = _merge(demand, ordered)
    return replace(step, **changes)  # type: ignore[type-var]
