"""Consecutive numbers for the vertices that a search has reached, at a cost in proportion."""

import numpy as np

from traverse._util.arrays import NO_ROWS, Array

_MOST_SPARE_TABLES = 4
_spare_tables: list[Array] = []  # all zeros; clearing what was used beats allocating anew


class DenseVertexMap:
    """Numbers vertices 0, 1, 2, ... as they are added."""

    __slots__ = ("_table", "vertices")

    def __init__(self, vertex_limit: int) -> None:
        self.vertices: Array = NO_ROWS
        """The vertex in each slot."""
        try:
            self._table = _spare_tables.pop()
        except IndexError:
            self._table = NO_ROWS
        if len(self._table) <= vertex_limit:
            self._table = np.zeros(vertex_limit + vertex_limit // 8 + 1, np.uint32)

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

    def lacks(self, vertices: Array) -> Array:
        """Return a mask of the vertices that have no slot."""
        return np.logical_not(self._table.take(vertices))

    def add(self, vertices: Array) -> Array:
        """Return the slot of each vertex, giving new ones the next free slots."""
        table, known = self._table, self.vertices
        new = vertices.take(self.lacks(vertices).nonzero()[0]) if len(known) else vertices
        if len(new):
            self.vertices = np.concatenate((known, new))  # so that an interruption clears them too
            # Remove duplicates without sorting: each row writes its number at its vertex, and only
            # the row that reads its own number back is kept.
            marks = np.arange(len(new), dtype=np.uint32)
            table[new] = marks
            new = new.take((table.take(new) == marks).nonzero()[0])
            table[new] = marks[: len(new)] + np.uint32(len(known) + 1)
            self.vertices = np.concatenate((known, new))
        return self.find(vertices)

    def extended(self, column: Array, fill: float = 0) -> Array:
        """Return an array by slot, lengthened to cover the slots added since it was made."""
        if len(column) == len(self):
            return column
        return np.concatenate((column, np.full(len(self) - len(column), fill, column.dtype)))
