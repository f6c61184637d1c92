"""Works out what later steps can observe of the traversers at each point of a plan."""

from collections.abc import Sequence
from typing import NamedTuple

from traverse.engine.merging import Granularity
from traverse.engine.step import NO_LABELS, READS_ORDER, READS_PATH, Step, labels_read
from traverse.steps.map.select import As


class Requirements(NamedTuple):
    """What the steps after some point observe of the traversers there."""

    granularity: Granularity
    labels: frozenset[str] = NO_LABELS
    path: bool = False
    order: bool = False
    """A later step depends on the order of arrival, which merging would change."""

    @property
    def sees_order(self) -> bool:
        return self.order or self.granularity is Granularity.EACH

    @property
    def reads_history(self) -> bool:
        """Say whether anything is observed besides the values, their bulks and their scores."""
        return bool(self.labels or self.path or self.order)


def input_requirements(step: Step, after: Requirements) -> Requirements:
    """Return what is observed of a step's input, given what is observed of its output."""
    granularity, labels, path, order = after
    if (labels or path) and step.reduces:
        labels, path = NO_LABELS, False
    if labels and isinstance(step, As):
        labels = labels.difference(step.labels)
    if read := labels_read(step):
        labels |= read
    order = order and step.input_granularity(Granularity.EACH) is Granularity.EACH
    if traits := step.traits:
        path, order = path or bool(traits & READS_PATH), order or bool(traits & READS_ORDER)
    return Requirements._make((step.input_granularity(granularity), labels, path, order))


def requirements_along(plan: Sequence[Step], output: Requirements) -> list[Requirements]:
    """Return what is observed of each step's input, and then of the plan's output."""
    found = [output]
    for step in reversed(plan):
        found.append(input_requirements(step, found[-1]))
    return found[::-1]


def sorted_inputs(plan: Sequence[Step], is_sorted: bool) -> list[bool]:
    """Say for each step whether its input comes in an order that an earlier step has set."""
    found = []
    for step in plan:
        found.append(is_sorted)
        is_sorted = step.sorts or ((is_sorted or sorts_inside(step)) and not step.reduces)
    return found


def sorts_inside(step: Step) -> bool:
    """Say whether the step passes on an order that a child has set."""
    if not (step.child_fields and step.converges):
        return False
    return any(
        each.sorts or sorts_inside(each) for child in step.children() for each in child.steps
    )
