"""Steps that change the graph. Each pulls all of its input first, so it never feeds on itself."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np

from traverse._util.arrays import Array, count_before, distinct
from traverse.datatypes.elements import DEFAULT_LABELS, EDGE, VERTEX
from traverse.elements import Edge, Property, Vertex, id_of, numbers_of
from traverse.engine.batch import Batch
from traverse.engine.child import Argument, ChildTraversal, argument_values
from traverse.engine.column import OBJECT, PLACEHOLDER, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.describing import format_call
from traverse.engine.kernels.encoding import duplicate_codes, rows_of_elements
from traverse.engine.step import WRITES, Batches, Step
from traverse.errors import InvalidType, InvalidValue, NotFound
from traverse.functions.measuring import require_writable
from traverse.steps.map.values import read_elements
from traverse.steps.write.cardinality import (
    CardinalityValue,
    ValueChanges,
    ValueList,
    adds_value,
    apply_changes,
    changes_in,
    remaining_values,
    require_single,
)
from traverse.steps.write.guards import guard_changes, guard_fields
from traverse.tokens import Cardinality, T

Fields = dict[Any, Any]
"""What a new element is made from: its properties, and perhaps `T.id` and `T.label`."""
_CHANGES = frozenset({CardinalityValue, ValueChanges})
_BYTES_PER_WRITE = 300  # each row becomes a dict of its fields


class WriteStep(Step):
    """The planner gives it one traverser to a row."""

    rowwise = True
    own_traits = WRITES

    def write(self, batch: Batch, scope: ExecutionScope) -> Batch:
        raise NotImplementedError

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        held = list(batches)  # as one batch, so that every value is computed before any is written
        scope.context.budget.require(_BYTES_PER_WRITE * sum(map(len, held)), self)
        return self.write(Batch.concat(held, scope), scope).split() if held else iter(())


def require_user_name(name: Any, what: str) -> str:
    """Check a label or a key that Gremlin writes. TinkerPop reserves those that start with ~."""
    if not isinstance(name, str):
        raise InvalidType(f"{what} is a string, not {name!r}")
    if name.startswith("~"):
        raise InvalidValue(f"{what} cannot start with ~, as {name!r} does")
    return name


def _parts(fields: Fields, kind: int) -> tuple[Any, str, dict[str, Any]]:
    element_id = None if fields.get(T.id) is None else id_of(kind, fields[T.id])
    properties = {
        require_user_name(key, "a property key"): value
        for key, value in fields.items()
        if key is not T.id and key is not T.label
    }
    return (
        element_id,
        require_user_name(fields.get(T.label, DEFAULT_LABELS[kind]), "a label"),
        properties,
    )


def _within_limits(rows: Iterable[Any], scope: ExecutionScope) -> Iterator[Any]:
    for row in rows:
        scope.check_limits("a write")
        yield row


def add_vertices(rows: Iterable[Fields], scope: ExecutionScope) -> ValueColumn:
    rows = guard_fields(rows, scope, are_new=True)
    transaction = scope.context.writing()
    return ValueColumn(
        VERTEX,
        np.array(
            [transaction.add_vertex(*_parts(row, VERTEX)) for row in _within_limits(rows, scope)]
        ),
    )


def add_edges(rows: Iterable[tuple[Any, Any, Fields]], scope: ExecutionScope) -> ValueColumn:
    """Add edges, given their tails, their heads and their fields."""
    if scope.context.settings.strategies:
        rows = _guard_edges(list(rows), scope)
    transaction, numbers = scope.context.writing(), []
    for *ends, fields in _within_limits(rows, scope):
        tail, head = transaction.edge_ends(*(id_of(VERTEX, end) for end in ends))
        edge_id, label, properties = _parts(fields, EDGE)
        numbers.append(transaction.add_edge(tail, label, head, properties, edge_id)[0])
    return ValueColumn(EDGE, scope.view.edges(np.array(numbers)))


def _guard_edges(
    rows: list[tuple[Any, Any, Fields]], scope: ExecutionScope
) -> list[tuple[Any, Any, Fields]]:
    """The transaction knows hidden vertices too, so the ends are first looked up in the view."""
    numbers_of([id_of(VERTEX, end) for row in rows for end in row[:2]], scope.view)
    guarded = guard_fields([row[2] for row in rows], scope, are_new=True)
    return [(tail, head, fields) for (tail, head, _), fields in zip(rows, guarded, strict=True)]


def update(elements: ValueColumn, rows: Sequence[Fields], scope: ExecutionScope) -> None:
    """Set properties on a column of vertices, or of edges."""
    if not (exists := scope.view.exist(elements.kind, elements.numbers)).all():
        (gone,) = elements.take(np.array([exists.argmin()])).items(scope)
        raise NotFound(f"{gone!r} was dropped, and cannot be changed")
    numbers = elements.numbers.tolist()
    if not _CHANGES.isdisjoint(map(type, chain.from_iterable(map(dict.values, rows)))):
        if elements.kind == VERTEX:
            changed = apply_changes(numbers, rows, scope)
            numbers, rows = list(changed), list(changed.values())
        else:
            rows = list(map(_last_values, rows))
    guarded = guard_changes(elements.kind, numbers, rows, scope)
    transaction = scope.context.writing()
    for number, fields in zip(numbers, _within_limits(guarded, scope), strict=True):
        properties = {
            require_user_name(key, "a property key"): value for key, value in fields.items()
        }
        transaction.update(elements.kind, [number], properties)


def _last_values(fields: Fields) -> Fields:
    """Return what an edge keeps of its fields, refusing any that would add a value."""
    values = {}
    for key, value in fields.items():
        for cardinality, values[key] in changes_in(value):
            require_single(cardinality, key)
    return values


class FieldWrite(WriteStep):
    """A write of keys and values, any of which a traversal may compute."""

    keys: tuple[Argument, ...] = ()
    values: tuple[Argument, ...] = ()
    cardinalities: tuple[tuple[int, Cardinality], ...] = ()
    """The places in `keys` that were given a cardinality, each with it."""

    def _describe_fields(self, start: str | None) -> str:
        """`start` names the step that takes the label, if the fields are of a new element."""
        pairs = list(zip(self.keys, self.values, strict=True))
        label = [pairs.pop(0)[1]] if start and pairs and pairs[0][0] is T.label else []
        calls = [format_call(start, *label)] if start else []
        return ".".join([*calls, *(format_call("property", *pair) for pair in pairs)])

    def fields(self, batch: Batch, step: str, scope: ExecutionScope) -> list[Fields]:
        rows: list[Fields] = [{} for _ in range(len(batch))]
        for arguments in zip(self.keys, self.values, strict=True):
            keys, values = (argument_values(each, batch, step, scope) for each in arguments)
            require_writable([values])  # rows that share a value each store a copy
            for row, key, value in zip(rows, keys, values, strict=True):
                row[key if isinstance(key, T) else require_user_name(key, "a property key")] = value
        return rows

    def changes(
        self, batch: Batch, step: str, default: Cardinality, scope: ExecutionScope
    ) -> list[Fields]:
        """As `fields`, with `ValueChanges` that keep every value given for a property."""
        rows: list[Fields] = [{} for _ in range(len(batch))]
        given = dict(self.cardinalities)
        places: Iterable[int] = range(len(self.keys))
        if adds_value(default):  # TinkerPop creates a vertex with those that have no cardinality
            places = sorted(places, key=given.__contains__)
        for at in places:
            keys = argument_values(self.keys[at], batch, step, scope)
            values = argument_values(self.values[at], batch, step, scope)
            require_writable([values])
            for row, key, value in zip(rows, keys, values, strict=True):
                if isinstance(key, T):
                    row[key] = value
                    continue
                own = given.get(at, Cardinality.single if value is None else default)
                name = require_user_name(key, "a property key")
                row.setdefault(name, ValueChanges()).append(CardinalityValue(own, value))
        return rows


class AddVertex(FieldWrite):
    """Add a vertex for each traverser, and move on to it. A repeated key keeps all its values."""

    def describe(self) -> str:
        return self._describe_fields("add_v")

    def write(self, batch: Batch, scope: ExecutionScope) -> Batch:
        if not self._repeats_key():
            rows = self.fields(batch, "add_v()", scope)
        else:
            rows = [
                {
                    key: value if isinstance(key, T) else ValueList().change(value).packed()
                    for key, value in row.items()
                }
                for row in self.changes(batch, "add_v()", Cardinality.list_, scope)
            ]
        return batch.move_to(add_vertices(rows, scope))

    def _repeats_key(self) -> bool:
        """Say whether two keys are the same, or are computed and so may be."""
        return len(set(self.keys)) < len(self.keys) or ChildTraversal in map(type, self.keys)


class AddEdge(FieldWrite):
    """Add an edge for each traverser, and move on to it. An end not given is the current vertex."""

    from_: Argument = None
    to: Argument = None

    def describe(self) -> str:
        ends = {"from_": self.from_, "to": self.to}.items()
        given = (format_call(name, end) for name, end in ends if end is not None)
        return ".".join([self._describe_fields("add_e"), *given])

    def write(self, batch: Batch, scope: ExecutionScope) -> Batch:
        ends = self._end("from_", batch, scope), self._end("to", batch, scope)
        rows = zip(*ends, self.fields(batch, "add_e()", scope), strict=True)
        edges = add_edges(rows, scope)
        if batch.value.kind == VERTEX:  # so that `other_v` leads away from here
            edges.data["incoming"] = edges.data["tail"] != batch.value.data
        return batch.move_to(edges)

    def _end(self, name: str, batch: Batch, scope: ExecutionScope) -> list[Any]:
        if (given := getattr(self, name)) is not None:
            return argument_values(given, batch, f"add_e().{name}()", scope)
        if batch.value.kind == OBJECT and batch.value.data[0] is PLACEHOLDER:
            raise InvalidValue(f"add_e() at the start of a traversal needs {name}()")
        batch.value.require_kind(VERTEX, f"add_e() without {name}()", scope)
        return batch.value.items(scope)


class SetProperty(FieldWrite):
    """Set properties on each element. `None` removes one."""

    def describe(self) -> str:
        return self._describe_fields(None)

    def write(self, batch: Batch, scope: ExecutionScope) -> Batch:
        # A value may be computed from the one before, so an element met again waits its turn.
        is_computed = any(isinstance(each, ChildTraversal) for each in self.values)
        turns = count_before(duplicate_codes(batch.value, scope), None) * is_computed
        for turn in range(turns.max() + 1):
            some = batch.keep(turns == turn)
            read_elements(some.value, "property()", scope, lambda elements: elements.numbers)
            if self.cardinalities:
                fields = self.changes(some, "property()", Cardinality.single, scope)
            else:
                fields = self.fields(some, "property()", scope)
            for rows, elements in _by_kind(some.value, scope):
                update(elements, [fields[row] for row in rows.tolist()], scope)
        return batch


def _by_kind(column: ValueColumn, scope: ExecutionScope) -> list[tuple[Array, ValueColumn]]:
    """Return the vertices of a column, and its edges, each with their rows."""
    parts = rows_of_elements(column) if column.kind == OBJECT else []
    parts = [np.arange(len(column))] if column.kind in (VERTEX, EDGE) else parts
    return [(rows, column.take(rows).narrow(scope)) for rows in parts]


class Drop(Step):
    """Remove vertices, edges and properties. Nothing passes."""

    spares_internal: bool = False

    rowwise = True
    own_traits = WRITES

    def describe(self) -> str:
        return "drop()"

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        numbers: dict[int, list[Array]] = {EDGE: [], VERTEX: []}
        properties: dict[tuple[str, type], list[Property]] = defaultdict(list)
        for column in [batch.value for batch in batches]:
            for item in [] if column.kind in (VERTEX, EDGE) else column.items(scope):
                if isinstance(item, Property):
                    properties[item.key, type(item.element)].append(item)
                elif not isinstance(item, (Vertex, Edge)):
                    raise InvalidType(f"drop() needs elements or properties, but got {item!r:.80}")
            for _, elements in _by_kind(column, scope):
                own = (
                    scope.view.are_user_elements(EDGE, elements.data)
                    if self.spares_internal
                    else None
                )
                if own is not None:
                    elements = elements.take(own.nonzero()[0])
                numbers[elements.kind].append(
                    elements.numbers[scope.view.exist(elements.kind, elements.numbers)]
                )
        for (key, _), dropped in properties.items():
            owners = ValueColumn.of_objects([each.element for each in dropped], scope)
            if owners.kind == VERTEX and key in scope.context.computed:
                raise InvalidValue(f"drop() cannot remove {key!r}, which this traversal computed")
            kept: list[Any] = [None] * len(dropped)
            if owners.kind == VERTEX and scope.view.may_have_several(key):
                kept = remaining_values(key, owners.data.tolist(), dropped, scope)
            changes = dict(zip(owners.numbers.tolist(), enumerate(kept), strict=True)).values()
            once = owners.take(np.array([row for row, _ in changes]))
            update(once, [{key: value} for _, value in changes], scope)
        for kind, parts in numbers.items():
            if parts and len(doomed := distinct(np.concatenate(parts))):
                # Other traversers may still hold these elements, and must be able to show them.
                scope.view.note_removal(kind, doomed, scope.context.removed)
                scope.context.writing().remove(kind, doomed)
        return iter(())
