"""`recommend`, `similar` and `why`."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from traverse._util.arrays import Array, distinct
from traverse.engine.batch import Batch
from traverse.engine.column import OBJECT, Column
from traverse.engine.context import ExecutionScope
from traverse.engine.step import BatchStep
from traverse.recommend.base import NO_REASON, Recommender, Request
from traverse.steps.barrier.stage import (
    STAGE,
    Seeds,
    Stage,
    refuse_misspelt_labels_in,
    stage_of_each,
)
from traverse.store.format.catalog import VERTEX


class _RecommendState(NamedTuple):
    model: Recommender
    request: Request


class Recommend(Stage):
    """Emit each candidate of a model with its score."""

    model: Recommender
    are_items: bool = False
    excludes_seen: bool = True
    fallback: Recommender | None = None

    name = "recommend()"

    def details(self) -> list[str]:
        lines = self.model._explain(self.are_items, not self.excludes_seen)
        if self.fallback:
            fallback = self.fallback._explain(self.are_items, not self.excludes_seen)
            lines = [*lines, "if that finds nothing:", *(f"  {line}" for line in fallback)]
        return lines

    def check(self, scope: ExecutionScope) -> None:
        for model in filter(None, (self.model, self.fallback)):
            refuse_misspelt_labels_in(scope.view, model._labels(), self.name)

    def results(self, seeds: Seeds, scope: ExecutionScope) -> tuple[Column, Array, Any]:
        model, seen = self.model, None
        if self.excludes_seen:
            seen = (
                seeds.vertices if self.are_items else model._find_seen_items(seeds.vertices, scope)
            )
        request = Request(seeds, self.are_items, seen, scope.child(None, False))
        found = model._score_candidates(request)
        if self.fallback and not len(found.vertices):
            found = (model := self.fallback)._score_candidates(request)
        return Column(VERTEX, found.vertices), found.scores, _RecommendState(model, request)


class Why(BatchStep):
    """Map a recommended item to a dict of the item, its score and the shares of that score."""

    count: int | None = None
    via: bool = False

    def labels_read(self) -> frozenset[str]:
        return frozenset([STAGE])

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        numbers = batch.value.require_kind(VERTEX, "why()", scope)
        items, found = batch.value.items(scope), np.empty(len(batch), object)
        problem = "why() must follow recommend() or similar()"
        for rows, (model, request) in stage_of_each(batch, _RecommendState, problem, scope):
            reasons = model._split_scores(request, distinct(numbers[rows]), self.via)
            for row in rows.tolist():
                own = reasons.items == numbers[row]
                because = self._rank_reasons(reasons.reasons[own], reasons.shares[own], scope)
                score = float(reasons.shares[own].sum())
                found[row] = {"item": items[row], "score": score, "because": because}
        return batch.move_to(Column(OBJECT, found))

    def _rank_reasons(
        self, reasons: Array, shares: Array, scope: ExecutionScope
    ) -> list[tuple[Any, float]]:
        reasons, groups = np.unique(reasons, return_inverse=True)
        shares = np.bincount(groups, shares, len(reasons))
        named = (reasons != NO_REASON).nonzero()[0]
        named = named[(-shares[named]).argsort(kind="stable")][: self.count]
        listed = list(
            zip(Column(VERTEX, reasons[named]).items(scope), shares[named].tolist(), strict=True)
        )
        rest = np.delete(shares, named)
        return [*listed, (None, float(rest.sum()))] if len(rest) else listed
