"""A mix of models."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from traverse._util import validation
from traverse._util.arrays import NO_ROWS, Array
from traverse.engine.context import ExecutionScope
from traverse.engine.kernels.vertex_sums import VertexSums
from traverse.errors import InvalidValue
from traverse.recommend.base import Reasons, Recommender, Request
from traverse.recommend.models.spreading import as_recommender
from traverse.steps.barrier.stage import ScoredVertices, Seeds


@dataclass(frozen=True, init=False)
class Hybrid(Recommender):
    """Recommend by a weighted sum of the scores of several models.

    Each model's scores are first scaled so that the largest in magnitude for that person is 1:

        score(j) = Σ share(m) · score_m(j) / max_i |score_m(i)|

    In a group, each person's scores are scaled separately and then added.

    Args:
        shares: A dict from each model to its share, a number of 0 or more. The shares need not sum
            to 1. An activation model stands for `Spreading(model)`.

    Raises:
        InvalidValue: If `shares` is not a dict, is empty, or has a negative share.
        InvalidType: If a key is not a model.

    Example:
        >>> import traverse
        >>> from traverse.recommend import Collaborative, Hybrid, Popular
        >>> g = traverse.example_graph()
        >>> model = Hybrid({Collaborative("likes"): 0.75, Popular("likes"): 0.25})
        >>> g.V("ann").recommend(model).top(2).scored()
        [(v[moss], 1.0), (v[comet], 0.5)]
    """

    shares: tuple[tuple[Recommender, float], ...]

    def __init__(self, shares: Mapping[Any, float]) -> None:
        if not isinstance(shares, Mapping) or not shares:
            raise InvalidValue(
                f"Hybrid takes a dict from models to their shares, not {shares!r:.80}"
            )
        checked = (
            (as_recommender(m), validation.require_number(s, "a share", 0))
            for m, s in shares.items()
        )
        object.__setattr__(self, "shares", tuple(checked))

    def _labels(self) -> tuple[str, ...]:
        return tuple(label for model, _ in self.shares for label in model._labels())

    def _find_seen_items(self, people: Array, scope: ExecutionScope) -> Array:
        return np.concatenate([model._find_seen_items(people, scope) for model, _ in self.shares])

    def _explain(self, are_items: bool, keeps_seen: bool) -> list[str]:
        lines = []
        for model, share in self.shares:
            inner = model._explain(are_items, keeps_seen)
            lines += [f"{share:g} of {type(model).__name__}:", *(f"  {line}" for line in inner)]
        return lines

    def _run_models(
        self, request: Request
    ) -> Iterator[tuple[Recommender, Request, ScoredVertices, float]]:
        """Yield each model's scores for each person, or for the basket, with their factor."""
        vertices, scores, _ = request.seeds
        members = [
            (Seeds(vertices[at : at + 1], np.ones(1)), score) for at, score in enumerate(scores)
        ]
        for seeds, weight in [(request.seeds, 1.0)] if request.are_items else members:
            for model, share in self.shares:
                found = model._score_candidates(own := request._replace(seeds=seeds))
                if best := np.abs(found.scores).max(initial=0):
                    yield model, own, found, weight * share / best

    def _score_candidates(self, request: Request) -> ScoredVertices:
        sums = VertexSums(request.scope.view)
        for _, _, found, factor in self._run_models(request):
            sums.add(found.vertices, found.scores * factor)
        return ScoredVertices(*sums.totals())

    def _split_scores(self, request: Request, items: Array, via: bool) -> Reasons:
        found = [Reasons(NO_ROWS, NO_ROWS, np.empty(0))]
        for model, own, _, factor in self._run_models(request):
            reasons = model._split_scores(own, items, via)
            found.append(reasons._replace(shares=reasons.shares * factor))
        return Reasons(*map(np.concatenate, zip(*found, strict=True)))
