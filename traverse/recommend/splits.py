"""Choosing the likes to hold out. All edges of one person to one item go together, or none."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from traverse._util.arrays import INT64_MAX, Array, count_before, group
from traverse.datatypes.elements import ABSENT, EDGE, VERTEX
from traverse.elements import id_of
from traverse.engine.column import ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.kernels.encoding import ranks
from traverse.errors import InvalidType, InvalidValue
from traverse.steps.map.values import property_values


class Pairs(NamedTuple):
    """People and items, each pair once. A number past the graph's own stands for an unknown id."""

    people: Array
    items: Array

    def keys(self) -> Array:
        return np.asarray(
            self.people.astype(np.uint64) << np.uint64(32) | self.items.astype(np.uint64)
        )


def to_pairs(edges: Array) -> Pairs:
    return Pairs(edges["tail"].astype(np.int64), edges["head"].astype(np.int64))


def resolve_pairs(given: Iterable[Any], scope: ExecutionScope) -> Pairs:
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


def split_pairs(
    likes: Array, fraction: float, seed: int, by: str | None, scope: ExecutionScope
) -> Pairs:
    """Hold out a share of each person's items, at random or the latest, but never all."""
    pairs = to_pairs(likes)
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
