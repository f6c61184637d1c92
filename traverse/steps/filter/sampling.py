"""Steps whose results differ from run to run: `coin`, `sample` and `time_limit`."""

from random import Random
from time import monotonic

import numpy as np

from traverse._util.arrays import INT64_MAX, Array, count_before, ragged_ranges
from traverse.engine.batch import Batch
from traverse.engine.child import ChildTraversal
from traverse.engine.column import FLOAT, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.merging import collect
from traverse.engine.step import IS_RANDOM, Batches, BatchStep, Step
from traverse.errors import InvalidValue, LimitExceeded
from traverse.steps.barrier.ordering import first_rows_in_order
from traverse.steps.map.compute import FunctionMap

_BYTES_PER_DRAW = 100
_ARRIVAL = "~arrival"


class Coin(BatchStep):
    """Each traverser passes with some probability."""

    probability: float

    own_traits = IS_RANDOM

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        if batch.bulks().max() > INT64_MAX:
            raise LimitExceeded("coin() cannot be tossed more than 2^63 times for one value")
        heads = scope.context.random().binomial(batch.bulks().astype(np.int64), self.probability)
        return batch.replace(bulk=None if batch.bulk is None else heads).keep(heads > 0)


class Sample(Step):
    """Draw `count` traversers without replacement, in proportion to what `by` gives.

    Each traverser arrives after an exponential time at that rate, and the earliest are kept.
    """

    count: int
    by: tuple[ChildTraversal, ...] = ()

    own_traits = IS_RANDOM
    most_by = 1

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        def earliest(batch: Batch) -> Batch:
            return first_rows_in_order(
                batch,
                np.lexsort([batch.step_labels[_ARRIVAL].data, batch.parent_rows()]),
                self.count,
            )

        timed = filter(len, (self._with_arrival_times(batch, scope) for batch in batches))
        if (drawn := collect(timed, earliest, scope)) is not None:
            step_labels = {
                label: each for label, each in drawn.step_labels.items() if label != _ARRIVAL
            }
            yield from drawn.replace(step_labels=step_labels).split()

    def _with_arrival_times(self, batch: Batch, scope: ExecutionScope) -> Batch:
        """Return the first `count` traversers of each row, with their times of arrival."""
        rates = np.ones(len(batch))
        if self.by:
            weights, present = self.by[0].first(batch, scope)
            batch, rates = batch.keep(present), _rates(weights, scope)
        copies = batch.bulks().clip(max=min(self.count, INT64_MAX)).astype(np.int64)
        scope.context.budget.require(_BYTES_PER_DRAW * float(copies.sum(dtype=float)), self)
        rows = np.arange(len(batch)).repeat(copies)
        waiting = batch.bulks().astype(np.float64)[rows] - ragged_ranges(0 * copies, copies)
        gaps = scope.context.random().exponential(size=len(rows)) / waiting
        times = gaps if batch.bulk is None else _running_totals(gaps, rows, copies)
        with np.errstate(divide="ignore"):
            arrivals = ValueColumn(FLOAT, times / rates[rows])
        drawn = batch.replace(bulk=None).take(rows)
        return drawn.replace(step_labels={**drawn.step_labels, _ARRIVAL: arrivals})


def _running_totals(gaps: Array, rows: Array, copies: Array) -> Array:
    """Add up each row's gaps apart: one running total would round the smallest away."""
    totals, position = gaps.copy(), count_before(rows, None)
    for doubling in range(int(copies.max(initial=0)).bit_length()):
        later = (position >= 1 << doubling).nonzero()[0]
        totals[later] += totals[later - (1 << doubling)]
    return totals


def _rates(weights: ValueColumn, scope: ExecutionScope) -> Array:
    if not ((rates := weights.floats("sample().by()", scope)) >= 0).all():
        raise InvalidValue("sample().by() must give numbers that are 0 or more")
    return rates


class LocalSample(FunctionMap):
    """`sample(Scope.local, n)`, whose function also gets a source of random numbers."""

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        source = Random(int(scope.context.random().integers(INT64_MAX)))
        return FunctionMap(self.name, self.function, (*self.arguments, source)).apply(batch, scope)


class TimeLimit(Step):
    """Stop passing traversers on after some milliseconds. It looks at the clock between batches."""

    milliseconds: int

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        deadline = scope.memory.setdefault(self, monotonic() + self.milliseconds / 1000)
        for batch in batches:
            if monotonic() >= deadline:
                return
            yield batch
