"""The scatter-add kernel: send a value along each edge, and sum the values by target.

The embedded engine and the cluster's workers both use it. They differ only in where the edges
come from, and in how the targets are numbered.
"""

from collections.abc import Callable

import numpy as np

from traverse._util.arrays import Array, smallest

_SAFELY_POSITIVE = 1e-100  # no product of two such numbers rounds to zero

ExpandedEdges = tuple[slice, Array, Array, Array | None]
"""Some rows of a frontier, each row's edge count, each edge's target, and its weight if any."""


def scatter_add(
    edges: ExpandedEdges, values: Array | None, add: Callable[[Array, Array | None], None]
) -> None:
    """Call `add` with each edge's target, and with its row's value times its weight.

    `values` has an item for each row of the whole frontier. `None` stands for all ones, in the
    values, in the weights and in what `add` is given.
    """
    rows, counts, targets, weights = edges
    if values is None:
        add(targets, weights)
        return
    products = values[rows].repeat(counts)
    if weights is not None:
        products *= weights
    add(targets, products)


def filter_edges(edges: ExpandedEdges, is_kept: Array) -> ExpandedEdges:
    """Return the edges for which the mask `is_kept` is true."""
    rows, counts, targets, weights = edges
    kept = is_kept.nonzero()[0]
    counts = kept.searchsorted(counts.cumsum())
    counts[1:] -= counts[:-1].copy()
    return rows, counts, targets.take(kept), None if weights is None else weights.take(kept)


class DenseSums:
    """A running sum for each target from 0 to `size - 1`, and a record of which were reached.

    A sum other than zero shows that its target was reached. A separate mask is therefore needed
    only for values that are zero or negative. With `may_cancel` there is no mask, and a target
    whose values add up to exactly zero counts as not reached.
    """

    __slots__ = ("_marked", "_may_cancel", "totals")

    def __init__(self, size: int, dtype: type = np.float64, may_cancel: bool = False) -> None:
        self.totals: Array = np.zeros(size, dtype)
        self._may_cancel = may_cancel
        self._marked: Array | None = None

    def add(self, targets: Array, values: Array | None) -> None:
        """Add a value, or 1, to each target."""
        np.add.at(self.totals, targets, 1.0 if values is None else values)
        if not (values is None or self._may_cancel or is_positive(values)):
            if self._marked is None:
                self._marked = np.zeros(len(self.totals), bool)
            self._marked[targets] = True

    def reached(self) -> Array:
        """Return a new mask of the targets that were reached."""
        is_reached: Array = self.totals != 0
        if self._marked is not None:
            is_reached |= self._marked
        return is_reached


def is_positive(values: Array) -> bool:
    """Return whether all values are so far above zero that their products are too."""
    return len(values) == 0 or bool(smallest(values) > _SAFELY_POSITIVE)
