"""Splitting the scores of a path model by reason, without listing the paths.

The paths are cut at the vertex between a liked item and a candidate. The first halves are found
forwards from the liked items, and the second halves backwards from the few items to explain. The
shares are then the product of two sparse matrices.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import NO_ROWS, Array, slices
from traverse.datatypes.elements import VERTEX
from traverse.engine.batch import Batch
from traverse.engine.column import ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.kernels.sparse import matrix_of_entries
from traverse.engine.kernels.vertex_map import DenseVertexMap
from traverse.engine.merging import Granularity, merge_traversers
from traverse.engine.step import Step, execute
from traverse.recommend.base import Reasons, ScoringInput, join_reasons
from traverse.recommend.hops import ModelHop
from traverse.steps.filter.where import Where
from traverse.steps.map.select import As


class _Halves(NamedTuple):
    """For each half of a path: the row of its item, its vertex in between, and its score."""

    rows: Array
    middles: Array
    scores: Array


def split_paths(
    liked: Sequence[Step],
    between: Sequence[Step],
    candidates: Sequence[Step],
    request: ScoringInput,
    items: Array,
    via: bool,
) -> Reasons:
    """A `Where` in `candidates` is taken to mean that a path cannot end at its liked item."""
    scope, onward = request.scope, [step for step in candidates if not isinstance(step, Where)]
    needs_labels = any(isinstance(step, Where) for step in between)
    if not needs_labels:
        liked, between = ([x for x in steps if not isinstance(x, As)] for steps in (liked, between))
    if not (starts := list(execute(liked, [request.start()], scope))):
        return join_reasons([])
    own = Batch.concat(starts, scope)
    if len(request.seeds.vertices) > 1 and not needs_labels:
        own = merge_traversers(own, Granularity.MASS, scope)
    middles = DenseVertexMap(scope.view.graph.vertex_limit)
    first = _follow(between, own, scope)
    first = first._replace(middles=middles.add(first.middles))
    second = _find_second_halves(onward, middles, items, scope)
    may_return = len(onward) == len(candidates)
    if via:
        return _split_by_middle(first, second, own.value.data, middles, items, may_return)
    found = _split_by_start(first, second, own.value.data, len(middles), items)
    return found if may_return else Reasons(*(x[found.items != found.reasons] for x in found))


def _follow(
    steps: Sequence[Step], start: Batch, scope: ExecutionScope, ends: DenseVertexMap | None = None
) -> _Halves:
    """Follow the steps from each row. With `ends`, return only the slots of those vertices."""
    found = [_Halves(NO_ROWS, NO_ROWS, np.empty(0))]
    starts = start.replace(parent_row=np.arange(len(start))).split()
    for batch in execute(steps, starts, scope):
        halves = _Halves(batch.parent_rows(), batch.value.data, batch.mass())
        if ends is not None:
            kept = ((slots := ends.find(halves.middles)) >= 0).nonzero()[0]
            halves = _Halves(halves.rows.take(kept), slots.take(kept), halves.scores.take(kept))
        found.append(halves)
    return found[1] if len(found) == 2 else _Halves(*map(np.concatenate, zip(*found, strict=True)))


def _find_second_halves(
    steps: Sequence[Step], middles: DenseVertexMap, items: Array, scope: ExecutionScope
) -> _Halves:
    if not any(isinstance(step, ModelHop) and step.cap for step in steps):
        backwards = [x.reversed() if isinstance(x, ModelHop) else x for x in reversed(steps)]
        return _follow(backwards, Batch(ValueColumn(VERTEX, items)), scope, middles)
    # A cap picks among the edges that leave a vertex, which cannot be told from their other ends.
    (wanted := DenseVertexMap(scope.view.graph.vertex_limit)).add(items)
    slots, ends, scores = _follow(
        steps, Batch(ValueColumn(VERTEX, middles.vertices)), scope, wanted
    )
    return _Halves(items.searchsorted(wanted.vertices).take(ends), slots, scores)


def _split_by_start(
    first: _Halves, second: _Halves, starts: Array, middle_count: int, items: Array
) -> Reasons:
    shape, found = (len(starts), middle_count), []
    to_middles = matrix_of_entries(*first, shape)
    for part in slices(len(items), sizes.BARRIER_ROWS // max(*shape, 1) + 1):
        width = part.stop - part.start
        is_in = (part.start <= second.rows) & (second.rows < part.stop)
        cells = second.middles[is_in] * width + second.rows[is_in] - part.start
        onward = np.bincount(cells, second.scores[is_in], middle_count * width)
        shares = (to_middles @ onward.reshape(middle_count, width)).T
        columns, rows = shares.nonzero()
        found.append(Reasons(items[part].take(columns), starts.take(rows), shares[columns, rows]))
    return join_reasons(found)


def _split_by_middle(
    first: _Halves,
    second: _Halves,
    starts: Array,
    middles: DenseVertexMap,
    items: Array,
    may_return: bool,
) -> Reasons:
    ends = items.take(second.rows)
    arrived = np.bincount(first.middles, first.scores, len(middles)).take(second.middles)
    if not may_return:  # take away what reached the middle from the item itself
        sources = starts.take(first.rows) * len(middles) + first.middles
        pairs = np.concatenate((ends * len(middles) + second.middles, sources))
        groups = np.unique(pairs, return_inverse=True)[1]
        arrived -= np.bincount(groups[len(ends) :], first.scores, len(pairs))[groups[: len(ends)]]
    rows = (shares := arrived * second.scores).nonzero()[0]
    return Reasons(ends[rows], middles.vertices[second.middles[rows]], shares[rows])
