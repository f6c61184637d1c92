"""`where` with a predicate: comparing with labelled values and side effects."""

import math
from typing import Any

import numpy as np

from traverse._util.arrays import Array
from traverse.engine.batch import Batch
from traverse.engine.child import ChildTraversal
from traverse.engine.context import ExecutionScope
from traverse.engine.describing import format_call
from traverse.engine.predicates import compare_rowwise, evaluate
from traverse.engine.step import FilterStep
from traverse.predicates import P, comparisons, parts
from traverse.steps.map.select import look_up_labels
from traverse.steps.side_effect.aggregate import collected_values


class Where(FilterStep):
    """Compare the current value, or a labelled one, with the labelled values a predicate names."""

    start: str | None
    predicate: P
    by: tuple[ChildTraversal, ...] = ()

    most_by = math.inf

    def describe(self) -> str:
        return format_call("where", *filter(None, [self.start]), self.predicate)

    def _labels(self) -> tuple[str | None, ...]:
        named = (label for each in comparisons(self.predicate) for label in parts(each)[1])
        return self.start, *named

    @property
    def takes_operand_whole(self) -> bool:
        """Whether no `by` changes the first value that the predicate names."""
        return not (self.by and self.by[1 % len(self.by)].steps)

    def labels_read(self) -> frozenset[str]:
        return frozenset(filter(None, self._labels()))

    def passes(self, batch: Batch, scope: ExecutionScope) -> Array:
        if (quick := self._by_membership(batch, scope)) is not None:
            return quick
        rows, (left, *others) = look_up_labels(batch, self._labels(), self.by, scope)
        remaining = iter(others)

        def compare(name: str, labels: tuple[Any, ...]) -> Array:
            passing = np.zeros(len(rows), bool)
            for _ in labels:
                passing |= compare_rowwise(left, name, next(remaining), scope)
            return passing

        passing = np.zeros(len(batch), bool)
        if len(rows):
            passing[rows] = evaluate(self.predicate, compare)
        return passing

    def _by_membership(self, batch: Batch, scope: ExecutionScope) -> Array | None:
        """`where(P.without("seen"))` on aggregated values needs no list of objects."""
        start, *labels = self._labels()
        if len(labels) != 1 or not self.takes_operand_whole:
            return None
        if any(parts(each)[0] != "within" for each in comparisons(self.predicate)):
            return None
        if (collected := collected_values(str(labels[0]), batch.value, scope)) is None:
            return None
        if start is None and not self.by:
            return evaluate(self.predicate, lambda *_: collected.contains(batch.value, scope))
        rows, (tested,) = look_up_labels(batch, (start,), self.by, scope)
        passing = np.zeros(len(batch), bool)
        if len(rows):
            passing[rows] = evaluate(self.predicate, lambda *_: collected.contains(tested, scope))
        return passing
