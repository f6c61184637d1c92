"""The LevelDB backend, through plyvel, with its sharp edges covered."""

from __future__ import annotations

import os
import re
import sys
import threading
import weakref
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from traverse_backends import forking
from traverse_backends.errors import (
    StorageError,
    StoreClosed,
    StoreCorrupt,
    StoreLocked,
    held_elsewhere,
)
from traverse_backends.high_water_mark import HighWaterMark
from traverse_backends.lock import DirectoryLock
from traverse_backends.manifest import Manifest
from traverse_backends.protocol import Change, Reader
from traverse_backends.scratch import ReadOnlyClone, remove_abandoned

try:
    import plyvel
except ImportError:  # the build for Python 3.13 and newer has another name
    import plyvel_next as plyvel

_MOST_PAIRS_PER_LOCK = 256
_MOST_FAILED_STEPS = 4
_MOST_STEPPED_VERSIONS, _MOST_COUNTED_KEYS = 16, 1 << 15
_WRITE_BUFFER = 2 << 20
_LOG_WORTH_FLUSHING = 1 << 18
_BEFORE_ALL_KEYS, _PAST_ALL_KEYS = b"\0", b"\xff"
_WRITES = b""
"""The key under which the synced writes are counted, for the witness. Scans leave it out."""
_DAMAGE = re.compile(r"create_if_missing is false|No such file|\.ldb: Invalid arg|comparator")

# A second open in one process drops the first one's OS lock, so it must never reach LevelDB.
_open_stores: weakref.WeakValueDictionary[tuple[int, int], LevelDB] = weakref.WeakValueDictionary()
_opening = threading.Lock()


class LevelDB:
    """A LevelDB database in the existing directory `path`.

    `verify` reads the contents, and raises to refuse them. A refused open changes no file.
    """

    def __init__(
        self, path: Path, read_only: bool = False, verify: Callable[[Reader], None] | None = None
    ) -> None:
        self.path = path
        self._verify = verify
        # plyvel crashes if `close` overlaps another call. Readers need not wait for a sync.
        self.reading = threading.RLock()
        self._writing = threading.RLock()
        self.why_closed: str | None = None
        # A `__del__` would swallow a Ctrl-C that came while it ran, so releasing waits for a call.
        self._snapshots: dict[weakref.ref[_LevelDBSnapshot], Any] = {}
        self.versions: Counter[bytes] = Counter()
        """How often each key was written lately. A step of a cursor visits all its versions."""
        self._dropped: list[weakref.ref[_LevelDBSnapshot]] = []
        self._failure: StorageError | None = None
        self._bytes_written = 0
        self._is_buffer_full = self._has_unsynced = self._is_released = False
        self._clone: ReadOnlyClone | None = None
        status = path.stat()
        self._identity = (status.st_dev, status.st_ino)
        with _opening:
            twin = _open_stores.get(self._identity)
            if twin and not (read_only and twin.why_closed):  # a closed one is the parent's
                raise StoreLocked(
                    f"{path} is already open in this process; share that graph, or close it first"
                )
            undo = ExitStack()
            try:
                self._open(read_only, undo)
                _open_stores[self._identity] = self
            except BaseException:
                if _open_stores.get(self._identity) is self:
                    del _open_stores[self._identity]
                undo.close()
                raise

    def _open(self, read_only: bool, undo: ExitStack) -> None:
        self._lock = DirectoryLock(self.path, shared=read_only)
        undo.callback(self._lock.release)
        if forking.has_lost_thread() and not read_only:
            raise _forked(self.path)
        manifest, self._mark = Manifest(self.path), HighWaterMark(self.path)
        self._mark.require_whole_files(manifest)
        # Told to create, LevelDB would take a store that lost CURRENT for new and delete its data.
        self._is_new = not (manifest.has_data or self._mark.writes)
        if read_only and sys.platform != "win32":
            self._clone = ReadOnlyClone(manifest)
            undo.callback(self._clone.close)
            self._open_database(self._clone.path, undo)
            return
        if manifest.others or not self._is_new:
            self._open_on_trial(manifest)
        if self._lock.is_held:
            self._unlink_shared_files(manifest)
        self._open_database(self.path, undo)
        self._mark.start(self._writes)

    def _open_on_trial(self, manifest: Manifest) -> None:
        """Open a mirror first, because LevelDB rewrites its files before anything can be read."""

        def try_in(parent: Path | None) -> None:
            with ExitStack() as undo:
                clone = ReadOnlyClone(manifest, parent)
                undo.callback(clone.close)
                self._open_database(clone.path, undo)

        try:
            try_in(None)
        except StoreCorrupt:
            raise
        except OSError:  # the temporary directory may be full or missing
            try_in(self.path)
        remove_abandoned(self.path)

    def _unlink_shared_files(self, manifest: Manifest) -> None:
        """LevelDB would write over leftovers and lock LOCK, even if a copy has links to them."""
        for file in manifest.leftovers:
            file.unlink()
        with suppress(FileNotFoundError):
            if (lock := self.path / "LOCK").stat().st_nlink > 1:
                lock.unlink()

    def _open_database(self, directory: Path, undo: ExitStack) -> None:
        undo.callback(forking.note_close, self)
        forking.note_open(self)
        try:
            self._db = plyvel.DB(
                os.fsencode(directory),
                create_if_missing=self._is_new,
                paranoid_checks=True,
                write_buffer_size=_WRITE_BUFFER,
                max_file_size=16 << 20,
                bloom_filter_bits=10,
                compression=None,  # Snappy saves a fifth, and makes reads four times slower
            )
            undo.callback(self._close_database)
            self._writes = int.from_bytes(self._db.get(_WRITES, b"", verify_checksums=True))
        except (plyvel.Error, MemoryError) as error:
            raise self.explained(error, directory) from error
        self._mark.require_writes(self._writes)
        if self._verify and directory != self.path:  # the store itself has passed on trial
            self._verify(self.snapshot())

    def _close_database(self) -> None:
        if forking.has_lost_thread():
            forking.keep_for_ever(self._db, self._snapshots)
            return
        while self._snapshots:
            self._snapshots.popitem()[1].close()
        self._dropped.clear()
        self._db.close()

    def _record_mark(self) -> None:
        if not self._clone:
            self._mark.record(self._writes)

    def snapshot(self) -> _LevelDBSnapshot:
        with self.reading:
            self.require_open()
            self._release_dropped()
            reader = _LevelDBSnapshot(self, snapshot := self._db.snapshot())
            self._snapshots[weakref.ref(reader, self._dropped.append)] = snapshot
            return reader

    def _release_dropped(self) -> None:
        with self.reading:
            while self._dropped:
                self._snapshots.pop(self._dropped.pop()).close()

    def write(self, changes: Iterable[Change], *, sync: bool) -> None:
        latest = dict(changes)
        with self._writing:
            if len(latest) <= _MOST_COUNTED_KEYS:
                if len(self.versions) > _MOST_COUNTED_KEYS:
                    self.versions.clear()
                self.versions.update(latest.keys())
            if sync:
                latest[_WRITES] = (self._writes + 1).to_bytes(8)
            self._has_unsynced = True
            self._write(latest.items(), sync)
            self._has_unsynced = not sync
            if sync:
                self._writes += 1
                self._record_mark()

    def _write(self, changes: Iterable[Change], sync: bool) -> None:
        self.require_open()
        if self._failure:  # the log may end in half a record, and would lose whatever followed it
            raise StorageError(
                f"an earlier write failed; reopen the graph to go on: {self._failure}"
            )
        if forking.has_lost_thread():
            raise _forked(self.path)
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
            self._failure = self.explained(error)
            raise self.explained(error) from error

    def write_apart(self, changes: Iterable[Change]) -> None:
        # LevelDB rewrites files whose key ranges overlap, so these keys get a file of their own.
        with self._writing:
            self.require_open()
            if self._bytes_written and not self._is_buffer_full:
                self._flush()
            before = self._bytes_written
            self._write(changes, True)
            # The next write will then start a new buffer, and flush this one in the background.
            self._is_buffer_full = self._bytes_written - before > _WRITE_BUFFER
            if not self._is_buffer_full:
                self._flush()

    def compact(self) -> None:
        with self._writing:
            self.require_open()
            self._release_dropped()
            for _ in range(2):
                # LevelDB rewrites its last level only where keys come down into it: these span all.
                self._write([(_BEFORE_ALL_KEYS, None), (_PAST_ALL_KEYS, None)], True)
                self._db.compact_range(start=_BEFORE_ALL_KEYS, stop=_PAST_ALL_KEYS)
            self._write([], True)  # a compaction that fails says so only at the next write

    def _flush(self) -> None:
        """Compacting no keys still empties the log."""
        self._db.compact_range(start=_PAST_ALL_KEYS, stop=_PAST_ALL_KEYS)
        self._bytes_written = 0

    def close(self) -> None:
        """Every step may be repeated, so a second call finishes what Ctrl-C has stopped."""
        if self._is_released:  # after a fork, the locks may be held by threads that are gone
            return
        with self._writing, self.reading:
            try:
                if self._has_unsynced and not (self._failure or self.why_closed):
                    self.write([], sync=True)
            except StorageError:
                self._release()
                raise
            self._release()

    def _release(self) -> None:
        was_open, self.why_closed = not self.why_closed, "the graph is closed"
        try:
            if was_open and self._bytes_written > _LOG_WORTH_FLUSHING and not self._failure:
                self._flush()  # or the next open would replay the log
        finally:
            with _opening:
                self._close_database()
                forking.note_close(self)
                if _open_stores.get(self._identity) is self:
                    self._record_mark()
                    del _open_stores[self._identity]
                if self._clone:
                    self._clone.close()
                self._lock.release()
                self._is_released = True

    def require_open(self) -> None:
        if self.why_closed:
            raise StoreClosed(self.why_closed)

    def explained(self, error: Exception, directory: Path | None = None) -> StorageError:
        """Turn one of plyvel's errors into one that names the store and the cause."""
        detail = error.args[0] if error.args else error
        text = detail.decode(errors="replace") if isinstance(detail, bytes) else str(detail)
        if directory := self._clone.path if self._clone else directory:
            text = text.replace(str(directory), str(self.path))
        if "already held by process" in text:
            return StoreLocked(f"a deleted store at {self.path} is still open; close it first")
        if text.startswith("IO error: lock "):
            return held_elsewhere(self.path)
        if isinstance(error, (plyvel.CorruptionError, MemoryError)) or _DAMAGE.search(text):
            return StoreCorrupt(f"the store at {self.path} is damaged; restore a backup ({text})")
        return StorageError(f"cannot use the store at {self.path}: {text}")


class _LevelDBSnapshot:
    def __init__(self, store: LevelDB, snapshot: Any) -> None:
        self._store = store
        self._snapshot = snapshot

    def get(self, key: bytes) -> bytes | None:
        with self._store.reading:
            self._store.require_open()
            try:
                value: bytes | None = self._snapshot.get(key, verify_checksums=True)
            except plyvel.Error as error:
                raise self._store.explained(error) from error
            return value

    def get_many(self, keys: Sequence[bytes], *, are_close: bool) -> list[bytes | None]:
        read = self._walk_to_each if are_close else self._get_each
        values: list[bytes | None] = []
        for start in range(0, len(keys), _MOST_PAIRS_PER_LOCK):
            with self._store.reading:
                self._store.require_open()
                try:
                    values += read(keys[start : start + _MOST_PAIRS_PER_LOCK])
                except plyvel.Error as error:
                    raise self._store.explained(error) from error
        return values

    def _get_each(self, keys: Sequence[bytes]) -> list[bytes | None]:
        get = self._snapshot.get
        return [get(key, verify_checksums=True) for key in keys]

    def _walk_to_each(self, keys: Sequence[bytes]) -> list[bytes | None]:
        """Read ascending keys with one cursor. A step costs half of a seek, or a third of a get."""
        values: list[bytes | None] = []
        with self._snapshot.raw_iterator(verify_checksums=True, fill_cache=False) as cursor:
            valid, item, step = cursor.valid, cursor.item, cursor.next
            found, value, failed_steps, versions = b"", b"", 0, self._store.versions.get
            for key in keys:
                may_step = found and found < key and failed_steps < _MOST_FAILED_STEPS
                if may_step and versions(found, 0) <= _MOST_STEPPED_VERSIONS:
                    step()
                    found, value = item() if valid() else (_PAST_ALL_KEYS, b"")
                    failed_steps += found < key  # other keys lie between those wanted
                if found < key:
                    cursor.seek(key)
                    found, value = item() if valid() else (_PAST_ALL_KEYS, b"")
                values.append(value if found == key else None)
        return values

    def scan(self, start: bytes, stop: bytes) -> Iterator[tuple[bytes, bytes]]:
        start, wanted = start or b"\0", 8  # many scans want few pairs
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
                    valid, item, step = cursor.valid, cursor.item, cursor.next
                    versions = self._store.versions.get
                    for _ in range(wanted):
                        if not valid() or (pair := item())[0] >= stop:
                            break
                        pairs.append(pair)
                        if versions(pair[0], 0) > _MOST_STEPPED_VERSIONS:
                            cursor.seek(pair[0] + b"\0")
                        else:
                            step()
            except plyvel.Error as error:
                raise self._store.explained(error) from error
        return pairs


def _forked(path: Path) -> StorageError:
    return StorageError(
        f"cannot write to {path} in a process that was forked after its parent used a store, "
        "because LevelDB's thread does not survive a fork. Start the process with "
        "multiprocessing's 'spawn' or 'forkserver', or fork before any store is opened"
    )


def _disown_after_fork() -> None:
    """LevelDB's locks and its thread are not in the child, so nothing may touch the store."""
    global _opening
    _opening = threading.Lock()
    for store in list(_open_stores.values()):
        store.why_closed = f"{store.path} was opened before a fork, and stays with the parent"
        store.reading, store._writing = threading.RLock(), threading.RLock()
        store._is_released = True
        store._lock.leave_to_parent()
        forking.keep_for_ever(store._db, store._snapshots)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown_after_fork)
