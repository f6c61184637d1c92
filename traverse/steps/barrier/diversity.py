"""`diversify`: picking from a ranking so that the picks differ."""

import numpy as np

from traverse._util.arrays import NO_ROWS, Array, distinct, runs
from traverse.engine.batch import Batch
from traverse.engine.child import ChildTraversal
from traverse.engine.column import ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.kernels.encoding import duplicate_codes
from traverse.engine.step import READS_ORDER, READS_SCORE, Batches, Step
from traverse.steps.unknown_names import warn_of_key

_FIRST_CANDIDATES_PER_PICK = 16


class Diversify(Step):
    """Picks greedily from rows that come best first, as `Top` gives them."""

    count: int
    features: ChildTraversal
    at_most: int | None = None
    variety: float = 0.0

    sorts = True
    own_traits = READS_SCORE | READS_ORDER

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        warn_of_key(self.features, scope.view, "diversify()")
        if held := list(batches):
            ranking = Batch.concat(held, scope)
            for _, start, stop in runs(ranking.parent_rows()):
                yield from self._pick(ranking.take(slice(start, stop)), scope).split()

    def _pick(self, ranking: Batch, scope: ExecutionScope) -> Batch:
        """Read the features of only as many rows as could be picked."""
        scores = ranking.scores()
        relevance = (1 - self.variety) * scores / (np.abs(scores).max() or 1)
        size = _FIRST_CANDIDATES_PER_PICK * self.count
        while True:
            rows, features = self._read_features(ranking.take(slice(size)), scope)
            unread = relevance[size] if size < len(ranking) else -np.inf
            picks = self._pick_greedily(relevance[:size], rows, features, unread, scope)
            if picks is not None:
                return ranking.take(np.array(picks, np.int64))
            size *= 8

    def _read_features(self, batch: Batch, scope: ExecutionScope) -> tuple[Array, Array]:
        """Return each distinct pair of a row and a feature's number, in order of row."""
        if not len(batch) or not (found := list(self.features.results(batch, scope))):
            return NO_ROWS, NO_ROWS
        codes = duplicate_codes(ValueColumn.concat([each.value for each in found], scope), scope)
        features = np.unique(codes, return_inverse=True)[1]
        rows = np.concatenate([each.parent_rows() for each in found])
        return np.divmod(distinct(rows * len(features) + features), len(features))

    def _pick_greedily(
        self, relevance: Array, rows: Array, features: Array, unread: float, scope: ExecutionScope
    ) -> list[int] | None:
        """Return the rows picked, or `None` if a row that is worth `unread` could beat one."""
        counts = np.bincount(rows, minlength=len(relevance))
        uses, likeness = np.zeros(len(features), np.int64), np.zeros(len(relevance))
        is_out, picks = np.zeros(len(relevance), bool), list[int]()
        while len(picks) < self.count:
            scope.check_limits(self)
            worth = np.where(is_out, -np.inf, relevance - self.variety * likeness)
            if worth[best := int(worth.argmax())] < unread:
                return None
            if is_out[best]:
                break
            picks.append(best)
            is_out[best], own = True, features[rows == best]
            uses[own] += 1
            if self.at_most is not None:
                is_out[rows[uses[features] >= self.at_most]] = True
            shared = np.bincount(rows[np.isin(features, own)], minlength=len(relevance))
            likeness = np.maximum(likeness, shared / (counts + len(own) - shared).clip(1))
        return picks
