"""Closing a cycle: counting the paths between two vertices that a traverser already has.

The paths grow from both ends, once for each distinct vertex. Each time, the end with fewer edges
to follow grows. Where they meet, the shorter list of each pair is looked up in the longer one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import (
    NO_ROWS,
    Array,
    combined_key,
    count_by_group,
    exact_product,
    group,
    growing_slices,
    ragged_ranges,
    slices_by_total,
    stable_order,
)
from traverse.datatypes.elements import VERTEX
from traverse.engine.batch import Batch
from traverse.engine.column import ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.merging import Granularity, collect, merge_traversers
from traverse.engine.step import Batches, Step, execute
from traverse.steps.map.hops import Hop

_PROBES_IN_CPU_CACHE = 1 << 15
_FIRST_STREAMED_ROWS = 16
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)


class Way(NamedTuple):
    """Steps from vertices to vertices, and the first hop among them, which says what they cost."""

    steps: tuple[Step, ...]
    hop: Hop


class Leg(NamedTuple):
    """One part of a path, and how to follow it from each of its ends."""

    forward: Way
    backward: Way


class PathJoin(Step):
    """Follow `legs`, and keep what arrives at the vertex that has the step label `label`."""

    legs: tuple[Leg, ...]
    label: str
    check: Step
    """The comparison with the label, as it was written."""
    streams: bool = False
    """Give a row for each path, and the first ones soon, since a `limit` may follow."""

    rowwise = converges = True

    def describe(self) -> str:
        forward = [each for leg in self.legs for each in leg.forward.steps]
        return ".".join(step.describe_fully() for step in (*forward, self.check))

    def details(self) -> list[str]:
        return [f"where it is cheaper, also starts from {self.label!r}, and joins the two halves"]

    def labels_read(self) -> frozenset[str]:
        return frozenset([self.label])

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        size = _FIRST_STREAMED_ROWS if self.streams else sizes.BATCH_ROWS
        for batch in batches:
            for part in growing_slices(len(batch), size, sizes.BATCH_ROWS):
                some = batch if len(batch) <= size else batch.take(part)
                yield from self._join(some, self.legs, scope)
            size = max(size, len(batch))

    def _join(self, batch: Batch, legs: Sequence[Leg], scope: ExecutionScope) -> Batches:
        if not legs:
            yield from self.check.run(iter([batch]), scope)
        elif not self._is_worth_joining(batch, legs[0].forward.hop, scope):
            for moved in execute(legs[0].forward.steps, [batch], scope):
                yield from self._join(moved, legs[1:], scope)
        else:
            ends = batch.step_labels[self.label]
            counts = count_paths(legs, batch.value.data, ends.data, scope)
            if len(rows := counts.nonzero()[0]):
                joined, counts = batch.take(rows, ends.take(rows)), counts.take(rows)
                if self.streams and joined.bulk is None:
                    yield from joined.replace(bulk=counts).unbulk(scope, "where()")
                else:
                    yield joined.replace(bulk=exact_product(joined.bulks(), counts))

    def _is_worth_joining(self, batch: Batch, hop: Hop, scope: ExecutionScope) -> bool:
        ends = None if self.label in scope.context.effects else batch.step_labels.get(self.label)
        if ends is None or not ends.kind == batch.value.kind == VERTEX:
            return False
        return len(batch) + hop.estimate_edges(batch.value.data, scope) > 4 * sizes.FEW_EDGES


class _Paths(NamedTuple):
    """How many paths lead from each origin to each vertex, in order of origin and then vertex."""

    origin_count: int
    origins: Array
    vertices: Array
    counts: Array

    @classmethod
    def start(cls, vertices: Array) -> "_Paths":
        return cls(len(vertices), np.arange(len(vertices)), vertices, np.ones_like(vertices))

    def lengths(self) -> Array:
        return np.bincount(self.origins, minlength=self.origin_count)

    def lengths_after(self, way: Way, scope: ExecutionScope) -> Array:
        """Return how many edges each origin would follow next."""
        degrees = way.hop.expander(scope).degrees(self.vertices)
        return np.bincount(self.origins, degrees, self.origin_count).astype(np.int64)

    def extend(self, way: Way, scope: ExecutionScope) -> "_Paths":
        inner = scope.child(self.origin_count, tracks_paths=False)
        counts = None if self.counts.max() == 1 else self.counts
        start = Batch(ValueColumn(VERTEX, self.vertices), counts, None, self.origins)
        moved = execute(way.steps, start.split(), inner)
        ends = collect(moved, lambda some: merge_traversers(some, Granularity.COUNT, inner), inner)
        if ends is None:
            return _Paths(self.origin_count, NO_ROWS, NO_ROWS, NO_ROWS)
        return _Paths(self.origin_count, ends.parent_rows(), ends.value.data, ends.bulks())


def count_paths(legs: Sequence[Leg], starts: Array, ends: Array, scope: ExecutionScope) -> Array:
    """Return how many paths along the legs lead from each start to the end in the same row."""
    first, pairs = group(combined_key([starts, ends]))
    return _count_for_pairs(legs, (starts.take(first), ends.take(first)), scope).take(pairs)


def _count_for_pairs(legs: Sequence[Leg], pairs: Sequence[Array], scope: ExecutionScope) -> Array:
    """Side 0 grows from the starts, and side 1 from the ends."""
    firsts, origins = zip(*map(group, pairs), strict=True)
    sides = [_Paths.start(pairs[side].take(firsts[side])) for side in (0, 1)]
    left = list(legs)
    while left:
        ways = left[0].forward, left[-1].backward
        lengths = [sides[side].lengths_after(ways[side], scope) for side in (0, 1)]
        costs = [int(each.sum()) for each in lengths]
        for side in (0, 1) if len(left) == 1 else ():  # the choice also sets the cost of meeting
            others = sides[1 - side].lengths().take(origins[1 - side])
            costs[side] += int(np.minimum(lengths[side].take(origins[side]), others).sum()) // 4
        side = int(costs[1] < costs[0])
        if lengths[side].sum() > sizes.BARRIER_ROWS and len(lengths[side]) > 1:
            return _count_in_parts(legs, pairs, origins[side], lengths[side], scope)
        sides[side] = sides[side].extend(ways[side], scope)
        if not len(sides[side].vertices):
            return np.zeros(len(pairs[0]), np.int64)
        del left[-side]
    return _meet(sides, origins, scope)


def _count_in_parts(
    legs: Sequence[Leg],
    pairs: Sequence[Array],
    origins: Array,
    lengths: Array,
    scope: ExecutionScope,
) -> Array:
    """Take a few origins at a time, so that their paths fit in memory."""
    order, counts = stable_order(origins), []
    ascending = origins.take(order)
    for part in slices_by_total(lengths, sizes.BARRIER_ROWS // 2):
        rows = order[ascending.searchsorted(part.start) : ascending.searchsorted(part.stop)]
        counts.append(_count_for_pairs(legs, [each.take(rows) for each in pairs], scope))
    return np.concatenate(counts).take(order.argsort())


def _meet(sides: Sequence[_Paths], origins: Sequence[Array], scope: ExecutionScope) -> Array:
    """For each pair of origins, add up the products of their counts at common vertices."""
    limit, lengths = scope.view.number_limit(VERTEX), [each.lengths() for each in sides]
    shorter = lengths[1].take(origins[1]) < lengths[0].take(origins[0])
    found_pairs, products = [NO_ROWS], [NO_ROWS]
    for side in (0, 1):
        if not len(pairs := (shorter == side).nonzero()[0]):
            continue
        own, other = sides[side], sides[1 - side]
        table = _SortedKeys(other.origins * limit + other.vertices)
        counts = lengths[side].take(origins[side].take(pairs))
        starts = lengths[side].cumsum().take(origins[side].take(pairs)) - counts
        offsets = origins[1 - side].take(pairs) * limit
        for part in slices_by_total(counts, _PROBES_IN_CPU_CACHE):
            scope.check_limits("where()")
            rows = ragged_ranges(starts[part], counts[part])
            hits, places = table.find(offsets[part].repeat(counts[part]) + own.vertices.take(rows))
            if len(hits):
                owners = counts[part].cumsum().searchsorted(hits, "right")
                own_counts, other_counts = own.counts.take(rows.take(hits)), other.counts[places]
                found_pairs.append(pairs[part])
                paths = exact_product(own_counts, other_counts)
                products.append(count_by_group(owners, paths, part.stop - part.start))
    return count_by_group(np.concatenate(found_pairs), np.concatenate(products), len(shorter))


class _SortedKeys:
    """Ascending keys. A table of their hashes answers for most absent ones without a search."""

    def __init__(self, keys: Array) -> None:
        self._keys, bits = keys, len(keys).bit_length() + 3
        self._shift, self._has_hash = np.uint64(64 - bits), np.zeros(1 << bits, bool)
        self._has_hash[self._hash(keys)] = True

    def _hash(self, keys: Array) -> Array:
        hashes: Array = keys.view(np.uint64) * _GOLDEN_RATIO
        hashes >>= self._shift
        return hashes.view(np.int64)

    def find(self, wanted: Array) -> tuple[Array, Array]:
        """Return the rows of `wanted` that are among the keys, and their places there."""
        rows = self._has_hash.take(self._hash(wanted)).nonzero()[0]
        places = self._keys.searchsorted(likely := wanted.take(rows))
        is_found = self._keys.take(places, mode="clip") == likely
        return rows[is_found], places[is_found]
