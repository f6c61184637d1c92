"""`aggregate`: collecting values in a list."""

from collections.abc import Iterable, Mapping
from functools import partial, reduce
from typing import Any

from traverse._util.arrays import object_array, runs, stable_order
from traverse._util.float_arrays import array_to_list
from traverse.engine.batch import Batch
from traverse.engine.child import ChildTraversal
from traverse.engine.column import OBJECT, UNSET, ListPrefixColumn, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.kernels.value_set import ValueSet
from traverse.engine.results import expand_bulk
from traverse.errors import prefix_errors
from traverse.functions.containers import SEQUENCES
from traverse.functions.measuring import require_appendable
from traverse.functions.operators import operate
from traverse.steps.side_effect.base import Accumulator, SideEffectStep
from traverse.tokens import Operator

_NAME = "aggregate()"


class ListAccumulator(Accumulator):
    """A list of values, held as columns until someone reads it."""

    def __init__(self, initial: Any = UNSET, operator: Operator | None = None) -> None:
        super().__init__(initial, operator)
        self._batches: list[Batch] = []
        self._set: ValueSet | None = None
        self._batches_in_set = 0
        self._items: list[Any] = list(initial) if type(initial) is list else []
        """The values of the first `_batches_in_items` batches, after any initial list."""
        self._batches_in_items = self._items_measured = 0
        self._measured_bytes = 0.0

    def add(self, step: "Aggregate", batches: Iterable[Batch], scope: ExecutionScope) -> None:
        read = [
            Batch(batch.value, batch.bulk, None, batch.parent_row).move_to(
                *step.by[0].first(batch, scope)
            )
            if step.by
            else Batch(batch.value, batch.bulk, None, batch.parent_row)
            for batch in batches
        ]
        read = [batch for batch in read if len(batch)]
        if not self.operator:
            self._batches += read
        elif read:
            self._apply(self.operator, Batch.concat(read, scope), scope)

    def _apply(self, operator: Operator, batch: Batch, scope: ExecutionScope) -> None:
        batch = batch.take(stable_order(batch.parent_rows()))
        for _, start, stop in runs(batch.parent_rows()):
            own = batch.take(slice(start, stop))
            items = expand_bulk(own.value.items(scope), own.bulk, scope, _NAME)
            operands = [items] if operator in (Operator.assign, Operator.add_all) else items
            with prefix_errors("aggregate()"):
                self.initial = reduce(partial(operate, operator), operands, self.initial)

    def by_parent_row(self, parent_count: int, scope: ExecutionScope) -> list[Any]:
        if self.operator:
            return [self.initial]
        if self._is_plain_list():
            return [self._read_items(scope).copy()]
        with prefix_errors("aggregate()"):
            return [operate(Operator.add_all, self.initial, self._read_items(scope).copy())]

    def column(self, length: int, scope: ExecutionScope) -> ValueColumn:
        if not self._is_plain_list():
            return super().column(length, scope)
        items = self._read_items(scope)
        unmeasured, self._items_measured = items[self._items_measured :], len(items)
        self._measured_bytes = require_appendable(unmeasured, self._measured_bytes)
        return ListPrefixColumn(items, len(items), length)

    def _is_plain_list(self) -> bool:
        return not self.operator and (self.initial is UNSET or type(self.initial) is list)

    def _read_items(self, scope: ExecutionScope) -> list[Any]:
        """Return the growing list itself. Only what came since the last read is converted."""
        for batch in self._batches[self._batches_in_items :]:
            self._items += expand_bulk(batch.value.items(scope), batch.bulk, scope, _NAME)
        self._batches_in_items = len(self._batches)
        return self._items

    def as_set(self, scope: ExecutionScope) -> ValueSet | None:
        """Return the values so far as a set, or `None` if they do not simply accumulate."""
        if self.operator or not (self.initial is UNSET or isinstance(self.initial, SEQUENCES)):
            return None
        if self._set is None:
            self._set = ValueSet()
            if self.initial is not UNSET:
                self._set.add(ValueColumn(OBJECT, object_array(array_to_list(self.initial))), scope)
        for batch in self._batches[self._batches_in_set :]:
            self._set.add(batch.value, scope)
        self._batches_in_set = len(self._batches)
        return self._set


def collected_values(key: str, tested: ValueColumn, scope: ExecutionScope) -> ValueSet | None:
    """Return the set that `P.within(key)` tests these values against, if there is just one."""
    effect = scope.context.effects.get(key)
    items = tested.data.tolist() if tested.kind == OBJECT else []
    is_hidden = any(isinstance(item, Mapping) and key in item for item in items)
    return effect.as_set(scope) if isinstance(effect, ListAccumulator) and not is_hidden else None


class Aggregate(SideEffectStep):
    """Collect the values in a list."""

    by: tuple[ChildTraversal, ...] = ()

    accumulator_type = ListAccumulator
    most_by = 1
