"""What `spread` and `recommend` share: they take all incoming vertices as one scored set."""

from collections.abc import Iterator, Sequence
from dataclasses import field
from typing import Any, NamedTuple

import numpy as np

from traverse._util.arrays import NO_ROWS, Array, group, runs, slices
from traverse.datatypes.elements import VERTEX
from traverse.engine.batch import Batch
from traverse.engine.child import sort_by_parent_row
from traverse.engine.column import INT, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.kernels.expand import all_finite
from traverse.engine.merging import Granularity, collect, merge_traversers
from traverse.engine.step import READS_SCORE, Batches, Step
from traverse.errors import InvalidValue

STAGE = "~stage"
"""The hidden step label that says which entry of `QueryContext.stages` a traverser came from."""


class ScoredVertices(NamedTuple):
    """Vertices, each once, with a score for each."""

    vertices: Array
    scores: Array

    @property
    def nbytes(self) -> int:
        return int(self.vertices.nbytes + self.scores.nbytes)


class Seeds(NamedTuple):
    """The incoming vertices, each once, with the sum of bulk × score."""

    vertices: Array
    scores: Array
    were_scored: bool = True


StageResult = tuple[ValueColumn, Array | None, Any]
"""Values, their scores, and what later steps may ask about."""
_NO_SEEDS = Seeds(NO_ROWS, np.empty(0))
_INPUTS_AT_ONCE = 64


class Stage(Step):
    """Starts new traversers from all that came in or, in a child, from all of one parent row."""

    is_read_later: bool = field(default=False, kw_only=True, repr=False)
    """A later step will ask what this one knows about its results."""

    reduces = True
    own_traits = READS_SCORE

    @property
    def name(self) -> str:
        raise NotImplementedError

    @property
    def is_merged(self) -> bool:
        """Whether each result is a vertex that comes once."""
        return True

    def runs_without_seeds(self, scope: ExecutionScope) -> bool:
        """Say whether it has results although no traverser has come."""
        return False

    def results(self, seeds: Seeds, scope: ExecutionScope) -> StageResult:
        raise NotImplementedError

    def results_for_each(
        self, inputs: Sequence[Seeds], scope: ExecutionScope
    ) -> Iterator[StageResult]:
        """A stage that can share work among several parent rows overrides this, not `results`."""
        return (self.results(seeds, scope) for seeds in inputs)

    def check(self, scope: ExecutionScope) -> None:
        """Refuse what does not fit the graph, whether or not any seeds come."""

    def input_granularity(self, after: Granularity) -> Granularity:
        return Granularity.MASS

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        self.check(scope)
        inputs = dict(self._seeds(batches, scope))
        if not inputs and scope.parent_count is None and self.runs_without_seeds(scope):
            inputs = {None: _NO_SEEDS}
        seeds = list(inputs.values())
        parts = (seeds[part] for part in slices(len(seeds), _INPUTS_AT_ONCE))
        found = (each for part in parts for each in self.results_for_each(part, scope))
        for parent_row, (values, scores, known) in zip(inputs, found, strict=True):
            batch = Batch.start(
                values, scope, None if parent_row is None else np.full(len(values), parent_row)
            )
            batch.score = scores
            if self.is_read_later:
                batch.step_labels = {
                    STAGE: ValueColumn(INT, np.full(len(values), len(scope.context.stages)))
                }
                scope.context.stages.append(known)
            yield from batch.split()

    def _seeds(self, batches: Batches, scope: ExecutionScope) -> Iterator[tuple[int | None, Seeds]]:
        bare = (
            Batch(
                ValueColumn(VERTEX, b.value.require_kind(VERTEX, self.name, scope)),
                b.bulk,
                b.score,
                b.parent_row,
            )
            for b in batches
        )
        if (batch := collect(bare, lambda some: _in_order_of_arrival(some, scope), scope)) is None:
            return
        scores = batch.mass()
        if not all_finite(scores):
            (seed,) = batch.value.take(np.array([np.isfinite(scores).argmin()])).items(scope)
            raise InvalidValue(f"{self.name} needs finite scores, but that of {seed!r} is not")
        parts = [(None, 0, len(batch))] if batch.parent_row is None else runs(batch.parent_row)
        for parent_row, start, stop in parts:
            yield (
                parent_row,
                Seeds(batch.value.data[start:stop], scores[start:stop], batch.score is not None),
            )


def _in_order_of_arrival(batch: Batch, scope: ExecutionScope) -> Batch:
    if len(batch) == 1:
        return batch
    if len(group(batch.value.data)[0]) < len(batch):
        arrival = {STAGE: ValueColumn(INT, np.arange(len(batch)))}
        batch = merge_traversers(batch.replace(step_labels=arrival), Granularity.MASS, scope)
        batch = batch.take(batch.step_labels[STAGE].data.argsort()).replace(step_labels={})
    return sort_by_parent_row(batch)


def stage_of_each(
    batch: Batch, kind: type, step: str, scope: ExecutionScope
) -> Iterator[tuple[Array, Any]]:
    """Yield groups of rows, each with what the stage that they came from left behind."""
    entries = batch.step_labels.get(STAGE)
    for entry in np.unique(entries.data) if entries and entries.kind == INT else [None]:
        if entries is None or entry is None or not isinstance(scope.context.stages[entry], kind):
            raise InvalidValue(step)
        yield (entries.data == entry).nonzero()[0], scope.context.stages[entry]
