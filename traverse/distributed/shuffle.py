"""The map, combine and reduce of one hop or pulse, as a worker runs them on one partition."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from traverse._util.arrays import Array
from traverse.distributed.partitions import ROW_BITS, Frontier, PartitionEdges, PartitionVertices
from traverse.engine.merging import Granularity
from traverse.errors import InvalidValue, LimitExceeded


@dataclass(frozen=True)
class EdgeSelection:
    """Which edges to follow, and what they multiply by."""

    factors: Array | None
    """By label code. NaN is a label not to follow, and `None` is 1 for all."""
    weighted: bool
    loops: bool = True

    def chosen(self, lists: PartitionEdges, at: Array | slice) -> tuple[Array | None, Array | None]:
        """Return which of some edges to follow, and their multipliers. `None` is all, or 1."""
        weights = lists.weights[at] if self.weighted else None
        if self.factors is None:
            return None, weights
        factors = self.factors.take(lists.labels[at])
        return ~np.isnan(factors), None if weights is None else weights * factors


def send_values(
    adjacency: Sequence[PartitionEdges],
    rows: Array,
    values: Array,
    selection: EdgeSelection,
    count: int,
) -> list[list[Frontier]]:
    """Send each value along its row's edges. Return the sums that are bound for each partition."""
    pieces: list[list[Frontier]] = [[] for _ in range(count)]
    for lists in adjacency:
        sums, met = np.zeros(len(lists.far), values.dtype), None
        for part, counts, at in lists.edge_ranges(rows):
            slots, impulses = lists.slots[at], values[part].repeat(counts)
            kept, multipliers = selection.chosen(lists, at)
            if multipliers is not None:
                impulses *= multipliers
            if not selection.loops and (is_loop := lists.is_loop[at]).any():
                kept = ~is_loop if kept is None else kept & ~is_loop
            if kept is not None:
                slots, impulses = slots[kept], impulses[kept]
            if met is None and not impulses.min(initial=1) > 0:  # a sum of 0 now says too little
                met = sums != 0
            if met is not None:
                met[slots] = True
            _add_at(sums, slots, impulses)
        bounds = lists.far.searchsorted(np.arange(count + 1) << ROW_BITS)
        for receiver, some in enumerate(map(slice, bounds[:-1], bounds[1:])):
            is_met = sums[some] != 0 if met is None else met[some]
            reached = slice(None) if is_met.all() else is_met.nonzero()[0]
            pieces[receiver].append(
                Frontier(lists.far[some][reached].astype(np.uint32), sums[some][reached])
            )
    return pieces


def sum_pieces(pieces: Sequence[Sequence[Frontier]], size: int, dtype: type) -> tuple[Array, Array]:
    """Return which rows of a partition the impulses reach, and the sum at every row."""
    sums: Array = np.zeros(size, dtype)
    met = np.zeros(size, bool)
    for piece in (piece for some in pieces for piece in some):
        _add_at(sums, piece.rows, piece.scores())
        met[piece.rows] = True
    return met, sums


def _add_at(sums: Array, rows: Array, values: Array) -> None:
    # An array that has travelled is unaligned or has a dtype object of its own. Either takes
    # `np.add.at` off its fast path, to one that is twenty times slower.
    kind = sums.dtype.type
    np.add.at(sums.view(kind), rows, np.require(values, kind, "A").view(kind))


def weight_totals(
    adjacency: Sequence[PartitionEdges], selection: EdgeSelection, model: str
) -> Array:
    """Return the sum of the weights that each row follows."""
    sums = np.zeros(len(adjacency[0].offsets) - 1)
    for lists in adjacency:
        for part, counts, at in lists.edge_ranges(np.arange(len(sums))):
            kept, weights = selection.chosen(lists, at)
            assert weights is not None
            weights = weights if kept is None else np.where(kept, weights, 0)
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
    if granularity is Granularity.MASS:
        return send_values(adjacency, frontier.rows, frontier.scores(), selection, count)
    bulk = (
        frontier.counts()
        if granularity is Granularity.COUNT
        else np.ones(len(frontier.rows), np.int64)
    )
    degrees = sum(
        each.offsets[frontier.rows + 1] - each.offsets[frontier.rows] for each in adjacency
    )
    if (bulk.astype(np.float64) * degrees).sum() >= 2**62 / count:
        raise LimitExceeded("there are too many paths for a cluster to count; use dedup() or top()")
    return send_values(
        adjacency, frontier.rows, bulk, EdgeSelection(selection.factors, weighted=False), count
    )


def receive_hop(
    vertices: PartitionVertices, pieces: list[list[Frontier]], granularity: Granularity
) -> Frontier:
    met, sums = sum_pieces(
        pieces, len(vertices.ids), np.float64 if granularity is Granularity.MASS else np.int64
    )
    rows = met.nonzero()[0]
    return Frontier(
        rows,
        sums[rows] if granularity is Granularity.MASS else None,
        sums[rows] if granularity is Granularity.COUNT else None,
    )
