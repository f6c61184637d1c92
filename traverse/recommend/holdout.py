"""A copy of a graph without some likes, and how well a model finds those again."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any, NamedTuple

import numpy as np

from traverse._util import validation
from traverse._util.arrays import INT64_MAX, Array, contains, count_before, distinct, group
from traverse.datatypes.elements import ABSENT, EDGE, OUT, VERTEX
from traverse.elements import ViewSource, id_of
from traverse.engine.binding import Binding
from traverse.engine.column import ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.kernels.encoding import ranks
from traverse.errors import InvalidType, InvalidValue
from traverse.recommend.base import Recommender
from traverse.recommend.interactions import check_likes, factors_of
from traverse.recommend.rankings import find_ends, rank_for_each, require_factors
from traverse.recommend.similarity_edges import rebuild_similarity_edges
from traverse.recommend.steps import Recommend
from traverse.steps.barrier.ordering import Top
from traverse.steps.map.values import property_values
from traverse.store import Store


class Pairs(NamedTuple):
    """People and items, each pair once. A number past the graph's own stands for an unknown id."""

    people: Array
    items: Array

    def keys(self) -> Array:
        return np.asarray(
            self.people.astype(np.uint64) << np.uint64(32) | self.items.astype(np.uint64)
        )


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
            hidden = _split_pairs(likes, share, seed, options.by, scope)
        else:
            hidden = _resolve_pairs(options.held_out, scope)
        hidden = _sample_people(hidden, options.sample, seed)
        keys, seen = np.sort(hidden.keys()), {x for model in models for x in model._factors()}
        rest = sorted(seen.difference(targets).intersection(view.known_labels(EDGE) or ()))
        others = _read_edges(rest, scope) if rest else likes[:0]
        removed, also = (each[contains(keys, _to_pairs(each).keys())] for each in (likes, others))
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
            _to_pairs(removed[is_light]).keys(), _to_pairs(removed[~is_light]).keys()
        )
        hidden = Pairs(*(column[~contains(disliked, hidden.keys())] for column in hidden))
    if not len(hidden.people):
        raise InvalidValue("no like is held out, so there is nothing to measure")
    return hidden


def _to_pairs(edges: Array) -> Pairs:
    return Pairs(edges["tail"].astype(np.int64), edges["head"].astype(np.int64))


def _resolve_pairs(given: Iterable[Any], scope: ExecutionScope) -> Pairs:
    """Convert the user's pairs of ids to pairs of vertex numbers."""
    if hasattr(given, "itertuples"):
        given = given.itertuples(index=False)
    try:
        rows = [tuple(row) if not isinstance(row, str) else () for row in given]
        ids = [(id_of(VERTEX, person), id_of(VERTEX, item)) for person, item in rows]
    except (TypeError, ValueError) as error:
        raise InvalidType(f"held_out must be pairs of a person and an item ({error})") from None
    flat = [each for pair in dict.fromkeys(ids) for each in pair]
    unknown: dict[Any, int] = {}
    end = scope.view.number_limit(VERTEX)
    numbers = [
        unknown.setdefault(each, end + len(unknown)) if number == ABSENT else number
        for each, number in zip(flat, scope.view.vertex_numbers(flat), strict=True)
    ]
    return Pairs(*np.array(numbers, np.int64).reshape(-1, 2).T)


def _split_pairs(
    likes: Array, fraction: float, seed: int, by: str | None, scope: ExecutionScope
) -> Pairs:
    """Hold out a share of each person's items, at random or the latest, but never all.

    All edges of one person to one item go together, or none.
    """
    pairs = _to_pairs(likes)
    first, groups = group(np.unique(pairs.keys(), return_inverse=True)[1])
    pairs = Pairs(pairs.people[first], pairs.items[first])
    keys = [np.random.default_rng(seed).random(len(first))]
    if by is not None:
        times, present = property_values(ValueColumn(EDGE, likes), by, "evaluate()", scope)
        if present is not None:
            (edge,) = ValueColumn(EDGE, likes[~present][:1]).items(scope)
            raise InvalidValue(f"cannot split by {by!r}, which {edge!r} lacks")
        earliest = np.full(len(first), INT64_MAX)
        np.minimum.at(earliest, groups, ranks(times, scope))
        keys.append(-earliest)
    order = np.lexsort(keys)
    people, counts = pairs.people[order], np.bincount(pairs.people)
    quotas = np.minimum(np.floor(counts * fraction + 0.5), counts - 1)
    held = order[count_before(people, None) < quotas[people]]
    return Pairs(pairs.people[held], pairs.items[held])
