"""A transaction: checks single writes at once, and hands them to the writer in bulk."""

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import Array
from traverse._util.interrupts import safe_contextmanager
from traverse.datatypes.elements import (
    ABSENT,
    EDGE,
    KIND_NAMES,
    NO_EDGE,
    OTHER_WEIGHT,
    VERTEX,
    WEIGHT,
    EdgeFields,
    inline_weight,
)
from traverse.datatypes.ids import Id, generate_id
from traverse.errors import AlreadyExists, InvalidValue, NotFound, TransactionError, TraverseError
from traverse.store.format.catalog import INTERNAL
from traverse.store.format.value_codec import EncodedValue, encode_value
from traverse.store.stored_view import StoredView
from traverse.store.transactions.pending import PendingWrites, ValuesByKey
from traverse.store.transactions.write_buffer import SavepointLog
from traverse.store.transactions.writer import Writer
from traverse.store.view import View


class Transaction:
    """A refused write leaves nothing behind, so the transaction can go on.

    In an interactive transaction, the application may catch any exception, even Ctrl-C, and then
    commit. A write that fails part of the way is therefore undone at once.
    """

    def __init__(self, writer: Writer, is_interactive: bool = False) -> None:
        self._writer, self._is_interactive = writer, is_interactive
        self._pending = PendingWrites()
        self._is_half_written = False

    def view(self) -> View:
        """Return the graph with everything written so far."""
        return self.stored()

    def stored(self) -> StoredView:
        if self._pending or self._is_half_written:
            with self.writing():
                pass
        return self._writer.stored()

    @safe_contextmanager
    def writing(self) -> Iterator[Writer]:
        """Lend the writer, with the pending writes applied."""
        self._require_whole()
        with self._undoing(self._pending) if self._is_interactive else nullcontext():
            self._start_writing()
            yield self._writer
            self._writer.flush_indexes()
            self._pending, self._is_half_written = PendingWrites(), False

    def finish(self) -> Writer:
        """Apply the pending writes, just before the commit."""
        self._require_whole()
        self._start_writing()
        return self._writer

    def _start_writing(self) -> None:
        self._is_half_written = True  # and it stays so, unless the write ends or is undone
        self._pending.apply(self._writer)
        self._writer.flush_indexes()

    def _require_whole(self) -> None:
        if self._is_half_written:
            raise TransactionError(
                "a write has not finished. If it failed, this transaction must roll back; if it "
                "is still running, it can read only through its writer"
            )

    def savepoint(self) -> AbstractContextManager[View]:
        """Undo the block's writes, and only those, if it raises. Gives the graph before them."""
        self.view()
        return self._undoing(PendingWrites())

    @safe_contextmanager
    def _undoing(self, pending: PendingWrites) -> Iterator[StoredView]:
        """If the block raises, put the writer back as it is now, with these writes pending."""
        writer, logs, log = self._writer, self._writer.buffer.logs, SavepointLog()
        view, catalog = writer.stored(), writer.catalog.copy()
        try:
            logs.append(log)
            yield view
        except BaseException:
            if log in logs:  # or an outer block has undone it
                self._is_half_written = True
                writer.restore(view, catalog, log)
                self._pending, self._is_half_written = pending, False
            raise
        finally:
            if log in logs:
                del logs[logs.index(log) :]

    def add_vertex(self, vertex_id: Id | None, label: str, properties: Mapping[str, Any]) -> int:
        """Add a vertex and return its number. Without an id, it gets a generated one."""
        if vertex_id is None:
            vertex_id = generate_id(lambda each: self._find(VERTEX, each) != ABSENT)
        elif self._find(VERTEX, vertex_id) != ABSENT:
            raise AlreadyExists(f"the vertex {vertex_id!r} exists; change it with update_vertex")
        values = self._encode_values(properties)
        for index in self._writer.indexes():
            index.check_new_vertex(vertex_id, label, properties, self.stored)
        # A check may have applied the pending writes, for which a quadtree may have added cells.
        pending, catalog = self._pending_with_room(), self._writer.catalog
        number = catalog.next_number[VERTEX] + len(pending.vertices)
        code = catalog.labels[VERTEX].intern(label)
        pending.vertices[vertex_id] = (number, code, self._by_code(values))
        return number

    def add_edge(
        self,
        tail: int,
        label: str,
        head: int,
        properties: Mapping[str, Any],
        edge_id: Id | None = None,
    ) -> tuple[int, Id]:
        """Add an edge between vertices given by number. Return its number and its id."""
        pending, catalog = self._pending_with_room(), self._writer.catalog
        number = catalog.next_number[EDGE] + len(pending.edges)
        if edge_id is not None and self._find(EDGE, edge_id) != ABSENT:
            raise AlreadyExists(f"the edge {edge_id!r} exists; change it with update_edge")
        for index in self._writer.indexes():
            stored = [end for end in (tail, head) if end < catalog.next_number[VERTEX]]
            index.check_ends(stored)
        may_clash = edge_id is None and (catalog.named_edges or pending.has_named_edges)
        if may_clash and self._find(EDGE, number) != ABSENT:
            edge_id = generate_id(lambda each: self._find(EDGE, each) != ABSENT)
        values = self._encode_values(properties)
        weight, form = inline_weight(properties.get(WEIGHT))
        if form != OTHER_WEIGHT:
            values.pop(WEIGHT, None)
        record = (weight, tail, head, catalog.labels[EDGE].intern(label), form)
        pending.has_named_edges |= edge_id is not None
        pending.edges.append((record, edge_id, self._by_code(values)))
        return number, number if edge_id is None else edge_id

    def newest_edge(self) -> EdgeFields:
        """Return the record of the edge that `add_edge` has just added."""
        return self._pending.edges[-1][0]

    @property
    def has_removed_vertices(self) -> bool:
        """Until it has, a vertex number that was read in this transaction is still valid."""
        return self._writer.has_removed_vertices

    def vertex_number(self, vertex_id: Id) -> int:
        """As `View.vertex_number`, but it leaves the pending writes where they are."""
        self._require_whole()
        return self._find(VERTEX, vertex_id)

    def update(self, kind: int, numbers: list[int], properties: Mapping[str, Any]) -> None:
        """Set the same properties on some elements."""
        values = self._encode_values(properties)
        for index in self._writer.indexes() if kind == VERTEX else ():
            for number in numbers:
                index.check_update(number, properties, self.stored)
        self._pending_with_room().updates.append((kind, numbers, self._by_code(values)))

    def relabel(self, labels: Mapping[int, str]) -> None:
        """Give vertices new labels. An index may refuse this late, so use it in a savepoint."""
        codes = list(map(self._writer.catalog.labels[VERTEX].intern, labels.values()))
        with self.writing() as writer:
            writer.relabel(np.array(list(labels)), np.array(codes))

    def remove(self, kind: int, numbers: Array) -> None:
        """Remove existing elements that are each named once."""
        view = self.stored()
        for index in self._writer.indexes():
            index.check_removal(kind, numbers)
        with self.writing() as writer:
            if kind == VERTEX:
                writer.remove_vertices(numbers)
            else:
                writer.remove_edges(view.edges(numbers))

    def number(self, kind: int, element_id: Id, hint: str = "") -> int:
        """Return the number of an element that must exist."""
        if (number := self._find(kind, element_id)) == ABSENT:
            raise NotFound(f"there is no {KIND_NAMES[kind]} {element_id!r}{hint}")
        return number

    def edge_ends(self, tail: Id, head: Id) -> tuple[int, int]:
        """Return the numbers of the two vertices of a new edge."""
        return self.edge_end(tail), self.edge_end(head)

    def edge_end(self, vertex_id: Id) -> int:
        return self.number(VERTEX, vertex_id, "; add it with add_vertex")

    def check_label(self, kind: int, label: str) -> None:
        """Refuse a label that no element could be given."""
        self._writer.catalog.labels[kind].check_all([label])

    def find_user_vertex(self, vertex_id: Id, action: str) -> tuple[int, str] | None:
        """Return a vertex's number and label, if it exists. Refuse one that an index owns."""
        if vertex_id in self._pending.vertices:
            number, code, _ = self._pending.vertices[vertex_id]
        elif (number := self._find(VERTEX, vertex_id)) == ABSENT:
            return None
        else:
            code = self._writer.stored().vertex_labels(np.array([number])).item()
        if (label := self._writer.catalog.labels[VERTEX].stored[code]).startswith(INTERNAL):
            raise InvalidValue(
                f"cannot {action} {vertex_id!r}, a quadtree's cell; see drop_quadtree"
            )
        return number, label

    def find_edges(self, tail: int, label: str, head: int) -> dict[int, Id]:
        """Return the ids of the edges with these ends and this label, by number.

        It leaves the pending writes where they are, so a loop of upserts still writes in bulk.
        """
        self.check_label(EDGE, label)
        catalog, found = self._writer.catalog, dict[int, Id]()
        if (code := catalog.labels[EDGE].codes.get(label)) is None:
            return {}
        if code in catalog.label_counts[EDGE] and max(tail, head) < catalog.next_number[VERTEX]:
            view = self._writer.stored()
            for edges in view.edges_between(np.array([tail]), np.array([head]), frozenset([code])):
                if len(numbers := edges["edge"].copy()):
                    found |= zip(numbers.tolist(), view.ids(EDGE, numbers).tolist(), strict=True)
        for row in self._pending.edge_rows(tail, head, code):
            number, edge_id = catalog.next_number[EDGE] + row, self._pending.edges[row][1]
            found[number] = number if edge_id is None else edge_id
        return found

    def _find(self, kind: int, element_id: Id) -> int:
        pending = self._pending
        if kind == VERTEX:
            if element_id in pending.vertices:
                return pending.vertices[element_id][0]
            return self._writer.stored().vertex_number(element_id)
        stored = self._writer.catalog.next_number[EDGE]
        if (row := pending.edge_row(element_id)) is not None:
            return stored + row
        row = element_id - stored if isinstance(element_id, int) else -1
        if 0 <= row < len(pending.edges) and pending.edges[row][1] is None:
            return stored + row
        (edge,) = self._writer.stored().edges_by_id([element_id])
        return ABSENT if edge["form"] == NO_EDGE else int(edge["edge"])

    def _encode_values(self, properties: Mapping[str, Any]) -> dict[str, EncodedValue]:
        """Check the keys and values. New keys get their codes later, once nothing can refuse."""
        values, keys = {}, self._writer.catalog.keys
        for key, value in properties.items():
            try:
                values[key] = encode_value(value)
            except TraverseError as error:
                raise type(error)(f"property {key!r}: {error}") from None
        keys.check_all(values)
        return values

    def _by_code(self, values: dict[str, EncodedValue]) -> ValuesByKey:
        return {self._writer.catalog.keys.intern(key): value for key, value in values.items()}

    def _pending_with_room(self) -> PendingWrites:
        if len(self._pending) >= sizes.WRITE_ROWS:
            self.view()
        return self._pending
