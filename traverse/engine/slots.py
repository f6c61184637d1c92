"""Small dense numbers for the vertices that a search has met, at a cost that follows those."""

import numpy as np

from traverse.arrays import Array, distinct

_MOST_SPARE_TABLES = 4
_spare_tables: list[Array] = []  # all zeros; clearing what was used beats allocating anew


class Slots:
    """Numbers vertices 0, 1, 2, ... as they are added."""

    def __init__(self, vertex_limit: int) -> None:
        self.vertices: Array = np.empty(0, np.int64)
        """By slot, its vertex."""
        try:
            self._table = _spare_tables.pop()
        except IndexError:
            self._table = np.zeros(0, np.uint32)
        if len(self._table) < vertex_limit:
            self._table = np.zeros(vertex_limit + vertex_limit // 8, np.uint32)

    def __len__(self) -> int:
        return len(self.vertices)

    def __del__(self) -> None:
        if len(_spare_tables) < _MOST_SPARE_TABLES:
            self._table[self.vertices] = 0
            _spare_tables.append(self._table)

    def find(self, vertices: Array) -> Array:
        """Return the slot of each vertex, or -1."""
        slots: Array = np.subtract(self._table.take(vertices), 1, dtype=np.int64)
        return slots

    def add(self, vertices: Array) -> Array:
        """Return the slot of each vertex, giving new ones the next free slots."""
        new = distinct(vertices[self._table.take(vertices) == 0])
        if len(new):
            self.vertices = np.concatenate((self.vertices, new))
            self._table[new] = np.arange(len(self) - len(new) + 1, len(self) + 1)
        return self.find(vertices)

    def extended(self, column: Array, fill: float = 0) -> Array:
        """Return an array by slot, lengthened to cover the slots added since it was made."""
        if len(column) == len(self):
            return column
        return np.concatenate((column, np.full(len(self) - len(column), fill, column.dtype)))
