"""A hash join on values, in place of a scan for each traverser and a comparison after it."""

from typing import Any

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import Array, combined_key, group, ragged_ranges, slices_by_total
from traverse.engine.batch import Batch
from traverse.engine.child import ChildTraversal, MaskedColumn
from traverse.engine.column import OBJECT, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.kernels.encoding import duplicate_codes
from traverse.engine.step import Batches, Step, execute
from traverse.errors import InvalidType, InvalidValue
from traverse.functions.comparing import sort_key
from traverse.functions.metering import iterate_with_checks
from traverse.steps.map.select import is_set
from traverse.steps.source.elements import MidTraversalScan


class ValueJoin(Step):
    """`V()` or `E()` in mid-traversal, for only the elements that share a value with `label`.

    It keeps the order of the scan. The comparison that follows it has the last word.
    """

    target: ChildTraversal
    label: str
    by_label: ChildTraversal
    """Its first result is the value of what has the label."""
    by_target: ChildTraversal
    """Each of its results is a value of an element of `target`."""

    rowwise = converges = True

    def describe(self) -> str:
        return MidTraversalScan(self.target).describe()

    def details(self) -> list[str]:
        return [f"joins these with {self.label!r} on equal values, instead of making every pair"]

    def labels_read(self) -> frozenset[str]:
        return frozenset([self.label])

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        for batch in batches:
            if (keys := self._read_keys(batch, scope)) is None:
                yield from MidTraversalScan(self.target).run(iter([batch]), scope)
            else:
                yield from self._join(batch, *keys, scope)

    def _read_keys(
        self, batch: Batch, scope: ExecutionScope
    ) -> tuple[MaskedColumn, ValueColumn, list[Batch]] | None:
        """Return the label's values, the elements, and theirs. `None` leaves it to the scan."""
        labelled = batch.step_label(self.label)
        if self.label in scope.context.effects or not is_set(labelled).all():
            return None
        found = [each.value for each in execute(self.target.steps, (), scope.child(None, False))]
        if not found:
            return None
        elements = ValueColumn.concat(found, scope)
        try:
            own = self.by_label.first(Batch(labelled.narrow(scope)), scope)
            return own, elements, list(self.by_target.results(Batch(elements), scope))
        except (InvalidType, InvalidValue):  # a filter before the comparison may drop that value
            return None

    def _join(
        self,
        batch: Batch,
        labelled: MaskedColumn,
        elements: ValueColumn,
        theirs: list[Batch],
        scope: ExecutionScope,
    ) -> Batches:
        own, present = labelled
        if not (theirs and len(own)):
            return
        batch, keyed = batch.keep(present), Batch.concat(theirs, scope)
        codes = _equality_codes(ValueColumn.concat([own, keyed.value], scope), scope)
        own_codes, their_codes, rows = codes[: len(own)], codes[len(own) :], keyed.parent_rows()
        once = group(combined_key([their_codes, rows]))[0]  # in order of code, and then of row
        their_codes, rows = their_codes.take(once), rows.take(once)
        starts = their_codes.searchsorted(own_codes)
        counts = their_codes.searchsorted(own_codes, "right") - starts
        for part in slices_by_total(counts, sizes.BATCH_ROWS):
            scope.check_limits("where()")
            matching = elements.take(rows.take(ragged_ranges(starts[part], counts[part])))
            yield from batch.fan_out(part, counts[part], matching).split()


def _equality_codes(values: ValueColumn, scope: ExecutionScope) -> Array:
    """Return integers that are equal where `eq` could hold, as it does for 1 and 1.0."""
    if values.kind != OBJECT or values.encoded:
        return duplicate_codes(values, scope)
    codes: dict[Any, int] = {}
    keys = map(sort_key, iterate_with_checks(values.items(scope)))
    return np.array([codes.setdefault(key, len(codes)) for key in keys])
