"""The LevelDB backend, through plyvel, with its sharp edges covered."""

from __future__ import annotations

import os
import threading
import weakref
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from traverse_backends.errors import StorageError, StoreClosed, StoreCorrupt, StoreLocked
from traverse_backends.protocol import Change

try:
    import plyvel
except ImportError:  # the build for Python 3.13 and newer has another name
    import plyvel_next as plyvel

_MOST_PAIRS_PER_LOCK = 256
_WRITE_BUFFER = 2 << 20
_LOG_WORTH_FLUSHING = 1 << 18
_PAST_ALL_KEYS = b"\xff"

# A second open in one process drops the first one's OS lock, so it must never reach LevelDB.
_open_stores: weakref.WeakValueDictionary[tuple[int, int], LevelDB] = weakref.WeakValueDictionary()
_opening = threading.Lock()


class LevelDB:
    """A LevelDB database in the existing directory `path`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        # plyvel crashes if `close` overlaps another call. Readers need not wait for a sync.
        self.reading = threading.RLock()
        self._writing = threading.RLock()
        self.why_closed: str | None = None
        self._bytes_written = 0
        self._is_buffer_full = False
        status = path.stat()
        self._identity = (status.st_dev, status.st_ino)
        with _opening:
            if self._identity in _open_stores:
                raise StoreLocked(
                    f"{path} is already open in this process; share that graph, or close it first"
                )
            self._db = self._open()
            _open_stores[self._identity] = self

    def _open(self) -> Any:
        # Told to create, LevelDB would take a store that lost CURRENT for new and delete its data.
        has_data = any(file.suffix in (".ldb", ".sst", ".log") for file in self.path.iterdir())
        try:
            return plyvel.DB(
                str(self.path),
                create_if_missing=not has_data,
                paranoid_checks=True,
                write_buffer_size=_WRITE_BUFFER,
                max_file_size=16 << 20,
                bloom_filter_bits=10,
                compression=None,  # Snappy saves a fifth, and makes reads four times slower
            )
        except plyvel.Error as error:
            raise self.explained(error) from error

    def snapshot(self) -> _Snapshot:
        with self.reading:
            self.require_open()
            return _Snapshot(self, self._db.snapshot())

    def write(self, changes: Iterable[Change], *, sync: bool) -> None:
        with self._writing:
            self.require_open()
            self._is_buffer_full = False
            batch = self._db.write_batch(sync=sync)
            for key, value in changes:
                if value is None:
                    batch.delete(key)
                else:
                    batch.put(key, value)
                    self._bytes_written += len(key) + len(value)
            try:
                batch.write()
            except plyvel.Error as error:
                raise self.explained(error) from error

    def write_apart(self, changes: Iterable[Change]) -> None:
        # LevelDB rewrites files whose key ranges overlap, so these keys get a file of their own.
        with self._writing:
            if self._bytes_written and not self._is_buffer_full:
                self._flush()
            before = self._bytes_written
            self.write(changes, sync=True)
            # The next write will then start a new buffer, and flush this one in the background.
            self._is_buffer_full = self._bytes_written - before > _WRITE_BUFFER
            if not self._is_buffer_full:
                self._flush()

    def compact(self, start: bytes, stop: bytes) -> None:
        with self._writing:
            self.require_open()
            self._db.compact_range(start=start, stop=stop)

    def _flush(self) -> None:
        self.compact(_PAST_ALL_KEYS, _PAST_ALL_KEYS)  # compacting no keys still empties the log
        self._bytes_written = 0

    def close(self) -> None:
        with self._writing, self.reading:
            if self.why_closed:
                return
            if self._bytes_written > _LOG_WORTH_FLUSHING:
                self._flush()  # or the next open would replay the log
            self.why_closed = "the graph is closed"
            with _opening:
                self._db.close()
                del _open_stores[self._identity]

    def require_open(self) -> None:
        if self.why_closed:
            raise StoreClosed(self.why_closed)

    def explained(self, error: Exception) -> StorageError:
        """Turn one of plyvel's errors into one that names the store and the cause."""
        detail = error.args[0] if error.args else error
        text = detail.decode(errors="replace") if isinstance(detail, bytes) else str(detail)
        if text.startswith("IO error: lock "):
            return StoreLocked(f"{self.path} is open in another process; close it there first")
        if isinstance(error, plyvel.CorruptionError) or "create_if_missing is false" in text:
            return StoreCorrupt(f"the store at {self.path} is damaged; restore a copy ({text})")
        return StorageError(f"cannot use the store at {self.path}: {text}")


class _Snapshot:
    def __init__(self, store: LevelDB, snapshot: Any) -> None:
        self._store = store
        self._snapshot = snapshot

    def __del__(self) -> None:
        with self._store.reading:
            self._snapshot.close()

    def get(self, key: bytes) -> bytes | None:
        with self._store.reading:
            self._store.require_open()
            try:
                value: bytes | None = self._snapshot.get(key, verify_checksums=True)
            except plyvel.Error as error:
                raise self._store.explained(error) from error
            return value

    def scan(self, start: bytes, stop: bytes) -> Iterator[tuple[bytes, bytes]]:
        wanted = 2  # many scans want one pair
        while True:
            pairs = self._first_pairs(start, stop, wanted)
            yield from pairs
            if len(pairs) < wanted:
                return
            start, wanted = pairs[-1][0] + b"\0", min(wanted * 8, _MOST_PAIRS_PER_LOCK)

    def _first_pairs(self, start: bytes, stop: bytes, wanted: int) -> list[tuple[bytes, bytes]]:
        pairs: list[tuple[bytes, bytes]] = []
        with self._store.reading:
            self._store.require_open()
            try:
                # The ordinary iterator ends in silence at a damaged block; the raw one raises.
                with self._snapshot.raw_iterator(verify_checksums=True, fill_cache=False) as cursor:
                    cursor.seek(start)
                    while len(pairs) < wanted and cursor.valid() and (key := cursor.key()) < stop:
                        pairs.append((key, cursor.value()))
                        cursor.next()
            except plyvel.Error as error:
                raise self._store.explained(error) from error
        return pairs


def _disown_after_fork() -> None:
    for store in list(_open_stores.values()):
        store.why_closed = f"{store.path} was opened before a fork, and stays with the parent"


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown_after_fork)
