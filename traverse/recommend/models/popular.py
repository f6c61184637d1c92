"""What everyone likes."""

from dataclasses import dataclass

import numpy as np

from traverse.datatypes.elements import IN
from traverse.engine.context import ExecutionScope
from traverse.recommend.base import ScoringInput
from traverse.recommend.hops import ModelHop, filter_of, find_vertices_with_edges
from traverse.recommend.interactions import check_half_life, decay
from traverse.recommend.likes import LikesRecommender
from traverse.steps.barrier.stage import ScoredVertices


@dataclass(frozen=True, repr=False)
class Popular(LikesRecommender):
    """Recommend the items with the most likes. Everyone gets the same scores.

    The score of an item is its number of incoming `likes` edges. Use it as a baseline, or as the
    `fallback` for a person with no history. The first run after a write looks at every vertex.

    Args:
        likes: The label of the edges from people to items. It may also be a list of labels, or a
            dict of what each label counts for. A label that counts below 0 is a dislike.
        weighted: Whether to add up the weights of the edges instead of counting them.
        min_weight: Edges below this weight are not likes, but their items still count as seen.
        cap: Has no effect here, because this model reads degrees and follows no edges.
        seed: Has no effect here either.
        dislike_below: An edge of `likes` below this weight is a dislike. Dislikes are taken away
            from an item's likes, and an item with nothing left is not recommended.
        half_life: An edge counts half for each such time that it is older than the newest like of
            anyone. It is a `timedelta`, or a number on the scale of `time`.
        time: The edge property that `half_life` reads, which holds numbers or dates.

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
        return [f"every vertex, scored by its edges along {self._hop(IN).describe()}"]

    def _score_candidates(self, request: ScoringInput) -> ScoredVertices:
        scope = request.scope
        if filter_of(scope):
            return request.drop_excluded(self._count_likes(scope))
        read = scope.view.edge_dependencies(None if self.half_life is None else self.time)
        return request.drop_excluded(
            scope.view.derive(self, read, lambda: self._count_likes(scope))
        )

    def _count_likes(self, scope: ExecutionScope) -> ScoredVertices:
        items = find_vertices_with_edges(ModelHop(IN, self._labels()).expander(scope), scope)
        if len(items) and not self._has_dislikes and self.half_life is None:
            totals = self._hop(IN).expander(scope).totals(items)
        else:
            rows, _, strengths, edges = self._rule._replace(cap=None).read(items, IN, scope)
            if half_life := check_half_life(self.half_life, self.time, "Popular"):
                strengths = strengths * decay(
                    edges, np.zeros_like(rows), half_life, self.time, scope
                )
            totals = np.bincount(rows, strengths, len(items))
        return ScoredVertices(items[totals > 0], totals[totals > 0].astype(np.float64))
