"""An activation model as a recommender."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from traverse._util.arrays import NO_ROWS, Array, distinct
from traverse.activation.base import ActivationModel
from traverse.activation.network import Constraints
from traverse.activation.steps import Spread, require_model
from traverse.engine.context import ExecutionScope
from traverse.engine.kernels.expand import EdgeExpander
from traverse.errors import InvalidType
from traverse.recommend.base import Recommender, Request
from traverse.recommend.likes import find_neighbours
from traverse.steps.barrier.stage import ScoredVertices
from traverse.store.format.catalog import EDGE
from traverse.store.format.records import BOTH, IN, OUT, EdgeDirection


@dataclass(frozen=True)
class Spreading(Recommender):
    """Recommend by spreading activation from the people, along edges in both directions.

    The score of an item is the activation that reaches it. An item is a vertex with an incoming
    `likes` edge. Passing an activation model to `recommend` is short for `Spreading(model)`.

    Args:
        model: A model from `traverse.activation`, whose docstring has the formula.
        likes: The label of the edges from people to items. By default, the labels of the people's
            own edges are used. `evaluate` needs it, and so does `recommend_all` without `people`.
        also: More labels to spread along, such as that of the edges to genres.
        max_degree: A vertex with more edges than this receives activation but does not pass it on.

    Raises:
        InvalidType: If `model` is not an activation model.

    Example:
        >>> import traverse
        >>> from traverse.activation import PageRank
        >>> from traverse.recommend import Spreading
        >>> g = traverse.example_graph()
        >>> model = Spreading(PageRank(), "likes", also=["knows"])
        >>> g.V("ann").recommend(model).top(2).to_list()
        [v[moss], v[comet]]
    """

    model: ActivationModel
    likes: str | None = None
    also: Iterable[str] = ()
    max_degree: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "also", (self.also,) if isinstance(self.also, str) else tuple(self.also)
        )
        self._build_spread(self._labels())

    def _build_spread(self, labels: Iterable[str]) -> Spread:
        return Spread(require_model(self.model), Constraints.of(labels, BOTH, self.max_degree))

    def _explain(self, are_items: bool, keeps_seen: bool) -> list[str]:
        spread = repr(self._build_spread(self._labels()))
        return [spread] if self.likes else [spread, "also along the labels of the seeds' own edges"]

    def _labels(self) -> tuple[str, ...]:
        return (*self.also,) if self.likes is None else (self.likes, *self.also)

    def _find_likes_labels(
        self, vertices: Array, direction: EdgeDirection, scope: ExecutionScope
    ) -> list[str]:
        if self.likes is not None:
            return [self.likes]
        edges = scope.view.incident_edges(vertices, direction, scope.view.user_edge_labels())
        codes = distinct(np.concatenate([NO_ROWS, *(rows["label"] for _, _, rows in edges)]))
        return list(scope.view.label_names(EDGE, codes))

    def _find_seen_items(self, people: Array, scope: ExecutionScope) -> Array:
        return find_neighbours(
            EdgeExpander(scope, OUT, self._find_likes_labels(people, OUT, scope)), people
        )

    def _score_candidates(self, request: Request) -> ScoredVertices:
        seeds, scope = request.seeds, request.scope
        likes = self._find_likes_labels(seeds.vertices, IN if request.are_items else OUT, scope)
        reached, scores, _ = self._build_spread([*likes, *self.also]).results(seeds, scope)
        if not len(reached):
            return ScoredVertices(reached.data, scores)
        is_item = (EdgeExpander(scope, IN, likes).degrees(reached.data) > 0) & ~np.isin(
            reached.data, seeds.vertices
        )
        return request.drop_excluded(ScoredVertices(reached.data[is_item], scores[is_item]))


def as_recommender(model: object) -> Recommender:
    if isinstance(model, ActivationModel):
        return Spreading(model)
    if not isinstance(model, Recommender):
        raise InvalidType(f'recommend() takes a model such as RP3beta("likes"), not {model!r:.80}')
    return model
