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
    """One use of a model."""

    seeds: Seeds
    are_items: bool
    """Whether the seeds are a basket of items, not people."""
    excluded: Array | None
    """The items to leave out. `None` if even those already liked may come."""
    scope: ExecutionScope

    def allowed(self, candidates: ScoredVertices) -> ScoredVertices:
        if self.excluded is None or not len(self.excluded):
            return candidates
        (excluded := DenseVertexMap(self.scope.view.cache.vertex_limit)).add(self.excluded)
        rows = excluded.lacks(candidates.vertices).nonzero()[0]
        return ScoredVertices(candidates.vertices.take(rows), candidates.scores.take(rows))


class Reasons(NamedTuple):
    """Rows of an item, the vertex that speaks for it or `NO_REASON`, and a part of its score."""

    items: Array
    reasons: Array
    shares: Array


class Recommender:
    """What `recommend` needs of a model."""

    def _labels(self) -> tuple[str, ...]:
        """Return the edge labels that it follows."""
        raise NotImplementedError

    def _seen_items(self, people: Array, scope: ExecutionScope) -> Array:
        """Return the items that these people have an edge to, whatever it weighs."""
        raise NotImplementedError

    def _explain(self, are_items: bool, keeps_seen: bool) -> list[str]:
        """Return the lines that `explain` shows for what this model runs."""
        return []

    def _scores(self, request: Request) -> ScoredVertices:
        raise NotImplementedError

    def _reasons(self, request: Request, items: Array, via: bool) -> Reasons:
        """Split the scores of some items. A model that cannot gives each whole, with no reason."""
        vertices, scores = self._scores(request)
        rows = np.isin(vertices, items)
        return Reasons(vertices[rows], np.full(rows.sum(), NO_REASON), scores[rows])
