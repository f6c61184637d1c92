"""The in-memory backend, on sortedcontainers."""

from __future__ import annotations

import threading
import weakref
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from sortedcontainers import SortedDict, SortedList

from traverse_backends.errors import StoreClosed
from traverse_backends.protocol import Change

_KEYS_PER_LOCK = 64


class Memory:
    """A sorted map whose snapshots cost O(1): each keeps the values that later writes replace."""

    def __init__(self) -> None:
        self.pairs = SortedDict()
        self.lock = threading.RLock()
        self._snapshots: weakref.WeakSet[_MemorySnapshot] = weakref.WeakSet()
        self._closed = False

    def snapshot(self) -> _MemorySnapshot:
        with self.lock:
            self.require_open()
            snapshot = _MemorySnapshot(self)
            self._snapshots.add(snapshot)
            return snapshot

    def write(self, changes: Iterable[Change], *, sync: bool = False) -> None:
        latest = dict(changes)
        with self.lock:
            self.require_open()
            before = {key: self.pairs.get(key) for key in latest}
            deleted = [key for key, value in latest.items() if value is None and key in self.pairs]
            for snapshot in self._snapshots:
                snapshot.remember(before, deleted)
            try:
                self._apply(latest)
            except BaseException:  # Ctrl-C must not leave half of a write
                self.pairs = SortedDict(dict.items(self.pairs))
                self._apply(before)
                raise

    write_apart = write

    def _apply(self, changes: dict[bytes, bytes | None]) -> None:
        self.pairs.update({key: value for key, value in changes.items() if value is not None})
        for key in [key for key, value in changes.items() if value is None]:
            self.pairs.pop(key, None)

    def compact(self) -> None:
        self.require_open()

    def close(self) -> None:
        with self.lock:
            self._closed = True
            self.pairs = SortedDict()

    def require_open(self) -> None:
        if self._closed:
            raise StoreClosed("the graph is closed")


class _MemorySnapshot:
    def __init__(self, store: Memory) -> None:
        self._store = store
        self._replaced: dict[bytes, bytes | None] = {}
        self._deleted: SortedList | None = None

    def remember(self, before: dict[bytes, bytes | None], deleted: list[bytes]) -> None:
        for key, value in before.items():
            self._replaced.setdefault(key, value)
        if deleted:
            self._deleted = self._deleted or SortedList()
            self._deleted.update(key for key in deleted if key not in self._deleted)

    def get(self, key: bytes) -> bytes | None:
        with self._store.lock:
            self._store.require_open()
            value: bytes | None = self._replaced.get(key, self._store.pairs.get(key))
            return value

    def get_many(self, keys: Sequence[bytes], *, are_close: bool) -> list[bytes | None]:
        return list(map(self.get, keys))

    def scan(self, start: bytes, stop: bytes) -> Iterator[tuple[bytes, bytes]]:
        while keys := self._first_keys(start, stop):
            for key in keys:
                if (value := self.get(key)) is not None:
                    yield key, value
            start = keys[-1] + b"\0"

    def _first_keys(self, start: bytes, stop: bytes) -> list[bytes]:
        """Return the first few keys in the range that exist now or may have existed then."""
        with self._store.lock:
            self._store.require_open()
            keys: set[bytes] = set()
            for known in filter(None, (self._store.pairs, self._deleted)):
                keys.update(islice(known.irange(start, stop, (True, False)), _KEYS_PER_LOCK))
            return sorted(keys)[:_KEYS_PER_LOCK]
