"""Finding or creating the elements that a file names, without merging different things."""

from collections import defaultdict
from collections.abc import Callable, Container, Sequence
from itertools import count

import numpy as np

from traverse._util.arrays import Array, count_before, distinct, group, object_array, stable_order
from traverse._util.plurals import count_of
from traverse.datatypes.elements import ABSENT, PLACEHOLDER_LABEL, VERTEX
from traverse.datatypes.ids import Id
from traverse.errors import LoadError
from traverse.io.options import LoadNotes
from traverse.store import View, Writer

UNLABELLED = -1
Refuse = Callable[[Array, Callable[[int], str]], None]
"""Takes bad rows and a reason for each. It raises, unless the rows are to be skipped in place."""


def find_or_add_vertices(
    writer: Writer, ids: Array, labels: Array, place: Callable[[int], str]
) -> Array:
    """Return the vertex number for each mention of an id with a label code, or `UNLABELLED`.

    A vertex with the default label takes the first real one it is given. Two real ones are an
    error, and `place` says where the mention at fault is.
    """
    names = writer.labels[VERTEX]
    labels = np.where(labels == names.codes.get(PLACEHOLDER_LABEL), UNLABELLED, labels)
    distinct_ids, mentioned = _distinct_in_order(ids)
    view = writer.view()
    numbers = view.many_vertex_numbers(distinct_ids)
    is_new = numbers == ABSENT

    held = np.full(len(numbers), UNLABELLED)
    held[~is_new] = view.vertex_labels(numbers[~is_new])
    agreed = np.where(held == names.codes.get(PLACEHOLDER_LABEL), UNLABELLED, held)
    first_say = ((labels != UNLABELLED) & (agreed[mentioned] == UNLABELLED)).nonzero()[0][::-1]
    agreed[mentioned[first_say]] = labels[first_say]
    if (clashes := (labels != UNLABELLED) & (labels != agreed[mentioned])).any():
        at = int(clashes.argmax())
        first, second = names.names[agreed[mentioned[at]]], names.names[labels[at]]
        raise LoadError(
            f"{place(at)}: the id {ids.item(at)!r} is both a {first!r} and a {second!r}. "
            f"If these are different things, load with prefix_ids=True to get "
            f"'{first}:{ids[at]}' and '{second}:{ids[at]}'. If its label has changed, use relabel()"
        )

    if (relabelled := ~is_new & (agreed != UNLABELLED) & (agreed != held)).any():
        writer.relabel(numbers[relabelled], agreed[relabelled])
    if (unlabelled := is_new & (agreed == UNLABELLED)).any():
        agreed[unlabelled] = names.intern(PLACEHOLDER_LABEL)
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


def require_known_ends(
    view: View, ends: Sequence[tuple[Array, Array]], refuse: Refuse, described: Container[Id] = ()
) -> None:
    """Refuse the edges to unknown vertices. An end is its ids, and a code for each row."""
    unknown = []
    for ids, _ in ends:
        is_unknown = view.many_vertex_numbers(ids) == ABSENT
        is_unknown[is_unknown] = [each not in described for each in ids[is_unknown].tolist()]
        unknown.append(is_unknown)
    tails, heads = (flags.take(codes) for flags, (_, codes) in zip(unknown, ends, strict=True))

    def reason(row: int) -> str:
        ids, codes = ends[0 if tails[row] else 1]
        return f"there is no vertex {ids.item(codes[row])!r}, and strict=True"

    if len(rows := (tails | heads).nonzero()[0]):
        refuse(rows, reason)


def settle_vertex_conflicts(
    before: View, numbers: Array, policy: str, load_notes: LoadNotes, refuse: Refuse
) -> Array:
    """Return the vertex that takes each row's values, or `ABSENT`.

    A vertex with no property is no conflict: an edge may have made it before its own row came.
    """
    if policy not in ("skip", "error") or not len(numbers):
        return numbers
    is_described = np.zeros(len(numbers), bool)
    rows = (numbers < before.number_limit(VERTEX)).nonzero()[0]
    for _, having, _ in before.properties(VERTEX, numbers[rows]):
        is_described[rows if having is None else rows[having]] = True
    if policy == "error" and is_described.any():
        reason = "the graph already has this vertex, and on_conflict='error'"
        refuse(is_described.nonzero()[0], lambda _: reason)
    if policy == "skip":
        if found := len(distinct(numbers[is_described])):
            load_notes.note(f"{count_of(found, 'vertex')} found in the graph, and left alone")
        if repeats := int((is_repeat := count_before(numbers, None) > 0)[~is_described].sum()):
            load_notes.note(f"{count_of(repeats, 'row')} repeated an id, and the first counts")
        is_described |= is_repeat
    return np.where(is_described, ABSENT, numbers)
