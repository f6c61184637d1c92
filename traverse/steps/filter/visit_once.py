"""The visited-set idiom as one step. Only the planner adds it."""

from collections import deque

from traverse.engine.batch import Batch
from traverse.engine.child import Child
from traverse.engine.context import Run
from traverse.engine.step import READS_ORDER, Batches, Step, execute
from traverse.steps.filter.where import Where
from traverse.steps.side_effect.aggregate import collected_values


class VisitOnce(Step):
    """`where(P.without(key)).local(__.aggregate(key))`, for a whole batch at once."""

    key: str
    check: Where
    collect: Child
    is_sequential: bool = False
    """Whether other steps look at the side effect between one traverser and the next."""

    own_traits = READS_ORDER
    rowwise = True

    def labels_read(self) -> frozenset[str]:
        return frozenset([self.key])

    def run(self, batches: Batches, run: Run) -> Batches:
        for batch in batches:
            run.keep_to_limits("aggregate()")
            for new in self._unseen(batch, run):
                deque(execute(self.collect.steps, [new], run), maxlen=0)
                yield new

    def _unseen(self, batch: Batch, run: Run) -> Batches:
        if (seen := collected_values(self.key, batch.value, run)) is not None:
            batch = batch.replace(bulk=None).take(seen.first_new_rows(batch.value, run))
            if not self.is_sequential:
                return batch.pieces()
        return self.check.run(batch.traversers(run, "aggregate()"), run)
