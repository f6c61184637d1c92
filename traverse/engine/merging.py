"""Merging equal traversers, which keeps the work of a hop bounded by the graph's size."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from enum import Enum

import numpy as np

from traverse import sizes
from traverse.arrays import Array, combined_key, count_by_group, group, run_lengths, run_starts
from traverse.engine.batch import Batch
from traverse.engine.codes import duplicate_codes
from traverse.engine.column import Column
from traverse.engine.run import Run
from traverse.store.catalog import VERTEX


class Need(Enum):
    """What later steps can tell about the traversers at one value. Less allows more merging."""

    EACH = "each"  # every traverser with its own score, and their order
    MASS = "mass"  # the sum of bulk × score
    COUNT = "count"  # the sum of bulk
    PRESENCE = "presence"  # whether there is one


def merged(batch: Batch, need: Need, run: Run, apart: Sequence[Column] = ()) -> Batch:
    """Merge rows of one origin and value that also agree in the columns `apart`.

    The result is in order of origin and, for elements, of creation. A merged row keeps the marks
    and path of its first.
    """
    if need is Need.PRESENCE or need is Need.COUNT:
        batch = batch.replace(score=None, bulk=batch.bulk if need is Need.COUNT else None)
    elif batch.score is not None and need is Need.MASS:
        batch = batch.replace(score=batch.mass(), bulk=None)
    elif batch.score is not None:
        apart = [*apart, Column.of_array(batch.score)]
    is_bare = batch.origin is None and not (apart or batch.marks or batch.trail)
    if is_bare and batch.value.kind == VERTEX and (quick := _merged_vertices(batch, need, run)):
        return quick
    keys = [duplicate_codes(column, run) for column in (batch.value, *apart)]
    first, groups = group(combined_key(keys if batch.origin is None else [batch.origin, *keys]))
    result = batch.take(first)
    if need is Need.MASS and batch.score is not None:
        result.score = np.bincount(groups, batch.score, len(first))
    elif need is not Need.PRESENCE:
        result.bulk = count_by_group(groups, batch.bulk, len(first))
    return result


def _merged_vertices(batch: Batch, need: Need, run: Run) -> Batch | None:
    """Merge without finding each row's group, where there is a way."""
    vertices, size = batch.value.data, run.view.catalog.next_number[VERTEX]
    if 16 * len(vertices) > size:  # so many that a slot for every vertex beats sorting
        reached = np.zeros(size, bool)
        reached[vertices] = True
        result = Batch(Column(VERTEX, found := reached.nonzero()[0]))
        if batch.score is not None:
            result.score = np.bincount(vertices, batch.score).take(found)
        elif need is not Need.PRESENCE:
            result.bulk = count_by_group(vertices, batch.bulk, size).take(found)
        return result
    if batch.score is not None or batch.bulk is not None:
        return None
    ordered: Array = np.sort(vertices)
    starts = run_starts(ordered)
    bulk = None if need is Need.PRESENCE else run_lengths(starts, len(ordered))
    return Batch(Column(VERTEX, ordered.take(starts)), bulk)


def condensed(
    batches: Iterable[Batch], condense: Callable[[Batch], Batch], run: Run
) -> Batch | None:
    """Join all batches into one, condensing on the way so that memory follows the result."""
    return next(windows(batches, condense, run), None)


def windows(
    batches: Iterable[Batch],
    condense: Callable[[Batch], Batch],
    run: Run,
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
            held = [condense(Batch.joined(held, run))]
            rows = len(held[0])
            limit = max(limit, 2 * rows)
            if is_due or (most is not None and rows > most):
                yield held.pop()
                rows, first = 0, first and 8 * taken
    if held:
        yield condense(Batch.joined(held, run))
