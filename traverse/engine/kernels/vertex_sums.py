"""Sums by vertex, at a cost that depends on the size of the input and not of the graph."""

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import NO_ROWS, Array, distinct
from traverse.engine.kernels.scatter import DenseSums
from traverse.engine.kernels.vertex_map import DenseVertexMap
from traverse.store import View


class VertexSums:
    """Sums by vertex. It buffers its input until an array over all vertices becomes cheaper.

    With `adds=False`, it only records which vertices were reached. With `may_cancel`, it may leave
    out a vertex whose values add up to exactly zero.
    """

    __slots__ = ("_buffer", "_dense", "_reached", "_rows", "adds", "limit", "may_cancel")

    def __init__(self, view: View, adds: bool = True, may_cancel: bool = False) -> None:
        self.limit = view.graph.vertex_limit
        self.adds = adds
        self.may_cancel = may_cancel
        self._buffer: list[tuple[Array, Array | None]] = []
        self._rows = 0
        self._dense: DenseSums | None = None
        self._reached: Array | None = None  # takes the place of `_dense` if `adds` is false

    def add(self, vertices: Array, values: Array | None) -> None:
        """Add a value, or 1, for each vertex."""
        self._buffer.append((vertices, values))
        self._rows += len(vertices)
        if self.is_dense_after(0):
            buffer, self._buffer = self._buffer, []
            for vertices, values in buffer:
                if self.adds:
                    self.dense().add(vertices, values)
                else:
                    if self._reached is None:
                        self._reached = np.zeros(self.limit, bool)
                    self._reached[vertices] = True

    def is_dense_after(self, more_rows: int) -> bool:
        """Return whether so many more rows would make an array over all vertices cheaper."""
        return 16 * (self._rows + more_rows) > self.limit

    def dense(self) -> DenseSums:
        """Switch to an array over all vertices, and return it."""
        if self._dense is None:
            self._dense, self._rows = DenseSums(self.limit, may_cancel=self.may_cancel), self.limit
        return self._dense

    def totals(self) -> tuple[Array, Array]:
        """Return each vertex once, in no set order, with its total."""
        vertices, totals = self.result()
        assert totals is not None
        return vertices, totals

    def result(self, *, must_merge: bool = True) -> tuple[Array, Array | None]:
        """Like `totals`, but the totals may be `None`, which stands for all ones.

        With `must_merge=False`, a small result may name a vertex more than once.
        """
        if self._dense is not None:
            for buffered in self._buffer:
                self._dense.add(*buffered)
            self._buffer = []
            vertices = self._dense.reached().nonzero()[0]
            return vertices, self._dense.totals.take(vertices)
        if self._reached is not None:
            return self._reached.nonzero()[0], None
        vertices, values = self._concat_buffer()
        if not must_merge and len(vertices) < sizes.FIRST_BATCH_ROWS:
            return vertices, values
        if not self.adds:
            return distinct(vertices), None
        slots = DenseVertexMap(self.limit)
        totals = np.bincount(slots.add(vertices), values, len(slots))
        return slots.vertices, totals.astype(np.float64, copy=False)

    def _concat_buffer(self) -> tuple[Array, Array | None]:
        if len(self._buffer) < 2:
            return self._buffer[0] if self._buffer else (NO_ROWS, None)
        vertices = np.concatenate([each for each, _ in self._buffer])
        if all(values is None for _, values in self._buffer):
            return vertices, None
        return vertices, np.concatenate(
            [np.ones(len(v)) if x is None else x for v, x in self._buffer]
        )
