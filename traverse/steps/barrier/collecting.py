"""`barrier`, where traversers and their sacks merge."""

from functools import partial, reduce
from typing import Any

import numpy as np

from traverse._util.arrays import combined_key, count_by_group, group
from traverse.engine.batch import Batch
from traverse.engine.column import FLOAT, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.kernels.encoding import duplicate_codes
from traverse.engine.step import Batches, Step
from traverse.errors import prefix_errors
from traverse.functions.metering import iterate_with_checks
from traverse.functions.operators import operate
from traverse.steps.map.path import PathMap
from traverse.steps.map.sack import READS_SACK, SACK, current_sacks, with_sacks


class CollectingBarrier(Step):
    """`barrier`: wait for all traversers. If sacks merge, or bulk is off, equal ones become one."""

    normalises: bool = False

    def describe(self) -> str:
        return "barrier(Barrier.norm_sack)" if self.normalises else "barrier()"

    def labels_read(self) -> frozenset[str]:
        return READS_SACK

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        merges, held = scope.context.settings.barriers_merge, list(batches)
        if held and (self.normalises or merges):
            with prefix_errors("barrier()"):
                batch = Batch.concat(held, scope)
                if merges:
                    batch = _merge(batch, scope)
                held = list((_normalise_sacks(batch, scope) if self.normalises else batch).split())
        yield from held


def _merge(batch: Batch, scope: ExecutionScope) -> Batch:
    settings = scope.context.settings
    apart = [
        column
        for label, column in batch.step_labels.items()
        if label != SACK or not settings.sack_merge
    ]
    apart += [PathMap().apply(batch, scope).value] if batch.path else []
    apart += [] if batch.score is None else [ValueColumn(FLOAT, batch.score)]
    codes = [duplicate_codes(column, scope) for column in (batch.value, *apart)]
    first, groups = group(combined_key(batch.within_parent_row(*codes)))
    bulk = count_by_group(groups, batch.bulk, len(first)) if settings.keeps_bulk else None
    result = batch.take(first).replace(bulk=bulk)
    if settings.sack_merge:
        sacks: list[list[Any]] = [[] for _ in first]
        for at, sack in zip(groups.tolist(), current_sacks(batch, scope).items(scope), strict=True):
            sacks[at].append(sack)
        joined = [
            reduce(partial(operate, settings.sack_merge), iterate_with_checks(each))
            for each in sacks
        ]
        result = with_sacks(result, ValueColumn.of_objects(joined, scope))
    return result.take(first.argsort())


def _normalise_sacks(batch: Batch, scope: ExecutionScope) -> Batch:
    """A merged traverser gets the shares of all its parts. Any other bulk is the planner's."""
    sacks = current_sacks(batch, scope).floats("with norm_sack", scope)
    masses = sacks * batch.replace(score=None).mass()
    totals = np.bincount(batch.parent_rows(), masses)[batch.parent_rows()]
    with np.errstate(all="ignore"):
        shares = (masses if scope.context.settings.barriers_merge else sacks) / totals
    return with_sacks(batch, ValueColumn(FLOAT, shares))
