"""Models that score an item by the paths to it. The ordinary planner and engine run them."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from traverse._util.arrays import NO_ROWS, Array
from traverse.engine.batch import Batch
from traverse.engine.column import Column
from traverse.engine.kernels.vertex_map import DenseVertexMap
from traverse.engine.merging import Granularity, collect, merge_traversers
from traverse.engine.step import Batches, Step, execute
from traverse.planner.context import Plan, PlannerContext
from traverse.planner.optimizer import optimize
from traverse.planner.requirements import Requirements
from traverse.recommend.base import Reasons, Request
from traverse.recommend.likes import LikesRecommender
from traverse.steps.barrier.ordering import Top
from traverse.steps.barrier.stage import ScoredVertices
from traverse.steps.map.select import As
from traverse.store.format.catalog import VERTEX

_REASON = "reason"
_CONTEXT = PlannerContext(None, tracks_paths=False)


class PathSegments(NamedTuple):
    """A path from a person: to a liked item, on to what lies between, and on to a candidate."""

    liked: tuple[Step, ...]
    between: tuple[Step, ...]
    candidates: tuple[Step, ...]


class PathRecommender(LikesRecommender):
    """The base of models whose score is a sum over paths. A model supplies `_segments`."""

    def _segments(self, keeps_seen: bool) -> PathSegments:
        """Return the steps of the model's paths.

        A path that turns back ends at a seen item, so it needs a filter only if `keeps_seen`.
        """
        raise NotImplementedError

    def _explain(self, are_items: bool, keeps_seen: bool) -> list[str]:
        return list(map(repr, _plan_paths(self, are_items, keeps_seen)[0]))

    def _score_candidates(self, request: Request) -> ScoredVertices:
        plan, is_merged = _plan_paths(self, request.are_items, request.excluded is None)
        scope = request.scope
        batch = collect(
            _run_paths(plan, request),
            lambda b: b if is_merged else merge_traversers(b, Granularity.MASS, scope),
            scope,
        )
        if batch is None:
            return ScoredVertices(NO_ROWS, np.empty(0))
        return request.drop_excluded(ScoredVertices(batch.value.data, batch.mass()))

    def _split_scores(self, request: Request, items: Array, via: bool) -> Reasons:
        liked, between, candidates = self._segments(request.excluded is None)
        start, reason = () if request.are_items else liked, (As((_REASON,)),)
        steps = start + (between + reason if via else reason + between) + candidates
        output = Requirements(Granularity.MASS, frozenset([_REASON]))
        plan = optimize(steps, _CONTEXT._replace(output=output))
        (wanted := DenseVertexMap(request.scope.view.cache.vertex_limit)).add(items)
        found = [Reasons(NO_ROWS, NO_ROWS, np.empty(0))]
        for batch in _run_paths(plan, request):
            batch = batch.keep(~wanted.lacks(batch.value.data))
            found.append(Reasons(batch.value.data, batch.step_labels[_REASON].data, batch.mass()))
        return Reasons(*map(np.concatenate, zip(*found, strict=True)))


def _run_paths(plan: Plan, request: Request) -> Batches:
    vertices, scores, _ = request.seeds
    return execute(plan, [Batch(Column(VERTEX, vertices), None, scores)], request.scope)


@lru_cache(maxsize=256)
def _plan_paths(model: PathRecommender, are_items: bool, keeps_seen: bool) -> tuple[Plan, bool]:
    """Return the plan of a model's paths, and whether it gives each candidate once."""
    liked, between, candidates = model._segments(keeps_seen)
    *plan, top = optimize([*(() if are_items else liked), *between, *candidates, Top()], _CONTEXT)
    return plan, isinstance(top, Top) and top.is_merged
