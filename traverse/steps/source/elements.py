"""Steps that start traversers: at every element, at given ones, or at what an index finds."""

from collections.abc import Iterator, Sequence

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import group, growing_slices, slices
from traverse.elements import numbers_of
from traverse.engine.batch import Batch
from traverse.engine.child import Child
from traverse.engine.column import INT, Column
from traverse.engine.context import Run
from traverse.engine.step import Batches, Step, execute
from traverse.predicates import P
from traverse.steps.source.base import Start
from traverse.store.cache.id_table import ABSENT
from traverse.store.format.catalog import EDGE, VERTEX
from traverse.store.format.ids import Id
from traverse.store.format.records import NO_EDGE
from traverse.store.indexes.sort_keys import ranges_for

_KINDS = {"vertices": VERTEX, "edges": EDGE}


class Scan(Start):
    """Every vertex or every edge, in order of creation."""

    of: str

    def columns(self, run: Run) -> Iterator[Column]:
        found = run.view.all_vertices() if self.of == "vertices" else run.view.all_edges()
        return (Column(_KINDS[self.of], data) for data in found)


class Lookup(Start):
    """The elements with these ids, in the order given. Unknown ids are passed over."""

    of: str
    ids: Sequence[Id]
    like_scan: bool = False
    """Give each element once, in order of creation."""

    def run(self, batches: Batches, run: Run) -> Batches:
        if len(self.ids) != 1 or self.of == "edges":
            yield from super().run(batches, run)
        elif (number := run.view.vertex_number(self.ids[0])) != ABSENT:
            yield Batch.starting(Column(VERTEX, np.array([number])), run)

    def columns(self, run: Run) -> Iterator[Column]:
        if self.of == "edges":
            rows = run.view.edges_by_id(self.ids)
            column = Column(EDGE, rows[rows["form"] != NO_EDGE])
        else:
            numbers = run.view.vertex_numbers(self.ids)
            found = np.array(numbers, np.int64)
            column = Column(VERTEX, found[found != ABSENT] if ABSENT in numbers else found)
        yield column.take(group(column.numbers)[0]) if self.like_scan else column


class IndexLookup(Start):
    """The elements that may pass `has(key, predicate)`, in order of creation."""

    of: str
    key: str
    predicate: P

    def columns(self, run: Run) -> Iterator[Column]:
        view, kind = run.view, _KINDS[self.of]
        key = view.catalog.keys.codes[self.key]
        numbers = view.indexed(kind, key, ranges_for(self.predicate) or [])
        for part in growing_slices(len(numbers), sizes.FIRST_BATCH_ROWS, sizes.BATCH_ROWS):
            yield Column(kind, numbers[part] if kind == VERTEX else view.edges(numbers[part]))


class StoredCount(Start):
    """How many elements there are, or how many have one of some labels."""

    of: str
    labels: tuple[str, ...] | None = None

    def columns(self, run: Run) -> Iterator[Column]:
        yield Column(INT, np.array([run.view.catalog.count(_KINDS[self.of], self.labels)]))


class Seeds(Start):
    """Vertices that must all exist, with their scores if any were given."""

    ids: Sequence[Id]
    scores: Sequence[float] | None = None

    def run(self, batches: Batches, run: Run) -> Batches:
        batch = Batch.starting(Column(VERTEX, numbers_of(self.ids, run.view)), run)
        batch.score = None if self.scores is None else np.array(self.scores, np.float64)
        yield from batch.pieces()


class Jump(Step):
    """`V()` or `E()` in mid-traversal: each traverser goes on to all that `target` finds."""

    target: Child

    rowwise = converges = True

    def run(self, batches: Batches, run: Run) -> Batches:
        for batch in batches:
            found = (each.value for each in execute(self.target.steps, (), run.child(None, False)))
            if len(batch) > 1 and (columns := list(found)):
                found = (column for column in [Column.joined(columns, run)])
            for column in found:
                for part in slices(len(batch), max(1, sizes.BATCH_ROWS // len(column))):
                    counts = np.full(part.stop - part.start, len(column))
                    tiled = Column(column.kind, np.tile(column.data, len(counts)))
                    yield from batch.fanned_out(part, counts, tiled).pieces()
