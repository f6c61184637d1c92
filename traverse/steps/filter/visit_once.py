"""The visited-set idiom as one step. Only the planner adds it."""

from collections import deque

from traverse.engine.batch import Batch
from traverse.engine.child import ChildTraversal
from traverse.engine.context import ExecutionScope
from traverse.engine.step import READS_ORDER, Batches, Step, execute
from traverse.steps.filter.where import Where
from traverse.steps.side_effect.aggregate import collected_values


class VisitOnce(Step):
    """`where(P.without(key)).local(__.aggregate(key))`, for a whole batch at once."""

    key: str
    check: Where
    collect: ChildTraversal
    is_sequential: bool = False
    """Whether other steps look at the side effect between one traverser and the next."""

    own_traits = READS_ORDER
    rowwise = True

    def describe(self) -> str:
        return f"{self.check.describe()}.local(...)"

    def details(self) -> list[str]:
        return ["keeps the visited set for a whole batch at once"]

    def labels_read(self) -> frozenset[str]:
        return frozenset([self.key])

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        for batch in batches:
            scope.check_limits("aggregate()")
            for new in self._unseen(batch, scope):
                deque(execute(self.collect.steps, [new], scope), maxlen=0)
                yield new

    def _unseen(self, batch: Batch, scope: ExecutionScope) -> Batches:
        if (seen := collected_values(self.key, batch.value, scope)) is not None:
            batch = batch.replace(bulk=None).take(seen.first_new_rows(batch.value, scope))
            if not self.is_sequential:
                return batch.split()
        return self.check.run(batch.each_traverser(scope, "aggregate()"), scope)
