"""The map, combine and reduce of one hop or pulse, as a worker runs them on one partition.

The arithmetic is the embedded engine's `scatter_add`. This module cuts the sums into a piece for
each partition, and adds up the pieces that arrive.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from traverse._util.arrays import Array
from traverse.distributed.partitions import ROW_BITS, Frontier, PartitionEdges, PartitionVertices
from traverse.engine.kernels.scatter import DenseSums, ExpandedEdges, filter_edges, scatter_add
from traverse.engine.merging import Granularity
from traverse.errors import InvalidValue, LimitExceeded


@dataclass(frozen=True)
class EdgeSelection:
    """Which edges to follow, and what they multiply by."""

    factors: Array | None
    """The factor for each label code. NaN is a label not to follow, and `None` is 1 for all."""
    weighted: bool
    loops: bool = True

    def expand(self, edges: PartitionEdges, rows: Array) -> Iterator[ExpandedEdges]:
        """Yield the selected edges of the ascending `rows`. Targets are places in `edges.far`."""
        for part, counts, at in edges.edge_ranges(rows):
            is_kept, weights = self.apply_labels(edges, at)
            if not self.loops and (is_loop := edges.is_loop[at]).any():
                is_kept = ~is_loop if is_kept is None else is_kept & ~is_loop
            expanded = part, counts, edges.slots[at], weights
            yield expanded if is_kept is None else filter_edges(expanded, is_kept)

    def apply_labels(
        self, edges: PartitionEdges, at: Array | slice
    ) -> tuple[Array | None, Array | None]:
        """Return a mask of the edges to follow, and their weights times their labels' factors.

        A mask of `None` means all edges, and weights of `None` mean all ones.
        """
        weights = edges.weights[at] if self.weighted else None
        if self.factors is None:
            return None, weights
        factors = self.factors.take(edges.labels[at])
        return ~np.isnan(factors), None if weights is None else weights * factors


def send_values(
    adjacency: Sequence[PartitionEdges],
    rows: Array,
    values: Array,
    selection: EdgeSelection,
    count: int,
) -> list[list[Frontier]]:
    """Send each value along its row's edges. Return the sums for each of `count` partitions."""
    values = _as_native(values, values.dtype.type)
    pieces: list[list[Frontier]] = [[] for _ in range(count)]
    for edges in adjacency:
        sums = DenseSums(len(edges.far), values.dtype.type)
        for expanded in selection.expand(edges, rows):
            scatter_add(expanded, values, sums.add)
        for partition, piece in enumerate(_split_sums(sums, edges.far, count)):
            pieces[partition].append(piece)
    return pieces


def _split_sums(sums: DenseSums, targets: Array, count: int) -> Iterator[Frontier]:
    """Yield each partition's part of the sums. `targets` has their ascending vertex numbers."""
    is_reached = sums.reached()
    bounds = targets.searchsorted(np.arange(count + 1) << ROW_BITS)
    for part in map(slice, bounds[:-1], bounds[1:]):
        reached = slice(None) if is_reached[part].all() else is_reached[part].nonzero()[0]
        yield Frontier(targets[part][reached].astype(np.uint32), sums.totals[part][reached])


def sum_pieces(
    pieces: Sequence[Sequence[Frontier]], size: int, dtype: type, may_cancel: bool = False
) -> DenseSums:
    """Add up what all partitions sent to one partition, which has `size` vertices."""
    sums = DenseSums(size, dtype, may_cancel)
    for piece in (piece for from_one in pieces for piece in from_one):
        sums.add(piece.rows, _as_native(piece.scores(), dtype))
    return sums


def _as_native(values: Array, dtype: type) -> Array:
    # An array from another worker is unaligned or has a dtype object of its own. Either takes
    # `np.add.at` off its fast path, to one that is twenty times slower.
    return np.require(values, dtype, "A").view(dtype)


def weight_totals(
    adjacency: Sequence[PartitionEdges], selection: EdgeSelection, model: str
) -> Array:
    """Return for each row the summed weight of its selected edges, loops included."""
    sums = np.zeros(len(adjacency[0].offsets) - 1)
    for edges in adjacency:
        for part, counts, at in edges.edge_ranges(np.arange(len(sums))):
            is_kept, weights = selection.apply_labels(edges, at)
            assert weights is not None
            weights = weights if is_kept is None else np.where(is_kept, weights, 0)
            if weights.min() < 0:
                raise InvalidValue(f"{model} cannot take the negative weight {weights.min()}")
            sums[part] += np.bincount(np.arange(len(counts)).repeat(counts), weights, len(counts))
    return sums


def send_hop(
    adjacency: list[PartitionEdges],
    frontier: Frontier,
    selection: EdgeSelection,
    granularity: Granularity,
    count: int,
) -> list[list[Frontier]]:
    """Send a frontier's scores or, if later steps need no scores, its bulks along the edges."""
    rows = frontier.rows
    if granularity is Granularity.MASS:
        return send_values(adjacency, rows, frontier.scores(), selection, count)
    bulk = frontier.counts() if granularity is Granularity.COUNT else np.ones(len(rows), np.int64)
    degrees = sum(edges.offsets[rows + 1] - edges.offsets[rows] for edges in adjacency)
    if (bulk.astype(np.float64) * degrees).sum() >= 2**62 / count:
        raise LimitExceeded("there are too many paths for a cluster to count; use dedup() or top()")
    unweighted = EdgeSelection(selection.factors, weighted=False)
    return send_values(adjacency, rows, bulk, unweighted, count)


def receive_hop(
    vertices: PartitionVertices, pieces: list[list[Frontier]], granularity: Granularity
) -> Frontier:
    """Return one partition's frontier after a hop."""
    dtype = np.float64 if granularity is Granularity.MASS else np.int64
    sums = sum_pieces(pieces, len(vertices.ids), dtype)
    rows = sums.reached().nonzero()[0]
    return Frontier(
        rows,
        sums.totals[rows] if granularity is Granularity.MASS else None,
        sums.totals[rows] if granularity is Granularity.COUNT else None,
    )
