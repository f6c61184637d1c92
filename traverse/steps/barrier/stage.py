"""What `spread` and `recommend` share: they take all incoming vertices as one scored set."""

from collections.abc import Iterator
from dataclasses import field
from typing import Any, NamedTuple

import numpy as np

from traverse._util.arrays import Array, group, runs
from traverse.engine.batch import Batch
from traverse.engine.child import by_origin
from traverse.engine.column import INT, Column
from traverse.engine.context import Run
from traverse.engine.kernels.expand import all_finite
from traverse.engine.merging import Need, condensed, merged
from traverse.engine.step import READS_SCORE, Batches, Step
from traverse.errors import InvalidValue, NotFound, suggestion
from traverse.store.format.catalog import VERTEX

STAGE = "~stage"
"""The mark that says which entry of `Shared.stages` a traverser came from."""


class Scored(NamedTuple):
    """Vertices, each once, with a score for each."""

    vertices: Array
    scores: Array


class Seeds(NamedTuple):
    """The incoming vertices, each once, with the sum of bulk × score."""

    vertices: Array
    scores: Array
    were_scored: bool = True


class Stage(Step):
    """Starts new traversers from all that came in or, in a child, from all of one origin."""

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

    def results(self, seeds: Seeds, run: Run) -> tuple[Column, Array | None, Any]:
        """Return values, their scores, and what later steps may ask about."""
        raise NotImplementedError

    def check(self, run: Run) -> None:
        """Refuse what does not fit the graph, whether or not any seeds come."""

    def need(self, after: Need) -> Need:
        return Need.MASS

    def run(self, batches: Batches, run: Run) -> Batches:
        self.check(run)
        for origin, seeds in self._seeds(batches, run):
            values, scores, known = self.results(seeds, run)
            batch = Batch.starting(
                values, run, None if origin is None else np.full(len(values), origin)
            )
            batch.score = scores
            if self.is_read_later:
                batch.marks = {STAGE: Column(INT, np.full(len(values), len(run.shared.stages)))}
                run.shared.stages.append(known)
            yield from batch.pieces()

    def _seeds(self, batches: Batches, run: Run) -> Iterator[tuple[int | None, Seeds]]:
        bare = (
            Batch(
                Column(VERTEX, b.value.required(VERTEX, self.name, run)), b.bulk, b.score, b.origin
            )
            for b in batches
        )
        if (batch := condensed(bare, lambda some: _in_order_of_arrival(some, run), run)) is None:
            return
        scores = batch.mass()
        if not all_finite(scores):
            (seed,) = batch.value.take(np.array([np.isfinite(scores).argmin()])).items(run)
            raise InvalidValue(f"{self.name} needs finite scores, but that of {seed!r} is not")
        parts = [(None, 0, len(batch))] if batch.origin is None else runs(batch.origin)
        for origin, start, stop in parts:
            yield (
                origin,
                Seeds(batch.value.data[start:stop], scores[start:stop], batch.score is not None),
            )


def _in_order_of_arrival(batch: Batch, run: Run) -> Batch:
    if len(batch) == 1:
        return batch
    if len(group(batch.value.data)[0]) < len(batch):
        arrival = {STAGE: Column(INT, np.arange(len(batch)))}
        batch = merged(batch.replace(marks=arrival), Need.MASS, run)
        batch = batch.take(batch.marks[STAGE].data.argsort()).replace(marks={})
    return batch if batch.origin is None else by_origin(batch)


def stage_of_each(batch: Batch, kind: type, step: str, run: Run) -> Iterator[tuple[Array, Any]]:
    """Yield groups of rows, each with what the stage that they came from left behind."""
    entries = batch.marks.get(STAGE)
    for entry in np.unique(entries.data) if entries and entries.kind == INT else [None]:
        if entries is None or entry is None or not isinstance(run.shared.stages[entry], kind):
            raise InvalidValue(step)
        yield (entries.data == entry).nonzero()[0], run.shared.stages[entry]


def require_labels(labels: Any, step: str, known: list[str]) -> None:
    for label in labels or ():
        if label not in known:
            raise NotFound(
                f"{step} cannot follow {label!r}: the edge labels are "
                f"{sorted(set(known))[:50]}{suggestion(label, known)}"
            )
