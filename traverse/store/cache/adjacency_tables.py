"""Adjacency lists in the cache: decoding pages and chunks into arenas."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Hashable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import (
    Array,
    contains,
    distinct,
    ragged_ranges,
    slices,
    slices_by_total,
    smallest,
    stable_order,
)
from traverse.datatypes.adjacency import ListLocations
from traverse.datatypes.elements import BOTH, IN, OUT
from traverse.store.cache.paged_table import MISSING, Arena, PagedTable, read_rows
from traverse.store.format import keys
from traverse.store.format.records import ADJACENCY_ENTRY, CHUNKED
from traverse_backends.protocol import Reader

_FIELD_TYPES = {
    "neighbour": np.uint32,
    "weight": np.float64,
    "edge": np.uint32,
    "label": np.uint16,
    "form": np.uint8,
    "incoming": np.bool_,
}
ALL_FIELDS = tuple(_FIELD_TYPES)
_UNREAD = -1
"""The start of a list whose length is known, but whose chunks have not been read."""
_MOST_ENTRIES = 1 << 30  # so that a start fits in 32 bits


class Selection(NamedTuple):
    """Which edges of a vertex to read, and which of their fields."""

    direction: int
    labels: frozenset[int] | None
    fields: tuple[str, ...]


def family(direction: int) -> tuple[str, int]:
    return "adjacency", direction


def chunk_family(direction: int) -> tuple[str, int]:
    """The "pages" of this family are the vertices that own the chunks."""
    return "chunks", direction


def read_entries(reader: Reader, direction: int, pages: Array) -> tuple[Array, Array]:
    """Return the entries of some ascending pages, and the vertex that each belongs to."""
    return _decode(keys.read_adjacency_pages(reader, direction, pages.tolist()), pages)


def _decode(records: list[bytes], pages: Array) -> tuple[Array, Array]:
    """Return the entries of page records, and their owners if the pages had these numbers."""
    entries = np.frombuffer(b"".join(records), ADJACENCY_ENTRY)
    lengths = [len(record) // ADJACENCY_ENTRY.itemsize for record in records]
    owners = (pages << sizes.ADJACENCY_PAGE_BITS).repeat(lengths)
    owners += entries["owner"]
    return entries, owners


def _stored_directions(direction: int) -> tuple[int, ...]:
    return (OUT, IN) if direction == BOTH else (direction,)


class _PageEntries(NamedTuple):
    """The selected entries of some pages, in order of owner."""

    entries: Array
    rows: Array
    """For each entry, the place of its owner among all vertices of those pages."""
    sides: Array | int
    """The direction of each entry, or of all."""

    def take(self, kept: Array) -> _PageEntries:
        sides = self.sides if isinstance(self.sides, int) else self.sides.take(kept)
        return _PageEntries(self.entries.take(kept), self.rows.take(kept), sides)


def _read_selection(
    reader: Reader, selection: Selection, pages: Array, at_hand: list[bytes] | None = None
) -> _PageEntries:
    """`at_hand` has the records, if they have been read and the selection has one direction."""

    def read(direction: int) -> _PageEntries:
        records = at_hand or keys.read_adjacency_pages(reader, direction, pages.tolist())
        return _PageEntries(*_decode(records, np.arange(len(pages))), direction)

    if selection.direction == BOTH:
        out, back = read(OUT), read(IN)
        entries = np.frombuffer(b"".join((out.entries.data, back.entries.data)), ADJACENCY_ENTRY)
        order = stable_order(rows := np.concatenate((out.rows, back.rows)))
        found = _PageEntries(entries.take(order), rows.take(order), order >= len(out.rows))
    else:
        found = read(selection.direction)
    if selection.labels is None:
        return found
    is_wanted = contains(np.array(sorted(selection.labels)), found.entries["label"])
    return found.take(is_wanted.nonzero()[0])


def _count_edges(found: _PageEntries, vertex_count: int) -> tuple[Array, Array]:
    """Return the degree of each vertex of the pages, and which entries are stubs."""
    counts = np.bincount(found.rows, minlength=vertex_count)
    stubs = (found.entries["form"] == CHUNKED).nonzero()[0]
    if len(stubs):
        np.add.at(counts, found.rows.take(stubs), found.entries["edge"].take(stubs) - 1)
    return counts, stubs


class TotalsTable(PagedTable):
    """One number for each vertex, worked out from its list. NaN is not yet known."""

    def __init__(self, selection: Selection, *how: Any) -> None:
        families = map(family, _stored_directions(selection.direction))
        super().__init__(sizes.ADJACENCY_PAGE_BITS, {"total": np.float64}, *families)

    def swap(self, vertices: Array, totals: Array | None) -> Array:
        """Store any totals that are given, and return those of the vertices."""
        if len(pages := self.missing_pages(vertices)):
            self.admit(pages, {"total": np.nan})
        column, rows = self.rows.columns["total"], self.positions(vertices)
        if totals is not None:
            column[rows] = totals
        return column.take(rows)


class DegreeTable(PagedTable):
    """How many edges each vertex has. A hub's stubs say that, so no chunk is read."""

    def __init__(self, selection: Selection) -> None:
        families = map(family, _stored_directions(selection.direction))
        super().__init__(sizes.ADJACENCY_PAGE_BITS, {"count": np.uint32}, *families)
        self._selection = selection

    def take(self, vertices: Array) -> Array:
        return read_rows(self.rows.columns["count"], self.find_rows(vertices)).astype(np.int64)

    def fetch(self, reader: Reader, vertices: Array) -> Array:
        with suppress(IndexError):
            return self.take(vertices)
        missing = self.missing_pages(vertices)
        for part in slices(len(missing), sizes.FILL_PAGES):
            found = _read_selection(reader, self._selection, pages := missing[part])
            self.admit(pages, {"count": _count_edges(found, len(pages) << self.bits)[0]})
        return self.take(vertices)


class ListTable(PagedTable):
    """Where each vertex's list lies in an arena. A hub's list is read only when it is asked for."""

    def __init__(self, selection: Selection) -> None:
        directions = _stored_directions(selection.direction)
        families = [*map(family, directions), *map(chunk_family, directions)]
        row = {"start": np.int32, "count": np.uint32}
        super().__init__(sizes.ADJACENCY_PAGE_BITS, row, *families)
        self._selection = selection
        self._entries = Arena.empty({field: _FIELD_TYPES[field] for field in selection.fields})
        self._chunks: dict[int, dict[tuple[int, int], slice]] = {}
        """By hub, then direction and label: where its chunks lie in the arena.

        A new edge changes only the hub's page, so the next list can copy the rest from here.
        """

    def find(self, vertices: Array) -> ListLocations | None:
        """Locate lists, if all of them are here."""
        try:
            found = self._locate(vertices)
        except IndexError:
            return None
        return found if smallest(found[0]) >= 0 else None

    def fetch(
        self, reader: Reader, vertices: Array, most_chunked: int | None
    ) -> ListLocations | None:
        if found := self.find(vertices):
            return found
        if self._entries.length > _MOST_ENTRIES:
            self._keep_only(self.held_pages()[:0])
        if len(pages := self.missing_pages(vertices)) > sizes.FILL_PAGES:
            return None
        if len(pages) < len(vertices) and len(hubs := self._unread(vertices, pages)):
            self._fill_hubs(reader, hubs, most_chunked)
        if len(pages):
            self._fill(reader, pages, vertices, most_chunked)
        return self._locate(vertices)

    def _locate(self, vertices: Array) -> ListLocations:
        rows, positions = self.rows.columns, self.positions(vertices)
        starts, counts = rows["start"].take(positions), rows["count"].take(positions)
        return starts, counts.astype(np.int64), [*self._entries.columns.values()]

    def short_list(self, reader: Reader, vertex: int) -> tuple[int, list[Array]] | None:
        """Return a vertex's degree and its list, if that is quick to get and fits a batch."""
        if (row := self.row_of(vertex)) < 0:
            return (
                None if self._selection.direction == BOTH else self._postponed_list(reader, vertex)
            )
        start, count = self.rows.columns["start"].item(row), self.rows.columns["count"].item(row)
        if start < 0 or count > sizes.BATCH_ROWS:
            return None
        return count, [column[start : start + count] for column in self._entries.columns.values()]

    def read_records(self, reader: Reader, pages: list[int]) -> list[bytes]:
        return keys.read_adjacency_pages(reader, self._selection.direction, pages)

    def _postponed_list(self, reader: Reader, vertex: int) -> tuple[int, list[Array]] | None:
        """Cut a list out of its page's record, unless it has chunks."""
        page, owner = divmod(vertex, 1 << self.bits)
        if (records := self.postponed_records(reader, {page})) is None:
            return None
        record, size = records[page], ADJACENCY_ENTRY.itemsize
        owners, forms = record[size - 1 :: size], record[size - 2 :: size]  # an entry's last bytes
        start, stop = bisect_left(owners, owner), bisect_right(owners, owner)
        if CHUNKED in forms[start:stop] or stop - start > sizes.BATCH_ROWS:
            return None
        direction, labels, fields = self._selection
        entries = np.frombuffer(record, ADJACENCY_ENTRY, stop - start, start * size)
        if labels is not None:
            codes = entries["label"]
            is_one = len(labels) == 1
            wanted = codes == min(labels) if is_one else contains(np.array(sorted(labels)), codes)
            entries = entries.take(wanted.nonzero()[0])
        return len(entries), [
            np.full(len(entries), direction == IN) if field == "incoming" else entries[field].copy()
            for field in fields
        ]

    def _unread(self, vertices: Array, pages: Array) -> Array:
        """Return the hubs among `vertices` whose lists are absent, though not their `pages`."""
        if len(pages):
            vertices = vertices[self.offsets.take(vertices >> self._bits) != MISSING]
        return distinct(vertices[self.rows.columns["start"].take(self.positions(vertices)) < 0])

    def _fill(self, reader: Reader, pages: Array, asked: Array, most_chunked: int | None) -> None:
        """Add absent pages, with the lists of the hubs that are `asked` for, unless too long."""
        records = None
        if self._selection.direction != BOTH:
            pages, records = self.with_postponed(reader, pages)
        found = _read_selection(reader, self._selection, pages, records)
        counts, stubs = _count_edges(found, len(pages) << self.bits)
        if not len(stubs):  # the usual case
            starts = counts.cumsum()
            starts += self._append(found) - counts
            self.admit(pages, {"start": starts, "count": counts})
            return
        is_hub = np.zeros(len(counts), bool)
        is_hub[found.rows.take(stubs)] = True
        inline = np.where(is_hub, 0, counts)
        first = self._append(found.take((~is_hub.take(found.rows)).nonzero()[0]))
        starts = np.where(is_hub, _UNREAD, first + inline.cumsum() - inline)
        self.admit(pages, {"start": starts, "count": counts})
        hubs = self.numbers_in(pages)[is_hub]
        self._add_hubs(reader, pages, found, distinct(asked[contains(hubs, asked)]), most_chunked)

    def _fill_hubs(self, reader: Reader, hubs: Array, most_chunked: int | None) -> None:
        """Add the lists of hubs whose pages are here."""
        if self._may_read(hubs, most_chunked):
            pages = distinct(hubs >> self._bits)
            self._add_hubs(
                reader, pages, _read_selection(reader, self._selection, pages), hubs, None
            )

    def _may_read(self, hubs: Array, most_chunked: int | None) -> bool:
        total = self.rows.columns["count"].take(self.positions(hubs)).sum()
        return len(hubs) > 0 and (most_chunked is None or total <= most_chunked)

    def _add_hubs(
        self, reader: Reader, pages: Array, found: _PageEntries, hubs: Array, most: int | None
    ) -> None:
        if not self._may_read(hubs, most):
            return
        rows = self.numbers_in(pages).searchsorted(hubs)
        firsts, stops = found.rows.searchsorted(rows), found.rows.searchsorted(rows, "right")
        for hub, first, stop in zip(hubs.tolist(), firsts.tolist(), stops.tolist(), strict=True):
            start = self._entries.length
            self._append_hub(reader, hub, found.take(np.arange(first, stop)))
            self.rows.columns["start"][self.offsets.item(hub >> self.bits) + hub] = start
        self._count_bytes()

    def _append_hub(self, reader: Reader, hub: int, own: _PageEntries) -> None:
        """Append a hub's entries, with each stub replaced by the entries that it counts."""
        known, places, done = self._chunks.get(hub, {}), {}, 0
        sides = np.broadcast_to(own.sides, len(own.entries))
        for at in (own.entries["form"] == CHUNKED).nonzero()[0].tolist():
            if at > done:
                self._append(own.take(np.arange(done, at)))
            side, label = name = int(sides[at]), int(own.entries["label"][at])
            if place := known.get(name):
                copied = {field: column[place] for field, column in self._entries.columns.items()}
                start = self._entries.append(place.stop - place.start, copied)
            else:
                chunks = keys.under(reader, keys.chunks_of_label(side, hub, label))
                entries = np.frombuffer(b"".join([chunk for _, chunk in chunks]), ADJACENCY_ENTRY)
                start = self._append(_PageEntries(entries, own.rows, side))
            places[name], done = slice(start, self._entries.length), at + 1
        if done < len(own.entries):
            self._append(own.take(np.arange(done, len(own.entries))))
        self._chunks[hub] = places

    def _append(self, found: _PageEntries) -> int:
        fields = self._selection.fields
        columns = {f: found.sides if f == "incoming" else found.entries[f] for f in fields}
        return self._entries.append(len(found.entries), columns)

    def forget(self, family: Hashable, pages: list[int]) -> None:
        if family != chunk_family(family[1]):  # type: ignore[index]
            super().forget(family, pages)
            return
        for hub in self._chunks.keys() & pages:
            del self._chunks[hub]

    def _lists_of(self, first_rows: Array) -> tuple[Array, Array]:
        """Return the rows of some pages, and how many entries each row has in the arena."""
        rows, columns = self.numbers_in(first_rows >> self._bits), self.rows.columns
        return rows, columns["count"].take(rows).astype(np.int64) * (
            columns["start"].take(rows) >= 0
        )

    def _page_sizes(self, pages: Array) -> Array:
        _, counts = self._lists_of(self.offsets.take(pages) + (pages << self._bits))
        entry_bytes: Array = counts.reshape(-1, 1 << self.bits).sum(1) * self._entries.row_size
        return entry_bytes + (self.rows.row_size << self.bits)

    def _repack(self, first_rows: Array) -> Array:
        rows, counts = self._lists_of(first_rows)
        starts, old = self.rows.columns["start"].take(rows), self._entries.columns
        self._entries = Arena.empty({field: column.dtype for field, column in old.items()})
        self._entries.reserve(int(counts.sum()))
        for part in slices_by_total(counts, sizes.BATCH_ROWS // 4 + 1):
            positions = ragged_ranges(starts[part].astype(np.int64), counts[part])
            self._entries.append(len(positions), {f: c.take(positions) for f, c in old.items()})
        new_rows = super()._repack(first_rows)
        self.rows.columns["start"][:] = np.where(starts < 0, _UNREAD, counts.cumsum() - counts)
        self._chunks = {}
        return new_rows

    def order_pages(self) -> None:
        """Drop the stale lists, but not the chunks that the next lists of their hubs will copy."""
        old, chunks = self._entries.columns, self._chunks
        old_starts = list(map(self._start_of, chunks))
        super().order_pages()
        for (hub, places), old_start in zip(chunks.items(), old_starts, strict=True):
            for name, place in places.items():
                count = place.stop - place.start
                if old_start >= 0:
                    start = place.start - old_start + self._start_of(hub)
                else:
                    start = self._entries.append(count, {f: c[place] for f, c in old.items()})
                places[name] = slice(start, start + count)
        self._chunks = chunks
        self._count_bytes()

    def _start_of(self, vertex: int) -> int:
        row = self.row_of(vertex)
        return _UNREAD if row < 0 else int(self.rows.columns["start"][row])

    def _more_bytes(self) -> int:
        return self._entries.size + 400 * len(self._chunks)
