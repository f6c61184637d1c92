"""Steps that say how many traversers move at once. Only the planner adds them."""

from traverse._util import sizes
from traverse.datatypes.elements import EDGE, VERTEX
from traverse.engine.batch import Batch
from traverse.engine.child import ChildTraversal
from traverse.engine.column import FLOAT, OBJECT
from traverse.engine.context import ExecutionScope
from traverse.engine.merging import Granularity, collect_in_windows, merge_traversers
from traverse.engine.step import NO_LABELS, READS_ORDER, Batches, Step, execute


class BulkBarrier(Step):
    """Give equal traversers one row. Only the planner adds this, where no later step can tell."""

    granularity: Granularity
    labels: frozenset[str] = NO_LABELS
    waits: bool = True
    """Whether to merge across batches."""

    def describe(self) -> str:
        return "barrier()"

    def details(self) -> list[str]:
        return [f"added to merge equal traversers, {self.granularity.reason}"]

    def input_granularity(self, after: Granularity) -> Granularity:
        return after

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        if not self.waits:
            yield from (self._merge(batch, scope) for batch in batches)
            return
        # Without a reducing step ahead, the reader may want just the first few results.
        first = sizes.BATCH_ROWS // 4 if self.granularity is Granularity.EACH else None
        most = sizes.BARRIER_ROWS + scope.view.number_limit(VERTEX)
        for batch in collect_in_windows(
            batches, lambda some: self._merge(some, scope), scope, first=first, most=most
        ):
            yield from batch.split()

    def _merge(self, batch: Batch, scope: ExecutionScope) -> Batch:
        if batch.step_labels or batch.path:
            step_labels = {
                label: batch.step_labels[label]
                for label in self.labels
                if label in batch.step_labels
            }
            batch = batch.replace(step_labels=step_labels, path=None)
        columns = [batch.value, *batch.step_labels.values()]
        # Later steps can tell apart what counts as a duplicate here, such as an edge's two sides.
        if len(batch) < sizes.FIRST_BATCH_ROWS or any(
            c.kind in (EDGE, FLOAT, OBJECT) for c in columns
        ):
            return batch
        return merge_traversers(batch, self.granularity, scope, columns[1:])


class Unbulk(Step):
    """Give each traverser a row. The planner adds this where each must be treated on its own."""

    rowwise = True

    def details(self) -> list[str]:
        return ["added because the next step must handle each traverser separately"]

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        return (
            piece
            for batch in batches
            for piece in batch.unbulk(scope, "a step that takes each traverser alone")
        )


class OneAtATime(Step):
    """Pass on each traverser alone, so that it goes as far as it can before the next one starts."""

    rowwise = True
    own_traits = READS_ORDER

    def details(self) -> list[str]:
        return ["added because the order in which traversers reach a side effect matters"]

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        return (one for batch in batches for one in batch.each_traverser(scope, self))


class SerialWrites(Step):
    """Run a step for one traverser at a time, so that each sees what the one before it changed.

    Only the planner adds this. It pulls all of its input first, as a write does.
    """

    step: ChildTraversal

    rowwise = True

    def details(self) -> list[str]:
        return ["runs for one traverser at a time, so that each sees the effects of those before"]

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        singles = (one for batch in list(batches) for one in batch.each_traverser(scope, self))
        results = [each for one in singles for each in execute(self.step.steps, [one], scope)]
        return Batch.concat(results, scope).split() if results else iter(())


class Drain(Step):
    """Run all before to its end at once. The planner adds it after steps with writes inside."""

    rowwise = True

    def describe(self) -> str:
        return "barrier()"

    def details(self) -> list[str]:
        return ["added so that all the writes happen, however few results are read"]

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        return iter(list(batches))
