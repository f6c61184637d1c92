"""The edges that one run has followed, kept as a sparse matrix for the pulses to come."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import NO_ROWS, Array, stable_order
from traverse.activation.network import Network
from traverse.engine.kernels import sparse
from traverse.engine.kernels.scatter import filter_edges, scatter_add
from traverse.engine.kernels.vertex_map import DenseVertexMap

_MOST_BYTES = 1 << 30
_SMALL_BLOCK = 1 << 15  # edges
_STRETCH = 4096  # vertices


class _Block(NamedTuple):
    """The edges of some vertices. Both ends are slots, and a vertex's shares add up to 1."""

    senders: Array
    counts: Array
    targets: Array
    shares: Array


def _order_by_degree(degrees: Array) -> Array:
    """Sort within short stretches, which keeps the vertices of a page near each other.

    The compiled loop is faster over lists of equal length, because the CPU predicts where they end.
    """
    stretches = np.arange(len(degrees)) // _STRETCH
    return stable_order(stretches << 6 | degrees.clip(max=63).astype(np.int64))


class TransitionMatrix:
    """Divides outputs among edges by weight. A vertex's edges are read when it first sends.

    The matrix is over the slots of `reached`, which it extends, so its cost does not depend on the
    size of the graph. Edges for which there is no memory are read again in each pulse.
    """

    def __init__(self, network: Network, reached: DenseVertexMap) -> None:
        self._network, self._reached = network, reached
        self._blocks: list[_Block] = []
        self._is_kept = np.zeros(0, bool)
        self._dead_ends = NO_ROWS
        self._edge_count = 0
        self._spare_bytes = min(_MOST_BYTES, network.scope.context.budget.most_bytes / 4)

    def send(self, outputs: Array) -> tuple[Array, Array]:
        """Take an output for each slot. Return the input of each, and the slots of dead ends."""
        self._is_kept = self._reached.extended(self._is_kept)
        new = ((outputs != 0) & ~self._is_kept).nonzero()[0]
        inputs = self._send_unread(new, outputs) if len(new) else np.zeros(len(outputs))
        for block in self._blocks:
            self._network.check_limits(inputs.nbytes)
            self._multiply(block, outputs, inputs)
        return inputs, self._dead_ends

    def _send_unread(self, slots: Array, outputs: Array) -> Array:
        """Read the edges of some slots. Keep them if they fit, and else return what they send."""
        network, reached = self._network, self._reached
        slots = reached.find(np.sort(reached.vertices[slots]))  # the order of the store's pages
        totals = network.totals(reached.vertices[slots], weighted=True)
        self._is_kept[slots[totals == 0]] = True
        self._dead_ends = np.concatenate((self._dead_ends, slots[totals == 0]))
        slots, totals = slots[totals > 0], totals[totals > 0]
        degrees, inputs = network.most_edges(reached.vertices[slots]), np.zeros(0)
        order = _order_by_degree(degrees)
        slots, totals, sizes_in_bytes = slots[order], totals[order], 12 + 12 * degrees[order]
        fitting = int(sizes_in_bytes.cumsum().searchsorted(self._spare_bytes, "right"))
        self._spare_bytes -= sizes_in_bytes[:fitting].sum()
        self._is_kept[slots[:fitting]] = True
        for block in self._read(slots[:fitting], totals[:fitting]):
            self._keep(block)
        for block in self._read(slots[fitting:], totals[fitting:]):
            self._multiply(block, outputs, inputs := reached.extended(inputs))
        return reached.extended(inputs) if len(inputs) else np.zeros(len(reached))

    def _read(self, slots: Array, totals: Array) -> Iterator[_Block]:
        vertices = self._reached.vertices[slots]
        for rows, counts, far, weights in self._network.lists(vertices, weighted=True):
            shares = weights / totals[rows].repeat(counts)
            if not shares.all():  # such an edge reaches nothing
                _, counts, far, _ = filter_edges((slice(None), counts, far, None), shares != 0)
                shares = shares[shares != 0]
            self._edge_count += len(far)
            targets = self._reached.find(far)
            if len(new := (targets < 0).nonzero()[0]):
                targets[new] = self._reached.add(far[new])
            yield _Block(slots[rows], counts.astype(np.int32), targets.astype(np.uint32), shares)

    def _keep(self, block: _Block) -> None:
        """Join small blocks, because each costs a few calls in every pulse."""
        if self._blocks and len(self._blocks[-1].targets) + len(block.targets) < _SMALL_BLOCK:
            block = _Block(*map(np.concatenate, zip(self._blocks.pop(), block, strict=True)))
        self._blocks.append(block)

    def _multiply(self, block: _Block, outputs: Array, inputs: Array) -> None:
        senders, counts, targets, shares = block
        values, rows = outputs.take(senders), slice(None)
        if len(targets) >= sizes.DENSE_EDGES and sparse.can_use(self._edge_count, len(inputs)):
            bounds = sparse.bounds_of(counts)
            lists = sparse.SparseRows(rows, bounds, targets.view(np.int32), shares)
            sparse.add_products(lists, values, inputs)
        else:
            scatter_add((rows, counts, targets, shares), values, partial(np.add.at, inputs))
