"""`inject`: traversers that stand at given values."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from traverse.engine.batch import Batch
from traverse.engine.column import NOWHERE, Column
from traverse.engine.context import Run
from traverse.engine.step import Batches, Step
from traverse.functions.metering import POINTER_BYTES, reserve
from traverse.steps.source.base import Start


class Given(Start):
    """These values. With none given, one traverser that stands nowhere."""

    values: Sequence[Any] = (NOWHERE,)

    def columns(self, run: Run) -> Iterator[Column]:
        yield Column.of_objects(self.values, run)


class Inject(Step):
    """Add new traversers: before the others or, in a child traversal, after each row's own."""

    values: Sequence[Any]

    def run(self, batches: Batches, run: Run) -> Batches:
        column, origins = Column.of_objects(self.values, run), run.live_origins()
        if origins is None:
            yield from Batch.starting(column, run).pieces()
        yield from batches
        if origins is not None:
            reserve(3 * POINTER_BYTES * len(column) * len(origins))
            tiled = column.take(np.tile(np.arange(len(column)), len(origins)))
            yield from Batch.starting(tiled, run, origins.repeat(len(column))).pieces()
