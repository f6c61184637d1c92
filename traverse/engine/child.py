"""Running a child traversal once for a whole batch. Each result says which row it came from."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import Array, distinct, exact_product, group, stable_order
from traverse.engine.batch import Batch
from traverse.engine.column import OBJECT, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.merging import Granularity, collect_in_windows
from traverse.engine.step import READS_PATH, Batches, NestedSteps, execute
from traverse.errors import InvalidValue

MaskedColumn = tuple[ValueColumn, Array | None]
"""The values that some rows have, and which rows those are. `None` is all."""


class ChildTraversal(NestedSteps):
    """Each method starts one traverser from each row, with that row as its parent row."""

    __slots__ = ()

    def results(
        self,
        batch: Batch,
        scope: ExecutionScope,
        *,
        scored: bool = False,
        finished: Array | None = None,
    ) -> Batches:
        """Run on just as much of the rows' past as this child reads.

        `finished` is a mask in which the caller marks the rows that it wants no more results for.
        """
        step_labels, path = batch.step_labels, batch.path
        if not (reads_path := bool(self.traits & READS_PATH)):
            step_labels, path = (
                {key: step_labels[key] for key in self.labels_read if key in step_labels},
                None,
            )
        score = batch.score if scored else None
        start = Batch(batch.value, None, score, np.arange(len(batch)), step_labels, path)
        inner = scope.child(len(batch), reads_path, score)
        inner.memory[FINISHED_PARENTS] = finished
        return execute(self.steps, [start], inner)

    def flow(self, batch: Batch, scope: ExecutionScope) -> Batches:
        """Run on the traversers themselves, so that their labels, paths and sacks carry on."""
        inner = scope.child(len(batch), scope.tracks_paths, batch.score)
        return execute(self.steps, [one_per_row(batch)], inner)

    def passes(self, batch: Batch, scope: ExecutionScope) -> Array:
        """Say which rows have a result."""
        found = np.zeros(len(batch), bool)
        for result in self.results(batch, scope, finished=found):
            found[result.parent_row] = True
            if found.all():
                break
        return found

    def first(self, batch: Batch, scope: ExecutionScope) -> MaskedColumn:
        """Return the first result of each row that has one."""
        # Of several values for a key, a later step may drop the first and keep another.
        if self.only_maps and not (len(self.steps) > 1 and scope.view.may_have_several()):
            return self._map_values(batch.value, scope)
        firsts, present = self.first_traversers(batch, scope, scored=False)
        return firsts.value, present

    def _map_values(self, values: ValueColumn, scope: ExecutionScope) -> MaskedColumn:
        """Steps such as `values(key)` need no traversers, and keep the rows in order."""
        present = None
        for step in self.steps:
            if not values.length:
                break
            scope.check_limits(step)
            if profiler := scope.context.profiler:
                values, kept = profiler.map_values(step, values, scope)
            else:
                values, kept = step.map_values(values, scope)  # type: ignore[attr-defined]
            if present is None or kept is None:
                present = kept if present is None else present
            else:
                present = present.copy()
                present[present] = kept
        if self.steps and not values.length:
            return ValueColumn(OBJECT, np.empty(0, object)), np.zeros(
                0, bool
            ) if present is None else present
        return values, None if present is None or present.all() else present

    def first_traversers(
        self, batch: Batch, scope: ExecutionScope, *, scored: bool
    ) -> tuple[Batch, Array | None]:
        found = np.zeros(len(batch), bool)
        return first_of_each(
            self.results(batch, scope, scored=scored, finished=found), found, scope
        )


FINISHED_PARENTS = "finished parents"
"""The key in `ExecutionScope.memory` of a mask of the parent rows that need no more results."""
IDENTITY = ChildTraversal((), Granularity.EACH)
Argument = ChildTraversal | Any
"""What a step was given: a constant, or a traversal to run for each traverser."""


def argument_values(
    argument: Argument, batch: Batch, step: str, scope: ExecutionScope
) -> list[Any]:
    """Return an argument's value for each row. A traversal must have one."""
    if not isinstance(argument, ChildTraversal):
        return [argument] * len(batch)
    column, present = argument.first(batch, scope)
    if present is not None:
        (culprit,) = batch.value.take(np.array([present.argmin()])).items(scope)
        raise InvalidValue(f"a traversal given to {step} has no result at {culprit!r:.40}")
    return column.items(scope)


def one_per_row(batch: Batch) -> Batch:
    """Return one traverser for each row, with that row as its parent row."""
    return batch.replace(bulk=None, parent_row=np.arange(len(batch)))


def first_of_each(
    results: Batches, found: Array, scope: ExecutionScope
) -> tuple[Batch, Array | None]:
    """Return each parent row's first value and score, in order, and which have one (`None` is all).

    `found` is a mask of parent rows that starts empty, and is filled in on the way.
    """
    parts = []
    for result in results:
        parent_row = result.parent_rows()
        is_new = ~found.take(parent_row)
        if (parent_row[1:] <= parent_row[:-1]).any():
            first_rows = group(parent_row)[0]
            rows = first_rows[is_new[first_rows]]
        else:
            rows = is_new.nonzero()[0]
        found[parent_row] = True
        if len(rows):
            parts.append(Batch(result.value, None, result.score, parent_row).take(rows))
        if found.all():
            break
    if not parts:
        return Batch(ValueColumn(OBJECT, np.empty(0, object))), found
    return sort_by_parent_row(Batch.concat(parts, scope)), None if found.all() else found


def sort_by_parent_row(batch: Batch) -> Batch:
    if (parent_row := batch.parent_row) is None or (parent_row[1:] >= parent_row[:-1]).all():
        return batch
    return batch.take(stable_order(parent_row))


def in_parent_order(results: Iterable[Batch], parent: Batch, scope: ExecutionScope) -> Batches:
    """Put a child's results in the order of the rows they came from, as far as memory allows."""
    if len(parent) == 1:
        return iter(results)
    ordered = collect_in_windows(results, sort_by_parent_row, scope, most=sizes.BARRIER_ROWS)
    return (piece for batch in ordered for piece in batch.split())


def restore_parent_rows(result: Batch, parent: Batch) -> Batch:
    """Give a child's traversers back the parent row and the bulk of the rows they came from."""
    rows, bulk = result.parent_rows(), result.bulk
    if parent.bulk is not None:
        outer = parent.bulk.take(rows)
        bulk = outer if bulk is None else exact_product(bulk, outer)
    return result.replace(
        bulk=bulk, parent_row=None if parent.parent_row is None else parent.parent_row[rows]
    )


def restrict_scope(batches: Sequence[Batch], scope: ExecutionScope) -> ExecutionScope:
    """Return a scope in which reducing steps answer only for these batches' parent rows."""
    if scope.parent_count is None:
        return scope
    return scope.replace(live=distinct(np.concatenate([batch.parent_rows() for batch in batches])))


def apply_modulators(
    children: Iterable[ChildTraversal],
    columns: Iterable[ValueColumn],
    batch: Batch,
    scope: ExecutionScope,
) -> tuple[Array | None, list[ValueColumn]]:
    """Put each column through its `by` modulator, and keep the rows for which all give a value.

    Returns a mask of those rows (`None` is all), and their values.
    """
    pairs = zip(children, columns, strict=False)
    return complete_rows(
        [child.first(batch.replace(value=column), scope) for child, column in pairs]
    )


def complete_rows(readings: Sequence[MaskedColumn]) -> tuple[Array | None, list[ValueColumn]]:
    """Return a mask of the rows that all readings have (`None` is all), and their values."""
    masks = [present for _, present in readings if present is not None]
    if not masks:
        return None, [column for column, _ in readings]
    kept = np.logical_and.reduce(masks)
    return kept, [
        column.take((kept if present is None else kept[present]).nonzero()[0])
        for column, present in readings
    ]
