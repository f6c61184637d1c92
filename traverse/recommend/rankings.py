"""The best items for many people at once."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from typing import Any, NamedTuple

import numpy as np

from traverse._util import validation
from traverse._util.arrays import NO_ROWS, Array, count_before, slices
from traverse._util.progress import Progress, progress
from traverse._util.validation import require_type
from traverse.activation.base import ActivationModel
from traverse.elements import ids_of, numbers_of
from traverse.engine.batch import Batch
from traverse.engine.binding import binding_of, graph_function
from traverse.engine.child import ChildTraversal
from traverse.engine.column import Column
from traverse.engine.context import ExecutionScope
from traverse.engine.kernels.expand import EdgeExpander
from traverse.engine.limits import MeteredBlock
from traverse.engine.merging import Granularity
from traverse.engine.step import READS_PATH, Step, traits_of
from traverse.errors import InvalidValue
from traverse.planner.context import PlannerContext
from traverse.planner.optimizer import optimize
from traverse.recommend.base import Recommender
from traverse.recommend.hops import find_vertices_with_edges
from traverse.recommend.models.spreading import as_recommender
from traverse.recommend.steps import Recommend
from traverse.steps.barrier.ordering import Top
from traverse.steps.barrier.stage import refuse_misspelt_labels_in, require_some_label
from traverse.steps.base_traversal import BaseTraversal, filter_steps, make_test_child
from traverse.steps.side_effect.base import declare_effects
from traverse.store.format.catalog import VERTEX
from traverse.store.format.records import OUT, EdgeDirection

_PEOPLE_PER_BATCH = 32


class Rankings(NamedTuple):
    """Rows of a person, an item and its score. Each person's rows are together, best first."""

    people: Array
    items: Array
    scores: Array


@graph_function
def recommend_all(
    g: Any,
    model: Recommender | ActivationModel,
    k: int = 10,
    people: Iterable[Any] | None = None,
    *,
    where: BaseTraversal | None = None,
    exclude_seen: bool = True,
    fallback: Recommender | ActivationModel | None = None,
    edges: BaseTraversal | None = None,
) -> Any:
    """Compute the top `k` items for each of many people.

    All lists come from one snapshot. Only a few people's candidates are held in memory at once. On
    a terminal it shows progress.

    Args:
        g: The graph, a snapshot, or another `TraversalSource`.
        model: The model that scores the items.
        k: The most items for one person.
        people: Ids, vertices or a traversal. By default, everyone who likes something.
        where: A filter that candidates must pass, such as `__.has("year", 2024)`.
        exclude_seen: Whether to leave out the items that a person already has an edge to.
        fallback: The model to use for a person for whom `model` finds nothing.
        edges: A test that an edge must pass to count, as in `recommend`.

    Returns:
        A `pyarrow.Table` with the columns `person`, `rank`, `item` and `score`. Each person's rows
        are together, and start at rank 1. A column that would mix integer and string ids holds
        strings.

    Raises:
        NotFound: If a person, or a label that the model follows, is not in the graph.
        InvalidType: If `g` is not a graph, or `model` is not a model.
        InvalidValue: If `k` is negative, or if `people` is not given and the model names no label
            for likes.

    Example:
        >>> import traverse
        >>> from traverse.recommend import Collaborative, recommend_all
        >>> g = traverse.example_graph()
        >>> for row in recommend_all(g, Collaborative("likes"), k=1).to_pylist():
        ...     print(row)
        {'person': 'ann', 'rank': 1, 'item': 'moss', 'score': 2.0}
        {'person': 'bob', 'rank': 1, 'item': 'comet', 'score': 2.0}
    """
    import pyarrow as pa

    binding, model = binding_of(g, "recommend_all"), as_recommender(model)
    require_type(exclude_seen, bool, "recommend_all")
    fallback = None if fallback is None else as_recommender(fallback)
    test = None if edges is None else make_test_child(edges, "recommend_all")
    ranking: list[Step] = [Recommend(model, False, exclude_seen, fallback, test)]
    ranking += [] if where is None else filter_steps(where, "recommend_all")
    ranking.append(Top(validation.require_integer(k, "k")))

    scope = binding.new_scope()
    with MeteredBlock(scope.context.budget):
        if people is None:
            numbers = find_ends(list(require_factors(model)), scope)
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


def require_factors(model: Recommender) -> Mapping[str, float]:
    if not (factors := model._factors()):
        raise InvalidValue('say which edges are likes, as in Spreading(PageRank(), "likes")')
    return factors


def find_ends(
    labels: Sequence[str], scope: ExecutionScope, direction: EdgeDirection = OUT
) -> Array:
    """Return the vertices with an edge of these labels: people for `OUT`, and items for `IN`."""
    refuse_misspelt_labels_in(scope.view, labels, "recommend()")
    require_some_label(scope.view, [labels], "recommend()")
    return find_vertices_with_edges(EdgeExpander(scope, direction, labels), scope)


def rank_for_each(
    ranking: Sequence[Step],
    people: Array,
    scope: ExecutionScope,
    description: str | None = "Recommending",
) -> Rankings:
    found = [
        Rankings(NO_ROWS, NO_ROWS, np.empty(0)),
        *stream_rankings(ranking, people, scope, description),
    ]
    return Rankings(*map(np.concatenate, zip(*found, strict=True)))


def stream_rankings(
    ranking: Sequence[Step], starts: Array, scope: ExecutionScope, description: str | None
) -> Iterator[Rankings]:
    """Run the ranking steps separately for each start vertex."""
    context = PlannerContext(scope.view.catalog, bool(traits_of(ranking) & READS_PATH))
    child = ChildTraversal(optimize(ranking, context), Granularity.EACH)
    with progress(description) if description else nullcontext(Progress()) as shown:
        shown.expect(len(starts))
        for part in slices(len(starts), _PEOPLE_PER_BATCH):
            for batch in child.results(Batch(Column(VERTEX, starts[part])), scope):
                yield Rankings(starts[part][batch.parent_rows()], batch.value.data, batch.mass())
            shown.advance(part.stop - part.start)
