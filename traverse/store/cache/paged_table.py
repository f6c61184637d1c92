"""The base of the cache's large tables: rows by element number, held a page at a time."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from traverse._util import sizes
from traverse._util.arrays import NO_ROWS, Array, distinct, largest, smallest
from traverse.store.cache.table import CacheTable
from traverse_backends.protocol import Reader

MISSING = -(1 << 62)
"""A position so far out of range that `take` raises: hits need no check of their own."""


_MOST_SPARE_ROWS = 1 << 25
_FEW_PAGES = 32
_MOST_POSTPONED_PAGES, _MOST_POSTPONED_READS = 256, 64


class Arena:
    """Parallel arrays that only grow, so slices handed out earlier stay true."""

    def __init__(self, columns: Mapping[str, Array]) -> None:
        self.columns = dict(columns)
        self.length = self._capacity = max(map(len, self.columns.values()), default=0)
        self.row_size = sum(column.itemsize for column in self.columns.values())
        self._has_objects = any(column.dtype == object for column in self.columns.values())

    @staticmethod
    def empty(dtypes: Mapping[str, DTypeLike]) -> Arena:
        return Arena({name: np.empty(0, kind) for name, kind in dtypes.items()})

    @property
    def size(self) -> int:
        return self.length * self.row_size

    def append(self, count: int, rows: Mapping[str, Any]) -> int:
        """Add `count` rows and return the position of the first."""
        start, stop = self.length, self.length + count
        if stop > self._capacity:
            self.reserve(stop)
        for name, column in self.columns.items():
            column[start:stop] = rows[name]
        self.length = stop
        return start

    def reserve(self, rows: int) -> None:
        """Make room for more than so many rows. Memory that is never written costs nothing."""
        spare = rows if self._has_objects else min(7 * rows, max(rows, _MOST_SPARE_ROWS))
        capacity = rows + max(spare, 1024)
        grown = {name: np.empty(capacity, old.dtype) for name, old in self.columns.items()}
        for name, column in grown.items():
            column[: self.length] = self.columns[name][: self.length]
        self.columns, self._capacity = grown, capacity

    def set_column(self, name: str, dtype: DTypeLike, values: Any) -> None:
        """Add a column, or replace one by a wider one."""
        column = np.empty(self._capacity, dtype)
        column[: self.length] = values
        self.columns = {**self.columns, name: column}
        self.row_size = sum(each.itemsize for each in self.columns.values())

    def select(self, rows: Array) -> Arena:
        """Return a new arena with some rows, given by position or by a mask."""
        return Arena({name: column[: self.length][rows] for name, column in self.columns.items()})


class Rows:
    """Where some elements lie in a table's columns."""

    __slots__ = ("_bits", "_first_rows", "_part")

    def __init__(self, first_rows: Array, bits: int, part: slice) -> None:
        """The elements are a `part` of the whole pages that start at `first_rows`."""
        self._first_rows, self._bits, self._part = first_rows, bits, part

    def as_slice(self) -> slice | None:
        first = self._first_rows.item(0)
        if (self._first_rows[1:] - self._first_rows[:-1] != 1 << self._bits).any():
            return None
        return slice(first + self._part.start, first + self._part.stop)

    def positions(self) -> Array:
        return (self._first_rows[:, None] + np.arange(1 << self._bits)).ravel()[self._part]

    def read(self, column: Array) -> Array:
        if part := self.as_slice():
            shared = column[part]
            shared.flags.writeable = False
            return shared
        pages = column[: len(column) >> self._bits << self._bits].reshape(-1, 1 << self._bits)
        return pages.take(self._first_rows >> self._bits, 0).ravel()[self._part]


def read_rows(column: Array, rows: Array | Rows) -> Array:
    return rows.read(column) if isinstance(rows, Rows) else column.take(rows)


class PagedTable(CacheTable):
    """Rows by element number, cached a page at a time and found with array operations."""

    def __init__(self, bits: int, dtypes: Mapping[str, DTypeLike], *families: Hashable) -> None:
        self.families = families
        self.bits = bits
        self.rows = Arena.empty(dtypes)
        self.offsets: Array = NO_ROWS  # by page: what to add to a number to get its row
        self._used_in: Array = np.empty(0, np.uint32)  # by page: the generation of its latest use
        self._bits = np.array(bits)  # NumPy would convert a Python int on every call
        self._stale_bytes = 0
        self._postponed: dict[int, bytes] = {}
        """The records of absent pages that small reads have used.

        Adding pages to the arrays costs about as much for one as for a hundred, so they wait here.
        """
        self._postponed_reads = self._postponed_bytes = 0

    def read_records(self, reader: Reader, pages: list[int]) -> list[bytes]:
        """Read ascending pages from the store, for a table that postpones them."""
        raise NotImplementedError

    def row_of(self, number: int) -> int:
        """Return the row of one element. It is negative if its page is absent."""
        page = number >> self.bits
        if page >= len(self.offsets):
            return MISSING
        if self.tracks_use:
            self._used_in[page] = self.generation
        return self.offsets.item(page) + number  # type: ignore[no-any-return]

    def postponed_records(self, reader: Reader, pages: set[int]) -> Mapping[int, bytes] | None:
        """Return the records of a few absent pages, unless it is time to add them to the arrays."""
        unread = sorted(pages.difference(self._postponed))
        self._postponed_reads += len(pages) - len(unread)
        if self._postponed_reads > _MOST_POSTPONED_READS or not self.may_postpone(len(unread)):
            return None
        if unread:
            self.postpone(unread, self.read_records(reader, unread))
        return self._postponed

    def may_postpone(self, count: int) -> bool:
        return count <= _FEW_PAGES and len(self._postponed) < _MOST_POSTPONED_PAGES

    def postpone(self, pages: list[int], records: list[bytes]) -> None:
        self._postponed.update(zip(pages, records, strict=True))
        gain = 100 * len(records) + sum(map(len, records))
        self._postponed_bytes += gain
        self.size += gain

    def with_postponed(self, reader: Reader, pages: Array) -> tuple[Array, list[bytes]]:
        """Return these absent pages and those that were postponed, with the records of all."""
        records = self._postponed
        self._postponed, self._postponed_reads, self._postponed_bytes = {}, 0, 0
        if not records:
            return pages, self.read_records(reader, pages.tolist())
        if unread := [page for page in pages.tolist() if page not in records]:
            records.update(zip(unread, self.read_records(reader, unread), strict=True))
        pages = self.missing_among(np.array(list(records)))
        return pages, list(map(records.__getitem__, pages.tolist()))

    def positions(self, numbers: Array) -> Array:
        """Return rows for `take`. This, or that `take`, raises IndexError for an absent page."""
        pages = numbers >> self._bits
        positions: Array = self.offsets.take(pages)
        if self.tracks_use:
            self._used_in[pages] = self.generation
        positions += numbers
        return positions

    def find_rows(self, numbers: Array) -> Array | Rows:
        """As `positions`, but a long run of consecutive numbers is found a page at a time."""
        if len(numbers) <= sizes.FEW_VALUES or not _is_run(numbers):
            return self.positions(numbers)
        pages = self._pages_of(numbers)
        first_rows = self.offsets.take(pages) + (pages << self.bits)
        if smallest(first_rows) < 0:
            raise IndexError("a page is not in the cache")
        self._used_in[pages] = self.generation
        skipped = numbers.item(0) - (pages.item(0) << self.bits)
        return Rows(first_rows, self.bits, slice(skipped, skipped + len(numbers)))

    def _pages_of(self, run: Array) -> Array:
        return np.arange(run.item(0) >> self.bits, (run.item(-1) >> self.bits) + 1)

    def missing_pages(self, numbers: Array) -> Array:
        """Return the pages of `numbers` that are absent, in ascending order."""
        is_run = len(numbers) > sizes.FEW_VALUES and _is_run(numbers)
        return self.missing_among(self._pages_of(numbers) if is_run else numbers >> self._bits)

    def missing_among(self, pages: Array) -> Array:
        if (needed := largest(pages) + 1) > len(self.offsets):
            extra = needed + needed // 8 - len(self.offsets)
            self._used_in = np.concatenate((self._used_in, np.zeros(extra, np.uint32)))
            self.offsets = np.concatenate((self.offsets, np.full(extra, MISSING)))
            self._count_bytes()
        absent = pages[self.offsets.take(pages) == MISSING]
        return distinct(absent)

    def admit(self, pages: Array, rows: Mapping[str, Any]) -> None:
        """Add whole pages: `rows` has one row for every number in them."""
        start = self.rows.append(len(pages) << self.bits, rows)
        first_rows = np.arange(start, self.rows.length, 1 << self.bits)
        self._point_at(pages, first_rows)

    def _point_at(self, pages: Array, first_rows: Array | int) -> None:
        self._used_in[pages] = self.generation
        self.offsets[pages] = first_rows - (pages << self._bits)
        self._count_bytes()

    def numbers_in(self, pages: Array) -> Array:
        return np.ravel((pages << self._bits)[:, None] + np.arange(1 << self.bits))

    def held_pages(self) -> Array:
        return np.flatnonzero(self.offsets != MISSING)

    def forget(self, family: Hashable, pages: list[int]) -> None:
        for page in self._postponed.keys() & pages if self._postponed else ():
            del self._postponed[page]
        if len(pages) <= _FEW_PAGES:
            offsets = self.offsets
            found = {x for x in pages if x < len(offsets) and offsets.item(x) != MISSING}
            held = np.array(list(found)) if found else NO_ROWS
        else:
            held = np.array(pages, np.int64)
            held = held[held < len(self.offsets)]
            held = distinct(held[self.offsets.take(held) != MISSING])
        if len(held):
            self._stale_bytes += int(self._page_sizes(held).sum())
            self.offsets[held] = MISSING
            if 2 * self._stale_bytes > self.size:
                self.order_pages()

    def usage(self) -> tuple[Array, Array]:
        pages = self.held_pages()
        generations = np.append(
            self._used_in.take(pages).astype(np.int64), 0
        )  # stale rows go first
        return generations, np.append(
            self._page_sizes(pages), self._stale_bytes + self._postponed_bytes
        )

    def evict(self, generation: int, share: float) -> None:
        pages = self.held_pages()
        used_in = self._used_in.take(pages)
        is_kept, tied = used_in > generation, (used_in == generation).nonzero()[0]
        is_kept[tied[: int((1 - share) * len(tied))]] = True
        if self._stale_bytes or self._postponed_bytes or not is_kept.all():
            self._keep_only(pages[is_kept])

    def order_pages(self) -> None:
        self._keep_only(self.held_pages())

    def _keep_only(self, pages: Array) -> None:
        """Copy these pages into new arrays. Readers may still hold the old ones."""
        first_rows = self.offsets.take(pages) + (pages << self._bits)
        self.offsets = np.full(len(self.offsets) if len(pages) else 0, MISSING)
        self._used_in = self._used_in[: len(self.offsets)].copy()
        self.offsets[pages] = self._repack(first_rows) - (pages << self._bits)
        self._postponed, self._stale_bytes, self._postponed_bytes = {}, 0, 0
        self._count_bytes()

    def _repack(self, first_rows: Array) -> Array:
        """Keep just the pages that start at these rows, and return where they now start."""
        self.rows = self.rows.select(self.numbers_in(first_rows >> self._bits))
        return np.arange(len(first_rows)) << self.bits

    def _page_sizes(self, pages: Array) -> Array:
        """Estimate the bytes of each of these pages."""
        own = self.size - self.offsets.nbytes - self._used_in.nbytes
        return np.full(len(pages), (own << self.bits) // max(self.rows.length, 1))

    def _count_bytes(self) -> None:
        self.changes += 1
        directory = self.offsets.nbytes + self._used_in.nbytes
        self.size = directory + self.rows.size + self._postponed_bytes + self._more_bytes()

    def _more_bytes(self) -> int:
        """Return the bytes that a subclass holds besides its rows."""
        return 0


def _is_run(numbers: Array) -> bool:
    """Say whether the numbers are consecutive and ascending, as those of a scan are."""
    spans_its_length = numbers.item(-1) - numbers.item(0) == len(numbers) - 1
    return spans_its_length and bool((numbers[1:] > numbers[:-1]).all())
