"""What every recommender implements."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import MISSING, fields
from typing import Any, NamedTuple, cast

import numpy as np

from traverse._util.arrays import NO_ROWS, Array, is_ascending
from traverse.datatypes.elements import OUT, VERTEX
from traverse.engine.batch import Batch
from traverse.engine.column import ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.kernels.vertex_map import DenseVertexMap
from traverse.recommend.hops import ModelHop, find_neighbours
from traverse.recommend.settings import Setting
from traverse.steps.barrier.stage import ScoredVertices, Seeds

NO_REASON = -1


class ScoringInput(NamedTuple):
    """The input of one run of a model."""

    seeds: Seeds
    are_items: bool
    """Whether the seeds are a basket of items, not people."""
    excluded: Array | None
    """The items to leave out, or `None` if seen items may be recommended too."""
    scope: ExecutionScope

    def start(self) -> Batch:
        return Batch(ValueColumn(VERTEX, self.seeds.vertices), None, self.seeds.scores)

    def drop_excluded(self, candidates: ScoredVertices) -> ScoredVertices:
        if self.excluded is None or not len(self.excluded):
            return candidates
        vertices, scores = candidates
        if len(vertices) > len(self.excluded) and is_ascending(vertices):
            is_kept = np.ones(len(vertices), bool)
            rows = vertices[:-1].searchsorted(self.excluded)
            is_kept[rows[vertices.take(rows) == self.excluded]] = False
        else:
            (excluded := DenseVertexMap(self.scope.view.graph.vertex_limit)).add(self.excluded)
            is_kept = excluded.lacks(vertices)
        return ScoredVertices(vertices[is_kept], scores[is_kept])


class Reasons(NamedTuple):
    """Rows of an item, a vertex that contributed to its score (or `NO_REASON`), and how much."""

    items: Array
    reasons: Array
    shares: Array


def join_reasons(parts: Sequence[Reasons]) -> Reasons:
    if len(parts) == 1:
        return parts[0]
    columns = zip(Reasons(NO_ROWS, NO_ROWS, np.empty(0)), *parts, strict=True)
    return Reasons(*map(np.concatenate, columns))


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

    def __repr__(self) -> str:
        """Show the call that makes the model, without the arguments that have their defaults."""
        given = [(each, getattr(self, each.name)) for each in fields(cast(Any, self))]
        shown = [
            repr(value) if each.default is MISSING else f"{each.name}={value!r}"
            for each, value in sorted(given, key=lambda pair: pair[0].kw_only is True)
            if value != each.default
        ]
        return f"{type(self).__name__}({', '.join(shown)})"

    def _factors(self) -> Mapping[str, float]:
        """Return what an edge of each label counts for, among the edges from people to items."""
        raise NotImplementedError

    def _other_labels(self) -> tuple[str, ...]:
        """Return the labels of the other edges that the model follows."""
        return ()

    def _labels(self) -> tuple[str, ...]:
        return (*self._factors(), *self._other_labels())

    def _needed_labels(self) -> list[tuple[str, ...]]:
        """Return groups of labels. The model finds nothing unless each group has some edge."""
        return [tuple(self._factors()), *zip(self._other_labels(), strict=True)]

    def _parts(self) -> list[Recommender]:
        return [self]

    def _settings(self) -> list[Setting]:
        """Return the settings that `tune` may change, with those that matter most first."""
        return []

    def _find_seen_items(self, people: Array, scope: ExecutionScope) -> Array:
        """Return the items that these people have an edge to, whatever its weight."""
        return find_neighbours(ModelHop(OUT, tuple(self._factors())).expander(scope), people)

    def _explain(self, are_items: bool, keeps_seen: bool) -> list[str]:
        """Return the lines that `explain` shows for what this model runs."""
        return []

    def _score_candidates(self, request: ScoringInput) -> ScoredVertices:
        """Return each candidate once with its score, without the excluded items."""
        raise NotImplementedError

    def _is_answer(self, found: ScoredVertices) -> bool:
        """Say whether these candidates are worth more than those of a fallback."""
        return len(found.vertices) > 0

    def _score_each(self, requests: Sequence[ScoringInput]) -> Iterator[ScoredVertices]:
        """As `_score_candidates` for each request in turn. A model may share work among them."""
        return map(self._score_candidates, requests)

    def _split_scores(self, request: ScoringInput, items: Array, via: bool) -> Reasons:
        """Split the scores of ascending items by reason. By default all is `NO_REASON`."""
        vertices, scores = self._score_candidates(request)
        rows = np.isin(vertices, items)
        return Reasons(vertices[rows], np.full(rows.sum(), NO_REASON), scores[rows])
