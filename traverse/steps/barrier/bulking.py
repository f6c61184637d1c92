"""Steps that give equal traversers one row, or a row each. Only the planner adds them."""

from traverse._util import sizes
from traverse.engine.batch import Batch
from traverse.engine.column import FLOAT, OBJECT
from traverse.engine.context import Run
from traverse.engine.merging import Need, merged, windows
from traverse.engine.step import NO_LABELS, READS_ORDER, Batches, Step
from traverse.store.format.catalog import EDGE, VERTEX


class Merge(Step):
    """Give equal traversers one row. Only the planner adds this, where no later step can tell."""

    keeping: Need
    labels: frozenset[str] = NO_LABELS
    waits: bool = True
    """Whether to merge across batches."""

    def run(self, batches: Batches, run: Run) -> Batches:
        if not self.waits:
            yield from (self._merged(batch, run) for batch in batches)
            return
        # Without a reducing step ahead, the reader may want just the first few results.
        first = sizes.BATCH_ROWS // 4 if self.keeping is Need.EACH else None
        most = sizes.BARRIER_ROWS + run.view.catalog.next_number[VERTEX]
        for batch in windows(
            batches, lambda some: self._merged(some, run), run, first=first, most=most
        ):
            yield from batch.pieces()

    def _merged(self, batch: Batch, run: Run) -> Batch:
        if batch.marks or batch.trail:
            marks = {label: batch.marks[label] for label in self.labels if label in batch.marks}
            batch = batch.replace(marks=marks, trail=None)
        columns = [batch.value, *batch.marks.values()]
        # Later steps can tell apart what counts as a duplicate here, such as an edge's two sides.
        if len(batch) < sizes.FIRST_BATCH_ROWS or any(
            c.kind in (EDGE, FLOAT, OBJECT) for c in columns
        ):
            return batch
        return merged(batch, self.keeping, run, columns[1:])


class Unbulk(Step):
    """Give each traverser a row. The planner adds this where each must be treated on its own."""

    rowwise = True

    def run(self, batches: Batches, run: Run) -> Batches:
        return (
            piece
            for batch in batches
            for piece in batch.singly(run, "a step that takes each traverser alone")
        )


class OneAtATime(Step):
    """Pass on each traverser alone, so that it goes as far as it can before the next one starts."""

    rowwise = True
    own_traits = READS_ORDER

    def run(self, batches: Batches, run: Run) -> Batches:
        return (one for batch in batches for one in batch.traversers(run, self))
