"""Finding the rows of a load that are the same edge as a stored one, or as an earlier row."""

from collections import defaultdict
from collections.abc import Collection
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from traverse._util.arrays import Array, combined_key, count_before, distinct, group
from traverse.store.cache.id_table import ABSENT
from traverse.store.format.catalog import EDGE, VERTEX
from traverse.store.format.records import OUT
from traverse.store.view import View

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
    end, counts = view.catalog.next_number[VERTEX], view.catalog.label_counts[EDGE]
    labels = frozenset(np.bincount(edges["label"]).nonzero()[0].tolist()) & counts.keys()
    is_old = (edges["tail"] < end) & (edges["head"] < end) & bool(labels)
    tails = distinct(edges["tail"][is_old].astype(np.int64))
    return view.all_incident_edges(tails, OUT, frozenset(labels))


def _encode_ids(view: View, stored: Array, ids: IdProperty) -> Array:
    """Number the ids of the rows and then of the stored edges. The id 1 is also the id "1"."""
    values, present, _ = view.values(EDGE, view.catalog.keys.codes.get(ids.key), stored)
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
