"""Steps that change the graph. Each pulls all of its input first, so it never feeds on itself."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from traverse._util.arrays import Array, count_before, distinct
from traverse.elements import Edge, Property, Vertex, id_of
from traverse.engine.batch import Batch
from traverse.engine.child import Argument, Child, argument_values
from traverse.engine.column import NOWHERE, OBJECT, Column
from traverse.engine.context import Run
from traverse.engine.kernels.encoding import duplicate_codes, rows_of_elements
from traverse.engine.step import WRITES, Batches, Step
from traverse.errors import InvalidType, InvalidValue, NotFound
from traverse.functions.measuring import require_writable
from traverse.steps.map.values import of_elements
from traverse.store.format.catalog import DEFAULT_LABELS, EDGE, ID_KEY, LABEL_KEY, VERTEX
from traverse.store.format.records import BOTH, NO_EDGE
from traverse.tokens import T

Fields = dict[Any, Any]
"""What a new element is made from: its properties, and perhaps `T.id` and `T.label`."""
_BYTES_PER_WRITE = 300  # each row becomes a dict of its fields


class Write(Step):
    """The planner gives it one traverser to a row."""

    rowwise = True
    own_traits = WRITES

    def write(self, batch: Batch, run: Run) -> Batch:
        raise NotImplementedError

    def run(self, batches: Batches, run: Run) -> Batches:
        held = list(batches)  # as one batch, so that every value is computed before any is written
        run.shared.budget.require(_BYTES_PER_WRITE * sum(map(len, held)), self)
        return self.write(Batch.joined(held, run), run).pieces() if held else iter(())


def visible(name: Any, what: str) -> str:
    """Check a label or a key that Gremlin writes. TinkerPop reserves those that start with ~."""
    if not isinstance(name, str):
        raise InvalidType(f"{what} is a string, not {name!r}")
    if name.startswith("~"):
        raise InvalidValue(f"{what} cannot start with ~, as {name!r} does")
    return name


def _parts(fields: Fields, kind: int) -> tuple[Any, str, dict[str, Any]]:
    element_id = None if fields.get(T.id) is None else id_of(kind, fields[T.id])
    properties = {
        visible(key, "a property key"): value
        for key, value in fields.items()
        if key is not T.id and key is not T.label
    }
    return element_id, visible(fields.get(T.label, DEFAULT_LABELS[kind]), "a label"), properties


def _watched(rows: Iterable[Any], run: Run) -> Iterator[Any]:
    for row in rows:
        run.keep_to_limits("a write")
        yield row


def added_vertices(rows: Iterable[Fields], run: Run) -> Column:
    transaction = run.shared.writing()
    return Column(
        VERTEX,
        np.array([transaction.add_vertex(*_parts(row, VERTEX)) for row in _watched(rows, run)]),
    )


def added_edges(rows: Iterable[tuple[Any, Any, Fields]], run: Run) -> Column:
    """Add edges, given their tails, their heads and their fields."""
    transaction, numbers = run.shared.writing(), []
    for *ends, fields in _watched(rows, run):
        tail, head = (transaction.number(VERTEX, id_of(VERTEX, end)) for end in ends)
        edge_id, label, properties = _parts(fields, EDGE)
        numbers.append(transaction.add_edge(tail, label, head, properties, edge_id)[0])
    return Column(EDGE, run.view.edges(np.array(numbers)))


def update(elements: Column, rows: Iterable[Fields], run: Run) -> None:
    """Set properties on a column of vertices, or of edges."""
    if not (exists := _exists(elements, run)).all():
        (gone,) = elements.take(np.array([exists.argmin()])).items(run)
        raise NotFound(f"{gone!r} was dropped, and cannot be changed")
    transaction = run.shared.writing()
    for number, fields in zip(elements.numbers.tolist(), _watched(rows, run), strict=True):
        properties = {visible(key, "a property key"): value for key, value in fields.items()}
        transaction.update(elements.kind, number, properties)


def _exists(elements: Column, run: Run) -> Array:
    if elements.kind == VERTEX:
        return run.view.has_vertices(elements.data)
    return np.asarray(run.view.edges(elements.numbers)["form"] != NO_EDGE)


class WithFields(Write):
    """A write of keys and values, any of which a traversal may compute."""

    keys: tuple[Argument, ...] = ()
    values: tuple[Argument, ...] = ()

    def fields(self, batch: Batch, step: str, run: Run) -> list[Fields]:
        rows: list[Fields] = [{} for _ in range(len(batch))]
        for arguments in zip(self.keys, self.values, strict=True):
            keys, values = (argument_values(each, batch, step, run) for each in arguments)
            require_writable([values])  # rows that share a value each store a copy
            for row, key, value in zip(rows, keys, values, strict=True):
                row[key if isinstance(key, T) else visible(key, "a property key")] = value
        return rows


class AddVertex(WithFields):
    """Add a vertex for each traverser, and move on to it."""

    def write(self, batch: Batch, run: Run) -> Batch:
        return batch.moved(added_vertices(self.fields(batch, "add_v()", run), run))


class AddEdge(WithFields):
    """Add an edge for each traverser, and move on to it. An end not given is the current vertex."""

    from_: Argument = None
    to: Argument = None

    def write(self, batch: Batch, run: Run) -> Batch:
        ends = self._end("from_", batch, run), self._end("to", batch, run)
        rows = zip(*ends, self.fields(batch, "add_e()", run), strict=True)
        edges = added_edges(rows, run)
        if batch.value.kind == VERTEX:  # so that `other_v` leads away from here
            edges.data["incoming"] = edges.data["tail"] != batch.value.data
        return batch.moved(edges)

    def _end(self, name: str, batch: Batch, run: Run) -> list[Any]:
        if (given := getattr(self, name)) is not None:
            return argument_values(given, batch, f"add_e().{name}()", run)
        if batch.value.kind == OBJECT and batch.value.data[0] is NOWHERE:
            raise InvalidValue(f"add_e() at the start of a traversal needs {name}()")
        batch.value.required(VERTEX, f"add_e() without {name}()", run)
        return batch.value.items(run)


class SetProperty(WithFields):
    """Set properties on each element. `None` removes one."""

    def write(self, batch: Batch, run: Run) -> Batch:
        # A value may be computed from the one before, so an element met again waits its turn.
        is_computed = any(isinstance(each, Child) for each in self.values)
        turns = count_before(duplicate_codes(batch.value, run), None) * is_computed
        for turn in range(turns.max() + 1):
            some = batch.keep(turns == turn)
            of_elements(some.value, "property()", run, lambda elements: elements.numbers)
            fields = self.fields(some, "property()", run)
            for rows, elements in _by_kind(some.value, run):
                update(elements, [fields[row] for row in rows.tolist()], run)
        return batch


def _by_kind(column: Column, run: Run) -> list[tuple[Array, Column]]:
    """Return the vertices of a column, and its edges, each with their rows."""
    parts = rows_of_elements(column) if column.kind == OBJECT else []
    parts = [np.arange(len(column))] if column.kind in (VERTEX, EDGE) else parts
    return [(rows, column.take(rows).narrowed(run)) for rows in parts]


class Drop(Step):
    """Remove vertices, edges and properties. Nothing passes."""

    spares_quadtrees: bool = False

    rowwise = True
    own_traits = WRITES

    def run(self, batches: Batches, run: Run) -> Batches:
        numbers: dict[int, list[Array]] = {EDGE: [], VERTEX: []}
        owners: dict[tuple[str, type], list[Any]] = defaultdict(list)
        for column in [batch.value for batch in batches]:
            for item in [] if column.kind in (VERTEX, EDGE) else column.items(run):
                if isinstance(item, Property):
                    owners[item.key, type(item.element)].append(item.element)
                elif not isinstance(item, (Vertex, Edge)):
                    raise InvalidType(f"drop() needs elements or properties, but got {item!r:.80}")
            for _, elements in _by_kind(column, run):
                own = run.view.are_own(EDGE, elements.data) if self.spares_quadtrees else None
                if own is not None:
                    elements = elements.take(own.nonzero()[0])
                numbers[elements.kind].append(elements.numbers[_exists(elements, run)])
        for (key, _), elements_of_key in owners.items():
            update(
                Column.of_objects(elements_of_key, run), [{key: None}] * len(elements_of_key), run
            )
        for kind, parts in numbers.items():
            if parts and len(doomed := distinct(np.concatenate(parts))):
                _remember(kind, doomed, run)
                run.shared.writing().remove(kind, doomed)
        return iter(())


def _remember(kind: int, numbers: Array, run: Run) -> None:
    """Other traversers may still hold these elements, and must be able to show them."""
    view, removed = run.view, run.shared.removed
    read = {ID_KEY: view.ids(kind, numbers)}
    if kind == VERTEX:
        read[LABEL_KEY] = view.vertex_labels(numbers)
        if view.catalog.named_edges:
            for _, _, edges in view.incident_edges(numbers, BOTH, None):
                _remember(EDGE, edges["edge"].copy(), run)
    for key, values in read.items():
        removed.setdefault((kind, key), {}).update(
            zip(numbers.tolist(), values.tolist(), strict=True)
        )
