"""Reading adjacency lists: whole frontiers at a time, through the cache."""

from __future__ import annotations

from collections.abc import Hashable, Iterator

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import Array, distinct, slices, slices_by_total, smallest, sum_runs
from traverse.datatypes.adjacency import (
    AdjacencyLists,
    FanoutLimit,
    ListLocations,
    gather_lists,
    sample_lists,
    widen_numbers,
)
from traverse.store.cache.adjacency_tables import (
    DegreeTable,
    ListTable,
    Selection,
    TotalsTable,
    read_entries,
)
from traverse.store.cache.cache import Cache, Epoch
from traverse.store.format import keys
from traverse.store.format.records import ADJACENCY_ENTRY, CHUNKED
from traverse_backends.protocol import Reader

_FIRST_ROW = slice(0, 1)


class Adjacency:
    """The adjacency lists of one snapshot."""

    def __init__(self, reader: Reader, cache: Cache, epoch: Epoch) -> None:
        self._reader = reader
        self._cache, self._epoch = cache, epoch

    def degrees(self, vertices: Array, selection: Selection) -> Array:
        """Return how many edges each vertex has, without reading a hub's chunks."""
        place = self._epoch, DegreeTable, (Selection(selection.direction, selection.labels, ()),)
        if len(vertices) > sizes.FEW_VALUES:
            found = self._cache.read_unlocked(*place, DegreeTable.take, vertices)
            if found is not None:
                return found
        return self._cache.use(*place, DegreeTable.fetch, self._reader, vertices)

    def totals(self, vertices: Array, selection: Selection, least: float, weighted: bool) -> Array:
        """Count each vertex's edges that weigh at least `least`, or add up their weights.

        A sum is NaN if one of its weights is negative or not finite.
        """
        selection = Selection(selection.direction, selection.labels, ("neighbour", "weight"))
        name = (selection, least, weighted)
        totals = self._memoize(name, vertices, None)
        if len(rows := np.isnan(totals).nonzero()[0]):
            unknown = distinct(vertices[rows])
            sums = np.zeros(len(unknown))
            for part, counts, (_, weights) in self.lists(unknown, selection):
                shares = np.where(weights < least, 0.0, weights if weighted else 1.0)
                shares[(shares < 0) | (shares == np.inf)] = np.nan
                sums[part] += sum_runs(shares, counts)
            self._memoize(name, unknown, sums)
            totals[rows] = sums[unknown.searchsorted(vertices[rows])]
        return totals

    def _memoize(self, name: tuple[Hashable, ...], vertices: Array, totals: Array | None) -> Array:
        return self._cache.use(self._epoch, TotalsTable, name, TotalsTable.swap, vertices, totals)

    def lists(
        self, vertices: Array, selection: Selection, cap: FanoutLimit | None = None
    ) -> Iterator[AdjacencyLists]:
        """Yield the lists of `vertices`, in order, a bounded number of entries at a time."""
        if cap is None and len(vertices) == 1 and (one := self._one_list(vertices, selection)):
            return iter([one] if one[1].item() else [])
        if cap is None and (found := self.locate(vertices, selection)):
            return gather_lists(0, *found)
        return (
            lists
            for first, found in self._locate_in_parts(vertices, selection)
            for lists in (
                gather_lists(first, *found)
                if cap is None
                else sample_lists(first, vertices, found, cap)
            )
        )

    def any_neighbour(self, vertex: int, direction: int, label: int) -> int:
        """Return the far end of one edge, which must exist, without reading a hub's whole list."""
        page = np.array([vertex >> sizes.ADJACENCY_PAGE_BITS])
        entries, owners = read_entries(self._reader, direction, page)
        entries = entries[(owners == vertex) & (entries["label"] == label)]
        if entries["form"][-1] == CHUNKED:
            chunks = keys.chunks_of_label(direction, vertex, label)
            entries = np.frombuffer(next(keys.under(self._reader, chunks))[1], ADJACENCY_ENTRY)
        return int(entries["neighbour"][-1])

    def _one_list(self, vertices: Array, selection: Selection) -> AdjacencyLists | None:
        """Most traversals start at one vertex, and arrays of one cost more than they carry."""
        read, vertex = ListTable.short_list, vertices.item()
        found = self._cache.use(self._epoch, ListTable, (selection,), read, self._reader, vertex)
        return found and (_FIRST_ROW, np.array([found[0]]), list(map(widen_numbers, found[1])))

    def locate(self, vertices: Array, selection: Selection) -> ListLocations | None:
        """Locate all lists of `vertices` in the cache, unless that would take too much reading."""
        found = self._fetch(vertices, selection, sizes.BATCH_ROWS)
        return found if found and smallest(found[0]) >= 0 else None

    def _locate_in_parts(
        self, vertices: Array, selection: Selection
    ) -> Iterator[tuple[int, ListLocations]]:
        for part in slices(len(vertices), sizes.FILL_PAGES):
            some = vertices[part]
            found = self._fetch(some, selection, sizes.BATCH_ROWS)
            assert found
            if smallest(found[0]) >= 0:
                yield part.start, found
                continue
            for piece in slices_by_total(found[1], sizes.BATCH_ROWS):  # too many hubs at once
                found = self._fetch(some[piece], selection, None)
                assert found
                yield part.start + piece.start, found

    def _fetch(
        self, vertices: Array, selection: Selection, most_chunked: int | None
    ) -> ListLocations | None:
        """Locate lists, after reading those that are absent. Returns `None` if too many are.

        The start of a hub's list is negative if the hubs have more than `most_chunked` edges.
        """
        place = self._epoch, ListTable, (selection,)
        is_long = len(vertices) > sizes.FEW_VALUES
        if is_long and (found := self._cache.read_unlocked(*place, ListTable.find, vertices)):
            return found
        return self._cache.use(*place, ListTable.fetch, self._reader, vertices, most_chunked)
