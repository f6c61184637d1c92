"""What one partition holds. A vertex's number is its partition × 2³² plus its row there."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traverse._util import arrow
from traverse._util.arrays import (
    Array,
    distinct,
    group,
    ragged_ranges,
    slices,
    slices_by_total,
    stable_order,
)

ROW_BITS = 32
_SHORT_INTEGER = 10**18
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_BYTE_FACTORS = np.arange(1, 257, dtype=np.uint64) * _MIXER
_BYTE_FACTORS = (_BYTE_FACTORS ^ _BYTE_FACTORS >> np.uint64(31)) * np.uint64(0xBF58476D1CE4E5B9)
_IDS_AT_ONCE = 1 << 14
_EDGES_AT_ONCE = 1 << 13  # Dask's workers take larger arrays fresh from the system, at a cost


class ReportsSize:
    """Tells Dask the size of its arrays, so that Dask can decide what to spill to disk."""

    def __sizeof__(self) -> int:
        held = [
            x for v in vars(self).values() for x in (v.values() if isinstance(v, dict) else [v])
        ]
        return sum(getattr(each, "nbytes", 8) for each in held)


@dataclass
class PartitionVertices(ReportsSize):
    """The vertices of one partition, by row."""

    ids: Any
    """An Arrow array of text, by row: "1" names the same vertex as 1."""
    activations: Array | None


@dataclass
class EdgeBlock(ReportsSize):
    """Edges in transit between partitions, with the vertex numbers of their ends."""

    near: Array
    far: Array
    labels: Array
    weights: Array
    is_set: bool = False
    """Whether equal edges count once, as RDF triples do."""

    def take(self, rows: Array) -> "EdgeBlock":
        columns = (self.near, self.far, self.labels, self.weights)
        near, far, labels, weights = (column.take(rows) for column in columns)
        return EdgeBlock(near, far, labels, weights, self.is_set)

    def split_by_partition(self, count: int) -> list["EdgeBlock"]:
        return [self.take(rows) for rows in rows_by_group(self.near >> ROW_BITS, count)]

    @staticmethod
    def concat(pieces: Sequence["EdgeBlock"]) -> "EdgeBlock":
        columns = zip(
            *((each.near, each.far, each.labels, each.weights) for each in pieces), strict=True
        )
        near, far, labels, weights = map(np.concatenate, columns)
        return EdgeBlock(near, far, labels, weights)

    def distinct(self) -> "EdgeBlock":
        order = np.lexsort((self.labels, self.far, self.near))
        repeats = np.arange(len(order)) > 0
        for column in (self.near, self.far, self.labels):
            repeats[1:] &= np.diff(column.take(order)) == 0
        return self.take(order[~repeats])


@dataclass
class PartitionEdges(ReportsSize):
    """The edges of one partition's vertices in one direction, in order of row."""

    partition: int
    offsets: Array
    slots: Array
    """By edge: where its far end is in `far`. Impulses are combined by slot."""
    far: Array
    """The numbers of the far ends, each once, in order and so by partition."""
    labels: Array
    weights: Array
    is_loop: Array

    def edges(self) -> EdgeBlock:
        rows = np.arange(len(self.offsets) - 1).repeat(np.diff(self.offsets))
        return EdgeBlock(
            rows | self.partition << ROW_BITS, self.far[self.slots], self.labels, self.weights
        )

    def edge_ranges(self, rows: Array) -> Iterator[tuple[slice, Array, Array | slice]]:
        """Yield some of the ascending `rows`, how many edges each has, and where those are."""
        starts = self.offsets[rows]
        counts = self.offsets[rows + 1] - starts
        for part in slices_by_total(counts, _EDGES_AT_ONCE):
            first, total = starts[part.start], counts[part].sum()
            is_stretch = self.offsets[rows[part.stop - 1] + 1] - first == total
            if total:
                at = (
                    slice(first, first + total)
                    if is_stretch
                    else ragged_ranges(starts[part], counts[part])
                )
                yield part, counts[part], at


@dataclass
class Frontier(ReportsSize):
    """The traversers at some of a partition's vertices, or the impulses bound for them."""

    rows: Array
    mass: Array | None = None
    """The sum of bulk times score. `None` says that no score is set."""
    bulk: Array | None = None

    def counts(self) -> Array:
        return np.ones(len(self.rows), np.int64) if self.bulk is None else self.bulk

    def scores(self) -> Array:
        return self.counts().astype(np.float64) if self.mass is None else self.mass


def build_adjacency(
    partition: int, vertices: PartitionVertices, pieces: Sequence[EdgeBlock]
) -> PartitionEdges:
    """Sort the edges that arrived at a partition into adjacency lists."""
    kept = [piece for piece in pieces if not piece.is_set]
    if sets := [piece for piece in pieces if piece.is_set]:
        kept.append(EdgeBlock.concat(sets).distinct())
    edges = EdgeBlock.concat(kept)
    rows = edges.near & (1 << ROW_BITS) - 1
    order = stable_order(rows)
    offsets = np.r_[0, np.bincount(rows, minlength=len(vertices.ids)).cumsum()]
    far, slots = _number_distinct(edges.far.take(order))
    columns = (each.take(order) for each in (edges.labels, edges.weights, edges.near == edges.far))
    return PartitionEdges(partition, offsets, slots, far, *columns)


def _number_distinct(numbers: Array) -> tuple[Array, Array]:
    """Return the different numbers in order, and the place of each of `numbers` among them."""
    if not len(numbers):
        return distinct(numbers), np.empty(0, np.int32)
    rows = numbers & (1 << ROW_BITS) - 1
    firsts, slots = group((numbers >> ROW_BITS) * (rows.max() + 1) + rows)  # small keys sort faster
    return numbers.take(firsts), slots.astype(np.int32)


def reverse_edges(lists: PartitionEdges, count: int) -> list[EdgeBlock]:
    """Return a partition's edges with their ends swapped, split by their new partitions."""
    edges = lists.edges()
    return EdgeBlock(edges.far, edges.near, edges.labels, edges.weights).split_by_partition(count)


def rows_by_group(groups: Array, count: int) -> list[Array]:
    order = groups.astype(np.uint16).argsort(kind="stable")  # a radix sort, at this width
    return np.split(order, np.bincount(groups, minlength=count).cumsum()[:-1])


def encode_ids(columns: Sequence[Any]) -> tuple[Any, Array]:
    """Return the different ids in some Arrow columns, and the place of each id among them.

    Integers stay integers if all ids are such: that is several times faster than text.
    """
    chunks = [chunk for each in columns for chunk in getattr(each, "chunks", [each]) if len(chunk)]
    if chunks and all(pa.types.is_signed_integer(chunk.type) for chunk in chunks):
        numbers = np.concatenate([chunk.to_numpy() for chunk in chunks], dtype=np.int64)
        if 0 <= numbers.min() <= numbers.max() < _SHORT_INTEGER:
            firsts, places = group(numbers)
            return pa.array(numbers.take(firsts)), places.astype(np.int32)
    texts = [chunk.cast(pa.large_string()) for chunk in [pa.array([], pa.string()), *chunks]]
    found = pa.concat_arrays(texts).dictionary_encode()
    return found.dictionary, found.indices.to_numpy()


def partition_of(ids: Any, count: int) -> Array:
    """Return the partition of each id. Saved graphs rely on this function staying as it is."""
    if pa.types.is_integer(ids.type):
        keys = ids.to_numpy().astype(np.uint64)
    else:
        keys = _hash_texts(ids)
        is_integer = pc.match_substring_regex(ids, "^(?:0|[1-9][0-9]{0,17})$")
        keys[is_integer.to_numpy(zero_copy_only=False)] = ids.filter(is_integer).cast(pa.uint64())
    mixed: Array = (keys * _MIXER >> np.uint64(32)) * np.uint64(count) >> np.uint64(32)
    return mixed.astype(np.int64)


def _hash_texts(ids: Any) -> Array:
    keys = np.zeros(len(ids), np.uint64)
    for part in slices(len(ids), _IDS_AT_ONCE):
        offsets, data = arrow.unwrap_text(ids[part])
        text = data[offsets[0] : offsets[-1]]
        places = np.arange(offsets[0], offsets[-1]) - offsets[:-1].repeat(np.diff(offsets))
        sums = np.r_[np.uint64(0), (_BYTE_FACTORS.take(places & 255) * text).cumsum()]
        keys[part] = np.diff(sums[offsets - offsets[0]])
    return keys
