"""Plans each shape of steps once, with slots in place of its values."""

from collections.abc import Sequence
from typing import Any
from weakref import ref

from traverse._util.slots import SlotRead
from traverse.engine.step import Step
from traverse.planner.cache.entries import CACHE
from traverse.planner.cache.shapes import Shape, replace_values, split
from traverse.planner.cache.templates import Template, Uncacheable
from traverse.planner.context import Plan, PlannerContext
from traverse.planner.optimizer import optimize

_STATISTICS = PlannerContext._fields.index("statistics")


def find_plan(
    steps: Sequence[Step], context: PlannerContext, known: tuple[Shape, list[Any]] | None = None
) -> Plan:
    """Return what `optimize` gives. `known` is `split(steps)`, if the caller has that."""
    try:
        shape, values = known or split(steps)
    except Uncacheable:
        return optimize(steps, context)
    # A weak reference, because the statistics hold samples and their graph may get closed.
    key = shape, ref(context.statistics), context[:_STATISTICS], context[_STATISTICS + 1 :]
    if (template := CACHE.get(key)) is None:
        try:
            template = Template(optimize(replace_values(steps), context), len(values))
        except (SlotRead, Uncacheable, TypeError, RecursionError):
            template = False  # a pass needs the values, so this shape is planned each time
        CACHE.put(key, template, shape.size + (template.size if template else 0))
    return template.fill(values) if template else optimize(steps, context)
