"""`has`, `has_label` and `has_id`: filters on what an element holds."""

from typing import Any

import numpy as np

from traverse._util.arrays import Array, object_array
from traverse.engine.batch import Batch
from traverse.engine.column import OBJECT, TEXT, Column
from traverse.engine.context import Run
from traverse.engine.predicates import compared, evaluate, has_ids, matches
from traverse.engine.step import Filter, Transform
from traverse.predicates import P
from traverse.steps.map.values import Ids, label_codes, label_names, of_elements, property_values


class HasLabel(Filter):
    """Elements whose label passes."""

    predicate: P

    def passes(self, batch: Batch, run: Run) -> Array:
        def check(elements: Column) -> Array:
            names = object_array(run.view.catalog.labels[elements.kind].names)
            allowed = matches(self.predicate, Column(TEXT, names), run)
            if allowed.all() or not allowed.any():
                return np.full(len(elements), allowed[0])
            return allowed.take(label_codes(elements, run))

        if batch.value.kind == OBJECT:
            return matches(self.predicate, label_names(batch.value, "has_label()", run), run)
        return of_elements(batch.value, "has_label()", run, check)


class HasId(Filter):
    """Elements whose id passes."""

    predicate: P

    def passes(self, batch: Batch, run: Run) -> Array:
        def check(elements: Column) -> Array:
            def compare(name: str, operands: tuple[Any, ...]) -> Array:
                if name in ("eq", "within"):
                    return has_ids(elements, operands, run)
                ids = Column.of_array(run.view.ids(elements.kind, elements.numbers))
                return compared(ids, name, operands, run)

            return evaluate(self.predicate, compare)

        if batch.value.kind == OBJECT:
            return matches(self.predicate, Ids().apply(Batch(batch.value), run).value, run)
        return of_elements(batch.value, "has_id()", run, check)


class Has(Filter):
    """Elements that have a property, with a value that passes. `negated` keeps the others."""

    key: str
    predicate: P | None = None
    negated: bool = False

    def passes(self, batch: Batch, run: Run) -> Array:
        values, present = property_values(batch.value, self.key, "has()", run)
        if self.predicate is None or not len(values):
            passing = np.ones(len(batch), bool) if present is None else present
        elif present is None:
            passing = matches(self.predicate, values, run)
        else:
            passing = present.copy()
            passing[present] = matches(self.predicate, values, run)
        return ~passing if self.negated else passing


class Tally(Transform):
    """A `has` whose results will only be counted. One row then stands for all that pass."""

    test: Has

    def apply(self, batch: Batch, run: Run) -> Batch:
        passing = self.test.passes(batch, run)
        if batch.bulk is not None or batch.origin is not None:
            return batch.keep(passing)
        count = np.count_nonzero(passing)
        return batch.take(slice(min(count, 1))).replace(bulk=np.array([count][:count], np.int64))
