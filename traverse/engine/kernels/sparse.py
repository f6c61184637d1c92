"""Edges as sparse matrices, and SciPy's compiled loops for wide hops.

The loops make two passes where NumPy makes seven. They also release the GIL, so that threads can
run hops at the same time. SciPy's public matrices cannot point at lists that lie scattered in the
cache, so a hop calls the loops behind them. Should a release of SciPy change those,
`compiled_loops` gives `None` and NumPy does the work.
"""

import sys
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import Array, is_ascending, slices_by_total, stable_order
from traverse.engine.kernels.scatter import ExpandedEdges
from traverse.errors import StoreCorrupt

_WORTH_IMPORTING = 1 << 18  # edges; the import takes as long as a hop over ten million
_MOST_NUMBERS = 2**31 - 1


class SparseRows(NamedTuple):
    """The lists of some rows of a frontier, in compressed sparse row form."""

    rows: slice
    bounds: Array
    targets: Array
    weights: Array


def bounds_of(counts: Array, index_type: type = np.int32) -> Array:
    """Return where each of some consecutive lists starts, and where the last one ends."""
    bounds: Array = np.zeros(len(counts) + 1, index_type)
    counts.cumsum(dtype=index_type, out=bounds[1:])
    return bounds


def join_edges(pieces: Iterable[ExpandedEdges], row_count: int) -> tuple[Array, Array, Array]:
    """Return each row's count, and the targets and weights in order of row. No weight means 1."""
    pieces, counts = list(pieces), np.zeros(row_count, np.int64)
    for rows, own_counts, _, _ in pieces:
        counts[rows] += own_counts
    targets = np.concatenate([np.empty(0, np.int32), *(each[2] for each in pieces)])
    given = [each[3] for each in pieces if each[3] is not None]
    weights = np.concatenate(given) if given else np.ones(len(targets))
    if all(one[0].stop - 1 <= later[0].start for one, later in pairwise(pieces)):
        return counts, targets, weights
    owners = [np.arange(rows.start, rows.stop).repeat(own) for rows, own, _, _ in pieces]
    order = stable_order(np.concatenate(owners))
    return counts, targets.take(order), weights.take(order)


def build_matrix(counts: Array, columns: Array, values: Array, width: int) -> Any:
    """Return a SciPy CSR array with so many entries in each row. Parallel edges stay separate."""
    from scipy.sparse import csr_array

    index_type = np.int32 if max(len(columns), width) <= _MOST_NUMBERS else np.int64
    parts = values, columns.astype(index_type, copy=False), bounds_of(counts, index_type)
    return csr_array(parts, shape=(len(counts), width))


def matrix_of_entries(rows: Array, columns: Array, values: Array, shape: tuple[int, int]) -> Any:
    """Take entries in any order. SciPy's own conversion would also sort each row, which is slow."""
    if not is_ascending(rows):
        order = stable_order(rows)
        rows, columns, values = rows.take(order), columns.take(order), values.take(order)
    counts = np.diff(rows.searchsorted(np.arange(shape[0] + 1)))
    return build_matrix(counts, columns, values, shape[1])


def can_use(edge_count: int, vertex_limit: int) -> bool:
    is_worthwhile = edge_count >= _WORTH_IMPORTING or "scipy.sparse" in sys.modules
    return is_worthwhile and vertex_limit <= _MOST_NUMBERS and compiled_loops() is not None


@cache
def compiled_loops() -> Any:
    """Return SciPy's module of loops, if it gets a small example right."""
    try:
        from scipy.sparse import _sparsetools as loops

        lists = np.array([2, 0]), np.array([1, 2]), np.array([0, 1, 0], np.uint32)
        (part,) = _gather(loops, *lists, np.array([2.0, 3.0, 5.0]), 3)
        loops.csc_matvec(2, 2, *part[1:], np.array([10.0, 100.0]), totals := np.zeros(2))
    except (ImportError, AttributeError, TypeError, ValueError):
        return None
    return loops if totals.tolist() == [250, 300] else None


def gather(
    starts: Array, counts: Array, targets: Array, weights: Array | None
) -> Iterator[SparseRows]:
    """Copy lists out of the cache, a bounded number of edges at a time. No weights means all 1."""
    return _gather(compiled_loops(), starts, counts, targets, weights, sizes.BATCH_ROWS // 2 + 1)


def _gather(
    loops: Any, starts: Array, counts: Array, targets: Array, weights: Array | None, most: int
) -> Iterator[SparseRows]:
    # Row 2i of this matrix is list i. The odd rows between them are never read.
    pointers = np.empty(2 * len(starts), np.int32)
    pointers[0::2], pointers[1::2] = starts, starts + counts
    _require_below(pointers, len(targets) + 1)
    even_rows, targets = np.arange(0, len(pointers), 2, dtype=np.int32), targets.view(np.int32)
    data, ones = targets if weights is None else weights, np.empty(0)
    for rows in slices_by_total(counts, most):
        bounds = bounds_of(counts[rows])
        size = bounds.item(-1)
        own_targets, own_data = np.empty(size, np.int32), np.empty(size, data.dtype)
        loops.csr_row_index(
            len(bounds) - 1, even_rows[rows], pointers, targets, data, own_targets, own_data
        )
        if weights is None and len(ones) < size:
            ones = _ones(most) if size <= most else np.ones(size)
        yield SparseRows(rows, bounds, own_targets, ones[:size] if weights is None else own_data)


def add_products(lists: SparseRows, values: Array, totals: Array) -> None:
    """Add each row's value times each of its weights to the total of that edge's target."""
    _require_below(lists.targets, len(totals))
    own = np.ascontiguousarray(values[lists.rows], np.float64)
    compiled_loops().csc_matvec(len(totals), len(own), *lists[1:], own, totals)


@cache
def _ones(count: int) -> Array:
    return np.ones(count)


def _require_below(positions: Array, limit: int) -> None:
    """The loops check no bounds, so a damaged list would make them write outside an array."""
    if positions.view(np.uint32).max(initial=0) >= limit:
        raise StoreCorrupt("an adjacency list is damaged; run check(repair=True)")
