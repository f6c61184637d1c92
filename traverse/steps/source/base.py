"""The base of the steps that start a plan."""

from collections.abc import Iterator

from traverse.engine.batch import Batch
from traverse.engine.column import ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.step import Batches, Step


class SourceStep(Step):
    """The first step of a plan. It has no input."""

    reduces = True

    def columns(self, scope: ExecutionScope) -> Iterator[ValueColumn]:
        raise NotImplementedError

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        for column in self.columns(scope):
            scope.check_limits("V() or E()")
            if len(column):
                yield from Batch.start(column, scope).split()
