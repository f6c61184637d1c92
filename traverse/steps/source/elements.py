"""Steps that start traversers: at every element, at what ids or an index find, or at values."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import Array, group, slices
from traverse.datatypes.elements import ABSENT, EDGE, NO_EDGE, VERTEX
from traverse.datatypes.ids import Id
from traverse.elements import numbers_of
from traverse.engine.batch import Batch
from traverse.engine.child import ChildTraversal
from traverse.engine.column import INT, PLACEHOLDER, NumberedEdges, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.describing import format_call
from traverse.engine.step import Batches, Step, execute
from traverse.functions.metering import POINTER_BYTES, reserve
from traverse.predicates import P
from traverse.store import PropertyIndex, View

_KINDS = {"vertices": VERTEX, "edges": EDGE}
_STARTS = {"vertices": "V", "edges": "E"}


def _element_columns(kind: int, batches: Iterable[Array], view: View) -> Iterator[ValueColumn]:
    return (ValueColumn(kind, x) if kind == VERTEX else NumberedEdges(x, view) for x in batches)


class SourceStep(Step):
    """The first step of a plan. It has no input."""

    reduces = True

    def columns(self, scope: ExecutionScope) -> Iterator[ValueColumn]:
        raise NotImplementedError

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        for column in self.columns(scope):
            scope.check_limits("the first step")
            if len(column):
                yield from Batch.start(column, scope).split()


class Scan(SourceStep):
    """Every vertex or every edge, in order of creation."""

    of: str

    def describe(self) -> str:
        return format_call(_STARTS[self.of])

    def columns(self, scope: ExecutionScope) -> Iterator[ValueColumn]:
        return _element_columns(kind := _KINDS[self.of], scope.view.scan(kind), scope.view)


class Lookup(SourceStep):
    """The elements with these ids, in the order given. Unknown ids are passed over."""

    of: str
    ids: Sequence[Id]
    like_scan: bool = False
    """Give each element once, in order of creation."""

    def describe(self) -> str:
        return format_call(_STARTS[self.of], *self.ids)

    def details(self) -> list[str]:
        return ["looks up the ids of has_id() instead of scanning"] * self.like_scan

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        if len(self.ids) != 1 or self.of == "edges":
            yield from super().run(batches, scope)
        elif (number := scope.view.vertex_number(self.ids[0])) != ABSENT:
            yield Batch.start(ValueColumn(VERTEX, np.array([number])), scope)

    def columns(self, scope: ExecutionScope) -> Iterator[ValueColumn]:
        if self.of == "edges":
            rows = scope.view.edges_by_id(self.ids)
            column = ValueColumn(EDGE, rows[rows["form"] != NO_EDGE])
        else:
            numbers = scope.view.vertex_numbers(self.ids)
            found = np.array(numbers, np.int64)
            column = ValueColumn(VERTEX, found[found != ABSENT] if ABSENT in numbers else found)
        yield column.take(group(column.numbers)[0]) if self.like_scan else column


class IndexLookup(SourceStep):
    """The elements that may pass `has(key, predicate)`, in order of creation."""

    of: str
    key: str
    predicate: P
    alternatives: tuple[tuple[str, P], ...] = ()
    """Other indexed keys and their tests. Whichever has the fewest candidates is used."""

    def describe(self) -> str:
        return format_call(_STARTS[self.of])

    def details(self) -> list[str]:
        if not self.alternatives:
            return [f"reads the index on {self.key!r} instead of scanning"]
        keys = ", ".join(map(repr, [self.key, *dict(self.alternatives)]))
        return [f"reads the index with the fewest matches, of those on {keys}, instead of scanning"]

    def columns(self, scope: ExecutionScope) -> Iterator[ValueColumn]:
        view, kind = scope.view, _KINDS[self.of]
        tests = (self.key, self.predicate), *self.alternatives
        found = (each.numbers for each in view.search(PropertyIndex.candidates, kind, tests))
        return _element_columns(kind, found, view)


class StoredCount(SourceStep):
    """How many elements there are, or how many have one of some labels."""

    of: str
    labels: tuple[str, ...] | None = None

    def describe(self) -> str:
        labelled = "" if self.labels is None else format_call(".has_label", *self.labels)
        return f"{_STARTS[self.of]}(){labelled}.count()"

    def details(self) -> list[str]:
        return ["reads a stored count instead of scanning"]

    def columns(self, scope: ExecutionScope) -> Iterator[ValueColumn]:
        yield ValueColumn(INT, np.array([scope.view.count(_KINDS[self.of], self.labels)]))


class SeedSource(SourceStep):
    """Vertices that must all exist, with their scores if any were given."""

    ids: Sequence[Id]
    scores: Sequence[float] | None = None

    def describe(self) -> str:
        return format_call("seeds", list(self.ids))

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        batch = Batch.start(ValueColumn(VERTEX, numbers_of(self.ids, scope.view)), scope)
        batch.score = None if self.scores is None else np.array(self.scores, np.float64)
        yield from batch.split()


class MidTraversalScan(Step):
    """`V()` or `E()` in mid-traversal: each traverser goes on to all that `target` finds."""

    target: ChildTraversal

    rowwise = converges = True

    def describe(self) -> str:
        start = self.target.steps[0]
        return format_call(_STARTS[getattr(start, "of", "vertices")], self.target)

    def details(self) -> list[str]:
        return ["finds these once for a whole batch, and pairs each with every row"]

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        for batch in batches:
            found = (
                each.value for each in execute(self.target.steps, (), scope.child(None, False))
            )
            if len(batch) > 1 and (columns := list(found)):
                found = (column for column in [ValueColumn.concat(columns, scope)])
            for column in found:
                for part in slices(len(batch), max(1, sizes.BATCH_ROWS // len(column))):
                    counts = np.full(part.stop - part.start, len(column))
                    tiled = ValueColumn(column.kind, np.tile(column.data, len(counts)))
                    yield from batch.fan_out(part, counts, tiled).split()


class InjectSource(SourceStep):
    """These values. With none given, one traverser that stands nowhere."""

    values: Sequence[Any] = (PLACEHOLDER,)

    def describe(self) -> str:
        return format_call("inject", *(x for x in self.values if x is not PLACEHOLDER))

    def columns(self, scope: ExecutionScope) -> Iterator[ValueColumn]:
        yield ValueColumn.of_objects(self.values, scope)


class Inject(Step):
    """Add new traversers: before the others or, in a child traversal, after each row's own."""

    values: Sequence[Any]

    def describe(self) -> str:
        return format_call("inject", *self.values)

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        column, parent_rows = ValueColumn.of_objects(self.values, scope), scope.live_parent_rows()
        if parent_rows is None:
            yield from Batch.start(column, scope).split()
        yield from batches
        if parent_rows is not None:
            reserve(3 * POINTER_BYTES * len(column) * len(parent_rows))
            tiled = column.take(np.tile(np.arange(len(column)), len(parent_rows)))
            yield from Batch.start(tiled, scope, parent_rows.repeat(len(column))).split()
