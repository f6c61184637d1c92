"""Merging equal traversers, which keeps the work of a hop bounded by the graph's size."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from enum import Enum

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import combined_key, count_by_group, group
from traverse.datatypes.elements import VERTEX
from traverse.engine.batch import Batch
from traverse.engine.column import ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.kernels.encoding import duplicate_codes
from traverse.engine.kernels.vertex_sums import VertexSums


class Granularity(Enum):
    """What later steps can tell about the traversers at one value. Less allows more merging."""

    EACH = "each"  # every traverser with its own score, and their order
    MASS = "mass"  # the sum of bulk × score
    COUNT = "count"  # the sum of bulk
    PRESENCE = "presence"  # whether there is one

    @property
    def reason(self) -> str:
        """Why merging is allowed, for `explain`."""
        return {
            "each": "so that later steps handle each once",
            "mass": "because later steps need only their total score",
            "count": "because later steps need only their number",
            "presence": "because later steps ignore duplicates",
        }[self.value]


def merge_traversers(
    batch: Batch, granularity: Granularity, scope: ExecutionScope, apart: Sequence[ValueColumn] = ()
) -> Batch:
    """Merge rows of one parent row and value that also agree in the columns `apart`.

    The result is in order of parent row. A merged row keeps the step labels and path of its first.
    """
    if granularity is Granularity.PRESENCE or granularity is Granularity.COUNT:
        batch = batch.replace(
            score=None, bulk=batch.bulk if granularity is Granularity.COUNT else None
        )
    elif batch.score is not None and granularity is Granularity.MASS:
        batch = batch.replace(score=batch.mass(), bulk=None)
    elif batch.score is not None:
        apart = [*apart, ValueColumn.of_array(batch.score)]
    is_bare = batch.parent_row is None and not (apart or batch.step_labels or batch.path)
    if is_bare and batch.value.kind == VERTEX and batch.bulk is None:
        return _merge_vertices(batch, granularity, scope)
    keys = [duplicate_codes(column, scope) for column in (batch.value, *apart)]
    first, groups = group(combined_key(batch.within_parent_row(*keys)))
    result = batch.take(first)
    if granularity is Granularity.MASS and batch.score is not None:
        result.score = np.bincount(groups, batch.score, len(first))
    elif granularity is not Granularity.PRESENCE:
        result.bulk = count_by_group(groups, batch.bulk, len(first))
    return result


def _merge_vertices(batch: Batch, granularity: Granularity, scope: ExecutionScope) -> Batch:
    """Merge without finding each row's group."""
    sums = VertexSums(scope.view, adds=granularity is not Granularity.PRESENCE)
    sums.add(batch.value.data, batch.score)
    vertices, totals = sums.result()
    if totals is None or batch.score is not None:
        return Batch(ValueColumn(VERTEX, vertices), None, totals)
    return Batch(ValueColumn(VERTEX, vertices), totals.astype(np.int64))


def collect(
    batches: Iterable[Batch], condense: Callable[[Batch], Batch], scope: ExecutionScope
) -> Batch | None:
    """Join all batches into one, condensing on the way so that memory follows the result."""
    return next(collect_in_windows(batches, condense, scope), None)


def collect_in_windows(
    batches: Iterable[Batch],
    condense: Callable[[Batch], Batch],
    scope: ExecutionScope,
    *,
    first: int | None = None,
    most: int | None = None,
) -> Iterator[Batch]:
    """Yield condensed runs of batches: all in one, unless that would exceed `most` rows.

    With `first`, a result comes after that many rows, and then after ever longer runs.
    """
    held: list[Batch] = []
    rows = taken = 0
    limit = sizes.BARRIER_ROWS
    for batch in batches:
        held.append(batch)
        rows, taken = rows + len(batch), taken + len(batch)
        is_due = first is not None and taken >= first
        if rows > limit or is_due:
            held = [condense(Batch.concat(held, scope))]
            rows = len(held[0])
            limit = max(limit, 2 * rows)
            if is_due or (most is not None and rows > most):
                yield held.pop()
                rows, first = 0, first and 8 * taken
    if held:
        yield condense(Batch.concat(held, scope))
