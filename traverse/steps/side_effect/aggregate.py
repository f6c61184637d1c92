"""`aggregate`: collecting values in a list."""

from collections.abc import Iterable, Mapping
from functools import partial, reduce
from typing import Any

from traverse._util.arrays import object_array, runs, stable_order
from traverse.engine.batch import Batch
from traverse.engine.child import Child
from traverse.engine.column import OBJECT, UNSET, Column
from traverse.engine.context import Run
from traverse.engine.kernels.value_set import ValueSet
from traverse.engine.results import repeated
from traverse.errors import named_errors
from traverse.functions.containers import SEQUENCES
from traverse.functions.operators import operate
from traverse.steps.side_effect.base import Gathered, Gathering
from traverse.tokens import Operator

_NAME = "aggregate()"


class Collected(Gathered):
    """A list of values, held as columns until someone reads it."""

    def __init__(self, initial: Any = UNSET, operator: Operator | None = None) -> None:
        super().__init__(initial, operator)
        self._batches: list[Batch] = []
        self._set: ValueSet | None = None
        self._batches_in_set = 0

    def add(self, step: "Aggregate", batches: Iterable[Batch], run: Run) -> None:
        read = [
            Batch(batch.value, batch.bulk, None, batch.origin).moved(*step.by[0].first(batch, run))
            if step.by
            else Batch(batch.value, batch.bulk, None, batch.origin)
            for batch in batches
        ]
        read = [batch for batch in read if len(batch)]
        if not self.operator:
            self._batches += read
        elif read:
            self._apply(self.operator, Batch.joined(read, run), run)

    def _apply(self, operator: Operator, batch: Batch, run: Run) -> None:
        batch = batch.take(stable_order(batch.origins()))
        for _, start, stop in runs(batch.origins()):
            own = batch.take(slice(start, stop))
            items = repeated(own.value.items(run), own.bulk, run, _NAME)
            operands = [items] if operator in (Operator.assign, Operator.add_all) else items
            with named_errors("aggregate()"):
                self.initial = reduce(partial(operate, operator), operands, self.initial)

    def by_origin(self, origins: int, run: Run) -> list[Any]:
        items = [
            each for b in self._batches for each in repeated(b.value.items(run), b.bulk, run, _NAME)
        ]
        if self.initial is UNSET or self.operator:
            return [items if self.initial is UNSET else self.initial]
        with named_errors("aggregate()"):
            return [operate(Operator.add_all, self.initial, items)]

    def as_set(self, run: Run) -> ValueSet | None:
        """Return the values so far as a set, or `None` if they do not simply accumulate."""
        if self.operator or not (self.initial is UNSET or isinstance(self.initial, SEQUENCES)):
            return None
        if self._set is None:
            self._set = ValueSet()
            if self.initial is not UNSET:
                self._set.add(Column(OBJECT, object_array(self.initial)), run)
        for batch in self._batches[self._batches_in_set :]:
            self._set.add(batch.value, run)
        self._batches_in_set = len(self._batches)
        return self._set


def collected_values(key: str, tested: Column, run: Run) -> ValueSet | None:
    """Return the set that `P.within(key)` tests these values against, if there is just one."""
    effect = run.shared.effects.get(key)
    items = tested.data.tolist() if tested.kind == OBJECT else []
    is_hidden = any(isinstance(item, Mapping) and key in item for item in items)
    return effect.as_set(run) if isinstance(effect, Collected) and not is_hidden else None


class Aggregate(Gathering):
    """Collect the values in a list."""

    by: tuple[Child, ...] = ()

    gathers = Collected
    most_by = 1
