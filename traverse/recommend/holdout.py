"""A copy of a graph without some likes, and how well a model finds those again."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any, NamedTuple

import numpy as np

from traverse._util import validation
from traverse._util.arrays import Array, contains, count_before, distinct
from traverse.datatypes.elements import EDGE, OUT, VERTEX
from traverse.elements import ViewSource
from traverse.engine.binding import Binding
from traverse.engine.context import ExecutionScope
from traverse.errors import InvalidValue
from traverse.recommend.base import Recommender
from traverse.recommend.interactions import check_likes, factors_of
from traverse.recommend.rankings import find_ends, rank_for_each, require_factors
from traverse.recommend.similarity_edges import rebuild_similarity_edges
from traverse.recommend.splits import Pairs, resolve_pairs, split_pairs, to_pairs
from traverse.recommend.steps import Recommend
from traverse.steps.barrier.ordering import Top
from traverse.store import Store


class SplitOptions(NamedTuple):
    """The arguments of `evaluate` and `tune` that say what is held out."""

    held_out: Iterable[Any] | None
    fraction: float
    seed: int
    by: str | None
    min_weight: float | None
    likes: str | Iterable[str] | None
    sample: int | None


class PersonMetrics(NamedTuple):
    """An array of each metric, with an item for each person."""

    precision: Array
    recall: Array
    ndcg: Array


class Holdout(NamedTuple):
    scope: ExecutionScope
    relevant: Pairs
    people: Array
    """Those who have something to find, in ascending order."""
    item_count: int

    def measure(
        self, model: Recommender, k: int, people: Array, description: str | None = None
    ) -> tuple[PersonMetrics, Array]:
        """Return the metrics of some of the people, in ascending order, and all listed items."""
        stored = people[people < self.scope.view.number_limit(VERTEX)]
        rankings = rank_for_each([Recommend(model), Top(k)], stored, self.scope, description)
        wanted = np.bincount(self.people.searchsorted(self.relevant.people))
        counts = wanted[self.people.searchsorted(people)]
        is_hit = contains(np.sort(self.relevant.keys()), Pairs(*rankings[:2]).keys())
        owners = people.searchsorted(rankings.people[is_hit])
        hits = np.bincount(owners, minlength=len(people))
        ranks = count_before(rankings.people, None)[is_hit]
        gains = np.bincount(owners, 1 / np.log2(ranks + 2), len(people))
        ideal = (1 / np.log2(np.arange(min(k, counts.max())) + 2)).cumsum()[counts.clip(max=k) - 1]
        return PersonMetrics(hits / k, hits / counts, gains / ideal), rankings.items


@contextmanager
def held_out_copy(
    source: ViewSource, models: Sequence[Recommender], options: SplitOptions, user: str
) -> Iterator[Holdout]:
    """Remove, from a copy in memory, every edge that the models could see of the held-out pairs."""
    if options.held_out is not None and options.by is not None:
        raise InvalidValue(f"{user}() takes held_out, or a split by a property, but not both")
    share = validation.require_number(options.fraction, "fraction", 0, 1)
    seed = validation.require_integer(options.seed, "seed")
    targets = _choose_targets(models, options.likes, user)
    view = source.view()
    view.require_whole(f"{user}() cannot run under a SubgraphStrategy or PartitionStrategy")
    with closing(Store.scratch(view)) as store:
        copy = Binding(store, store)
        likes = _read_edges(targets, scope := copy.new_scope())
        if options.held_out is None:
            hidden = split_pairs(likes, share, seed, options.by, scope)
        else:
            hidden = resolve_pairs(options.held_out, scope)
        hidden = _sample_people(hidden, options.sample, seed)
        keys, seen = np.sort(hidden.keys()), {x for model in models for x in model._factors()}
        rest = sorted(seen.difference(targets).intersection(view.known_labels(EDGE) or ()))
        others = _read_edges(rest, scope) if rest else likes[:0]
        removed, also = (each[contains(keys, to_pairs(each).keys())] for each in (likes, others))
        relevant = _select_relevant(hidden, removed, _least_weight(models, options.min_weight))
        if len(edges := np.concatenate((removed["edge"], also["edge"]))):
            with store.transaction() as transaction:
                transaction.remove(EDGE, edges)
            rebuild_similarity_edges(store, {x for model in models for x in model._labels()})
        item_count = len(distinct(np.concatenate((likes["head"], relevant.items))))
        yield Holdout(copy.new_scope(), relevant, distinct(relevant.people), item_count)


def _choose_targets(models: Sequence[Recommender], likes: Any, user: str) -> list[str]:
    """Return the labels to predict: by default, those that every model counts as likes."""
    own = [{x for x, factor in require_factors(m).items() if factor > 0} for m in models]
    if likes is not None:
        return list(factors_of(check_likes(likes, f"likes= of {user}()")))
    if not (shared := set.intersection(*own)):
        labels = sorted(set.union(*own))
        raise InvalidValue(f"models to compare must share one label for likes, not {labels}")
    return sorted(shared)


def _least_weight(models: Sequence[Recommender], min_weight: float | None) -> float | None:
    """A dislike is nothing to find, unless the caller sets another weight."""
    if min_weight is not None:
        return validation.require_number(min_weight, "min_weight")
    thresholds = (getattr(part, "dislike_below", None) for m in models for part in m._parts())
    return max((each for each in thresholds if each is not None), default=None)


def _read_edges(labels: list[str], scope: ExecutionScope) -> Array:
    return scope.view.all_incident_edges(find_ends(labels, scope), OUT, labels)


def _sample_people(hidden: Pairs, sample: int | None, seed: int) -> Pairs:
    people = distinct(hidden.people)
    if sample is None or validation.require_integer(sample, "sample", 1) >= len(people):
        return hidden
    chosen = np.sort(np.random.default_rng(seed).choice(people, sample, replace=False))
    return Pairs(*(column[contains(chosen, hidden.people)] for column in hidden))


def _select_relevant(hidden: Pairs, removed: Array, min_weight: float | None) -> Pairs:
    """Return the held-out pairs, except those whose edges are all below `min_weight`."""
    if min_weight is not None:
        is_light = removed["weight"] < min_weight
        disliked = np.setdiff1d(
            to_pairs(removed[is_light]).keys(), to_pairs(removed[~is_light]).keys()
        )
        hidden = Pairs(*(column[~contains(disliked, hidden.keys())] for column in hidden))
    if not len(hidden.people):
        raise InvalidValue("no like is held out, so there is nothing to measure")
    return hidden
