"""Where the statement cache keeps its entries. One instance serves all graphs of a process."""

import os
from threading import Lock
from typing import Any

MOST_ENTRIES = 4096
MOST_BYTES = 32 << 20


class BoundedCache:
    """A map that forgets what was not used lately. It never makes a thread wait.

    Entries go into a young generation. When that is full, it replaces the old one. An old entry
    that is used becomes young again.
    """

    def __init__(self, most_entries: int = MOST_ENTRIES, most_bytes: int = MOST_BYTES) -> None:
        self._generation_entries, self._generation_bytes = most_entries // 2, most_bytes // 2
        self.clear()

    def clear(self) -> None:
        self._lock = Lock()
        self._young: dict[object, tuple[Any, int]] = {}
        self._old: dict[object, tuple[Any, int]] = {}
        self._young_bytes = 0

    def get(self, key: object) -> Any:
        """Return the value of `key`, or `None`."""
        if (entry := self._young.get(key)) is None:
            if (entry := self._old.get(key)) is None:
                return None
            self.put(key, *entry)
        return entry[0]

    def put(self, key: object, value: Any, size: int) -> None:
        """Keep a value that takes about `size` bytes, unless another thread is storing one."""
        lock = self._lock
        if size > self._generation_bytes or not lock.acquire(blocking=False):
            return
        try:
            is_full = self._young_bytes + size > self._generation_bytes
            if is_full or len(self._young) >= self._generation_entries:
                self._old, self._young, self._young_bytes = self._young, {}, 0
            self._young[key] = value, size
            self._young_bytes += size
        finally:
            lock.release()


CACHE = BoundedCache()
if hasattr(os, "register_at_fork"):  # the thread that holds the lock may not exist in the child
    os.register_at_fork(after_in_child=CACHE.clear)
