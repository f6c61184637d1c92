"""`inject`: traversers that stand at given values."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from traverse.engine.batch import Batch
from traverse.engine.column import PLACEHOLDER, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.step import Batches, Step
from traverse.functions.metering import POINTER_BYTES, reserve
from traverse.steps.source.base import SourceStep


class InjectSource(SourceStep):
    """These values. With none given, one traverser that stands nowhere."""

    values: Sequence[Any] = (PLACEHOLDER,)

    def columns(self, scope: ExecutionScope) -> Iterator[ValueColumn]:
        yield ValueColumn.of_objects(self.values, scope)


class Inject(Step):
    """Add new traversers: before the others or, in a child traversal, after each row's own."""

    values: Sequence[Any]

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        column, parent_rows = ValueColumn.of_objects(self.values, scope), scope.live_parent_rows()
        if parent_rows is None:
            yield from Batch.start(column, scope).split()
        yield from batches
        if parent_rows is not None:
            reserve(3 * POINTER_BYTES * len(column) * len(parent_rows))
            tiled = column.take(np.tile(np.arange(len(column)), len(parent_rows)))
            yield from Batch.start(tiled, scope, parent_rows.repeat(len(column))).split()
