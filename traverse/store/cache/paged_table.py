"""The base of the cache's tables: rows by element number, held a page at a time."""

from __future__ import annotations

from collections.abc import Hashable, Mapping

import numpy as np
from numpy.typing import DTypeLike

from traverse._util.arrays import NO_ROWS, Array, distinct, largest, object_array

MISSING = -(1 << 62)
"""A position so far out of range that `take` raises: hits need no check of their own."""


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
