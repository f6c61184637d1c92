"""Steps that run a child traversal for each traverser alone."""

import numpy as np

from traverse.engine.batch import Batch
from traverse.engine.child import (
    Child,
    in_parent_order,
    one_each,
    returned,
)
from traverse.engine.context import Run
from traverse.engine.step import Batches, Step, Transform


class Local(Step):
    """Run a traversal for each traverser alone. If `optional`, one with no result stays."""

    child: Child
    optional: bool = False
    keeps_order: bool = True

    rowwise = converges = costly = True

    def run(self, batches: Batches, run: Run) -> Batches:
        for batch in batches:
            results = self._results(batch, run)
            for result in in_parent_order(results, batch, run) if self.keeps_order else results:
                yield returned(result, batch)

    def _results(self, batch: Batch, run: Run) -> Batches:
        stays = np.full(len(batch), self.optional)
        for result in self.child.flow(batch, run):
            stays[result.origin] = False
            yield result
        yield from one_each(batch).keep(stays).pieces()


class FlatMap(Step):
    """Move on to the results of the first of some traversals that has any: also `coalesce`."""

    options: tuple[Child, ...]
    keeps_order: bool = True

    rowwise = converges = costly = True

    def run(self, batches: Batches, run: Run) -> Batches:
        for batch in batches:
            results = self._results(batch, run)
            for result in in_parent_order(results, batch, run) if self.keeps_order else results:
                moved = batch.take(result.origins(), result.value)
                yield moved.replace(bulk=returned(result, batch).bulk, score=result.score)

    def _results(self, batch: Batch, run: Run) -> Batches:
        is_open = np.ones(len(batch), bool)
        for option in self.options:
            if len(rows := is_open.nonzero()[0]):
                for result in option.results(batch.take(rows), run, scored=True):
                    is_open[origin := rows[result.origins()]] = False
                    yield Batch(result.value, result.bulk, result.score, origin)


class Map(Transform):
    """Move on to the first result of a traversal."""

    child: Child

    converges = costly = True

    def apply(self, batch: Batch, run: Run) -> Batch:
        firsts, present = self.child.first_traversers(batch, run, scored=True)
        return batch.moved(firsts.value, present).replace(score=firsts.score)
