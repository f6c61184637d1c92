"""Stages that give their results best first, and that can also start a traversal."""

from collections.abc import Iterator
from dataclasses import field
from itertools import chain

import numpy as np

from traverse._util.arrays import NO_ROWS, largest_with_ties
from traverse.datatypes.elements import VERTEX
from traverse.engine.column import OBJECT, PLACEHOLDER, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.step import Batches
from traverse.steps.barrier.stage import ScoredVertices, Seeds, Stage, StageResult

_WHOLE_GRAPH = Seeds(NO_ROWS, np.empty(0))


class RankingStage(Stage):
    """It ranks the incoming vertices or, at the start of a traversal, the whole graph."""

    count: int | None = field(default=None, kw_only=True)

    sorts = True

    def score(self, among: ScoredVertices | None, scope: ExecutionScope) -> ScoredVertices:
        """Return at least the best `count` vertices, and all that tie with them."""
        raise NotImplementedError

    def results(self, seeds: Seeds, scope: ExecutionScope) -> StageResult:
        among = None if seeds is _WHOLE_GRAPH else ScoredVertices(seeds.vertices, seeds.scores)
        vertices, scores = self.score(among, scope)
        if self.count and len(scores) > 32 * self.count:
            rows = largest_with_ties(scores, self.count)
            vertices, scores = vertices.take(rows), scores.take(rows)
        order = np.lexsort((vertices, -scores))[: self.count]
        return ValueColumn(VERTEX, vertices.take(order)), scores.take(order), None

    def _seeds(self, batches: Batches, scope: ExecutionScope) -> Iterator[tuple[int | None, Seeds]]:
        if (first := next(batches, None)) is None:
            return iter(())
        if len(first) == 1 and first.value.kind == OBJECT and first.value.data[0] is PLACEHOLDER:
            return iter(
                [(None if first.parent_row is None else first.parent_row.item(), _WHOLE_GRAPH)]
            )
        return super()._seeds(chain([first], batches), scope)
