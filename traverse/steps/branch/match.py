"""`match`: patterns joined on their labels, each run for a whole batch once its start is bound."""

from collections.abc import Sequence
from typing import NamedTuple

from traverse._util.arrays import object_array
from traverse.engine.batch import Batch
from traverse.engine.child import ChildTraversal
from traverse.engine.column import OBJECT, UNSET, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.describing import format_call
from traverse.engine.predicates import compare_rowwise
from traverse.engine.step import Batches, BatchStep, Step, execute
from traverse.errors import InvalidValue
from traverse.functions.measuring import FEW_PARTS, require_writable
from traverse.functions.metering import check_limits
from traverse.steps.map.select import As, is_set


class PatternLabels(NamedTuple):
    """The labels that a pattern needs bound before it runs, and those that it binds or checks."""

    needs: frozenset[str]
    binds: frozenset[str]


class MatchStart(BatchStep):
    """Go to the value of a pattern's first label."""

    label: str

    converges = True

    def describe(self) -> str:
        return format_call("as_", self.label)

    def labels_read(self) -> frozenset[str]:
        return frozenset([self.label])

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        batch = batch.keep(is_set(batch.step_label(self.label)))
        return batch.move_to(batch.step_label(self.label).narrow(scope))


class MatchEnd(MatchStart):
    """Give a pattern's last label the current value or, if it has one, require the same."""

    converges = False

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        if self.label in batch.step_labels:
            mark = batch.step_labels[self.label]
            batch = batch.keep(~is_set(mark) | compare_rowwise(batch.value, "eq", mark, scope))
        return As((self.label,)).apply(batch, scope)


class Match(Step):
    """With `start`, a whole `match` step. Without, one alternative of an `or_` inside it."""

    patterns: tuple[ChildTraversal, ...]
    shapes: tuple[PatternLabels, ...]
    start: str | None = None
    """The label of the incoming value, unless a pattern's first label is bound already."""
    labels: tuple[str, ...] = ()

    rowwise = True

    def describe(self) -> str:
        return "match(...)"

    def labels_read(self) -> frozenset[str]:
        return frozenset(self.labels)

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        for batch in batches:
            if self.start and all(
                shape.needs.isdisjoint(batch.step_labels) for shape in self.shapes
            ):
                batch = As((self.start,)).apply(batch, scope)
            order = solving_order(self.shapes, frozenset(batch.step_labels))
            if len(order) < len(self.shapes):
                unbound = set().union(*(shape.needs for shape in self.shapes)) - set(
                    batch.step_labels
                )
                raise InvalidValue(f"match() has no pattern that leads to all of {sorted(unbound)}")
            for result in execute(
                [s for at in order for s in self.patterns[at].steps], [batch], scope
            ):
                yield MatchBindings(self.labels).apply(result, scope) if self.start else result


class MatchBindings(BatchStep):
    """Move on to a dict of the labels of a `match`."""

    labels: tuple[str, ...]
    is_needed: bool = True
    """False says that the next step only selects these labels. It would look in a dict first."""

    def describe(self) -> str:
        return format_call("select", *self.labels)

    def details(self) -> list[str]:
        return ["the result of match(), whose patterns run as the steps above"]

    def labels_read(self) -> frozenset[str]:
        return frozenset(self.labels)

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        if not self.is_needed and batch.value.kind != OBJECT:
            return batch
        rows = zip(*(batch.step_label(label).items(scope) for label in self.labels), strict=True)
        maps = [
            {label: item for label, item in zip(self.labels, row, strict=True) if item is not UNSET}
            for row in rows
        ]
        if len(self.labels) > FEW_PARTS or any(
            batch.step_label(x).kind == OBJECT for x in self.labels
        ):
            require_writable(maps)
        return batch.move_to(ValueColumn(OBJECT, object_array(maps)))


def solving_order(shapes: Sequence[PatternLabels], bound: frozenset[str]) -> list[int]:
    """Order as many patterns as can run, those that only filter as early as they can."""
    order: list[int] = []
    waiting = dict(enumerate(shapes))
    while ready := [at for at, shape in waiting.items() if shape.needs <= bound]:
        check_limits()
        order.append(min(ready, key=lambda at: bool(shapes[at].binds - bound)))
        bound |= waiting.pop(order[-1]).binds
    return order
