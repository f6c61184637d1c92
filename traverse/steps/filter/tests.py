"""Steps that let some traversers pass, by label, property, identity or any test."""

from collections.abc import Callable
from typing import Any

import numpy as np

from traverse._util.arrays import Array, object_array
from traverse.engine.batch import Batch
from traverse.engine.child import Child
from traverse.engine.column import OBJECT, TEXT, Column
from traverse.engine.context import Run
from traverse.engine.predicates import compared, evaluate, has_ids, matches
from traverse.engine.step import IS_INFIX, Filter, Step, Transform
from traverse.errors import each_result
from traverse.functions.containers import SEQUENCES
from traverse.functions.metering import POINTER_BYTES, reserve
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


class Is(Filter):
    """Traversers whose own value passes."""

    predicate: P

    def passes(self, batch: Batch, run: Run) -> Array:
        return matches(self.predicate, batch.value, run)


class Call(Filter):
    """Traversers for whose value a Python function returns something true."""

    function: Callable[[Any], object]

    costly = True

    def passes(self, batch: Batch, run: Run) -> Array:
        return np.array(
            list(map(bool, each_result(self.function, batch.value.items(run, run.view))))
        )


class Exists(Filter):
    """Traversers from which a child traversal has a result. `negated` keeps the others."""

    child: Child
    negated: bool = False

    costly = True

    def passes(self, batch: Batch, run: Run) -> Array:
        found = self.child.passes(batch, run)
        return ~found if self.negated else found


class Connective(Filter):
    """Traversers from which all of some child traversals have a result, or any."""

    tests: tuple[Child, ...]
    needs_all: bool

    costly = True

    def passes(self, batch: Batch, run: Run) -> Array:
        passing = np.full(len(batch), self.needs_all)
        for test in self.tests:
            if len(undecided := (passing == self.needs_all).nonzero()[0]):
                passing[undecided] = test.passes(batch.take(undecided), run)
        return passing


class Infix(Step):
    """`and_()` or `or_()` between steps. It becomes a `Connective` before anything runs."""

    needs_all: bool

    own_traits = IS_INFIX


class Members(Filter):
    """Lists in which "all", "any" or "none" of the items pass."""

    quantity: str
    predicate: P

    def passes(self, batch: Batch, run: Run) -> Array:
        if batch.value.kind != OBJECT:
            return np.zeros(len(batch), bool)
        values = batch.value.data.tolist()
        is_list = np.array([isinstance(value, SEQUENCES) for value in values])
        lists = [value if fits else () for value, fits in zip(values, is_list, strict=True)]
        reserve(4 * POINTER_BYTES * sum(map(len, lists)))
        items = Column(OBJECT, object_array([item for each in lists for item in each]))
        owners = np.arange(len(lists)).repeat([len(each) for each in lists])
        deciding = matches(self.predicate, items, run) != (self.quantity == "all")
        is_decided = np.bincount(owners[deciding], minlength=len(lists)) > 0
        return np.asarray(is_list & (is_decided == (self.quantity == "any")))


class Discard(Filter):
    """No traverser passes, but all before this step runs."""

    def passes(self, batch: Batch, run: Run) -> Array:
        return np.zeros(len(batch), bool)


class Identity(Filter):
    """Every traverser passes. It keeps a label or a modulator from reaching the step before."""

    def passes(self, batch: Batch, run: Run) -> None:
        return None
