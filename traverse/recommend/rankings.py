"""The best items for many people at once."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from traverse._util import validation
from traverse._util.arrays import NO_ROWS, Array, count_before, slices
from traverse._util.progress import Progress, progress
from traverse._util.validation import require_type
from traverse.activation.base import ActivationModel
from traverse.datatypes.elements import ABSENT, EDGE, OUT, VERTEX, EdgeDirection
from traverse.datatypes.ids import Id
from traverse.elements import ids_of, numbers_of
from traverse.engine.batch import Batch
from traverse.engine.binding import binding_of, graph_function
from traverse.engine.child import ChildTraversal
from traverse.engine.column import ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.kernels.expand import EdgeExpander
from traverse.engine.limits import MeteredBlock
from traverse.engine.merging import Granularity
from traverse.engine.step import READS_PATH, Step, execute, traits_of
from traverse.errors import InvalidValue, NotFound
from traverse.planner.context import PlannerContext
from traverse.planner.optimizer import optimize
from traverse.recommend.base import Recommender
from traverse.recommend.hops import find_vertices_with_edges
from traverse.recommend.models.spreading import as_recommender
from traverse.recommend.steps import Recommend
from traverse.steps.barrier.ordering import Top
from traverse.steps.base_traversal import BaseTraversal, filter_steps, make_test_child
from traverse.steps.side_effect.base import declare_effects
from traverse.steps.unknown_names import describe_unknown_label, warn_of_labels_in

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
        fallback: The model to use for a person for whom `model` finds nothing. With it, `people`
            may have ids that are not stored, and those come last.
        edges: A test that an edge must pass to count, as in `recommend`.

    Returns:
        A `pyarrow.Table` with the columns `person`, `rank`, `item` and `score`. Each person's rows
        are together, and start at rank 1. A column that would mix integer and string ids holds
        strings.

    Raises:
        NotFound: Without a fallback, if a person or the model's likes are not in the graph.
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
        numbers, new_people = _find_people(people, model, fallback is not None, scope)
        declare_effects(ranking, scope)
        found = rank_for_each(ranking, numbers, scope)
        if new_people:
            found = _add_new_people(found, len(new_people), ranking, scope)
    stored = scope.view.ids(VERTEX, found.people[found.people >= 0]).tolist()
    person = stored + [new_people[~at] for at in found.people[found.people < 0].tolist()]
    person, item = map(_unify_id_types, (person, scope.view.ids(VERTEX, found.items).tolist()))
    ranks = count_before(found.people + len(new_people), None) + 1
    return pa.table({"person": person, "rank": ranks, "item": item, "score": found.scores})


def _find_people(
    people: Any, model: Recommender, has_fallback: bool, scope: ExecutionScope
) -> tuple[Array, list[Id]]:
    """Return the numbers of those who are stored and, for a fallback, the ids of the others."""
    if people is None:
        labels = list(require_factors(model))
        if has_fallback:
            return find_vertices_with_edges(EdgeExpander(scope, OUT, labels), scope), []
        return find_ends(labels, scope), []
    ids = list(dict.fromkeys(ids_of(VERTEX, [people])))
    if not has_fallback:
        return numbers_of(ids, scope.view), []
    numbers = np.array(scope.view.vertex_numbers(ids), np.int64)
    return numbers[numbers != ABSENT], list(compress(ids, numbers == ABSENT))


def _add_new_people(
    found: Rankings, count: int, ranking: Sequence[Step], scope: ExecutionScope
) -> Rankings:
    """They all get the one list that the fallback has for nobody. Their numbers are negative."""
    reads_path = bool(traits_of(ranking) & READS_PATH)
    plan = optimize(ranking, PlannerContext(scope.view.indexed_keys, reads_path))
    if not (batches := list(execute(plan, [], scope.child(None, reads_path)))):
        return found
    best = Batch.concat(batches, scope)
    people = (~np.arange(count)).repeat(len(best))
    new = people, np.tile(best.value.data, count), np.tile(best.mass(), count)
    return Rankings(*map(np.concatenate, zip(found, new, strict=True)))


def _unify_id_types(ids: list[Any]) -> list[Any]:
    """Turn mixed ids into strings, since a column has one type. "1" is the same id as 1."""
    return list(map(str, ids)) if len(set(map(type, ids))) > 1 else ids


def require_factors(model: Recommender) -> Mapping[str, float]:
    if not (factors := model._factors()):
        raise InvalidValue('say which edges are likes, as in Spreading(PageRank(), "likes")')
    return factors


def find_ends(
    labels: Sequence[str], scope: ExecutionScope, direction: EdgeDirection = OUT
) -> Array:
    """Return the vertices with an edge of these labels: people for `OUT`, and items for `IN`."""
    known = scope.view.known_labels(EDGE)
    if known is not None and set(labels).isdisjoint(known):
        raise NotFound(describe_unknown_label(labels[0], "recommend()", known))
    warn_of_labels_in(scope.view, labels, "recommend()")
    return find_vertices_with_edges(EdgeExpander(scope, direction, labels), scope)


def rank_for_each(
    ranking: Sequence[Step],
    people: Array,
    scope: ExecutionScope,
    description: str | None = "Recommending",
) -> Rankings:
    """Run the ranking steps separately for each start vertex."""
    context = PlannerContext(scope.view.indexed_keys, bool(traits_of(ranking) & READS_PATH))
    child = ChildTraversal(optimize(ranking, context), Granularity.EACH)
    found = [Rankings(NO_ROWS, NO_ROWS, np.empty(0))]
    with progress(description) if description else nullcontext(Progress()) as shown:
        shown.expect(len(people))
        for part in slices(len(people), _PEOPLE_PER_BATCH):
            for batch in child.results(Batch(ValueColumn(VERTEX, some := people[part])), scope):
                found.append(Rankings(some[batch.parent_rows()], batch.value.data, batch.mass()))
            shown.advance(len(some))
    return Rankings(*map(np.concatenate, zip(*found, strict=True)))
