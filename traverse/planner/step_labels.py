"""What the planner knows of step labels: which are certainly bound, and which may be."""

from collections import Counter
from collections.abc import Iterator, Sequence

from traverse.engine.step import NO_LABELS, Step, walk
from traverse.steps.barrier.bulking import BulkBarrier
from traverse.steps.barrier.ordering import Sort
from traverse.steps.branch.match import Match
from traverse.steps.branch.repeat import Repeat
from traverse.steps.filter.dedup import Dedup
from traverse.steps.filter.range import Range
from traverse.steps.map.select import As
from traverse.steps.text_pattern import TextPattern


def bound_after(step: Step, before: frozenset[str]) -> frozenset[str]:
    """Return the labels that every traverser has after a step, given those that it had before."""
    if isinstance(step, As):
        return before.union(step.labels)
    return before if before and _keeps_labels(step) else NO_LABELS


def _keeps_labels(step: Step) -> bool:
    if isinstance(step, (BulkBarrier, Dedup, Range, Sort)):  # a barrier drops only unread ones
        return True
    flowing = (child for child in step.children() if child.granularity is None)
    return step.rowwise and all(_keeps_labels(each) for child in flowing for each in child.steps)


def find_reused_labels(steps: Sequence[Step]) -> frozenset[str]:
    """Return the labels that a `match` anywhere in these steps could find bound already."""
    return frozenset(label for label, count in Counter(_bindings(steps)).items() if count > 1)


def find_labels_set(step: Step) -> frozenset[str]:
    """Return the labels that a step, or any step inside it, may bind."""
    return frozenset(_bindings([step]))


def _bindings(steps: Sequence[Step]) -> Iterator[str]:
    for step in walk(steps):
        if isinstance(step, As):
            yield from step.labels * 2
        elif isinstance(step, TextPattern):  # it becomes `as_` steps
            yield from step.variables * 2
        elif isinstance(step, Match):
            yield from step.labels
        elif isinstance(step, Repeat):  # its next turn meets the labels of this one
            inner = walk(each for child in step.children() for each in child.steps)
            yield from (x for each in inner if isinstance(each, Match) for x in each.labels)
