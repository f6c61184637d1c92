"""A transaction's uncommitted records, which it can read back and take snapshots of."""

from __future__ import annotations

import heapq
from collections.abc import Hashable, Iterator, Mapping
from itertools import chain
from typing import TYPE_CHECKING, Any

from traverse import sizes
from traverse.store.cache import Touched
from traverse.store.journal import Journal
from traverse_backends.protocol import Backend, Reader

if TYPE_CHECKING:
    from traverse_backends.memory import Memory

_DELETED = b""  # no stored record is empty
_RECORD_OVERHEAD = 150  # about what Python spends on a key and value beyond their bytes


class Draft:
    """Changes on top of a snapshot. They stay in memory until they commit or grow too large."""

    def __init__(self, backend: Backend, before: Reader, sync: bool) -> None:
        self._backend = backend
        self._sync = sync
        self._journal = Journal(backend, before)
        self._limit = sizes.SPILL_BYTES
        self._reset(before)
        self.touched: Touched = {}
        self.key_logs: list[set[bytes]] = []
        """One for each open savepoint: the keys written since."""

    def _reset(self, base: Reader) -> None:
        self._base = base
        self._changes: dict[bytes, bytes | None] = {}
        self._size = 0
        # Sorting costs time that most transactions need not spend, so it waits for a reader.
        self._sorted: Memory | None = None
        self._unsorted: set[bytes] = set()

    def touch(self, family: Hashable, pages: list[Any]) -> None:
        """Note pages whose cached form the coming write makes stale."""
        self.touched.setdefault(family, []).extend(pages)

    def write(self, changes: Mapping[bytes, bytes | None]) -> None:
        for log in self.key_logs:
            log.update(changes)
        replaced = [self._changes[key] for key in changes.keys() & self._changes.keys()]
        self._size += _size_of(list(changes.values())) - _size_of(replaced)
        self._changes.update(changes)
        if self._sorted:
            self._unsorted.update(changes)
        if self._size > self._limit:
            self._spill()

    def _spill(self) -> None:
        self._journal.write(sorted(self._changes.items()))
        self._reset(self._backend.snapshot())
        self._limit = sizes.SPILL_BYTES // 4  # the journal is paid for; now keep memory low

    def get(self, key: bytes) -> bytes | None:
        return self._changes[key] if key in self._changes else self._base.get(key)

    def scan(self, start: bytes, stop: bytes) -> Iterator[tuple[bytes, bytes]]:
        return self.snapshot().scan(start, stop)

    def snapshot(self) -> Reader:
        """Return the records as they are now, untouched by later writes."""
        if not self._changes:
            return self._base
        if self._sorted is None:
            from traverse_backends.memory import Memory

            self._sorted, self._unsorted = Memory(), set(self._changes)
        if self._unsorted:
            self._sorted.write([(key, self._changes[key] or _DELETED) for key in self._unsorted])
            self._unsorted = set()
        return _Layers(self._sorted.snapshot(), self._base)

    def commit(self, last_changes: Mapping[bytes, bytes | None]) -> None:
        if self._journal.is_in_use:
            self._spill()
        self._changes.update(last_changes)
        if changes := [*sorted(self._changes.items()), *self._journal.closing_changes()]:
            self._backend.write(changes, sync=self._sync)


def _size_of(values: list[bytes | None]) -> int:
    return _RECORD_OVERHEAD * len(values) + sum(map(len, filter(None, values)))


class _Layers:
    """Changes laid over a base."""

    def __init__(self, top: Reader, base: Reader) -> None:
        self._top = top
        self._base = base

    def get(self, key: bytes) -> bytes | None:
        value = self._top.get(key)
        return self._base.get(key) if value is None else value or None

    def scan(self, start: bytes, stop: bytes) -> Iterator[tuple[bytes, bytes]]:
        top, base = self._top.scan(start, stop), self._base.scan(start, stop)
        if (first := next(top, None)) is None:
            yield from base
            return
        previous = None
        for key, value in heapq.merge(chain([first], top), base, key=lambda pair: pair[0]):
            if key != previous and value != _DELETED:  # of equal keys, the top one comes first
                yield key, value
            previous = key
