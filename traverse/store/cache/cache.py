"""One bounded cache of decoded data, shared by every snapshot of a graph.

The cache holds the data of one *epoch* at a time. A reader from another epoch first moves it
there, which forgets just the pages written between the two. So old snapshots, the newest commit
and an open transaction all share whatever they have in common. A reader that has fallen far behind
gets tables of its own, within the same budget, because each move would replay all that history.
"""

from __future__ import annotations

import threading
import weakref
from collections.abc import Callable, Hashable, Mapping
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from traverse._util import sizes
from traverse._util.arrays import NO_ROWS, Array, distinct, largest, object_array

Touched = dict[Hashable, list[Any]]
"""What was written: for each family of records, its pages."""

MISSING = -(1 << 62)
"""A position so far out of range that `take` raises: hits need no check of their own."""
_PAGES_PER_EPOCH = 32  # replaying an epoch costs about as much as forgetting so many pages


class Epoch:
    """One state of the graph. Links point forward, so history that no reader holds is freed."""

    __slots__ = ("__weakref__", "next", "position", "touched")

    def __init__(self, position: int = 0, touched: Touched | None = None) -> None:
        self.position = position
        """Grows with each epoch and each page written, as the cost of a move does."""
        self.touched = touched or {}
        self.next: Epoch | None = None


class Table(Protocol):
    """Decoded records of some families."""

    families: tuple[Hashable, ...]
    size: int
    last_used: int

    def forget(self, pages: list[Any]) -> bool:
        """Drop these pages. Return whether the rest is worth keeping."""


AnyTable = TypeVar("AnyTable", bound=Table)


class Cache:
    """Tables by name, within a budget of bytes. Use `table` and `trim` only under `lock`."""

    def __init__(self, budget: int) -> None:
        self.lock = threading.RLock()
        self.budget = budget
        self.size = 0
        self.vertex_limit = 0
        """Above every vertex number that any view has had, and so any that an arena holds."""
        self._tables: dict[Hashable, Any] = {}
        self._far_behind = weakref.WeakKeyDictionary[Epoch, dict[Hashable, Any]]()
        self._epoch = self.newest = Epoch()
        self._clock = 0

    def advance(self, touched: Touched) -> Epoch:
        """Start the epoch that differs from the newest one by `touched`."""
        with self.lock:
            cost = _PAGES_PER_EPOCH + sum(map(len, touched.values()))
            epoch = self.newest.next = Epoch(self.newest.position + cost, touched)
            self.newest = epoch
            self._move_to(epoch)
            return epoch

    def table(self, epoch: Epoch, make: Callable[..., AnyTable], *name: Hashable) -> AnyTable:
        """Return the table `make(*name)`, holding only what is true at `epoch`."""
        tables = self._tables if epoch is self._epoch else self._tables_at(epoch)
        table: AnyTable | None = tables.get((make, name))
        if table is None:
            table = tables[make, name] = make(*name)
        table.last_used = self._clock = self._clock + 1
        return table

    def trim(self, table: Table, size_before: int) -> None:
        """Account for what `table` has gained, then drop the least recently used tables to fit."""
        self.size += table.size - size_before
        if self.size > self.budget:
            self._count_bytes()
            held = [(tables, name) for tables in self._all_tables() for name in tables]
            for tables, name in sorted(held, key=lambda each: each[0][each[1]].last_used):
                if self.size > self.budget:
                    self.size -= tables.pop(name).size

    def clear(self) -> None:
        with self.lock:
            self._tables, self.size = {}, 0
            self._far_behind.clear()

    def _all_tables(self) -> list[dict[Hashable, Any]]:
        return [self._tables, *self._far_behind.values()] if self._far_behind else [self._tables]

    def _count_bytes(self) -> None:
        self.size = sum(table.size for tables in self._all_tables() for table in tables.values())

    def _tables_at(self, epoch: Epoch) -> dict[Hashable, Any]:
        if self.newest.position - epoch.position > sizes.SHARED_CACHE_PAGES:
            return self._far_behind.setdefault(epoch, {})
        self._move_to(epoch)
        return self._tables

    def _move_to(self, epoch: Epoch) -> None:
        older, newer = sorted((self._epoch, epoch), key=lambda each: each.position)
        # Set aside meanwhile: an interrupted move must leave nothing rather than something stale.
        tables, self._tables = self._tables, {}
        touched: Touched = {}
        while older is not newer and older.next:
            older = older.next
            add_touched(touched, older.touched)
        kept = {
            name: table
            for name, table in tables.items()
            if all(table.forget(touched[family]) for family in table.families if family in touched)
        }
        self._epoch, self._tables = epoch, kept
        self._count_bytes()


def add_touched(total: Touched, more: Touched) -> None:
    for family, pages in more.items():
        total.setdefault(family, []).extend(pages)


class Arena:
    """Parallel arrays that only grow, so slices handed out earlier stay true."""

    def __init__(self, dtypes: Mapping[str, DTypeLike]) -> None:
        self.columns: dict[str, Array] = {name: np.empty(0, kind) for name, kind in dtypes.items()}
        self.length = self._capacity = 0
        self._row_size = sum(column.itemsize for column in self.columns.values())

    @property
    def size(self) -> int:
        return self.length * self._row_size

    def append(self, count: int, rows: Mapping[str, Array]) -> int:
        """Add `count` rows and return the position of the first."""
        start, stop = self.length, self.length + count
        if stop > self._capacity:
            grown = {name: np.empty(2 * stop, old.dtype) for name, old in self.columns.items()}
            for name, column in grown.items():
                column[:start] = self.columns[name][:start]
            self.columns, self._capacity = grown, 2 * stop
        for name, column in self.columns.items():
            column[start:stop] = rows[name]
        self.length = stop
        return start

    def make_objects(self, name: str) -> None:
        """Turn one column of numbers into Python objects."""
        column = np.empty(self._capacity, object)
        column[: self.length] = object_array(self.columns[name][: self.length].tolist())
        self.columns = {**self.columns, name: column}


class PagedTable:
    """Rows by element number, cached a page at a time and found with array operations."""

    def __init__(self, bits: int, dtypes: Mapping[str, DTypeLike], *families: Hashable) -> None:
        self.families = families
        self.last_used = self.size = 0
        self.bits = bits
        self.rows = Arena(dtypes)
        self.offsets: Array = NO_ROWS  # by page: what to add to a number to get its row
        self._bits = np.array(bits)  # NumPy would convert a Python int on every call
        self._forgotten = 0

    def positions(self, numbers: Array) -> Array:
        """Return rows for `take`. This, or that `take`, raises IndexError for an absent page."""
        positions: Array = self.offsets.take(numbers >> self._bits)
        positions += numbers
        return positions

    def missing_pages(self, numbers: Array) -> Array:
        """Return the pages of `numbers` that are absent, in ascending order."""
        pages = numbers >> self._bits
        if (needed := largest(pages) + 1) > len(self.offsets):
            room = np.full(needed + needed // 8 - len(self.offsets), MISSING)
            self.offsets = np.concatenate((self.offsets, room))
            self.size += room.nbytes
        return distinct(pages[self.offsets.take(pages) == MISSING])

    def admit(self, pages: Array, rows: Mapping[str, Array]) -> None:
        """Add whole pages: `rows` has one row for every number in them."""
        before = self.rows.size
        start = self.rows.append(len(pages) << self.bits, rows)
        self.size += self.rows.size - before
        self.offsets[pages] = start + ((np.arange(len(pages)) - pages) << self.bits)

    def forget(self, pages: list[int]) -> bool:
        held = np.array(pages, np.int64)
        held = held[held < len(self.offsets)]
        held = distinct(held[self.offsets.take(held) != MISSING])
        self._forgotten += self._size_of(held)
        self.offsets[held] = MISSING
        return 2 * self._forgotten <= self.size

    def _size_of(self, pages: Array) -> int:
        """Estimate the bytes that forgetting these pages would leave unused."""
        share = (len(pages) << self.bits) / max(self.rows.length, 1)
        return int(share * (self.size - self.offsets.nbytes))
