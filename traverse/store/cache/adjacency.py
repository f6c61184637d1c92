"""Reading adjacency lists: whole frontiers at a time, through the cache."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import (
    Array,
    distinct,
    ragged_ranges,
    slices,
    slices_by_total,
    smallest,
    sum_runs,
)
from traverse.store.cache.adjacency_tables import (
    DegreeTable,
    ListTable,
    Selection,
    TotalsTable,
    read_entries,
)
from traverse.store.cache.cache import Cache, Epoch
from traverse.store.cache.paged_table import read_rows
from traverse.store.format import keys
from traverse.store.format.records import ADJACENCY_ENTRY, CHUNKED
from traverse_backends.protocol import Reader

AdjacencyLists = tuple[slice, Array, list[Array]]
"""Some rows of a frontier, how many entries each has, and one array per field asked for."""
ListLocations = tuple[Array, Array, list[Array]]
"""Where each list starts, how long it is, and the cached arrays that it lies in."""

_FIRST_ROW = slice(0, 1)
_MIXER = np.uint64(0x9E3779B97F4A7C15)


class FanoutLimit(NamedTuple):
    """Read at most so many entries of one list: evenly spaced, from a place that the seed picks."""

    entries: int
    seed: int


class Adjacency:
    """The adjacency lists of one snapshot."""

    def __init__(self, reader: Reader, cache: Cache, epoch: Epoch) -> None:
        self._reader = reader
        self._cache = cache
        self._epoch = epoch

    def degrees(self, vertices: Array, selection: Selection) -> Array:
        """Return how many edges each vertex has, without reading a hub's chunks."""
        selection = Selection(selection.direction, selection.labels, ())
        cache = self._cache
        if len(vertices) > sizes.FEW_VALUES:
            read = partial(_read_degrees, vertices=vertices)
            if (
                found := cache.read_unlocked(self._epoch, read, DegreeTable, selection)
            ) is not None:
                return found
        with cache.lock:
            table = cache.table(self._epoch, DegreeTable, selection)
            with suppress(IndexError):
                return _read_degrees(table, vertices)
            size, missing = table.size, table.missing_pages(vertices)
            try:
                for part in slices(len(missing), sizes.FILL_PAGES):
                    table.fill(self._reader, missing[part])
                return _read_degrees(table, vertices)
            finally:
                cache.trim(table, size)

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

    def _memoize(self, name: tuple[object, ...], vertices: Array, totals: Array | None) -> Array:
        with self._cache.lock:
            table = self._cache.table(self._epoch, TotalsTable, *name)
            size, rows = table.size, table.rows_of(vertices)
            if totals is not None:
                table.rows.columns["total"][rows] = totals
            totals = table.rows.columns["total"].take(rows)
            self._cache.trim(table, size)
            return totals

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
                else _sample_lists(first, vertices, found, cap)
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
        cache = self._cache
        with cache.lock:
            table = cache.table(self._epoch, ListTable, selection)
            size, found = table.size, table.short_list(self._reader, vertices.item())
            if table.size != size:
                cache.trim(table, size)
        return found and (_FIRST_ROW, np.array([found[0]]), list(map(_widen, found[1])))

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
        cache = self._cache
        if len(vertices) > sizes.FEW_VALUES:
            read = partial(_locate_all, vertices=vertices)
            if found := cache.read_unlocked(self._epoch, read, ListTable, selection):
                return found
        with cache.lock:
            table = cache.table(self._epoch, ListTable, selection)
            if found := _locate_all(table, vertices):
                return found
            size = table.size
            try:
                table.make_room()
                if len(pages := table.missing_pages(vertices)) > sizes.FILL_PAGES:
                    return None
                if len(pages) < len(vertices) and len(hubs := table.unread(vertices, pages)):
                    table.fill_hubs(self._reader, hubs, most_chunked)
                if len(pages):
                    table.fill(self._reader, pages, vertices, most_chunked)
                return table.locate(vertices)
            finally:
                cache.trim(table, size)


def _locate_all(table: ListTable, vertices: Array) -> ListLocations | None:
    try:
        found = table.locate(vertices)
    except IndexError:
        return None
    return found if smallest(found[0]) >= 0 else None


def _read_degrees(table: DegreeTable, vertices: Array) -> Array:
    return read_rows(table.rows.columns["count"], table.find_rows(vertices)).astype(np.int64)


def _widen(column: Array) -> Array:
    """The cache holds numbers in 32 bits, and NumPy indexes fastest with 64."""
    return column.astype(np.int64) if column.itemsize == 4 else column


def gather_lists(
    first: int, starts: Array, counts: Array, columns: list[Array], limit: int | None = None
) -> Iterator[AdjacencyLists]:
    """Copy located lists out of the cache. `first` is the frontier row of the first one."""
    limit = min(limit or sizes.BATCH_ROWS, sizes.BATCH_ROWS)
    if len(counts) == 1:
        start, count = starts.item(), counts.item()
        for at in range(start, start + count, limit):
            stop = min(at + limit, start + count)
            taken = counts if count <= limit else np.array([stop - at])
            yield slice(first, first + 1), taken, [_widen(each[at:stop]) for each in columns]
        return
    ends = counts.cumsum()
    if ends.item(-1) > limit:
        for part in slices_by_total(counts, limit):
            yield from gather_lists(first + part.start, starts[part], counts[part], columns, limit)
    elif ends.item(-1):
        positions = ragged_ranges(starts, counts, ends)
        taken_columns = [_widen(each.take(positions)) for each in columns]
        yield slice(first, first + len(counts)), counts, taken_columns


def _sample_lists(
    first: int, frontier: Array, found: ListLocations, cap: FanoutLimit
) -> Iterator[AdjacencyLists]:
    starts, counts, columns = found
    taken = counts.clip(max=cap.entries)
    mixed = (frontier[first : first + len(counts)] + cap.seed % 2**32).astype(np.uint64) * _MIXER
    offsets = ((mixed ^ mixed >> np.uint64(29)) * _MIXER >> np.uint64(33)).astype(np.int64)
    for part in slices_by_total(taken, sizes.BATCH_ROWS):
        rows = np.arange(part.start, part.stop).repeat(taken[part])
        if len(rows):
            turns, lengths = ragged_ranges(0 * taken[part], taken[part]), counts[rows]
            positions = starts[rows] + (turns * lengths + offsets[rows] % lengths) // taken[rows]
            some = slice(first + part.start, first + part.stop)
            yield some, taken[part], [_widen(each.take(positions)) for each in columns]
