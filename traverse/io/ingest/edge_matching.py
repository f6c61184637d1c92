"""Finding the rows of a load that are the same edge as a stored one, or as an earlier row."""

from collections import defaultdict
from collections.abc import Collection
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from traverse._util.arrays import Array, combined_key, count_before, distinct, group
from traverse.datatypes.elements import ABSENT, EDGE, NO_EDGE, OUT, VERTEX
from traverse.datatypes.ids import Id
from traverse.io.options import LoadNotes
from traverse.store import View

TRIPLE = ("tail", "label", "head")


class IdProperty(NamedTuple):
    """A property that tells parallel edges apart, such as a column called `id`."""

    key: str
    values: list[Any]
    """The value of each row, or `None`."""


class EdgeMatches(NamedTuple):
    stored: Array
    """For each row, the number of the edge that it is, or `ABSENT`."""
    firsts: Array
    """For each row, the first row that is the same edge."""
    unmatched: int
    """How many stored edges are parallel to a matched one, and have no row of their own."""


def match_by_ends(
    view: View, edges: Array, ids: IdProperty | None, *, folds: bool = True
) -> EdgeMatches:
    """Match rows by tail, label and head.

    Parallel edges pair up with their rows in order, so that a file matches what it once added.
    Further rows are the last of those edges or, unless it `folds` them, new ones.
    """
    stored = _candidates(view, edges)
    columns = [np.concatenate([edges[x], stored[x]]).astype(np.int64) for x in TRIPLE]
    if ids is not None:
        columns.append(_encode_ids(view, stored["edge"], ids))
    firsts, groups = group(combined_key(columns))
    own, others = groups[: len(edges)], groups[len(edges) :]
    counts = np.bincount(others, minlength=len(firsts))
    rows = counts.take(own).nonzero()[0]
    if not folds and len(rows):
        rows = rows[count_before(own.take(rows), None) < counts.take(own.take(rows))]
    numbers, matched = np.full(len(edges), ABSENT), own.take(rows)
    if len(rows):
        places = (counts.cumsum() - counts).take(matched)
        if counts.max() > 1:
            places += np.minimum(count_before(matched, None), counts.take(matched) - 1)
        order = combined_key([others, stored["edge"]]).argsort()
        numbers[rows] = stored["edge"].take(order.take(places))
    asked = np.bincount(own, minlength=len(firsts))
    return EdgeMatches(
        numbers,
        firsts.take(own) if folds else np.arange(len(edges)),
        int((counts - asked)[asked > 0].clip(0).sum()),
    )


def _candidates(view: View, edges: Array) -> Array:
    """Return the stored edges that start where the rows do, and have one of their labels."""
    end, used = view.number_limit(VERTEX), view.label_codes(EDGE, view.label_counts(EDGE))
    labels = frozenset(np.bincount(edges["label"]).nonzero()[0].tolist()) & used
    is_old = (edges["tail"] < end) & (edges["head"] < end) & bool(labels)
    tails = distinct(edges["tail"][is_old].astype(np.int64))
    return view.all_incident_edges(tails, OUT, frozenset(labels))


def _encode_ids(view: View, stored: Array, ids: IdProperty) -> Array:
    """Number the ids of the rows and then of the stored edges. The id 1 is also the id "1"."""
    values, present, _ = view.values(EDGE, ids.key, stored)
    held = np.full(len(stored), None, object)
    held[slice(None) if present is None else present] = values
    codes: defaultdict[str, int] = defaultdict(count().__next__)
    texts = map(str, [*ids.values, *held.tolist()])
    return np.fromiter(map(codes.__getitem__, texts), np.int64)


def have_same_ends(one: Array, other: Array) -> Array:
    """Say for each row whether two arrays of edges agree in tail, label and head."""
    return np.logical_and.reduce([one[x] == other[x] for x in TRIPLE])  # type: ignore[no-any-return]


def are_row_numbers(ids: Collection[Any], rows: int) -> bool:
    """Many programs number the edges of each file anew, as 0, 1, 2 or as e0, e1, e2."""
    first = str(next(iter(ids), ""))
    if len(ids) < rows or first not in ("0", "1", "e0", "e1"):
        return False
    prefix, start = first[:-1], int(first[-1])
    return all(map(str.__eq__, map(str, ids), map(f"{prefix}{{}}".format, count(start))))


def match_by_id(
    view: View, edges: Array, ids: dict[int, Id], id_key: str, load_notes: LoadNotes
) -> tuple[EdgeMatches, Array, dict[int, Id]]:
    """Match rows by their own ids.

    Also return which rows keep their id as the property `id_key`, and the ids that hold.
    """
    is_id_property = np.zeros(len(edges), bool)
    column = IdProperty(id_key, list(map(ids.get, range(len(edges)))))
    matches, rows = match_by_ends(view, edges, column), np.array(list(ids))
    if not _identify_edges(ids, edges):
        is_id_property[rows] = True
        return matches, is_id_property, {}
    rows = rows[matches.stored[rows] == ABSENT]
    found = view.edges_by_id([ids[row] for row in rows.tolist()])
    is_found = found["form"] != NO_EDGE
    differs = is_found & ~have_same_ends(found, edges[rows])
    # An edge without an id answers to its number, which a file's id may equal by chance.
    is_unrelated = differs & ~_have_ids(view, found)
    if differs.any() and are_row_numbers(ids.values(), len(edges)):
        by_ends = match_by_ends(view, edges, None, folds=False)
        is_renumbered = len(edges) > 2 and (by_ends.stored[rows[differs]] != ABSENT).any()
        if is_unrelated.any() or is_renumbered:
            load_notes.note("the edge ids only number the rows, so they are left out")
            return by_ends, is_id_property, {}
    is_id_property[rows] = is_unrelated
    matches.stored[rows] = np.where(is_found & ~is_unrelated, found["edge"], ABSENT)
    return matches, is_id_property, ids


def _identify_edges(ids: dict[int, Id], edges: Array) -> bool:
    """Some programs number parallel edges from 0, and such ids identify nothing."""
    first_rows = {each: row for row, each in reversed(ids.items())}
    if len(first_rows) == len(ids):
        return True
    return bool(
        have_same_ends(edges[list(ids)], edges[[first_rows[x] for x in ids.values()]]).all()
    )


def _have_ids(view: View, edges: Array) -> Array:
    has_id = edges["form"] != NO_EDGE
    if has_id.any():
        has_id[has_id] = view.have_own_ids(edges["edge"][has_id])
    return has_id  # type: ignore[no-any-return]


def match_by_column(view: View, edges: Array, column: IdProperty | None) -> EdgeMatches:
    """Match rows that have no ids of their own. `column` tells parallel edges apart."""
    if column is None:
        return match_by_ends(view, edges, None)
    if len(edges) > 1 and are_row_numbers(column.values, len(edges)):
        return match_by_ends(view, edges, None, folds=False)
    matches = match_by_ends(view, edges, column)
    rows = ((matches.stored == ABSENT) & (matches.firsts == np.arange(len(edges)))).nonzero()[0]
    if len(rows):  # an earlier version of the file may have lacked the column
        without_id = column._replace(values=[None] * len(rows))
        found = match_by_ends(view, edges[rows], without_id, folds=False).stored
        matches.stored[rows] = np.where(np.isin(found, matches.stored), ABSENT, found)
    stored = np.where(matches.stored == ABSENT, matches.stored[matches.firsts], matches.stored)
    return matches._replace(stored=stored)
