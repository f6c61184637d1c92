"""`recommend`, `similar` and `why`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from traverse._util.arrays import NO_ROWS, Array, count_before, distinct, group, object_array
from traverse.datatypes.elements import ABSENT, EDGE, VERTEX
from traverse.engine.batch import Batch
from traverse.engine.child import ChildTraversal
from traverse.engine.column import OBJECT, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.describing import format_call
from traverse.engine.edge_tests import edge_filter
from traverse.engine.step import BatchStep
from traverse.recommend.base import NO_REASON, Reasons, Recommender, ScoringInput
from traverse.recommend.hops import EDGE_FILTER, EDGE_TEST
from traverse.steps.barrier.stage import STAGE, Seeds, Stage, StageResult, stage_of_each
from traverse.steps.filter.has import Has, HasId, HasLabel
from traverse.steps.map.select import As
from traverse.steps.source.elements import Lookup, Scan
from traverse.steps.unknown_names import warn_of_labels_in


class _RecommendState(NamedTuple):
    model: Recommender
    request: ScoringInput


class Recommend(Stage):
    """Emit each candidate of a model with its score."""

    model: Recommender
    are_items: bool = False
    excludes_seen: bool = True
    fallback: Recommender | None = None
    edges: ChildTraversal | None = None

    name = "recommend()"

    def describe(self) -> str:
        return format_call(
            "similar" if self.are_items else "recommend",
            self.model,
            exclude_seen=None if self.excludes_seen else False,
            fallback=self.fallback,
            edges=self.edges,
        )

    def runs_without_seeds(self, scope: ExecutionScope) -> bool:
        """Fall back for someone who is not stored, but not for one whom a filter has dropped."""
        if self.fallback is None or not (steps := scope.context.steps):
            return self.fallback is not None
        start, *rest = steps
        after = next((x for x in rest if not isinstance(x, (Has, HasId, HasLabel, As))), None)
        if not (isinstance(after, Recommend) and after.fallback == self.fallback):
            return False
        if isinstance(start, Lookup):
            return set(scope.view.vertex_numbers(start.ids)) <= {ABSENT}
        return isinstance(start, Scan)

    def details(self) -> list[str]:
        lines = self.model._explain(self.are_items, not self.excludes_seen)
        if self.fallback:
            fallback = self.fallback._explain(self.are_items, not self.excludes_seen)
            lines = [*lines, "if that finds nothing:", *(f"  {line}" for line in fallback)]
        return lines

    def check(self, scope: ExecutionScope) -> None:
        for model in filter(None, (self.model, self.fallback)):
            if ABSENT in [scope.view.label_code(EDGE, label) for label in model._labels()]:
                needed = () if self.fallback else model._needed_labels()
                warn_of_labels_in(scope.view, model._labels(), self.name, needed)

    def results_for_each(
        self, inputs: Sequence[Seeds], scope: ExecutionScope
    ) -> Iterator[StageResult]:
        inner = scope.child(None, False)
        if self.edges:
            inner.memory = {EDGE_TEST: self.edges, EDGE_FILTER: edge_filter(self.edges, inner)}
        seen = (
            self._find_seen(self.model, x, inner) if self.excludes_seen else None for x in inputs
        )
        requests = [
            ScoringInput(x, self.are_items, own, inner) for x, own in zip(inputs, seen, strict=True)
        ]
        answers = self.model._score_each([each for each in requests if len(each.seeds.vertices)])
        for request in requests:
            model, found = self.model, next(answers) if len(request.seeds.vertices) else None
            if found is None or (self.fallback and not model._is_answer(found)):
                assert self.fallback
                if request.excluded is not None:
                    also = self._find_seen(self.fallback, request.seeds, inner)
                    request = request._replace(excluded=np.concatenate((request.excluded, also)))
                found = (model := self.fallback)._score_candidates(request)
            yield ValueColumn(VERTEX, found.vertices), found.scores, _RecommendState(model, request)

    def _find_seen(self, model: Recommender, seeds: Seeds, scope: ExecutionScope) -> Array:
        if self.are_items or not len(seeds.vertices):
            return seeds.vertices
        return model._find_seen_items(seeds.vertices, scope)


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
            explained = distinct(numbers[rows])
            reasons = model._split_scores(request, explained, self.via)
            scores, lists = self._list_reasons(reasons, explained, scope)
            places = explained.searchsorted(numbers[rows]).tolist()
            for row, at in zip(rows.tolist(), places, strict=True):
                found[row] = {"item": items[row], "score": scores[at], "because": lists[at].copy()}
        return batch.move_to(ValueColumn(OBJECT, found))

    def _list_reasons(
        self, found: Reasons, items: Array, scope: ExecutionScope
    ) -> tuple[list[float], list[list[tuple[Any, float]]]]:
        """Return each item's score, and its reasons with their shares, largest first."""
        if not len(found.items):
            return [0.0] * len(items), [[] for _ in items]
        owners, limit = items.searchsorted(found.items), scope.view.graph.vertex_limit + 1
        first, groups = group(owners * limit + found.reasons + 1)  # by item, and then by reason
        owners, reasons, shares = (
            owners[first],
            found.reasons[first],
            np.bincount(groups, found.shares),
        )
        order = np.lexsort((-shares, owners))
        named = order[reasons[order] != NO_REASON]
        if self.count is not None:
            named = named[count_before(owners[named], None) < self.count]
        first, groups = group(reasons[named]) if len(named) else (NO_ROWS, NO_ROWS)
        vertices = object_array(ValueColumn(VERTEX, reasons[named[first]]).items(scope))
        pairs = list(zip(vertices.take(groups).tolist(), shares[named].tolist(), strict=True))
        bounds = owners[named].searchsorted(np.arange(len(items) + 1)).tolist()
        lists = [pairs[start:stop] for start, stop in pairwise(bounds)]
        if len(named) < len(shares):
            others, rest = np.delete(owners, named), np.delete(shares, named)
            totals = np.bincount(others, rest, len(items)).tolist()
            for at in distinct(others).tolist():
                lists[at].append((None, totals[at]))
        return np.bincount(owners, shares, len(items)).tolist(), lists
