"""Adjacency lists in the cache: decoding pages and chunks into arenas."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import Array, contains, distinct, stable_order
from traverse.store.cache.paged_table import MISSING, Arena, PagedTable
from traverse.store.format import keys
from traverse.store.format.records import ADJACENCY_ENTRY, BOTH, CHUNKED, IN, OUT
from traverse_backends.protocol import Reader

_FIELD_TYPES = {
    "neighbour": np.int64,
    "weight": np.float64,
    "edge": np.int64,
    "label": np.uint16,
    "form": np.uint8,
    "incoming": np.bool_,
}
ALL_FIELDS = tuple(_FIELD_TYPES)


class Selection(NamedTuple):
    """Which edges of a vertex to read, and which of their fields."""

    direction: int
    labels: frozenset[int] | None
    fields: tuple[str, ...]


def family(direction: int) -> tuple[str, int]:
    return "adjacency", direction


def read_entries(reader: Reader, direction: int, pages: Array) -> tuple[Array, Array]:
    """Return the entries of some ascending pages, and the vertex that each belongs to."""
    numbers = pages.tolist()
    page_keys = [keys.adjacency_page(direction, page) for page in numbers]
    records = keys.read_pages(reader, numbers, page_keys)
    entries = np.frombuffer(b"".join(records), ADJACENCY_ENTRY)
    lengths = [len(record) // ADJACENCY_ENTRY.itemsize for record in records]
    return entries, (pages << sizes.ADJACENCY_PAGE_BITS).repeat(lengths) + entries["owner"]


def _stored_directions(direction: int) -> tuple[int, ...]:
    return (OUT, IN) if direction == BOTH else (direction,)


class TotalsTable(PagedTable):
    """One number for each vertex, worked out from its list. NaN is not yet known."""

    def __init__(self, selection: Selection, *how: Any) -> None:
        families = map(family, _stored_directions(selection.direction))
        super().__init__(sizes.ADJACENCY_PAGE_BITS, {"total": np.float64}, *families)

    def rows_of(self, vertices: Array) -> Array:
        if len(pages := self.missing_pages(vertices)):
            self.admit(pages, {"total": np.full(len(pages) << self.bits, np.nan)})
        return self.positions(vertices)


class ListTable(PagedTable):
    """Where each vertex's list lies in an arena. A degree may be known before its list is."""

    def __init__(self, selection: Selection) -> None:
        self._directions = _stored_directions(selection.direction)
        self._labels = selection.labels
        self._entries = Arena({field: _FIELD_TYPES[field] for field in selection.fields})
        row = {"start": np.int64, "count": np.int64}
        super().__init__(sizes.ADJACENCY_PAGE_BITS, row, *map(family, self._directions))

    def locate(self, vertices: Array) -> tuple[Array, Array, list[Array]]:
        rows, positions = self.rows.columns, self.positions(vertices)
        columns = list(self._entries.columns.values())
        return rows["start"].take(positions), rows["count"].take(positions), columns

    def short_list(self, vertex: int) -> tuple[Array, list[Array]] | None:
        """Return a vertex's count, as an array, and its list, if that is here and fits a batch."""
        page = vertex >> self.bits
        if page >= len(self.offsets) or (row := self.offsets.item(page) + vertex) < 0:
            return None
        start, count = (
            self.rows.columns["start"].item(row),
            self.rows.columns["count"][row : row + 1],
        )
        if start < 0 or not start < (stop := start + count.item()) <= start + sizes.BATCH_ROWS:
            return None
        return count, [column[start:stop] for column in self._entries.columns.values()]

    def _append(self, entries: Array, sides: Array) -> int:
        columns, before = self._entries.columns, self._entries.size
        fields: dict[str, Any] = {f: sides if f == "incoming" else entries[f] for f in columns}
        start = self._entries.append(len(entries), fields)
        self.size += self._entries.size - before
        return start

    def fill(
        self, reader: Reader, vertices: Array, most_chunked: int | None, whole_pages: bool
    ) -> None:
        """Learn the degrees of `vertices` and, unless their chunks are too many, their lists."""
        new_pages = pages = self.missing_pages(vertices)
        if len(new_pages) < len(vertices):
            known = vertices[self.offsets.take(vertices >> self.bits) != MISSING]
            unlisted = known[self.rows.columns["start"].take(self.positions(known)) < 0]
            pages = distinct(np.concatenate((new_pages, unlisted >> self.bits)))
        if not len(pages):
            return
        entries, owners, sides = self._read(reader, pages)
        stubs = (entries["form"] == CHUNKED).nonzero()[0]
        if whole_pages and len(pages) == len(new_pages) and not len(stubs):  # the usual case
            counts = self._counts(pages, owners)[1]
            starts = counts.cumsum() - counts + self._append(entries, sides)
            self.admit(pages, {"start": starts, "count": counts})
            return
        self._admit_degrees(new_pages, owners, stubs, entries["edge"][stubs])
        if not self._entries.columns:
            return
        wanted = self.rows.columns["start"].take(self.positions(owners)) < 0
        asked = distinct(vertices)
        if not whole_pages:
            wanted &= contains(asked, owners)
        if len(stubs):
            to_read = wanted[stubs] & contains(asked, owners[stubs])
            if most_chunked is not None and entries["edge"][stubs[to_read]].sum() > most_chunked:
                to_read[:] = False
            wanted &= ~contains(distinct(owners[stubs[~to_read]]), owners)
        if not wanted.all():
            entries, owners, sides = entries[wanted], owners[wanted], sides[wanted]
        self._admit_lists(reader, entries, owners, sides)

    def _read(self, reader: Reader, pages: Array) -> tuple[Array, Array, Array]:
        """Return the selected entries of some pages in order of owner, with owner and direction."""
        entries, owners = read_entries(reader, self._directions[0], pages)
        sides = np.full(len(entries), self._directions[0], np.uint8)
        if len(self._directions) == 2:
            more_entries, more_owners = read_entries(reader, IN, pages)
            order = stable_order(owners := np.concatenate((owners, more_owners)))
            entries, owners = np.concatenate((entries, more_entries)).take(order), owners[order]
            sides = (order >= len(sides)).view(np.uint8)
        if self._labels is None:
            return entries, owners, sides
        rows = contains(np.array(sorted(self._labels)), entries["label"]).nonzero()[0]
        return entries.take(rows), owners[rows], sides[rows]

    def _vertices_of(self, pages: Array) -> Array:
        return ((pages << self.bits)[:, None] + np.arange(1 << self.bits)).ravel()

    def _counts(self, pages: Array, owners: Array) -> tuple[Array, Array]:
        """Return the vertices of some pages, and how many entries each owns."""
        vertices = self._vertices_of(pages)
        return vertices, owners.searchsorted(vertices, "right") - owners.searchsorted(vertices)

    def _admit_degrees(self, pages: Array, owners: Array, stubs: Array, chunked: Array) -> None:
        if not len(pages):
            return
        vertices, counts = self._counts(pages, owners)
        if len(stubs):
            here = contains(vertices, owners[stubs])
            np.add.at(counts, vertices.searchsorted(owners[stubs][here]), chunked[here] - 1)
        starts = np.where(counts > 0, MISSING if self._entries.columns else 0, 0)
        self.admit(pages, {"start": starts, "count": counts})

    def _admit_lists(self, reader: Reader, entries: Array, owners: Array, sides: Array) -> None:
        if not len(entries):
            return
        if (entries["form"] == CHUNKED).any():
            entries, sides = _with_chunks(reader, entries, owners, sides)
        start = self._append(entries, sides)
        rows = self.positions(distinct(owners))
        counts = self.rows.columns["count"].take(rows)
        self.rows.columns["start"][rows] = start + counts.cumsum() - counts

    def _size_of(self, pages: Array) -> int:
        vertices = self._vertices_of(pages)
        starts, counts, columns = self.locate(vertices)
        entry_size = sum(column.itemsize for column in columns)
        return starts.nbytes + counts.nbytes + int(counts[starts >= 0].sum()) * entry_size


def _with_chunks(
    reader: Reader, entries: Array, owners: Array, sides: Array
) -> tuple[Array, Array]:
    """Replace each stub by the entries that it counts."""
    parts: list[bytes] = []
    done = 0
    is_stub = entries["form"] == CHUNKED
    for at in is_stub.nonzero()[0].tolist():
        parts.append(entries[done:at].tobytes())
        prefix = keys.chunks_of_label(int(sides[at]), int(owners[at]), int(entries["label"][at]))
        parts.extend(chunk for _, chunk in keys.under(reader, prefix))
        done = at + 1
    parts.append(entries[done:].tobytes())
    whole = np.frombuffer(b"".join(parts), ADJACENCY_ENTRY)
    return whole, sides.repeat(np.where(is_stub, entries["edge"], 1))
