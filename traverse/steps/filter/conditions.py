"""Filters by a predicate, a Python function or a child traversal."""

from collections.abc import Callable
from typing import Any

import numpy as np

from traverse._util.arrays import Array, object_array
from traverse._util.float_arrays import array_to_list
from traverse.engine.batch import Batch
from traverse.engine.child import ChildTraversal
from traverse.engine.column import OBJECT, PLACEHOLDER, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.describing import format_call, unwrap_predicate
from traverse.engine.predicates import matches
from traverse.engine.step import IS_INFIX, BatchStep, FilterStep, Step
from traverse.errors import Failed, call_for_each
from traverse.functions.containers import SEQUENCES
from traverse.functions.metering import POINTER_BYTES, reserve
from traverse.predicates import P


class Is(FilterStep):
    """Traversers whose own value passes."""

    predicate: P

    def describe(self) -> str:
        return format_call("is_", *unwrap_predicate(self.predicate, "eq"))

    def passes(self, batch: Batch, scope: ExecutionScope) -> Array:
        return matches(self.predicate, batch.value, scope)


class FunctionFilter(FilterStep):
    """Traversers for whose value a Python function returns something true."""

    is_opaque = True

    function: Callable[[Any], object]

    costly = True

    def describe(self) -> str:
        return format_call("filter", self.function)

    def passes(self, batch: Batch, scope: ExecutionScope) -> Array:
        return np.array(
            list(map(bool, call_for_each(self.function, batch.value.items(scope, scope.view))))
        )


class TraversalFilter(FilterStep):
    """Traversers from which a child traversal has a result. `negated` keeps the others."""

    child: ChildTraversal
    negated: bool = False

    costly = True

    def describe(self) -> str:
        return "not_(...)" if self.negated else "where(...)"

    def passes(self, batch: Batch, scope: ExecutionScope) -> Array:
        found = self.child.passes(batch, scope)
        return ~found if self.negated else found


class Connective(FilterStep):
    """Traversers from which all of some child traversals have a result, or any."""

    tests: tuple[ChildTraversal, ...]
    needs_all: bool

    costly = True

    def describe(self) -> str:
        return "and_(...)" if self.needs_all else "or_(...)"

    def passes(self, batch: Batch, scope: ExecutionScope) -> Array:
        passing = np.full(len(batch), self.needs_all)
        for test in self.tests:
            if len(undecided := (passing == self.needs_all).nonzero()[0]):
                passing[undecided] = test.passes(batch.take(undecided), scope)
        return passing


class InfixConnective(Step):
    """`and_()` or `or_()` between steps. It becomes a `Connective` before anything runs."""

    needs_all: bool

    own_traits = IS_INFIX


class QuantifierFilter(FilterStep):
    """Lists in which "all", "any" or "none" of the items pass."""

    quantity: str
    predicate: P

    def describe(self) -> str:
        return format_call(
            "none" if self.quantity == "none" else f"{self.quantity}_", self.predicate
        )

    def passes(self, batch: Batch, scope: ExecutionScope) -> Array:
        if batch.value.kind != OBJECT:
            return np.zeros(len(batch), bool)
        values = batch.value.data.tolist()
        is_list = np.array([isinstance(value, SEQUENCES) for value in values])
        lists = [
            array_to_list(value) if fits else ()
            for value, fits in zip(values, is_list, strict=True)
        ]
        reserve(4 * POINTER_BYTES * sum(map(len, lists)))
        items = ValueColumn(OBJECT, object_array([item for each in lists for item in each]))
        owners = np.arange(len(lists)).repeat([len(each) for each in lists])
        deciding = matches(self.predicate, items, scope) != (self.quantity == "all")
        is_decided = np.bincount(owners[deciding], minlength=len(lists)) > 0
        return np.asarray(is_list & (is_decided == (self.quantity == "any")))


class Discard(FilterStep):
    """No traverser passes, but all before this step runs."""

    def passes(self, batch: Batch, scope: ExecutionScope) -> Array:
        return np.zeros(len(batch), bool)


class Identity(FilterStep):
    """Every traverser passes. It keeps a label or a modulator from reaching the step before."""

    def passes(self, batch: Batch, scope: ExecutionScope) -> None:
        return None


class DiscardPlaceholder(FilterStep):
    """Drop the traverser that set off `g.union()`, if a branch has let it through."""

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        if batch.value.kind != OBJECT:
            return batch
        batch = batch.keep(np.array([item is not PLACEHOLDER for item in batch.value.data]))
        return batch.replace(value=batch.value.narrow(scope))


class Fail(BatchStep):
    """Stop the whole traversal with an error."""

    message: str

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        raise Failed(f"{self.message} (at {batch.value.take(slice(1)).items(scope)[0]!r:.80})")
