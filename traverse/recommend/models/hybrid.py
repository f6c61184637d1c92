"""A mix of models."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from traverse._util import validation
from traverse._util.arrays import Array
from traverse.engine.context import ExecutionScope
from traverse.engine.kernels.vertex_sums import VertexSums
from traverse.errors import InvalidValue
from traverse.recommend.base import Reasons, Recommender, ScoringInput, join_reasons
from traverse.recommend.models.spreading import as_recommender
from traverse.recommend.settings import Setting, double
from traverse.steps.barrier.stage import ScoredVertices, Seeds


class _Part(NamedTuple):
    model: Recommender
    request: ScoringInput
    found: ScoredVertices
    factor: float


@dataclass(frozen=True, init=False, repr=False)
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

    def __repr__(self) -> str:
        return f"Hybrid({{{', '.join(f'{model!r}: {share!r}' for model, share in self.shares)}}})"

    def _parts(self) -> list[Recommender]:
        return [part for model, _ in self.shares for part in model._parts()]

    def _factors(self) -> Mapping[str, float]:
        return {x: f for model, _ in reversed(self.shares) for x, f in model._factors().items()}

    def _labels(self) -> tuple[str, ...]:
        return tuple(label for model, _ in self.shares for label in model._labels())

    def _needed_labels(self) -> list[tuple[str, ...]]:
        return [group for model, _ in self.shares for group in model._needed_labels()]

    def _settings(self) -> list[Setting]:
        def share_of(at: int) -> Setting:
            return lambda hybrid, steps: hybrid._change(at, lambda m, x: (m, double(x, steps)))

        def within(at: int, move: Setting) -> Setting:
            return lambda hybrid, steps: hybrid._change(at, lambda m, x: (move(m, steps), x))

        models = [model for model, _ in self.shares]
        own = [within(at, move) for at, model in enumerate(models) for move in model._settings()]
        return [*map(share_of, range(1, len(models))), *own]

    def _change(self, at: int, change: Callable[[Any, float], tuple[Any, float]]) -> Hybrid:
        shares = [change(*pair) if n == at else pair for n, pair in enumerate(self.shares)]
        return Hybrid(dict(shares)) if len(dict(shares)) == len(shares) else self

    def _find_seen_items(self, people: Array, scope: ExecutionScope) -> Array:
        return np.concatenate([model._find_seen_items(people, scope) for model, _ in self.shares])

    def _explain(self, are_items: bool, keeps_seen: bool) -> list[str]:
        lines = []
        for model, share in self.shares:
            inner = model._explain(are_items, keeps_seen)
            lines += [f"{share:g} of {type(model).__name__}:", *(f"  {line}" for line in inner)]
        return lines

    def _run_models(self, requests: Sequence[ScoringInput]) -> Iterator[Iterator[_Part]]:
        """For each request, yield each model's scores for each person, or for the basket."""
        members = list(map(_split_group, requests))
        flat = [own for group in members for own, _ in group]
        answers = [model._score_each(flat) for model, _ in self.shares]

        def parts(group: list[tuple[ScoringInput, float]]) -> Iterator[_Part]:
            for own, weight in group:
                for (model, share), found in zip(self.shares, map(next, answers), strict=True):
                    if best := np.abs(found.scores).max(initial=0):
                        yield _Part(model, own, found, weight * share / best)

        return map(parts, members)

    def _score_candidates(self, request: ScoringInput) -> ScoredVertices:
        return next(self._score_each([request]))

    def _score_each(self, requests: Sequence[ScoringInput]) -> Iterator[ScoredVertices]:
        for request, parts in zip(requests, self._run_models(requests), strict=True):
            sums = VertexSums(request.scope.view)
            for _, _, found, factor in parts:
                sums.add(found.vertices, found.scores * factor)
            yield ScoredVertices(*sums.totals())

    def _split_scores(self, request: ScoringInput, items: Array, via: bool) -> Reasons:
        parts = []
        for model, own, found, factor in next(self._run_models([request])):
            if len(scored := items[np.isin(items, found.vertices)]):
                reasons = model._split_scores(own, scored, via)
                parts.append(reasons._replace(shares=reasons.shares * factor))
        return join_reasons(parts)


def _split_group(request: ScoringInput) -> list[tuple[ScoringInput, float]]:
    """Return a request for each person with their weight. A basket, or nobody, stays whole."""
    vertices, scores, _ = request.seeds
    if request.are_items or not len(vertices):
        return [(request, 1.0)]
    return [
        (request._replace(seeds=Seeds(vertices[at : at + 1], np.ones(1))), score)
        for at, score in enumerate(scores.tolist())
    ]
