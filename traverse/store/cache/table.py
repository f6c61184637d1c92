"""What the cache needs of a table, and the simplest kind of table."""

from collections.abc import Hashable
from itertools import islice
from typing import Any

import numpy as np

from traverse._util.arrays import Array


class CacheTable:
    """Decoded records of some families. Use a table only through `Cache.use`."""

    families: tuple[Hashable, ...] = ()
    size = 0
    """The bytes that it holds."""
    counted = 0
    """Those of them that the cache knows of."""
    changes = 0
    """Grows with each change, in a table that is also read without the lock."""
    generation = 0
    """The cache's generation at its latest use."""
    tracks_use = False
    """Whether to note which pieces are read. That costs time, so only a filling cache asks."""

    def forget(self, family: Hashable, pages: list[Any]) -> None:
        """Drop these pages of a family, which a write has made stale."""
        raise NotImplementedError

    def needs_ordering(self) -> bool:
        """Say whether the table would gain from `order_pages`."""
        return False

    def order_pages(self) -> None:
        raise NotImplementedError

    def usage(self) -> tuple[Array, Array]:
        """Return, for each piece that could be evicted, its generation and its bytes."""
        return np.array([self.generation]), np.array([self.size])

    def evict(self, generation: int, share: float) -> None:
        """Drop the pieces last used before a generation, and a share of those last used in it."""
        raise NotImplementedError


class DictTable(CacheTable):
    """Entries by key. It evicts them in the order in which they were added."""

    def __init__(self) -> None:
        self.entries: dict[Any, Any] = {}

    def entry_size(self, key: Any, entry: Any) -> int:
        raise NotImplementedError

    def add(self, key: Any, entry: Any) -> None:
        if key not in self.entries:
            self.entries[key] = entry
            self.size += self.entry_size(key, entry)

    def get(self, key: Any) -> Any:
        return self.entries.get(key)

    def forget(self, family: Hashable, pages: list[Any]) -> None:
        for key in self.entries.keys() & pages:
            self.size -= self.entry_size(key, self.entries.pop(key))

    def evict(self, generation: int, share: float) -> None:
        if self.generation <= generation:
            kept = 0 if self.generation < generation else int((1 - share) * len(self.entries))
            self.forget(None, list(islice(self.entries, len(self.entries) - kept)))
            self.entries = dict(self.entries)  # a dict never shrinks by itself
