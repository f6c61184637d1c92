"""An activation model as a recommender."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, is_dataclass, replace
from datetime import timedelta

import numpy as np

from traverse._util.arrays import NO_ROWS, Array, distinct
from traverse.activation.base import ActivationModel
from traverse.activation.network import Constraints
from traverse.activation.steps import Spread, require_model
from traverse.datatypes.elements import BOTH, EDGE, IN, OUT, EdgeDirection
from traverse.engine.context import ExecutionScope
from traverse.engine.kernels.vertex_sums import VertexSums
from traverse.errors import InvalidType
from traverse.recommend.base import Recommender, ScoringInput
from traverse.recommend.hops import EDGE_TEST, ModelHop, find_neighbours
from traverse.recommend.interactions import (
    InteractionRule,
    check_half_life,
    check_likes,
    factors_of,
)
from traverse.recommend.likes import OwnInteractions
from traverse.recommend.paths import sum_by_vertex
from traverse.recommend.settings import Setting, inside, interaction_settings, stepped
from traverse.steps.barrier.stage import ScoredVertices, Seeds


@dataclass(frozen=True, repr=False)
class Spreading(Recommender):
    """Recommend by spreading activation from the people, along edges in both directions.

    The score of an item is the activation that reaches it. An item is a vertex with an incoming
    `likes` edge. Passing an activation model to `recommend` is short for `Spreading(model)`.

    With a half-life, or for a person who has a dislike, activation starts at the person's items
    instead. What spreads from the likes is scaled to add up to their strength, and what spreads
    from the dislikes is scaled likewise and taken away.

    Args:
        model: A model from `traverse.activation`, whose docstring has the formula.
        likes: The label of the edges from people to items, a list of labels, or a dict of what each
            label counts for, where below 0 is a dislike. By default, the labels of the people's own
            edges are used. `evaluate` needs it, and so does `recommend_all` without `people`.
        also: More labels to spread along, such as that of the edges to genres.
        max_degree: A vertex with more edges than this receives activation but does not pass it on.
        half_life: A person's own edge counts half for each such time that it is older than their
            newest. It is a `timedelta`, or a number on the scale of `time`.
        time: The edge property that `half_life` reads, which holds numbers or dates.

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
    likes: str | Iterable[str] | Mapping[str, float] | None = None
    also: Iterable[str] = ()
    max_degree: int | None = None
    _: KW_ONLY
    half_life: float | timedelta | None = None
    time: str = "timestamp"

    def __post_init__(self) -> None:
        also = (self.also,) if isinstance(self.also, str) else tuple(self.also)
        object.__setattr__(self, "also", also)
        if self.likes is not None:
            object.__setattr__(self, "likes", check_likes(self.likes, "Spreading"))
        check_half_life(self.half_life, self.time, "Spreading")
        self._build_spread(self._factors())

    def _build_spread(self, likes: Mapping[str, float]) -> Spread:
        factors = dict.fromkeys(self.also, 1.0) | {x: f for x, f in likes.items() if f > 0}
        return Spread(require_model(self.model), Constraints.of(factors, BOTH, self.max_degree))

    def _explain(self, are_items: bool, keeps_seen: bool) -> list[str]:
        spread = self._build_spread(self._factors()).describe()
        return [spread] if self.likes else [spread, "also along the labels of the seeds' own edges"]

    def _factors(self) -> Mapping[str, float]:
        return factors_of(self.likes)

    def _other_labels(self) -> tuple[str, ...]:
        return tuple(self.also)

    def _needed_labels(self) -> list[tuple[str, ...]]:
        return [tuple(self._factors())] if self.likes else []

    def _settings(self) -> list[Setting]:
        names = [
            name
            for name in ("damping", "decay")
            if is_dataclass(self.model) and hasattr(self.model, name)
        ]
        own = [inside("model", stepped(name, 0.2, 0.05, 0.95)) for name in names]
        return own + interaction_settings(self)

    def _find_likes(
        self, vertices: Array, direction: EdgeDirection, scope: ExecutionScope
    ) -> Mapping[str, float]:
        if self.likes is not None or not len(vertices):
            return self._factors()
        edges = scope.view.incident_edges(vertices, direction, scope.view.user_edge_labels())
        codes = distinct(np.concatenate([NO_ROWS, *(rows["label"] for _, _, rows in edges)]))
        return factors_of(list(scope.view.label_names(EDGE, codes)))

    def _find_seen_items(self, people: Array, scope: ExecutionScope) -> Array:
        labels = tuple(self._find_likes(people, OUT, scope))
        return find_neighbours(ModelHop(OUT, labels).expander(scope), people)

    def _score_candidates(self, request: ScoringInput) -> ScoredVertices:
        seeds, scope = request.seeds, request.scope
        if not len(seeds.vertices):
            return ScoredVertices(NO_ROWS, np.empty(0))
        likes = self._find_likes(seeds.vertices, IN if request.are_items else OUT, scope)
        spread = self._build_spread(likes)
        if test := scope.memory.get(EDGE_TEST):
            spread = replace(spread, edges=test)
        dislikes = ModelHop(OUT, tuple(label for label, factor in likes.items() if factor < 0))
        has_dislike = dislikes.labels and dislikes.expander(scope).totals(seeds.vertices).any()
        if request.are_items or not (has_dislike or self.half_life):
            column, scores, _ = spread.results(seeds, scope)
            reached = column.data
        else:
            reached, scores = self._spread_from_items(spread, likes, request)
        if not len(reached):
            return ScoredVertices(reached, scores)
        liked_by = ModelHop(IN, tuple(x for x, factor in likes.items() if factor > 0))
        is_item = (liked_by.expander(scope).totals(reached) > 0) & ~np.isin(reached, seeds.vertices)
        return request.drop_excluded(ScoredVertices(reached[is_item], scores[is_item]))

    def _spread_from_items(
        self, spread: Spread, likes: Mapping[str, float], request: ScoringInput
    ) -> ScoredVertices:
        half_life, scope = check_half_life(self.half_life, self.time, "Spreading"), request.scope
        own = OwnInteractions(InteractionRule(likes, weighted=True), half_life, self.time)
        items, strengths = sum_by_vertex([own], request.start(), scope)
        sums = VertexSums(scope.view)
        for rows in (strengths > 0, strengths < 0):
            if len(sizes := np.abs(strengths[rows])):
                column, scores, _ = spread.results(Seeds(items[rows], sizes / sizes.max()), scope)
                sums.add(column.data, scores * strengths[rows].sum() / (np.abs(scores).sum() or 1))
        reached, totals = sums.totals()
        return ScoredVertices(reached[totals > 0], totals[totals > 0])


def as_recommender(model: object) -> Recommender:
    if isinstance(model, ActivationModel):
        return Spreading(model)
    if not isinstance(model, Recommender):
        raise InvalidType(f'recommend() takes a model such as RP3beta("likes"), not {model!r:.80}')
    return model
