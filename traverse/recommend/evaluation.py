"""Measuring how well models predict held-out likes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from traverse._util import validation
from traverse._util.arrays import Array, contains, count_before, distinct
from traverse.activation.base import ActivationModel
from traverse.engine.binding import Binding, binding_of, graph_function
from traverse.engine.context import ExecutionScope
from traverse.errors import InvalidValue, UnsupportedStep
from traverse.recommend.base import Recommender
from traverse.recommend.models.spreading import as_recommender
from traverse.recommend.rankings import (
    Rankings,
    find_likes_label,
    find_vertices_with_edges,
    rank_for_each,
)
from traverse.recommend.similarity_edges import rebuild_similarity_edges
from traverse.recommend.splits import Pairs, resolve_pairs, split_pairs, to_pairs
from traverse.recommend.steps import Recommend
from traverse.steps.barrier.ordering import Top
from traverse.store.format.catalog import EDGE, VERTEX
from traverse.store.format.records import OUT
from traverse.store.store import Store


class Metrics(NamedTuple):
    """How well one model's top `k` lists found the held-out items. Each value is from 0 to 1.

    A hit is a listed item that was held out for that person. The first three values are means over
    the people who have a relevant item held out.

    Attributes:
        precision: The hits divided by `k`.
        recall: The hits divided by the person's relevant held-out items.
        ndcg: The sum of 1 / log2(rank + 1) over the hits, divided by that of an ideal list of at
            most `k` items.
        coverage: The share of all liked items that is in anyone's list.

    Example:
        >>> import traverse
        >>> from traverse.recommend import Popular, evaluate
        >>> g = traverse.example_graph()
        >>> evaluate(g, Popular("likes"), held_out=[("bob", "moss")], k=2)["Popular"]
        Metrics(precision=0.5, recall=1.0, ndcg=1.0, coverage=0.6666666666666666)
    """

    precision: float
    recall: float
    ndcg: float
    coverage: float


class Evaluation(dict[str, Metrics]):
    """The result of `evaluate`: a dict from each model's name to its `Metrics`.

    It prints as a table.

    Attributes:
        k: The length of the lists that were measured.
        people: How many people the means are over.

    Example:
        >>> import traverse
        >>> from traverse.recommend import Popular, evaluate
        >>> g = traverse.example_graph()
        >>> result = evaluate(g, {"baseline": Popular("likes")}, held_out=[("bob", "moss")], k=2)
        >>> result["baseline"].recall, result.k, result.people
        (1.0, 2, 1)
    """

    k: int
    people: int
    """How many people the means are over."""

    def __repr__(self) -> str:
        width = max(map(len, ["model", *self]))
        titles = (f"precision@{self.k}", f"recall@{self.k}", f"nDCG@{self.k}", "coverage")
        lines = ["  ".join(["model".ljust(width), *titles])]
        for name, metrics in self.items():
            cells = (
                f"{value:{len(title)}.3f}" for title, value in zip(titles, metrics, strict=True)
            )
            lines.append("  ".join([name.ljust(width), *cells]))
        return "\n".join(lines)


@graph_function
def evaluate(
    g: Any,
    models: Recommender
    | ActivationModel
    | Iterable[Recommender | ActivationModel]
    | Mapping[str, Recommender | ActivationModel],
    held_out: Iterable[Any] | None = None,
    *,
    k: int = 10,
    fraction: float = 0.2,
    seed: int = 0,
    by: str | None = None,
    min_weight: float | None = None,
) -> Evaluation:
    """Hold out some likes, and measure how well each model's top `k` finds them again.

    This works on a copy in memory, so the graph does not change. All edges from one person to one
    item are held out together. Edges that `link_similar` stored are computed again without the
    held-out likes.

    Args:
        g: The graph, a snapshot, or another `TraversalSource`.
        models: One model, a list of models, or a dict from name to model. Without a dict, a model
            is named by its class, or by its `repr` if several have the same class.
        held_out: The (person, item) pairs to hold out, which the graph may or may not contain. By
            default, `fraction` of each person's items is held out.
        k: How many items to recommend to each person.
        fraction: The share of each person's items to hold out. At least one item always stays.
        seed: The seed of the random choice of items.
        by: An edge property, such as a timestamp. The latest items by this property are held out,
            instead of random ones.
        min_weight: Held-out edges below this weight are hidden too, but do not count as relevant
            items.

    Returns:
        An `Evaluation`, which has the `Metrics` of each model.

    Raises:
        InvalidValue: If the models do not share one label for likes, both `held_out` and `by` are
            given, a like lacks the property `by`, or nothing relevant is held out.
        InvalidType: If `g` is not a graph, a model is not a model, or `held_out` is not pairs.
        NotFound: If the graph does not know a label that a model follows.

    Example:
        >>> import traverse
        >>> from traverse.recommend import Popular, RP3beta, evaluate
        >>> g = traverse.example_graph()
        >>> evaluate(g, [Popular("likes"), RP3beta("likes")], held_out=[("bob", "moss")], k=2)
        model    precision@2  recall@2  nDCG@2  coverage
        Popular        0.500     1.000   1.000     0.667
        RP3beta        0.500     1.000   1.000     0.667
    """
    named, k = _name_models(models), validation.require_integer(k, "k", 1)
    if len(labels := {find_likes_label(model) for model in named.values()}) > 1:
        raise InvalidValue(
            f"models to compare must share one label for likes, not {sorted(labels)}"
        )
    if held_out is not None and by is not None:
        raise InvalidValue("evaluate() takes held_out, or a split by a property, but not both")
    share = validation.require_number(fraction, "fraction", 0, 1)
    if (view := binding_of(g, "evaluate").source.view()).is_restricted:
        raise UnsupportedStep("evaluate() cannot run under a SubgraphStrategy or PartitionStrategy")
    with closing(Store.scratch(view)) as store:
        copy = Binding(store, store)
        likes = _read_likes(labels.pop(), scope := copy.new_scope())
        if held_out is None:
            hidden = split_pairs(likes, share, validation.require_integer(seed, "seed"), by, scope)
        else:
            hidden = resolve_pairs(held_out, scope)
        removed = likes[contains(np.sort(hidden.keys()), to_pairs(likes).keys())]
        relevant = _select_relevant(hidden, removed, min_weight)
        if len(removed):
            with store.transaction() as transaction:
                transaction.remove(EDGE, removed["edge"].copy())
            rebuild_similarity_edges(
                store, {label for model in named.values() for label in model._labels()}
            )
        result, people, scope = Evaluation(), distinct(relevant.people), copy.new_scope()
        result.k, result.people = k, len(people)
        people = people[people < scope.view.catalog.next_number[VERTEX]]
        item_count = len(distinct(np.concatenate((likes["head"], relevant.items))))
        for name, model in named.items():
            rankings = rank_for_each(
                [Recommend(model), Top(k)], people, scope, f"Evaluating {name}"
            )
            result[name] = _compute_metrics(rankings, relevant, k, item_count)
    return result


def _name_models(models: Any) -> dict[str, Recommender]:
    if isinstance(models, Mapping):
        named = {str(name): as_recommender(model) for name, model in models.items()}
    else:
        listed = list(models) if isinstance(models, Iterable) else [models]
        names = [type(model).__name__ for model in listed]
        pairs = zip(names, listed, strict=True)
        named = {
            name if names.count(name) == 1 else repr(m): as_recommender(m) for name, m in pairs
        }
    if not named:
        raise InvalidValue("evaluate() needs at least one model")
    return named


def _read_likes(label: str, scope: ExecutionScope) -> Array:
    return scope.view.all_incident_edges(find_vertices_with_edges(label, scope), OUT, [label])


def _select_relevant(hidden: Pairs, removed: Array, min_weight: float | None) -> Pairs:
    """Return the held-out pairs, except those whose edges are all below `min_weight`."""
    if min_weight is not None:
        is_light = removed["weight"] < validation.require_number(min_weight, "min_weight")
        disliked = np.setdiff1d(
            to_pairs(removed[is_light]).keys(), to_pairs(removed[~is_light]).keys()
        )
        hidden = Pairs(*(column[~contains(disliked, hidden.keys())] for column in hidden))
    if not len(hidden.people):
        raise InvalidValue("no like is held out, so there is nothing to measure")
    return hidden


def _compute_metrics(rankings: Rankings, relevant: Pairs, k: int, item_count: int) -> Metrics:
    people, counts = np.unique(relevant.people, return_counts=True)
    is_hit = contains(np.sort(relevant.keys()), Pairs(rankings.people, rankings.items).keys())
    owners, ranks = (
        people.searchsorted(rankings.people[is_hit]),
        count_before(rankings.people, None)[is_hit],
    )
    hits = np.bincount(owners, minlength=len(people))
    gains = np.bincount(owners, 1 / np.log2(ranks + 2), len(people))
    ideal = (1 / np.log2(np.arange(min(k, counts.max())) + 2)).cumsum()[counts.clip(max=k) - 1]
    means = (float(each.mean()) for each in (hits / k, hits / counts, gains / ideal))
    return Metrics(*means, len(distinct(rankings.items)) / item_count)  # type: ignore[call-arg]
