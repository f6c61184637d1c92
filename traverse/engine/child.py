"""Running a traversal inside a step: once for a whole batch, with origins to tell rows apart."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import Array, distinct, exact_product, group, stable_order
from traverse.engine.batch import Batch
from traverse.engine.column import OBJECT, Column
from traverse.engine.context import Run
from traverse.engine.merging import Need, windows
from traverse.engine.step import READS_PATH, Batches, Nested, execute
from traverse.errors import InvalidValue

Reading = tuple[Column, Array | None]
"""The values that some rows have, and which rows those are. `None` is all."""


class Child(Nested):
    """Each method starts one traverser from each row, with that row as its origin."""

    __slots__ = ()

    def results(
        self, batch: Batch, run: Run, *, scored: bool = False, served: Array | None = None
    ) -> Batches:
        """Run on just as much of the rows' past as this child reads.

        `served` is a mask in which the caller marks the rows that it wants no more results for.
        """
        marks, trail = batch.marks, batch.trail
        if not (reads_path := bool(self.traits & READS_PATH)):
            marks, trail = {key: marks[key] for key in self.labels_read if key in marks}, None
        score = batch.score if scored else None
        start = Batch(batch.value, None, score, np.arange(len(batch)), marks, trail)
        inner = run.child(len(batch), reads_path, score)
        inner.memory[SERVED] = served
        return execute(self.steps, [start], inner)

    def flow(self, batch: Batch, run: Run) -> Batches:
        """Run on the traversers themselves, so that their labels, paths and sacks carry on."""
        inner = run.child(len(batch), run.tracks_paths, batch.score)
        return execute(self.steps, [one_each(batch)], inner)

    def passes(self, batch: Batch, run: Run) -> Array:
        """Say which rows have a result."""
        found = np.zeros(len(batch), bool)
        for result in self.results(batch, run, served=found):
            found[result.origin] = True
            if found.all():
                break
        return found

    def first(self, batch: Batch, run: Run) -> Reading:
        """Return the first result of each row that has one."""
        if not self.steps:
            return batch.value, None
        firsts, present = self.first_traversers(batch, run, scored=False)
        return firsts.value, present

    def first_traversers(
        self, batch: Batch, run: Run, *, scored: bool
    ) -> tuple[Batch, Array | None]:
        found = np.zeros(len(batch), bool)
        return first_of_each(self.results(batch, run, scored=scored, served=found), found, run)


SERVED = "served"
"""The key in `Run.memory` of the mask of origins that the parent wants no more results for."""
IDENTITY = Child((), Need.EACH)
Argument = Child | Any
"""What a step was given: a constant, or a traversal to run for each traverser."""


def argument_values(argument: Argument, batch: Batch, step: str, run: Run) -> list[Any]:
    """Return an argument's value for each row. A traversal must have one."""
    if not isinstance(argument, Child):
        return [argument] * len(batch)
    column, present = argument.first(batch, run)
    if present is not None:
        (culprit,) = batch.value.take(np.array([present.argmin()])).items(run)
        raise InvalidValue(f"a traversal given to {step} has no result at {culprit!r:.40}")
    return column.items(run)


def one_each(batch: Batch) -> Batch:
    """Return one traverser for each row, with that row as its origin."""
    return batch.replace(bulk=None, origin=np.arange(len(batch)))


def first_of_each(results: Batches, found: Array, run: Run) -> tuple[Batch, Array | None]:
    """Return each origin's first value and score, in order, and which have one (`None` is all).

    `found` is a mask of origins that starts empty, and is filled in on the way.
    """
    parts = []
    for result in results:
        origin = result.origins()
        is_new = ~found.take(origin)
        if (origin[1:] <= origin[:-1]).any():
            first_rows = group(origin)[0]
            rows = first_rows[is_new[first_rows]]
        else:
            rows = is_new.nonzero()[0]
        found[origin] = True
        if len(rows):
            parts.append(Batch(result.value, None, result.score, origin).take(rows))
        if found.all():
            break
    if not parts:
        return Batch(Column(OBJECT, np.empty(0, object))), found
    return by_origin(Batch.joined(parts, run)), None if found.all() else found


def by_origin(batch: Batch) -> Batch:
    origin = batch.origins()
    return batch.take(stable_order(origin)) if (origin[1:] < origin[:-1]).any() else batch


def in_parent_order(results: Iterable[Batch], parent: Batch, run: Run) -> Batches:
    """Put a child's results in the order of the rows they came from, as far as memory allows."""
    if len(parent) == 1:
        return iter(results)
    ordered = windows(results, by_origin, run, most=sizes.BARRIER_ROWS)
    return (piece for batch in ordered for piece in batch.pieces())


def returned(result: Batch, parent: Batch) -> Batch:
    """Give a child's traversers back the origin and the bulk of the rows they came from."""
    rows, bulk = result.origins(), result.bulk
    if parent.bulk is not None:
        outer = parent.bulk.take(rows)
        bulk = outer if bulk is None else exact_product(bulk, outer)
    return result.replace(bulk=bulk, origin=None if parent.origin is None else parent.origin[rows])


def among(batches: Sequence[Batch], run: Run) -> Run:
    """Return a scope in which reducing steps answer only for the origins that these rows have."""
    if run.origins is None:
        return run
    return run.but(live=distinct(np.concatenate([batch.origins() for batch in batches])))


def modulated(
    children: Iterable[Child], columns: Iterable[Column], batch: Batch, run: Run
) -> tuple[Array | None, list[Column]]:
    """Put each column through its `by` modulator, and keep the rows for which all give a value.

    Returns a mask of those rows (`None` is all), and their values.
    """
    pairs = zip(children, columns, strict=False)
    return complete([child.first(batch.replace(value=column), run) for child, column in pairs])


def complete(readings: Sequence[Reading]) -> tuple[Array | None, list[Column]]:
    """Return a mask of the rows that all readings have (`None` is all), and their values."""
    masks = [present for _, present in readings if present is not None]
    if not masks:
        return None, [column for column, _ in readings]
    kept = np.logical_and.reduce(masks)
    return kept, [
        column.take((kept if present is None else kept[present]).nonzero()[0])
        for column, present in readings
    ]
