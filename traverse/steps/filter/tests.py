"""Filters by a predicate, a Python function or a child traversal."""

from collections.abc import Callable
from typing import Any

import numpy as np

from traverse._util.arrays import Array, object_array
from traverse.engine.batch import Batch
from traverse.engine.child import (
    Child,
)
from traverse.engine.column import NOWHERE, OBJECT, Column
from traverse.engine.context import Run
from traverse.engine.predicates import matches
from traverse.engine.step import IS_INFIX, Filter, Step, Transform
from traverse.errors import Failed, each_result
from traverse.functions.containers import SEQUENCES
from traverse.functions.metering import POINTER_BYTES, reserve
from traverse.predicates import P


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


class Somewhere(Filter):
    """Drop the traverser that set off `g.union()`, if a branch has let it through."""

    def apply(self, batch: Batch, run: Run) -> Batch:
        if batch.value.kind != OBJECT:
            return batch
        batch = batch.keep(np.array([item is not NOWHERE for item in batch.value.data]))
        return batch.replace(value=batch.value.narrowed(run))


class Fail(Transform):
    """Stop the whole traversal with an error."""

    message: str

    def apply(self, batch: Batch, run: Run) -> Batch:
        raise Failed(f"{self.message} (at {batch.value.take(slice(1)).items(run)[0]!r:.80})")
