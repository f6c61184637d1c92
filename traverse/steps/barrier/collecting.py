"""`barrier`, where traversers and their sacks merge."""

from functools import partial, reduce
from typing import Any

import numpy as np

from traverse._util.arrays import combined_key, count_by_group, group
from traverse.engine.batch import Batch
from traverse.engine.column import FLOAT, Column
from traverse.engine.context import Run
from traverse.engine.kernels.encoding import duplicate_codes
from traverse.engine.step import Batches, Step
from traverse.errors import named_errors
from traverse.functions.metering import paced
from traverse.functions.operators import operate
from traverse.steps.map.path import Paths
from traverse.steps.map.sack import READS_SACK, SACK, current_sacks, with_sacks


class Gather(Step):
    """`barrier`: wait for all traversers. If sacks merge, or bulk is off, equal ones become one."""

    normalises: bool = False

    def labels_read(self) -> frozenset[str]:
        return READS_SACK

    def run(self, batches: Batches, run: Run) -> Batches:
        settings, held = run.shared.settings, list(batches)
        if held and (self.normalises or settings.sack_merge or not settings.keeps_bulk):
            with named_errors("barrier()"):
                batch = Batch.joined(held, run)
                if settings.sack_merge or not settings.keeps_bulk:
                    batch = _merged(batch, run)
                held = list((_normalised(batch, run) if self.normalises else batch).pieces())
        yield from held


def _merged(batch: Batch, run: Run) -> Batch:
    settings = run.shared.settings
    apart = [
        column for label, column in batch.marks.items() if label != SACK or not settings.sack_merge
    ]
    apart += [Paths().apply(batch, run).value] if batch.trail else []
    apart += [] if batch.score is None else [Column(FLOAT, batch.score)]
    codes = [duplicate_codes(column, run) for column in (batch.value, *apart)]
    first, groups = group(combined_key([batch.origins(), *codes]))
    bulk = count_by_group(groups, batch.bulk, len(first)) if settings.keeps_bulk else None
    result = batch.take(first).replace(bulk=bulk)
    if settings.sack_merge:
        sacks: list[list[Any]] = [[] for _ in first]
        for at, sack in zip(groups.tolist(), current_sacks(batch, run).items(run), strict=True):
            sacks[at].append(sack)
        joined = [reduce(partial(operate, settings.sack_merge), paced(each)) for each in sacks]
        result = with_sacks(result, Column.of_objects(joined, run))
    return result.take(first.argsort())


def _normalised(batch: Batch, run: Run) -> Batch:
    shares = (
        current_sacks(batch, run).floats("with norm_sack", run) * batch.replace(score=None).mass()
    )
    with np.errstate(all="ignore"):
        shares /= np.bincount(batch.origins(), shares)[batch.origins()]
    return with_sacks(batch, Column(FLOAT, shares))
