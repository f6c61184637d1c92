"""Models that score an item by the paths to it. The ordinary planner and engine run them."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from traverse._util.arrays import NO_ROWS, Array
from traverse.engine.batch import Batch
from traverse.engine.context import ExecutionScope
from traverse.engine.merging import Granularity, collect, merge_traversers
from traverse.engine.step import Step, execute
from traverse.planner.context import Plan, PlannerContext
from traverse.planner.optimizer import optimize
from traverse.recommend.base import Reasons, ScoringInput
from traverse.recommend.likes import LikesRecommender
from traverse.recommend.path_shares import split_paths
from traverse.steps.barrier.ordering import Top
from traverse.steps.barrier.stage import ScoredVertices

_CONTEXT = PlannerContext(frozenset(), tracks_paths=False)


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
        return [step.describe_fully() for step in _plan_paths(self, are_items, keeps_seen)[0]]

    def _score_candidates(self, request: ScoringInput) -> ScoredVertices:
        plan, is_merged, has_dislikes = _plan_paths(
            self, request.are_items, request.excluded is None
        )
        found = sum_by_vertex(plan, request.start(), request.scope, is_merged=is_merged)
        if has_dislikes:  # what is only like a dislike is no recommendation
            found = ScoredVertices(*(column[found.scores > 0] for column in found))
        return request.drop_excluded(found)

    def _split_scores(self, request: ScoringInput, items: Array, via: bool) -> Reasons:
        liked, between, candidates = _segments_of(self, request.excluded is None)
        liked = () if request.are_items else liked
        return split_paths(liked, between, candidates, request, items, via)


def sum_by_vertex(
    steps: Sequence[Step], start: Batch, scope: ExecutionScope, *, is_merged: bool = False
) -> ScoredVertices:
    batch = collect(
        execute(steps, [start] if len(start) else [], scope),
        lambda some: some if is_merged else merge_traversers(some, Granularity.MASS, scope),
        scope,
    )
    if batch is None:
        return ScoredVertices(NO_ROWS, np.empty(0))
    return ScoredVertices(batch.value.data, batch.mass())


@lru_cache(maxsize=256)
def _segments_of(model: PathRecommender, keeps_seen: bool) -> PathSegments:
    return model._segments(keeps_seen)


@lru_cache(maxsize=256)
def _plan_paths(
    model: PathRecommender, are_items: bool, keeps_seen: bool
) -> tuple[Plan, bool, bool]:
    """Return the plan of a model's paths, whether it merges them, and if any can be negative."""
    liked, between, candidates = model._segments(keeps_seen)
    *plan, top = optimize([*(() if are_items else liked), *between, *candidates, Top()], _CONTEXT)
    return plan, isinstance(top, Top) and top.is_merged, model._has_dislikes and not are_items
