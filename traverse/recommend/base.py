"""What every recommender implements."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from traverse._util.arrays import Array
from traverse.engine.context import ExecutionScope
from traverse.engine.kernels.vertex_map import DenseVertexMap
from traverse.steps.barrier.stage import ScoredVertices, Seeds

NO_REASON = -1


class Request(NamedTuple):
    """The input of one run of a model."""

    seeds: Seeds
    are_items: bool
    """Whether the seeds are a basket of items, not people."""
    excluded: Array | None
    """The items to leave out, or `None` if seen items may be recommended too."""
    scope: ExecutionScope

    def drop_excluded(self, candidates: ScoredVertices) -> ScoredVertices:
        if self.excluded is None or not len(self.excluded):
            return candidates
        (excluded := DenseVertexMap(self.scope.view.cache.vertex_limit)).add(self.excluded)
        rows = excluded.lacks(candidates.vertices).nonzero()[0]
        return ScoredVertices(candidates.vertices.take(rows), candidates.scores.take(rows))


class Reasons(NamedTuple):
    """Rows of an item, a vertex that contributed to its score (or `NO_REASON`), and how much."""

    items: Array
    reasons: Array
    shares: Array


class Recommender:
    """The base class of the models that `recommend`, `similar` and `evaluate` take.

    Use it in type annotations and with `isinstance`. Its methods are private, so build on the
    existing models, for example with `Hybrid`, instead of subclassing it. Models are immutable
    values. They are not trained, and read the graph each time that they run.

    Example:
        >>> import traverse
        >>> from traverse.recommend import Popular, Recommender
        >>> g = traverse.example_graph()
        >>> def best(person: str, model: Recommender) -> str:
        ...     return g.V(person).recommend(model).top(1).values("title").next()
        >>> best("ann", Popular("likes"))
        'Moss'
    """

    def _labels(self) -> tuple[str, ...]:
        """Return the edge labels that the model follows."""
        raise NotImplementedError

    def _find_seen_items(self, people: Array, scope: ExecutionScope) -> Array:
        """Return the items that these people have an edge to, whatever its weight."""
        raise NotImplementedError

    def _explain(self, are_items: bool, keeps_seen: bool) -> list[str]:
        """Return the lines that `explain` shows for what this model runs."""
        return []

    def _score_candidates(self, request: Request) -> ScoredVertices:
        """Return each candidate once with its score, without the excluded items."""
        raise NotImplementedError

    def _split_scores(self, request: Request, items: Array, via: bool) -> Reasons:
        """Split each item's score by reason. By default the whole score has `NO_REASON`."""
        vertices, scores = self._score_candidates(request)
        rows = np.isin(vertices, items)
        return Reasons(vertices[rows], np.full(rows.sum(), NO_REASON), scores[rows])
