"""`where` with a predicate: comparing with labelled values and side effects."""

import math
from typing import Any

import numpy as np

from traverse._util.arrays import Array
from traverse.engine.batch import Batch
from traverse.engine.child import Child
from traverse.engine.context import Run
from traverse.engine.predicates import compared_rowwise, evaluate
from traverse.engine.step import Filter
from traverse.predicates import P, comparisons, parts
from traverse.steps.map.select import recalled
from traverse.steps.side_effect.aggregate import collected_values


class Where(Filter):
    """Compare the current value, or a labelled one, with the labelled values a predicate names."""

    start: str | None
    predicate: P
    by: tuple[Child, ...] = ()

    most_by = math.inf

    def _labels(self) -> tuple[str | None, ...]:
        named = (label for each in comparisons(self.predicate) for label in parts(each)[1])
        return self.start, *named

    def labels_read(self) -> frozenset[str]:
        return frozenset(filter(None, self._labels()))

    def passes(self, batch: Batch, run: Run) -> Array:
        if (quick := self._by_membership(batch, run)) is not None:
            return quick
        rows, (left, *others) = recalled(batch, self._labels(), self.by, run)
        remaining = iter(others)

        def compare(name: str, labels: tuple[Any, ...]) -> Array:
            passing = np.zeros(len(rows), bool)
            for _ in labels:
                passing |= compared_rowwise(left, name, next(remaining), run)
            return passing

        passing = np.zeros(len(batch), bool)
        if len(rows):
            passing[rows] = evaluate(self.predicate, compare)
        return passing

    def _by_membership(self, batch: Batch, run: Run) -> Array | None:
        """`where(P.without("seen"))` on aggregated values needs no list of objects."""
        start, *labels = self._labels()
        if start is not None or self.by or len(labels) != 1:
            return None
        if any(parts(each)[0] != "within" for each in comparisons(self.predicate)):
            return None
        if (collected := collected_values(str(labels[0]), batch.value, run)) is None:
            return None
        return evaluate(self.predicate, lambda *_: collected.contains(batch.value, run))
