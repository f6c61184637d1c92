"""What everyone likes."""

from dataclasses import dataclass

import numpy as np

from traverse._util.arrays import NO_ROWS
from traverse.recommend.base import Request
from traverse.recommend.likes import LikesRecommender
from traverse.steps.barrier.stage import ScoredVertices
from traverse.store.format.records import IN


@dataclass(frozen=True)
class Popular(LikesRecommender):
    """Scores each item by how many likes it has, whoever asks. It looks at every vertex."""

    def _explain(self, are_items: bool, keeps_seen: bool) -> list[str]:
        return [f"every vertex, scored by its edges along {self._hop(IN, self.likes)!r}"]

    def _score_candidates(self, request: Request) -> ScoredVertices:
        expander = self._hop(IN, self.likes).expander(request.scope)
        items, scores = [NO_ROWS], [np.empty(0)]
        for vertices in request.scope.view.all_vertices():
            totals = expander.totals(vertices)
            items.append(vertices[totals > 0])
            scores.append(totals[totals > 0])
        return request.drop_excluded(ScoredVertices(np.concatenate(items), np.concatenate(scores)))
