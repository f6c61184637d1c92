"""A transaction's uncommitted records, which it can read back and take snapshots of."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from traverse._util import sizes
from traverse.store.cache.cache import DirtyPages
from traverse.store.transactions.journal import Journal
from traverse_backends.protocol import Backend, Reader, size_of

if TYPE_CHECKING:
    from traverse_backends.overlay import Overlay

_FEW_CHANGES = 48


class SavepointLog:
    """What has been written since a savepoint."""

    def __init__(self) -> None:
        self.keys: set[bytes] = set()
        self.dirty_pages: DirtyPages = {}


class WriteBuffer:
    """Changes on top of a snapshot. They stay in memory until they commit or grow too large."""

    def __init__(self, backend: Backend, before: Reader, sync: bool) -> None:
        self._backend = backend
        self._sync = sync
        self._journal = Journal(backend, before)
        self._limit = sizes.SPILL_BYTES
        self._reset(before)
        self.dirty_pages: DirtyPages = {}
        self.logs: list[SavepointLog] = []
        """One for each open savepoint."""
        self.total_size = 0
        """About how many bytes have been written, early writes included."""

    def _reset(self, base: Reader) -> None:
        # Sorting costs time that most transactions need not spend, so it waits for a reader.
        self._sorted: Overlay | None = None
        self._unsorted: set[bytes] = set()
        self._base = base  # the buffer reads the same wherever Ctrl-C stops these lines
        self._changes: dict[bytes, bytes | None] = {}
        self._size = 0

    def mark_dirty(self, family: Hashable, pages: list[Any]) -> None:
        """Note pages whose cached form the coming write makes stale."""
        for log in self.logs:
            log.dirty_pages.setdefault(family, []).extend(pages)
        self.dirty_pages.setdefault(family, []).extend(pages)

    def write(self, changes: Mapping[bytes, bytes | None]) -> None:
        for log in self.logs:
            log.keys.update(changes)
        gain = size_of(changes.values())
        if replaced := changes.keys() & self._changes.keys():
            gain -= size_of([self._changes[key] for key in replaced])
        self._size, self.total_size = self._size + gain, self.total_size + gain
        self._changes.update(changes)
        if self._sorted:
            self._unsorted.update(changes)
        if self._size > self._limit:
            self._spill()

    def put(self, key: bytes, record: bytes, family: Hashable, page: int) -> None:
        """Write one page, and mark it."""
        self.mark_dirty(family, [page])
        self.write({key: record})

    def _spill(self) -> None:
        self._journal.write(sorted(self._changes.items()))
        self._reset(self._backend.snapshot())
        self._limit = sizes.SPILL_BYTES // 4  # the journal is paid for; now keep memory low

    def get(self, key: bytes) -> bytes | None:
        return self._changes[key] if key in self._changes else self._base.get(key)

    def get_many(self, keys: Sequence[bytes], *, are_close: bool) -> list[bytes | None]:
        return list(map(self._changes.get, keys, self._base.get_many(keys, are_close=are_close)))

    def scan(self, start: bytes, stop: bytes) -> Iterator[tuple[bytes, bytes]]:
        return self.snapshot().scan(start, stop)

    def snapshot(self) -> Reader:
        """Return the records as they are now, untouched by later writes."""
        if not self._changes:
            return self._base
        if self._sorted is None:
            from traverse_backends.overlay import FewChanges, Layers, Overlay

            if len(self._changes) <= _FEW_CHANGES:
                return Layers(FewChanges(self._changes), self._base)
            self._unsorted, self._sorted = set(self._changes), Overlay(self._base)
        if self._unsorted:
            self._sorted.write([(key, self._changes[key]) for key in self._unsorted])
            self._unsorted = set()
        return self._sorted.snapshot()

    def commit(self, last_changes: Mapping[bytes, bytes | None]) -> bool:
        """Make the changes permanent, and say whether any record differs from before."""
        if self._journal.is_in_use:
            self._spill()
        self._changes.update(last_changes)
        # An inner block that rolled back has written the old values again.
        is_changed = (self._base.get(key) != value for key, value in self._changes.items())
        if not (last_changes or self._journal.is_in_use or any(is_changed)):
            return False
        changes = [*sorted(self._changes.items()), *self._journal.closing_changes()]
        self._backend.write(changes, sync=self._sync)
        return True
