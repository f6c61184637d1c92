"""Adding the edges of a load, or finding them in the graph, as `on_conflict` says."""

from collections.abc import Callable
from itertools import compress
from typing import NamedTuple

import numpy as np

from traverse._util.arrays import Array, distinct
from traverse.io.ingest.edge_matching import (
    TRIPLE,
    EdgeMatches,
    IdProperty,
    are_row_numbers,
    have_same_ends,
    match_by_ends,
)
from traverse.io.ingest.elements import Refuse, count_of
from traverse.io.ingest.properties import PropertyLoad
from traverse.io.options import LoadNotes
from traverse.store.cache.id_table import ABSENT
from traverse.store.format.catalog import EDGE, ID_KEY
from traverse.store.format.ids import Id
from traverse.store.format.records import EDGE_RECORD, MOST_ELEMENTS, NO_EDGE
from traverse.store.format.value_codec import encode_value
from traverse.store.transactions.writer import Writer
from traverse.store.view import View


class PlacedEdges(NamedTuple):
    numbers: Array
    """For each row, the edge that takes its values, or `ABSENT` if none does."""
    is_added: Array
    """Which rows made a new edge. Those edges have the row's weight, if it fits their record."""
    is_id_property: Array
    """Which rows have an id that their edge could not take."""
    properties: PropertyLoad


class EdgeLoad:
    """`id_key` is the key for unusable ids. With `None`, they are dropped, as an export's are."""

    def __init__(
        self,
        writer: Writer,
        policy: str,
        load_notes: LoadNotes,
        refuse: Refuse,
        id_key: str | None,
        advance: Callable[[int], None] = lambda _: None,
    ) -> None:
        self._writer, self._policy, self._load_notes = writer, policy, load_notes
        self._refuse, self._id_key, self._advance = refuse, id_key, advance

    def place(self, edges: Array, ids: dict[int, Id], column: IdProperty | None) -> PlacedEdges:
        """`ids` has the edges' own ids by row. `column` tells apart edges that have none."""
        if self._policy == "add":
            return self._add_all(edges, ids, column)
        is_id_property = np.zeros(len(edges), bool)
        if ids:
            (stored, firsts, unmatched), is_id_property, ids = self._match_by_id(edges, ids)
        else:
            stored, firsts, unmatched = _match_by_column(self._writer.view(), edges, column)
        if unmatched and self._policy == "update":
            self._load_notes.note(
                f"the graph has {count_of(unmatched, 'parallel edge')} more than the file has rows "
                "for; the oldest edges take the rows' values, and the others keep theirs"
            )
        is_added = (stored == ABSENT) & (firsts == np.arange(len(edges)))
        self._report(stored, is_added)
        if self._policy == "update" and ids:
            self._move_changed(edges, stored, ids)
        properties, places = PropertyLoad(self._writer, self._load_notes), is_added.cumsum() - 1
        is_named = (is_added & ~is_id_property).tolist() if ids else []
        names = {int(places[row]): each for row, each in ids.items() if is_named[row]}
        numbers = np.full(len(edges), ABSENT)
        if is_added.any():
            numbers[is_added] = self._writer.add_edges(edges[is_added], self._advance, names)
        if self._policy == "update":
            numbers = np.where(stored == ABSENT, numbers.take(firsts), stored)
        if (is_id_property & is_added).any():
            self._note_id_property()
        return PlacedEdges(numbers, is_added, is_id_property & is_added, properties)

    def _match_by_id(
        self, edges: Array, ids: dict[int, Id]
    ) -> tuple[EdgeMatches, Array, dict[int, Id]]:
        """Also return which rows keep their id as a property, and the ids that hold."""
        view, is_id_property = self._writer.view(), np.zeros(len(edges), bool)
        column = IdProperty(self._id_key or "id", list(map(ids.get, range(len(edges)))))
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
                self._load_notes.note("the edge ids only number the rows, so they are left out")
                return by_ends, is_id_property, {}
        is_id_property[rows] = is_unrelated
        matches.stored[rows] = np.where(is_found & ~is_unrelated, found["edge"], ABSENT)
        return matches, is_id_property, ids

    def _add_all(self, edges: Array, ids: dict[int, Id], column: IdProperty | None) -> PlacedEdges:
        view, is_id_property = self._writer.view(), np.zeros(len(edges), bool)
        in_use = view.edges_by_id(list(ids.values()))["form"] != NO_EDGE if ids else np.empty(0)
        are_usable = not in_use.any() and len(set(ids.values())) == len(ids)
        if view.catalog.count(EDGE) and not (ids and are_usable):
            stored = match_by_ends(view, edges, None if ids else column).stored
            if repeated := int((stored != ABSENT).sum()):
                self._load_notes.note(
                    f"{count_of(repeated, 'edge')} that the graph already had now "
                    f"{'has a parallel one' if repeated == 1 else 'have parallel ones'}; to avoid "
                    "that, load with on_conflict='update' or on_conflict='skip'"
                )
        if not are_usable and self._id_key:
            self._note_id_property()
            is_id_property[list(ids)], ids = True, {}
        elif not are_usable:
            self._load_notes.note(
                "some edge ids are in use, so those edges and all numbered ones get new ids"
            )
            ids = _free_names(ids, view)
        properties = PropertyLoad(self._writer, self._load_notes)
        numbers = self._writer.add_edges(edges, self._advance, ids)
        return PlacedEdges(numbers, np.ones(len(edges), bool), is_id_property, properties)

    def _note_id_property(self) -> None:
        key = self._id_key or "id"
        self._load_notes.note(
            f"edge ids repeat or are in use, so they are kept as the property {key!r}"
        )

    def _report(self, stored: Array, is_added: Array) -> None:
        if self._policy == "error":
            reasons = ("an earlier row is the same edge", "the graph already has this edge")
            if not is_added.all():
                self._refuse(
                    (~is_added).nonzero()[0],
                    lambda row: f"{reasons[int(stored[row] != ABSENT)]}, and on_conflict='error'",
                )
            return
        existing = len(distinct(stored[stored != ABSENT]))
        is_update = self._policy == "update"
        if existing:
            outcome = "given the file's values" if is_update else "left alone"
            self._load_notes.note(f"{count_of(existing, 'edge')} found in the graph, and {outcome}")
        if repeats := len(stored) - existing - int(is_added.sum()):
            self._load_notes.note(
                f"{count_of(repeats, 'row')} repeated the edge of an earlier row, and the "
                f"{'last' if is_update else 'first'} counts; parallel edges need ids of their own"
            )

    def _move_changed(self, edges: Array, stored: Array, ids: dict[int, Id]) -> None:
        """Make anew each edge whose id now has other ends or another label. Updates `stored`."""
        view, writer = self._writer.view(), self._writer
        rows = (stored != ABSENT).nonzero()[0]
        rows = rows[~have_same_ends(view.edges(stored[rows]), edges[rows])]
        if not len(rows):
            return
        numbers, firsts, places = np.unique(stored[rows], return_index=True, return_inverse=True)
        old, moved = view.edges(numbers), np.empty(len(numbers), EDGE_RECORD)
        moved["weight"], moved["form"] = old["weight"], old["form"]
        for field in TRIPLE:
            moved[field] = edges[field][rows[firsts]]
        held = {key: view.values(EDGE, key, numbers) for key in view.keys_in_use(EDGE, numbers)}
        writer.remove_edges(old)
        new = writer.add_edges(
            moved, ids=dict(enumerate(map(ids.__getitem__, rows[firsts].tolist())))
        )
        for key, (values, present, _) in held.items():
            if len(values):
                cells = list(map(encode_value, values.tolist()))
                writer.set_values(EDGE, key, new if present is None else new[present], cells)
        stored[np.isin(stored, numbers)] = ABSENT
        stored[rows] = new.take(places)
        self._load_notes.note(f"{count_of(len(new), 'edge')} got other ends or another label")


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
    if (
        has_id.any()
        and (present := view.values(EDGE, ID_KEY, edges["edge"][has_id]).present) is not None
    ):
        has_id[has_id] = present
    return has_id  # type: ignore[no-any-return]


def _match_by_column(view: View, edges: Array, column: IdProperty | None) -> EdgeMatches:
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


def _free_names(ids: dict[int, Id], view: View) -> dict[int, Id]:
    """Return by row the unused ids that cannot be another store's edge numbers, each once."""
    rows = {
        each: row
        for row, each in ids.items()
        if isinstance(each, str) or not 0 <= each < MOST_ELEMENTS
    }
    is_free = view.edges_by_id(list(rows))["form"] == NO_EDGE
    return {row: each for each, row in compress(rows.items(), is_free)}
