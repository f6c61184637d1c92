"""`has`, `has_label` and `has_id`: filters on what an element holds."""

from typing import Any

import numpy as np

from traverse._util.arrays import Array, object_array
from traverse.engine.batch import Batch
from traverse.engine.column import OBJECT, TEXT, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.describing import format_call, unwrap_predicate
from traverse.engine.predicates import compare_to_constants, evaluate, has_ids, matches
from traverse.engine.step import BatchStep, FilterStep
from traverse.predicates import P, parts
from traverse.steps.map.values import (
    ElementIds,
    each_value,
    holds_multi_valued,
    label_names,
    read_elements,
    stored_values,
)


def list_labels(predicate: P) -> tuple[str, ...] | None:
    """Return the labels that pass, if the predicate is a plain list of them."""
    name, operands = parts(predicate)
    if name not in ("eq", "within"):
        return None
    return tuple([label for label in operands if isinstance(label, str)])


class HasLabel(FilterStep):
    """Elements whose label passes."""

    predicate: P

    def describe(self) -> str:
        return format_call("has_label", *unwrap_predicate(self.predicate, "eq", "within"))

    def passes(self, batch: Batch, scope: ExecutionScope) -> Array:
        if batch.value.kind == OBJECT:
            return matches(self.predicate, label_names(batch.value, "has_label()", scope), scope)
        return read_elements(
            batch.value, "has_label()", scope, lambda some: self._test(some, scope)
        )

    def _test(self, elements: ValueColumn, scope: ExecutionScope) -> Array:
        view, kind = scope.view, elements.kind
        if (known := view.known_labels(kind)) is None:
            own = view.label_names(kind, elements.label_codes(scope))
            return matches(self.predicate, ValueColumn(TEXT, own), scope)
        if (labels := list_labels(self.predicate)) is not None:
            allowed = np.array([*map(set(labels).__contains__, known)], bool)
        else:
            allowed = matches(self.predicate, ValueColumn(TEXT, object_array(known)), scope)
        if np.count_nonzero(allowed) in (0, len(known)):  # no label needs to be read
            return allowed[:1].repeat(len(elements))
        return allowed.take(elements.label_codes(scope))


class HasId(FilterStep):
    """Elements whose id passes."""

    predicate: P

    def describe(self) -> str:
        return format_call("has_id", *unwrap_predicate(self.predicate, "eq", "within"))

    def passes(self, batch: Batch, scope: ExecutionScope) -> Array:
        def check(elements: ValueColumn) -> Array:
            def compare(name: str, operands: tuple[Any, ...]) -> Array:
                if name in ("eq", "within"):
                    return has_ids(elements, operands, scope)
                ids = ValueColumn.of_array(scope.view.ids(elements.kind, elements.numbers))
                return compare_to_constants(ids, name, operands, scope)

            return evaluate(self.predicate, compare)

        if batch.value.kind == OBJECT:
            return matches(
                self.predicate, ElementIds().apply(Batch(batch.value), scope).value, scope
            )
        return read_elements(batch.value, "has_id()", scope, check)


class Has(FilterStep):
    """Elements that have a property, with any value that passes. `negated` keeps the others."""

    key: str
    predicate: P | None = None
    negated: bool = False

    def describe(self) -> str:
        test = () if self.predicate is None else unwrap_predicate(self.predicate, "eq")
        return format_call("has_not" if self.negated else "has", self.key, *test)

    def passes(self, batch: Batch, scope: ExecutionScope) -> Array:
        values, present = stored_values(batch.value, self.key, "has()", scope)
        if self.predicate is None or not len(values):
            passing = np.ones(len(batch), bool) if present is None else present
        elif holds_multi_valued(values, self.key, scope):
            rows, values = each_value(values, present, scope)
            passing = np.zeros(len(batch), bool)
            passing[rows[matches(self.predicate, values, scope)]] = True
        elif present is None:
            passing = matches(self.predicate, values, scope)
        else:
            passing = present.copy()
            passing[present] = matches(self.predicate, values, scope)
        return ~passing if self.negated else passing


class FilterCount(BatchStep):
    """A `has` whose results will only be counted. One row then stands for all that pass."""

    test: Has

    def describe(self) -> str:
        return self.test.describe()

    def details(self) -> list[str]:
        return ["counts the matches without gathering them"]

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        passing = self.test.passes(batch, scope)
        if batch.bulk is not None or batch.parent_row is not None:
            return batch.keep(passing)
        count = np.count_nonzero(passing)
        return batch.take(slice(min(count, 1))).replace(bulk=np.array([count][:count], np.int64))
