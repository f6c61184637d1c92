"""The best items for many people at once."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from traverse._util import validation
from traverse._util.arrays import NO_ROWS, Array, count_before, slices
from traverse._util.progress import progress
from traverse._util.validation import require_type
from traverse.elements import ids_of, numbers_of
from traverse.engine.batch import Batch
from traverse.engine.binding import binding_of
from traverse.engine.child import ChildTraversal
from traverse.engine.column import Column
from traverse.engine.context import ExecutionScope
from traverse.engine.kernels.expand import EdgeExpander
from traverse.engine.limits import Metered
from traverse.engine.merging import Granularity
from traverse.engine.step import READS_PATH, Step, traits_of
from traverse.errors import InvalidValue
from traverse.planner.optimizer import optimize
from traverse.planner.rewrites import PlannerContext
from traverse.recommend.base import Recommender
from traverse.recommend.models.hybrid import Hybrid
from traverse.recommend.models.spreading import as_recommender
from traverse.recommend.steps import Recommend
from traverse.steps.barrier.ordering import Top
from traverse.steps.barrier.stage import require_labels
from traverse.steps.base_traversal import BaseTraversal, filter_steps
from traverse.steps.side_effect.base import declare_effects
from traverse.store.format.catalog import EDGE, VERTEX
from traverse.store.format.records import OUT, EdgeDirection

_PEOPLE_PER_BATCH = 32


class Rankings(NamedTuple):
    """Rows of a person, an item and its score. Each person's rows are together, best first."""

    people: Array
    items: Array
    scores: Array


def recommend_all(
    g: Any,
    model: Any,
    k: int = 10,
    people: Iterable[Any] | None = None,
    *,
    where: BaseTraversal | None = None,
    exclude_seen: bool = True,
    fallback: Any = None,
) -> Any:
    """Return a pyarrow table of `person`, `rank`, `item` and `score`: the top `k` for each person.

    `people` are ids, vertices or a traversal; by default, all who like something. Candidates must
    pass `where`. All lists come from one snapshot. Few people's candidates are held at once.
    """
    import pyarrow as pa

    binding, model = binding_of(g, "recommend_all"), as_recommender(model)
    require_type(exclude_seen, bool, "recommend_all")
    fallback = None if fallback is None else as_recommender(fallback)
    ranking: list[Step] = [Recommend(model, False, exclude_seen, fallback)]
    ranking += [] if where is None else filter_steps(where, "recommend_all")
    ranking.append(Top(validation.require_integer(k, "k")))

    scope = binding.new_scope()
    with Metered(scope.context.budget):
        if people is None:
            numbers = find_vertices_with_edges(find_likes_label(model), scope)
        else:
            numbers = numbers_of(ids_of(VERTEX, [people]), scope.view)
        declare_effects(ranking, scope)
        found = rank_for_each(
            ranking, np.array([*dict.fromkeys(numbers.tolist())], np.int64), scope
        )
    person, item = (_unify_id_types(scope.view.ids(VERTEX, each)) for each in found[:2])
    ranks = count_before(found.people, None) + 1
    return pa.table({"person": person, "rank": ranks, "item": item, "score": found.scores})


def _unify_id_types(ids: Array) -> list[Any]:
    """Turn mixed ids into strings, since a column has one type. "1" is the same id as 1."""
    items = ids.tolist()
    return list(map(str, items)) if len(set(map(type, items))) > 1 else items


def find_likes_label(model: Recommender) -> str:
    parts = [part for part, _ in model.shares] if isinstance(model, Hybrid) else []
    if (label := find_likes_label(parts[0]) if parts else getattr(model, "likes", None)) is None:
        raise InvalidValue('say which edges are likes, as in Spreading(PageRank(), "likes")')
    return str(label)


def find_vertices_with_edges(
    likes: str, scope: ExecutionScope, direction: EdgeDirection = OUT
) -> Array:
    """Return the vertices with a `likes` edge: the people for `OUT`, or the items for `IN`."""
    require_labels([likes], "recommend()", scope.view.catalog.labels[EDGE].names)
    expander = EdgeExpander(scope, direction, [likes])
    return np.concatenate(
        [NO_ROWS, *(some[expander.degrees(some) > 0] for some in scope.view.all_vertices())]
    )


def rank_for_each(
    ranking: Sequence[Step], people: Array, scope: ExecutionScope, description: str = "Recommending"
) -> Rankings:
    found = [
        Rankings(NO_ROWS, NO_ROWS, np.empty(0)),
        *stream_rankings(ranking, people, scope, description),
    ]
    return Rankings(*map(np.concatenate, zip(*found, strict=True)))


def stream_rankings(
    ranking: Sequence[Step], starts: Array, scope: ExecutionScope, description: str
) -> Iterator[Rankings]:
    """Run the ranking steps separately for each start vertex."""
    context = PlannerContext(scope.view.catalog, bool(traits_of(ranking) & READS_PATH))
    child = ChildTraversal(optimize(ranking, context), Granularity.EACH)
    with progress(description) as shown:
        shown.expect(len(starts))
        for part in slices(len(starts), _PEOPLE_PER_BATCH):
            for batch in child.results(Batch(Column(VERTEX, starts[part])), scope):
                yield Rankings(starts[part][batch.parent_rows()], batch.value.data, batch.mass())
            shown.advance(part.stop - part.start)
