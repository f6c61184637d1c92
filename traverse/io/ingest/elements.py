"""Finding or creating the elements that a file names, without merging different things."""

from collections import defaultdict
from collections.abc import Callable
from itertools import compress, count

import numpy as np

from traverse._util.arrays import Array, group, object_array, stable_order
from traverse.errors import LoadError
from traverse.store.cache.id_table import ABSENT
from traverse.store.format.catalog import DEFAULT_LABELS, VERTEX
from traverse.store.format.ids import Id
from traverse.store.format.records import MOST_ELEMENTS, NO_EDGE
from traverse.store.transactions.writer import Writer
from traverse.store.view import View

UNLABELLED = -1


def find_or_add_vertices(
    writer: Writer, ids: Array, labels: Array, place: Callable[[int], str]
) -> Array:
    """Return the vertex number for each mention of an id with a label code, or `UNLABELLED`.

    A vertex with the default label takes the first real one it is given. Two real ones are an
    error, and `place` says where the mention at fault is.
    """
    names = writer.catalog.labels[VERTEX]
    labels = np.where(labels == names.codes.get(DEFAULT_LABELS[VERTEX]), UNLABELLED, labels)
    distinct_ids, mentioned = _distinct_in_order(ids)
    view = writer.view()
    numbers = view.many_vertex_numbers(distinct_ids)
    is_new = numbers == ABSENT

    held = np.full(len(numbers), UNLABELLED)
    held[~is_new] = view.vertex_labels(numbers[~is_new])
    agreed = np.where(held == names.codes.get(DEFAULT_LABELS[VERTEX]), UNLABELLED, held)
    first_say = ((labels != UNLABELLED) & (agreed[mentioned] == UNLABELLED)).nonzero()[0][::-1]
    agreed[mentioned[first_say]] = labels[first_say]
    if (clashes := (labels != UNLABELLED) & (labels != agreed[mentioned])).any():
        at = int(clashes.argmax())
        first, second = names.names[agreed[mentioned[at]]], names.names[labels[at]]
        raise LoadError(
            f"{place(at)}: the id {ids.item(at)!r} is both a {first!r} and a {second!r}. "
            f"If these are different things, load with prefix_ids=True to get "
            f"'{first}:{ids[at]}' and '{second}:{ids[at]}'"
        )

    if (relabelled := ~is_new & (agreed != UNLABELLED) & (agreed != held)).any():
        writer.relabel(numbers[relabelled], agreed[relabelled])
    if (unlabelled := is_new & (agreed == UNLABELLED)).any():
        agreed[unlabelled] = names.intern(DEFAULT_LABELS[VERTEX])
    numbers[is_new] = writer.add_vertices(distinct_ids[is_new].tolist(), agreed[is_new])
    return numbers.take(mentioned)


def _distinct_in_order(ids: Array) -> tuple[Array, Array]:
    """Return the different ids, and the place of each of `ids` among them."""
    if ids.dtype == object or not len(ids) or ids.min() < 0:
        codes: defaultdict[Id, int] = defaultdict(count().__next__)
        places = np.fromiter(map(codes.__getitem__, ids.tolist()), np.int64, len(ids))
        return object_array(codes), places
    firsts, groups = group(ids)
    order, ranks = stable_order(firsts), np.empty(len(firsts), np.int64)
    ranks[order] = np.arange(len(order))
    return ids.take(firsts.take(order)), ranks.take(groups)


def usable_edge_ids(ids: dict[int, Id], view: View) -> dict[int, Id] | None:
    """Return a file's edge ids by row, or `None` if they repeat or are in use."""
    in_use = view.edges_by_id(list(ids.values()))["form"] != NO_EDGE
    return None if in_use.any() or len(set(ids.values())) < len(ids) else ids


def free_edge_names(ids: dict[int, Id], view: View) -> dict[int, Id]:
    """Return by row the unused ids that cannot be another store's edge numbers, each once."""
    rows = {
        each: row
        for row, each in ids.items()
        if isinstance(each, str) or not 0 <= each < MOST_ELEMENTS
    }
    is_free = view.edges_by_id(list(rows))["form"] == NO_EDGE
    return {row: each for each, row in compress(rows.items(), is_free)}
