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
    """Recommend the items with the most likes, whoever asks.

    The score of an item is its number of incoming `likes` edges. Use it as a baseline, or as the
    `fallback` for a person with no history. Each run looks at every vertex.

    Args:
        likes: The label of the edges from people to items.
        weighted: Whether to add up the weights of the edges instead of counting them.
        min_weight: Edges below this weight are not likes, but their items still count as seen.
        cap: Has no effect here, because this model reads degrees and follows no edges.
        seed: Has no effect here either.

    Raises:
        InvalidType: If a label is not a string, or `weighted` is not a `bool`.
        InvalidValue: If a number is out of range, such as a `cap` below 1.

    Example:
        >>> import traverse
        >>> from traverse.recommend import Popular
        >>> g = traverse.example_graph()
        >>> g.V("ann").recommend(Popular("likes")).top(2).scored()
        [(v[moss], 2.0), (v[comet], 1.0)]
    """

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
