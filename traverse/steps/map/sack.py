"""`sack`: a value that each traverser carries."""

from functools import partial
from typing import Any

import numpy as np

from traverse._util.arrays import object_array
from traverse.engine.batch import Batch
from traverse.engine.child import IDENTITY, ChildTraversal
from traverse.engine.column import FLOAT, INT, OBJECT, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.describing import format_call
from traverse.engine.results import expand_bulk
from traverse.engine.step import Batches, BatchStep
from traverse.errors import prefix_errors
from traverse.functions.containers import SEQUENCES, is_map
from traverse.functions.metering import iterate_with_checks
from traverse.functions.operators import add_each, operate
from traverse.steps.map.select import is_set
from traverse.tokens import Operator

SACK = "~sack"
"""The sack travels as a hidden step label. A traverser without it has the initial sack."""
READS_SACK = frozenset([SACK])
_ON_FLOATS: dict[Operator, Any] = {
    Operator.sum_: np.add,
    Operator.minus: np.subtract,
    Operator.mult: np.multiply,
    Operator.div: np.divide,
}


def current_sacks(batch: Batch, scope: ExecutionScope) -> ValueColumn:
    initial = ValueColumn.constant(scope.context.settings.sack, len(batch), scope)
    held = batch.step_labels.get(SACK, initial)
    if (has_own := is_set(held)).all():
        return held
    filled = np.where(has_own, held.data, object_array(initial.items(scope)))
    return ValueColumn(OBJECT, filled).narrow(scope)


def with_sacks(batch: Batch, sacks: ValueColumn) -> Batch:
    return batch.replace(step_labels={**batch.step_labels, SACK: sacks})


class Sack(BatchStep):
    """Move on to the sack or, with an operator, join the sack with the value that `by` gives."""

    operator: Operator | None = None
    by: tuple[ChildTraversal, ...] = ()

    most_by = 1

    def describe(self) -> str:
        return format_call("sack", *filter(None, [self.operator]))

    def labels_read(self) -> frozenset[str]:
        return READS_SACK

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        if self.operator is None:
            return batch.move_to(current_sacks(batch, scope))
        return self._update(*self._operands(batch, scope), scope)

    def _operands(self, batch: Batch, scope: ExecutionScope) -> tuple[Batch, ValueColumn]:
        """Return the traversers for which `by` gives a value, and those values."""
        values, present = (self.by[0] if self.by else IDENTITY).first(batch, scope)
        return batch.keep(present), values

    def _update(self, batch: Batch, values: ValueColumn, scope: ExecutionScope) -> Batch:
        assert self.operator
        if self.operator is Operator.assign or not len(batch):
            return with_sacks(batch, values)
        sacks = current_sacks(batch, scope)
        if self.operator in _ON_FLOATS and {sacks.kind, values.kind} in ({FLOAT}, {FLOAT, INT}):
            with np.errstate(all="ignore"):
                joined = ValueColumn(FLOAT, _ON_FLOATS[self.operator](sacks.data, values.data))
        else:
            with prefix_errors("sack()"):
                join = partial(operate, self.operator)
                items = map(join, iterate_with_checks(sacks.items(scope)), values.items(scope))
                joined = ValueColumn.of_objects(list(items), scope)
        return with_sacks(batch, joined)


class SharedSack(Sack):
    """`sack(add_all)` that also adds to the sack that later traversers start with.

    It waits for all its input, so that what it adds does not depend on the size of a batch.
    """

    rowwise = False

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        held, added = [], []
        for batch in batches:
            scope.check_limits(self)
            batch, values = self._operands(batch, scope)
            if len(batch):
                held.append(self._update(batch, values, scope))
                added += expand_bulk(values.items(scope), batch.bulk, scope, self)
        settings = scope.context.settings
        if isinstance(settings.sack, SEQUENCES) or is_map(settings.sack):
            with prefix_errors("sack()"):
                scope.context.settings = settings._replace(sack=add_each(settings.sack, added))
        yield from held
