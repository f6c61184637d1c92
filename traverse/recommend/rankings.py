"""The best items for many people at once."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from traverse._util import validation
from traverse._util.arrays import NO_ROWS, Array, count_before, slices
from traverse._util.progress import progress
from traverse._util.validation import checked
from traverse.dsl.source import Readable
from traverse.dsl.traversal import Traversal, __
from traverse.elements import ids_of, numbers_of
from traverse.engine.batch import Batch
from traverse.engine.child import Child
from traverse.engine.column import Column
from traverse.engine.context import Run
from traverse.engine.kernels.expand import Way
from traverse.engine.merging import Need
from traverse.engine.step import READS_PATH
from traverse.errors import InvalidValue
from traverse.planner.demand import planned
from traverse.planner.rewrites import Facts
from traverse.recommend.base import Recommender
from traverse.recommend.models.hybrid import Hybrid
from traverse.recommend.models.spreading import recommender
from traverse.steps.barrier.stage import require_labels
from traverse.steps.base_traversal import Fluent
from traverse.store.format.catalog import EDGE, VERTEX

_PEOPLE_AT_ONCE = 32


class Lists(NamedTuple):
    """Rows of a person, an item and its score. Each person's rows are together, best first."""

    people: Array
    items: Array
    scores: Array


def recommend_all(
    g: Readable,
    model: Any,
    k: int = 10,
    people: Iterable[Any] | Traversal | None = None,
    *,
    where: Fluent | None = None,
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
        validation.count(k, "k")
    )

    def listed(_: object, run: Run) -> dict[str, Any]:
        if people is None:
            numbers = likers(likes_label(recommender(model)), run)
        else:
            numbers = numbers_of(ids_of(VERTEX, [people]), run.view)
        found = top_lists(ranking, np.array(list(dict.fromkeys(numbers.tolist())), np.int64), run)
        person, item = (_uniform(run.view.ids(VERTEX, each)) for each in found[:2])
        return {
            "person": person,
            "rank": count_before(found.people, None) + 1,
            "item": item,
            "score": found.scores,
        }

    return pa.table(checked(g, Readable, "recommend_all").inject()._run(listed))


def _uniform(ids: Array) -> list[Any]:
    """A column has one type, and "1" is the same id as 1."""
    items = ids.tolist()
    return list(map(str, items)) if len(set(map(type, items))) > 1 else items


def likes_label(model: Recommender) -> str:
    parts = [part for part, _ in model.shares] if isinstance(model, Hybrid) else []
    if (label := likes_label(parts[0]) if parts else getattr(model, "likes", None)) is None:
        raise InvalidValue('say which edges are likes, as in Spreading(PageRank(), "likes")')
    return str(label)


def likers(likes: str, run: Run, direction: str = "out") -> Array:
    """Return all who like something or, in the other direction, all that is liked."""
    require_labels([likes], "recommend()", run.view.catalog.labels[EDGE].names)
    way = Way(run, direction, [likes])
    return np.concatenate(
        [NO_ROWS, *(some[way.degrees(some) > 0] for some in run.view.all_vertices())]
    )


def top_lists(
    ranking: Traversal, people: Array, run: Run, description: str = "Recommending"
) -> Lists:
    found = [Lists(NO_ROWS, NO_ROWS, np.empty(0)), *each_list(ranking, people, run, description)]
    return Lists(*map(np.concatenate, zip(*found, strict=True)))


def each_list(ranking: Traversal, starts: Array, run: Run, description: str) -> Iterator[Lists]:
    """Run a ranking for each vertex alone."""
    facts = Facts(run.view.catalog, bool(ranking._traits & READS_PATH))
    child = Child(planned(ranking._steps, facts), Need.EACH)
    with progress(description) as shown:
        shown.expect(len(starts))
        for part in slices(len(starts), _PEOPLE_AT_ONCE):
            for batch in child.results(Batch(Column(VERTEX, starts[part])), run):
                yield Lists(starts[part][batch.origins()], batch.value.data, batch.mass())
            shown.advance(part.stop - part.start)
