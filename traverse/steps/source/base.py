"""The base of the steps that start a plan."""

from collections.abc import Iterator

from traverse.engine.batch import Batch
from traverse.engine.column import Column
from traverse.engine.context import Run
from traverse.engine.step import Batches, Step


class Start(Step):
    """The first step of a plan. It has no input."""

    reduces = True

    def columns(self, run: Run) -> Iterator[Column]:
        raise NotImplementedError

    def run(self, batches: Batches, run: Run) -> Batches:
        for column in self.columns(run):
            run.keep_to_limits("V() or E()")
            if len(column):
                yield from Batch.starting(column, run).pieces()
