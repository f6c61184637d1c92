"""The best items for many people at once."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from traverse._util import validation
from traverse._util.arrays import NO_ROWS, Array, count_before, slices
from traverse._util.progress import progress
from traverse._util.validation import require_type
from traverse.dsl.source import TraversalSource
from traverse.dsl.traversal import Traversal, __
from traverse.elements import ids_of, numbers_of
from traverse.engine.batch import Batch
from traverse.engine.child import ChildTraversal
from traverse.engine.column import Column
from traverse.engine.context import ExecutionScope
from traverse.engine.kernels.expand import EdgeExpander
from traverse.engine.merging import Granularity
from traverse.engine.step import READS_PATH
from traverse.errors import InvalidValue
from traverse.planner.demand import planned
from traverse.planner.rewrites import Facts
from traverse.recommend.base import Recommender
from traverse.recommend.models.hybrid import Hybrid
from traverse.recommend.models.spreading import as_recommender
from traverse.steps.barrier.stage import require_labels
from traverse.steps.base_traversal import BaseTraversal
from traverse.store.format.catalog import EDGE, VERTEX
from traverse.store.format.records import OUT, EdgeDirection

_PEOPLE_AT_ONCE = 32


class Rankings(NamedTuple):
    """Rows of a person, an item and its score. Each person's rows are together, best first."""

    people: Array
    items: Array
    scores: Array


def recommend_all(
    g: TraversalSource,
    model: Any,
    k: int = 10,
    people: Iterable[Any] | Traversal | None = None,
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

    candidates = __.recommend(model, exclude_seen, fallback=fallback)
    ranking = (candidates if where is None else candidates.filter(where)).top(
        validation.require_integer(k, "k")
    )

    def listed(_: object, scope: ExecutionScope) -> dict[str, Any]:
        if people is None:
            numbers = vertices_with_edges(likes_label(as_recommender(model)), scope)
        else:
            numbers = numbers_of(ids_of(VERTEX, [people]), scope.view)
        found = rank_for_each(
            ranking, np.array(list(dict.fromkeys(numbers.tolist())), np.int64), scope
        )
        person, item = (_uniform(scope.view.ids(VERTEX, each)) for each in found[:2])
        return {
            "person": person,
            "rank": count_before(found.people, None) + 1,
            "item": item,
            "score": found.scores,
        }

    return pa.table(require_type(g, TraversalSource, "recommend_all").inject()._run(listed))


def _uniform(ids: Array) -> list[Any]:
    """A column has one type, and "1" is the same id as 1."""
    items = ids.tolist()
    return list(map(str, items)) if len(set(map(type, items))) > 1 else items


def likes_label(model: Recommender) -> str:
    parts = [part for part, _ in model.shares] if isinstance(model, Hybrid) else []
    if (label := likes_label(parts[0]) if parts else getattr(model, "likes", None)) is None:
        raise InvalidValue('say which edges are likes, as in Spreading(PageRank(), "likes")')
    return str(label)


def vertices_with_edges(likes: str, scope: ExecutionScope, direction: EdgeDirection = OUT) -> Array:
    """Return all who like something or, in the other direction, all that is liked."""
    require_labels([likes], "recommend()", scope.view.catalog.labels[EDGE].names)
    expander = EdgeExpander(scope, direction, [likes])
    return np.concatenate(
        [NO_ROWS, *(some[expander.degrees(some) > 0] for some in scope.view.all_vertices())]
    )


def rank_for_each(
    ranking: Traversal, people: Array, scope: ExecutionScope, description: str = "Recommending"
) -> Rankings:
    found = [
        Rankings(NO_ROWS, NO_ROWS, np.empty(0)),
        *stream_rankings(ranking, people, scope, description),
    ]
    return Rankings(*map(np.concatenate, zip(*found, strict=True)))


def stream_rankings(
    ranking: Traversal, starts: Array, scope: ExecutionScope, description: str
) -> Iterator[Rankings]:
    """Run a ranking for each vertex alone."""
    facts = Facts(scope.view.catalog, bool(ranking._traits & READS_PATH))
    child = ChildTraversal(planned(ranking._steps, facts), Granularity.EACH)
    with progress(description) as shown:
        shown.expect(len(starts))
        for part in slices(len(starts), _PEOPLE_AT_ONCE):
            for batch in child.results(Batch(Column(VERTEX, starts[part])), scope):
                yield Rankings(starts[part][batch.parent_rows()], batch.value.data, batch.mass())
            shown.advance(part.stop - part.start)
