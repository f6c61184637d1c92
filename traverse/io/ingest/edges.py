"""Adding the edges of a load, or finding them in the graph, as `on_conflict` says."""

from collections.abc import Callable
from itertools import compress
from typing import NamedTuple

import numpy as np

from traverse._util.arrays import Array, distinct
from traverse._util.plurals import count_of
from traverse.datatypes.elements import ABSENT, EDGE, MOST_ELEMENTS, NEW_EDGE, NO_EDGE
from traverse.datatypes.ids import Id
from traverse.io.ingest.edge_matching import (
    TRIPLE,
    IdProperty,
    have_same_ends,
    match_by_column,
    match_by_ends,
    match_by_id,
)
from traverse.io.ingest.elements import Refuse
from traverse.io.ingest.properties import PropertyLoad
from traverse.io.options import LoadNotes
from traverse.store import View, Writer, encode_value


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
            (stored, firsts, unmatched), is_id_property, ids = match_by_id(
                self._writer.view(), edges, ids, self._id_key or "id", self._load_notes
            )
        else:
            stored, firsts, unmatched = match_by_column(self._writer.view(), edges, column)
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

    def _add_all(self, edges: Array, ids: dict[int, Id], column: IdProperty | None) -> PlacedEdges:
        view, is_id_property = self._writer.view(), np.zeros(len(edges), bool)
        in_use = view.edges_by_id(list(ids.values()))["form"] != NO_EDGE if ids else np.empty(0)
        are_usable = not in_use.any() and len(set(ids.values())) == len(ids)
        if view.count(EDGE) and not (ids and are_usable):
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
        old, moved = view.edges(numbers), np.empty(len(numbers), NEW_EDGE)
        moved["weight"], moved["form"] = old["weight"], old["form"]
        for field in TRIPLE:
            moved[field] = edges[field][rows[firsts]]
        held = list(view.properties(EDGE, numbers))
        writer.remove_edges(old)
        new = writer.add_edges(
            moved, ids=dict(enumerate(map(ids.__getitem__, rows[firsts].tolist())))
        )
        for key, having, column in held:
            cells = list(map(encode_value, column.values.tolist()))
            numbers = new if having is None else new[having]
            writer.set_values(EDGE, writer.keys.intern(key), numbers, cells)
        stored[np.isin(stored, numbers)] = ABSENT
        stored[rows] = new.take(places)
        self._load_notes.note(f"{count_of(len(new), 'edge')} got other ends or another label")


def _free_names(ids: dict[int, Id], view: View) -> dict[int, Id]:
    """Return by row the unused ids that cannot be another store's edge numbers, each once."""
    rows = {
        each: row
        for row, each in ids.items()
        if isinstance(each, str) or not 0 <= each < MOST_ELEMENTS
    }
    is_free = view.edges_by_id(list(rows))["form"] == NO_EDGE
    return {row: each for each, row in compress(rows.items(), is_free)}
