"""Keeping old snapshots out of LevelDB, where they would slow every other read.

LevelDB keeps every version of a key that is newer than its oldest snapshot, and each scan steps
over all of them. An old snapshot needs only one version. So from time to time it is *rebased*: the
values that have changed since its moment are copied to memory, and laid over a new snapshot.
"""

from __future__ import annotations

import weakref
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from traverse_backends.protocol import Backend, Change, Reader, size_of

if TYPE_CHECKING:
    from traverse_backends.memory import Memory

WRITES_PER_PERIOD, BYTES_PER_PERIOD = 256, 4 << 20
MOST_BYTES = 64 << 20
"""Snapshots that would need more memory than this between them are left to the backend."""
MOST_READS = 1 << 14
"""So are those for which one write would have to read more keys than this."""


class RebasingBackend:
    """Wraps a backend. A snapshot is rebased once it has lived for a whole period."""

    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self.compact, self.close = backend.compact, backend.close
        # Plain references, because the callback of a `WeakSet` would swallow a Ctrl-C.
        self._young: list[weakref.ref[_Snapshot]] = []
        self._old: list[weakref.ref[_Snapshot]] = []
        self._keys: set[bytes] = set()
        """The keys written in this period."""
        self._earlier_keys: set[bytes] = set()
        self._writes = self._bytes = 0

    def snapshot(self) -> Reader:
        self._young.append(weakref.ref(snapshot := _Snapshot(self._backend.snapshot())))
        return snapshot

    def write(self, changes: Iterable[Change], *, sync: bool) -> None:
        if self._writes >= WRITES_PER_PERIOD or self._bytes >= BYTES_PER_PERIOD:
            self._end_period()
        latest = dict(changes)
        if (size := size_of(latest.values())) > MOST_BYTES // 4:
            self._give_up()
        else:
            self._keys.update(latest)
            self._writes, self._bytes = self._writes + 1, self._bytes + size
        self._backend.write(latest.items(), sync=sync)

    def write_apart(self, changes: Iterable[Change]) -> None:
        self._give_up()
        self._backend.write_apart(changes)

    def _give_up(self) -> None:
        """A write is too large to follow, so the snapshots that exist stay as they are."""
        self._young, self._old = [], []

    def _end_period(self) -> None:
        kept, room = [], MOST_BYTES
        old = list(filter(None, (each() for each in self._old)))
        if old and len(old) * (len(self._earlier_keys) + len(self._keys)) <= MOST_READS:
            keys, now = sorted(self._earlier_keys | self._keys), self._backend.snapshot()
            values = now.get_many(keys, are_close=False)
            for snapshot in old:
                snapshot.rebase(now, keys, values)
                if (room := room - snapshot.size) < 0:
                    break
                kept.append(weakref.ref(snapshot))
        young, self._young = self._young, []
        self._old = []  # after Ctrl-C here, no snapshot is rebased with some keys missing
        self._earlier_keys, self._keys, self._writes, self._bytes = self._keys, set(), 0, 0
        self._old = kept + young


class _Snapshot:
    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._old_values: Memory | None = None
        self.size = 0

    def rebase(self, base: Reader, keys: list[bytes], values: list[bytes | None]) -> None:
        """Move to a newer snapshot, which has these `values` for all keys written since."""
        from traverse_backends.memory import Memory
        from traverse_backends.overlay import DELETED, Layers

        held = self._old_values = self._old_values or Memory()
        own = self._reader.get_many(keys, are_close=False)
        changes = {
            key: None if old == new else old or DELETED
            for key, old, new in zip(keys, own, values, strict=True)
        }
        self.size += _held_bytes(changes.values()) - _held_bytes(map(held.pairs.get, keys))
        held.write(changes.items())
        self._reader = Layers(held.snapshot(), base)

    def get(self, key: bytes) -> bytes | None:
        return self._reader.get(key)

    def get_many(self, keys: Sequence[bytes], *, are_close: bool) -> list[bytes | None]:
        return self._reader.get_many(keys, are_close=are_close)

    def scan(self, start: bytes, stop: bytes) -> Iterator[tuple[bytes, bytes]]:
        return self._reader.scan(start, stop)


def _held_bytes(values: Iterable[bytes | None]) -> int:
    return size_of([value for value in values if value is not None])
