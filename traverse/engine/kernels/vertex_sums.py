"""Adding numbers up by vertex, at a cost that follows the numbers and not the graph."""

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import NO_ROWS, Array, distinct, smallest
from traverse.engine.kernels.vertex_map import DenseVertexMap
from traverse.store.view import View

_SAFELY_POSITIVE = 1e-100  # no product of two such numbers rounds to zero


class VertexSums:
    """Holds what it is given until there is so much that a place for every vertex is cheaper.

    Without `adds`, it only notes which vertices it has met. With `may_cancel`, it may leave out a
    vertex whose values add up to exactly zero.
    """

    __slots__ = ("_held", "_met", "_rows", "_totals", "adds", "limit", "may_cancel")

    def __init__(self, view: View, adds: bool = True, may_cancel: bool = False) -> None:
        self.limit = view.cache.vertex_limit
        self.adds = adds
        self.may_cancel = may_cancel
        self._held: list[tuple[Array, Array | None]] = []
        self._rows = 0
        self._totals: Array | None = None
        self._met: Array | None = None  # of a vertex whose total is not zero, that says enough

    def add(self, vertices: Array, values: Array | None) -> None:
        """Add a value, or 1, for each vertex."""
        self._held.append((vertices, values))
        self._rows += len(vertices)
        if self.is_dense_after(0):
            held, self._held = self._held, []
            for vertices, values in held:
                if self.adds:
                    self.add_positive(vertices, values)
                if not self.adds or not (values is None or self.may_cancel or is_positive(values)):
                    self._met = np.zeros(self.limit, bool) if self._met is None else self._met
                    self._met[vertices] = True

    def is_dense_after(self, more_rows: int) -> bool:
        return (4 if self.adds else 16) * (self._rows + more_rows) > self.limit

    def add_positive(self, vertices: Array, values: Array | None) -> None:
        """Add values among which a zero means that its vertex was not met."""
        if self._totals is None:
            self._totals, self._rows = np.zeros(self.limit), self.limit
        np.add.at(self._totals, vertices, 1.0 if values is None else values)

    def totals(self) -> tuple[Array, Array]:
        """Return each vertex once, in no set order, with its total."""
        vertices, totals = self.result()
        assert totals is not None
        return vertices, totals

    def result(self, *, must_merge: bool = True) -> tuple[Array, Array | None]:
        """Return each vertex once, in no set order, with its total. A few may stay unmerged."""
        if self._totals is not None or self._met is not None:
            if self._held:
                self.add(NO_ROWS, None)
            met = self._met if self._totals is None else self._totals != 0
            assert met is not None
            vertices = (met if self._met is None else met | self._met).nonzero()[0]
            return vertices, None if self._totals is None else self._totals.take(vertices)
        vertices, values = self._joined()
        if not must_merge and len(vertices) < sizes.FIRST_BATCH_ROWS:
            return vertices, values
        if not self.adds:
            return distinct(vertices), None
        slots = DenseVertexMap(self.limit)
        totals = np.bincount(slots.add(vertices), values, len(slots))
        return slots.vertices, totals.astype(np.float64, copy=False)

    def _joined(self) -> tuple[Array, Array | None]:
        if len(self._held) < 2:
            return self._held[0] if self._held else (NO_ROWS, None)
        vertices = np.concatenate([each for each, _ in self._held])
        if all(values is None for _, values in self._held):
            return vertices, None
        return vertices, np.concatenate(
            [np.ones(len(v)) if x is None else x for v, x in self._held]
        )


def is_positive(values: Array) -> bool:
    return len(values) == 0 or bool(smallest(values) > _SAFELY_POSITIVE)
