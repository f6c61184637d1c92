"""Adjacency lists as arrays, and copying them out of the larger arrays in which they lie."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import Array, ragged_ranges, slices_by_total

LabelFilter = Sequence[str] | frozenset[int] | None
"""Edge labels by name or by code. `None` is all."""
AdjacencyLists = tuple[slice, Array, list[Array]]
"""Some rows of a frontier, how many entries each has, and one array per field asked for."""
ListLocations = tuple[Array, Array, list[Array]]
"""Where each list starts, how long it is, and the cached arrays that it lies in."""

_MIXER = np.uint64(0x9E3779B97F4A7C15)


class FanoutLimit(NamedTuple):
    """Read at most so many entries of one list: evenly spaced, from a place that the seed picks."""

    entries: int
    seed: int


def widen_numbers(column: Array) -> Array:
    """The cache holds numbers in 32 bits, and NumPy indexes fastest with 64."""
    return column.astype(np.int64) if column.itemsize == 4 else column


def gather_lists(
    first: int, starts: Array, counts: Array, columns: list[Array], limit: int | None = None
) -> Iterator[AdjacencyLists]:
    """Copy located lists out of the cache. `first` is the frontier row of the first one."""
    limit = min(limit or sizes.BATCH_ROWS, sizes.BATCH_ROWS)
    if len(counts) == 1:
        start, count = starts.item(), counts.item()
        for at in range(start, start + count, limit):
            stop = min(at + limit, start + count)
            taken = counts if count <= limit else np.array([stop - at])
            yield slice(first, first + 1), taken, [widen_numbers(each[at:stop]) for each in columns]
        return
    ends = counts.cumsum()
    if ends.item(-1) > limit:
        for part in slices_by_total(counts, limit):
            yield from gather_lists(first + part.start, starts[part], counts[part], columns, limit)
    elif ends.item(-1):
        positions = ragged_ranges(starts, counts, ends)
        taken_columns = [widen_numbers(each.take(positions)) for each in columns]
        yield slice(first, first + len(counts)), counts, taken_columns


def sample_lists(
    first: int, frontier: Array, found: ListLocations, cap: FanoutLimit
) -> Iterator[AdjacencyLists]:
    starts, counts, columns = found
    taken = counts.clip(max=cap.entries)
    mixed = (frontier[first : first + len(counts)] + cap.seed % 2**32).astype(np.uint64) * _MIXER
    offsets = ((mixed ^ mixed >> np.uint64(29)) * _MIXER >> np.uint64(33)).astype(np.int64)
    for part in slices_by_total(taken, sizes.BATCH_ROWS):
        rows = np.arange(part.start, part.stop).repeat(taken[part])
        if len(rows):
            turns, lengths = ragged_ranges(0 * taken[part], taken[part]), counts[rows]
            positions = starts[rows] + (turns * lengths + offsets[rows] % lengths) // taken[rows]
            some = slice(first + part.start, first + part.stop)
            yield some, taken[part], [widen_numbers(each.take(positions)) for each in columns]
