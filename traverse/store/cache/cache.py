"""One bounded cache of decoded data, shared by every snapshot of a graph.

The cache holds the data of one *epoch* at a time. A reader from another epoch first moves it
there, which forgets just the pages written between the two. So old snapshots, the newest commit
and an open transaction all share whatever they have in common. A reader that has fallen far behind
gets tables of its own, within the same budget, because each move would replay all that history.
"""

from __future__ import annotations

import threading
import weakref
from collections import deque
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

from traverse._util import sizes
from traverse.store.cache.table import CacheTable

DirtyPages = dict[Hashable, list[Any]]
"""What was written: for each family of records, its pages."""

_GENERATIONS_PER_BUDGET = 64  # a generation ends when the tables have gained such a part of it
_GENERATIONS_TOLD_APART = 4096
_FREED_SHARE = 1 / 8  # evicting copies what stays, so it makes more room than is needed at once
_PAGES_PER_EPOCH = 32  # replaying an epoch costs about as much as forgetting so many pages


class Epoch:
    """One state of the graph."""

    __slots__ = ("__weakref__", "position")

    def __init__(self, position: int = 0) -> None:
        self.position = position
        """Grows with each epoch and each page written, as the cost of a move does."""


Result = TypeVar("Result")
AnyTable = TypeVar("AnyTable", bound=CacheTable)


class GraphHandle:
    """Stands for one open graph, in all its views."""

    def __init__(self, cache: Cache) -> None:
        self._cache = weakref.ref(cache)
        self.vertex_limit = 0
        """Above every vertex number that any view has had, and so any that a cached list holds."""
        self.statistics: tuple[Any, ...] = ()
        """The graph's most recent statistics, newest first."""

    def cached_bytes(self) -> int:
        return cache.size if (cache := self._cache()) else 0


class Cache:
    """Tables within a budget of bytes. A table is named by its class and that one's arguments."""

    def __init__(self, budget: int) -> None:
        self._lock = threading.RLock()
        self.budget = budget
        self.size = 0
        self.graph = GraphHandle(self)
        self._tables: dict[Hashable, Any] = {}
        self._far_behind = weakref.WeakKeyDictionary[Epoch, dict[Hashable, Any]]()
        self._epoch = self.newest = Epoch()
        self._history: deque[tuple[int, DirtyPages]] = deque()
        """The position of each recent epoch, and how it differs from the one before."""
        self._generation = 1
        self._gained = self._changes = 0

    def advance(self, dirty_pages: DirtyPages) -> Epoch:
        """Start the epoch that differs from the newest one by `dirty_pages`."""
        with self._lock:
            cost = _PAGES_PER_EPOCH + sum(map(len, dirty_pages.values()))
            last = self._history[-1][0] if self._history else 0
            self._history.append((last + cost, dirty_pages))
            epoch = self.newest = Epoch(last + cost)
            if self._epoch.position == last:
                self._forget(dirty_pages, epoch)
            else:
                self._move_to(epoch)
            while self._history[0][0] < epoch.position - sizes.SHARED_CACHE_PAGES:
                self._history.popleft()
            return epoch

    def use(
        self,
        epoch: Epoch,
        make: Callable[..., AnyTable],
        name: tuple[Hashable, ...],
        action: Callable[..., Result],
        *arguments: Any,
    ) -> Result:
        """Return `action(table, *arguments)`, for the table `make(*name)` as it is at `epoch`.

        This holds the lock meanwhile, and afterwards evicts what no longer fits the budget.
        """
        with self._lock:
            tables = self._tables if epoch is self._epoch else self._tables_at(epoch)
            if (table := tables.get((make, name))) is None:
                table = tables[make, name] = make(*name)
            table.generation, table.tracks_use = self._generation, 2 * self.size > self.budget
            try:
                return action(table, *arguments)
            finally:
                if table.size != table.counted:
                    self._trim(table)

    def read_unlocked(
        self,
        epoch: Epoch,
        make: Callable[..., AnyTable],
        name: tuple[Hashable, ...],
        read: Callable[..., Result],
        *arguments: Any,
    ) -> Result | None:
        """As `use`, but without the lock, so that threads can make long reads at once.

        Returns `None` if it met an absent page, or if the table changed meanwhile.
        """
        table, changes = self.use(epoch, make, name, lambda x: (x, self._changes + x.changes))
        try:
            found = read(table, *arguments)
        except IndexError:
            return None
        with self._lock:
            return found if self._changes + table.changes == changes else None

    def _trim(self, table: CacheTable) -> None:
        gain, table.counted = table.size - table.counted, table.size
        self.size += gain
        self._gained += gain
        if self._gained * _GENERATIONS_PER_BUDGET > self.budget:
            self._generation, self._gained = (self._generation + 1) % 2**32, 0
        if self.size > self.budget:
            self._changes += 1
            self._count_bytes()
            self._evict_pieces(self.size - int((1 - _FREED_SHARE) * self.budget))
            self._drop_tables()

    def order_pages(self, table: CacheTable) -> None:
        """Have a table put its pages in order, so that a scan can read them in place."""
        self._changes += 1
        for tables in self._all_tables():
            for name in [name for name, each in tables.items() if each is table]:
                del tables[name]  # an interrupted move must leave nothing half changed
                table.order_pages()
                tables[name] = table
        self._count_bytes()

    def _evict_pieces(self, wanted: int) -> None:
        """Free about so many bytes, taking from all tables the pieces least recently used."""
        held = [(tables, name) for tables in self._all_tables() for name in tables]
        if wanted <= 0 or not held:
            return
        usage = [tables[name].usage() for tables, name in held]
        generations, sizes_held = (np.concatenate(each) for each in zip(*usage, strict=True))
        oldest = max(self._generation - _GENERATIONS_TOLD_APART, 0)
        totals = np.bincount((generations - oldest).clip(0), sizes_held)
        at = min(int(totals.cumsum().searchsorted(wanted)), len(totals) - 1)
        share = min((wanted - totals[:at].sum()) / max(totals[at], 1), 1)
        for tables, name in held:
            table = tables.pop(name)  # an interrupted eviction must leave nothing half changed
            table.evict(oldest + at, share)
            if table.size:
                tables[name] = table
        self._count_bytes()

    def _drop_tables(self) -> None:
        """A table needs some room even when nearly empty, which a tiny budget may not have."""
        held = [(tables, name) for tables in self._all_tables() for name in tables]
        for tables, name in sorted(held, key=lambda each: each[0][each[1]].generation):
            if self.size > self.budget:
                self.size -= tables.pop(name).size

    def clear(self) -> None:
        with self._lock:
            self._tables, self.size = {}, 0
            self._far_behind.clear()

    def reset_lock(self) -> None:
        """After a fork, the lock may be held by a thread that is gone."""
        self._lock = threading.RLock()

    def _all_tables(self) -> list[dict[Hashable, Any]]:
        return [self._tables, *self._far_behind.values()] if self._far_behind else [self._tables]

    def _count_bytes(self) -> None:
        self.size = 0
        for tables in self._all_tables():
            for table in tables.values():
                self.size, table.counted = self.size + table.size, table.size

    def _tables_at(self, epoch: Epoch) -> dict[Hashable, Any]:
        if self.newest.position - epoch.position > sizes.SHARED_CACHE_PAGES:
            return self._far_behind.setdefault(epoch, {})
        self._move_to(epoch)
        return self._tables

    def _move_to(self, epoch: Epoch) -> None:
        older, newer = sorted((self._epoch.position, epoch.position))
        dirty_pages: DirtyPages = {}
        for position, written in reversed(self._history):
            if position <= older:
                break
            if position <= newer:
                add_dirty_pages(dirty_pages, written)
        self._forget(dirty_pages, epoch)

    def _forget(self, dirty_pages: DirtyPages, epoch: Epoch) -> None:
        self._changes += 1
        # Set aside meanwhile: an interrupted move must leave nothing rather than something stale.
        tables, self._tables = self._tables, {}
        for table in tables.values():
            for family in table.families:
                if family in dirty_pages:
                    table.forget(family, dirty_pages[family])
                    self.size, table.counted = self.size + table.size - table.counted, table.size
        self._epoch, self._tables = epoch, tables


def add_dirty_pages(total: DirtyPages, more: DirtyPages) -> None:
    for family, pages in more.items():
        total.setdefault(family, []).extend(pages)
