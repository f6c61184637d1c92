"""Steps that run a child traversal for each traverser alone."""

import numpy as np

from traverse.engine.batch import Batch
from traverse.engine.child import ChildTraversal, in_parent_order, one_per_row, restore_parent_rows
from traverse.engine.context import ExecutionScope
from traverse.engine.step import Batches, BatchStep, Step


class Local(Step):
    """Run a traversal for each traverser alone. If `optional`, one with no result stays."""

    child: ChildTraversal
    optional: bool = False
    keeps_order: bool = True

    rowwise = converges = costly = True

    def describe(self) -> str:
        return "optional(...)" if self.optional else "local(...)"

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        for batch in batches:
            results = self._results(batch, scope)
            for result in in_parent_order(results, batch, scope) if self.keeps_order else results:
                yield restore_parent_rows(result, batch)

    def _results(self, batch: Batch, scope: ExecutionScope) -> Batches:
        stays = np.full(len(batch), self.optional)
        for result in self.child.flow(batch, scope):
            stays[result.parent_row] = False
            yield result
        yield from one_per_row(batch).keep(stays).split()


class FlatMap(Step):
    """Move on to the results of the first of some traversals that has any: also `coalesce`."""

    options: tuple[ChildTraversal, ...]
    keeps_order: bool = True

    rowwise = converges = costly = True

    def describe(self) -> str:
        return "flat_map(...)" if len(self.options) == 1 else "coalesce(...)"

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        for batch in batches:
            results = self._results(batch, scope)
            for result in in_parent_order(results, batch, scope) if self.keeps_order else results:
                moved = batch.take(result.parent_rows(), result.value)
                yield moved.replace(
                    bulk=restore_parent_rows(result, batch).bulk, score=result.score
                )

    def _results(self, batch: Batch, scope: ExecutionScope) -> Batches:
        is_open = np.ones(len(batch), bool)
        for option in self.options:
            if len(rows := is_open.nonzero()[0]):
                for result in option.results(batch.take(rows), scope, scored=True):
                    is_open[parent_row := rows[result.parent_rows()]] = False
                    yield Batch(result.value, result.bulk, result.score, parent_row)


class TraversalMap(BatchStep):
    """Move on to the first result of a traversal."""

    child: ChildTraversal

    converges = costly = True

    def describe(self) -> str:
        return "map(...)"

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        firsts, present = self.child.first_traversers(batch, scope, scored=True)
        return batch.move_to(firsts.value, present).replace(score=firsts.score)
