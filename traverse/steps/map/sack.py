"""The sack, a value that each traverser carries, and `barrier`, where sacks merge."""

from functools import partial, reduce
from typing import Any

import numpy as np

from traverse._util.arrays import combined_key, count_by_group, group, object_array
from traverse.engine.batch import Batch
from traverse.engine.child import IDENTITY, Child
from traverse.engine.column import FLOAT, INT, OBJECT, Column
from traverse.engine.context import Run
from traverse.engine.kernels.encoding import duplicate_codes
from traverse.engine.step import Batches, Step, Transform
from traverse.errors import named_errors
from traverse.functions.metering import paced
from traverse.functions.operators import operate
from traverse.steps.map.path import Paths
from traverse.steps.map.select import is_set
from traverse.tokens import Operator

SACK = "~sack"
"""The sack travels as a mark. A traverser without this one has the sack that all start with."""
_READS_SACK = frozenset([SACK])
_ON_FLOATS: dict[Operator, Any] = {
    Operator.sum_: np.add,
    Operator.minus: np.subtract,
    Operator.mult: np.multiply,
    Operator.div: np.divide,
}


def _sacks(batch: Batch, run: Run) -> Column:
    initial = Column.constant(run.shared.settings.sack, len(batch), run)
    held = batch.marks.get(SACK, initial)
    if (has_own := is_set(held)).all():
        return held
    filled = np.where(has_own, held.data, object_array(initial.items(run)))
    return Column(OBJECT, filled).narrowed(run)


def _with_sacks(batch: Batch, sacks: Column) -> Batch:
    return batch.replace(marks={**batch.marks, SACK: sacks})


class Sack(Transform):
    """Move on to the sack or, with an operator, join the sack with the value that `by` gives."""

    operator: Operator | None = None
    by: tuple[Child, ...] = ()

    most_by = 1

    def labels_read(self) -> frozenset[str]:
        return _READS_SACK

    def apply(self, batch: Batch, run: Run) -> Batch:
        if self.operator is None:
            return batch.moved(_sacks(batch, run))
        values, present = (self.by[0] if self.by else IDENTITY).first(batch, run)
        batch = batch.keep(present)
        if self.operator is Operator.assign or not len(batch):
            return _with_sacks(batch, values)
        sacks = _sacks(batch, run)
        if self.operator in _ON_FLOATS and {sacks.kind, values.kind} in ({FLOAT}, {FLOAT, INT}):
            with np.errstate(all="ignore"):
                joined = Column(FLOAT, _ON_FLOATS[self.operator](sacks.data, values.data))
        else:
            with named_errors("sack()"):
                join = partial(operate, self.operator)
                items = map(join, paced(sacks.items(run)), values.items(run))
                joined = Column.of_objects(list(items), run)
        return _with_sacks(batch, joined)


class Gather(Step):
    """`barrier`: wait for all traversers. If sacks merge, or bulk is off, equal ones become one."""

    normalises: bool = False

    def labels_read(self) -> frozenset[str]:
        return _READS_SACK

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
        for at, sack in zip(groups.tolist(), _sacks(batch, run).items(run), strict=True):
            sacks[at].append(sack)
        joined = [reduce(partial(operate, settings.sack_merge), paced(each)) for each in sacks]
        result = _with_sacks(result, Column.of_objects(joined, run))
    return result.take(first.argsort())


def _normalised(batch: Batch, run: Run) -> Batch:
    shares = _sacks(batch, run).floats("with norm_sack", run) * batch.replace(score=None).mass()
    with np.errstate(all="ignore"):
        shares /= np.bincount(batch.origins(), shares)[batch.origins()]
    return _with_sacks(batch, Column(FLOAT, shares))
