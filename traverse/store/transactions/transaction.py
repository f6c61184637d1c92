"""A transaction: checks single writes at once, and hands them to the writer in bulk."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import Array
from traverse._util.interrupts import safe_contextmanager
from traverse.errors import AlreadyExists, InvalidValue, NotFound, TransactionError, TraverseError
from traverse.store.cache.id_table import ABSENT
from traverse.store.format.catalog import EDGE, INTERNAL, KIND_NAMES, VERTEX, WEIGHT
from traverse.store.format.ids import Id, generate_id
from traverse.store.format.records import EDGE_RECORD, NO_EDGE, OTHER_WEIGHT, inline_weight
from traverse.store.format.value_codec import EncodedValue, encode_value
from traverse.store.transactions.writer import Writer
from traverse.store.view import View


class Transaction:
    """A refused write leaves nothing behind, so the transaction can go on."""

    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self._half_written = False
        self._clear_buffer()

    def _clear_buffer(self) -> None:
        self._vertices: dict[Id, tuple[int, int]] = {}  # id: number, label
        self._edges: list[tuple[float, int, int, int, int]] = []  # as EDGE_RECORD
        self._edge_rows: dict[Id, int] = {}  # of the edges that have an id of their own
        self._named_rows: dict[int, Id] = {}
        self._rows_by_ends: dict[tuple[int, int, int], list[int]] = {}  # by tail, head and label
        self._rows_listed = 0  # only `find_edges` fills that table, so plain adds do not pay
        self._values: dict[
            tuple[int, int], dict[int, EncodedValue]
        ] = {}  # by kind and key, then number
        self._buffered = 0

    def view(self) -> View:
        """Return the graph with everything written so far."""
        if self._buffered or self._half_written:
            with self.writing() as writer:
                return writer.view()
        return self._writer.view()

    @safe_contextmanager
    def writing(self) -> Iterator[Writer]:
        """Lend the writer, with the buffered writes applied."""
        if self._half_written:
            raise TransactionError(
                "a write failed part of the way; this transaction must roll back"
            )
        self._half_written = True  # and it stays so after any exception
        self._flush()
        self._flush_indexes()
        yield self._writer
        self._flush_indexes()
        self._half_written = False

    @safe_contextmanager
    def savepoint(self) -> Iterator[View]:
        """Undo the block's writes, and only those, if it raises. Gives the graph before them."""
        view, logs = self.view(), self._writer.buffer.key_logs
        depth, written = len(logs), set[bytes]()
        try:
            logs.append(written)
            yield view
        except BaseException:
            if len(logs) > depth and logs[depth] is written:  # or an outer block has undone it
                self._half_written = True
                self._clear_buffer()
                self._writer.restore(view, set(written))
                self._half_written = False
            raise
        finally:
            if len(logs) > depth and logs[depth] is written:
                del logs[depth:]

    def add_vertex(self, vertex_id: Id | None, label: str, properties: Mapping[str, Any]) -> int:
        """Add a vertex and return its number. Without an id, it gets a generated one."""
        catalog = self._writer.catalog
        if vertex_id is None:
            vertex_id = generate_id(lambda each: self._find(VERTEX, each) != ABSENT)
        elif self._find(VERTEX, vertex_id) != ABSENT:
            raise AlreadyExists(f"the vertex {vertex_id!r} exists; change it with update_vertex")
        values = self._encode_values(properties)
        for index in self._writer.indexes():
            index.check_new_vertex(vertex_id, label, properties, self.view)
        # A check may have applied the buffered writes, for which a quadtree may have added cells.
        number = catalog.next_number[VERTEX] + len(self._vertices)
        self._vertices[vertex_id] = (number, catalog.labels[VERTEX].intern(label))
        self._buffer(VERTEX, number, values)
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
        catalog = self._writer.catalog
        number = catalog.next_number[EDGE] + len(self._edges)
        if edge_id is not None and self._find(EDGE, edge_id) != ABSENT:
            raise AlreadyExists(f"the edge {edge_id!r} exists; change it with update_edge")
        for index in self._writer.indexes():
            stored = [end for end in (tail, head) if end < catalog.next_number[VERTEX]]
            index.check_ends(stored)
        may_clash = edge_id is None and (catalog.named_edges or self._edge_rows)
        if may_clash and self._find(EDGE, number) != ABSENT:
            edge_id = generate_id(lambda each: self._find(EDGE, each) != ABSENT)
        values = self._encode_values(properties)
        weight, form = inline_weight(properties.get(WEIGHT))
        if form != OTHER_WEIGHT:
            values.pop(WEIGHT, None)
        self._edges.append((weight, tail, head, catalog.labels[EDGE].intern(label), form))
        if edge_id is not None:
            self._edge_rows[edge_id] = len(self._edges) - 1
            self._named_rows[len(self._edges) - 1] = edge_id
        self._buffer(EDGE, number, values)
        return number, number if edge_id is None else edge_id

    def update(self, kind: int, number: int, properties: Mapping[str, Any]) -> None:
        values = self._encode_values(properties)
        for index in self._writer.indexes() if kind == VERTEX else ():
            index.check_update(number, properties, self.view)
        self._buffer(kind, number, values)

    def relabel(self, labels: Mapping[int, str]) -> None:
        """Give vertices new labels. An index may refuse this late, so use it in a savepoint."""
        codes = list(map(self._writer.catalog.labels[VERTEX].intern, labels.values()))
        with self.writing() as writer:
            writer.relabel(np.array(list(labels)), np.array(codes))

    def remove(self, kind: int, numbers: Array) -> None:
        """Remove existing elements that are each named once."""
        view = self.view()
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
        hint = "; add it with add_vertex"
        return self.number(VERTEX, tail, hint), self.number(VERTEX, head, hint)

    def check_label(self, kind: int, label: str) -> None:
        """Refuse a label that no element could be given."""
        self._writer.catalog.labels[kind].check_all([label])

    def find_user_vertex(self, vertex_id: Id, action: str) -> tuple[int, str] | None:
        """Return a vertex's number and label, if it exists. Refuse one that an index owns."""
        if vertex_id in self._vertices:
            number, code = self._vertices[vertex_id]
        elif (number := self._find(VERTEX, vertex_id)) == ABSENT:
            return None
        else:
            code = self._writer.view().vertex_labels(np.array([number])).item()
        if (label := self._writer.catalog.labels[VERTEX].stored[code]).startswith(INTERNAL):
            raise InvalidValue(
                f"cannot {action} {vertex_id!r}, a quadtree's cell; see drop_quadtree"
            )
        return number, label

    def find_edges(self, tail: int, label: str, head: int) -> dict[int, Id]:
        """Return the ids of the edges with these ends and this label, by number.

        It leaves the buffered writes where they are, so a loop of upserts still writes in bulk.
        """
        self.check_label(EDGE, label)
        catalog, found = self._writer.catalog, dict[int, Id]()
        if (code := catalog.labels[EDGE].codes.get(label)) is None:
            return {}
        if code in catalog.label_counts[EDGE] and max(tail, head) < catalog.next_number[VERTEX]:
            view = self._writer.view()
            for edges in view.edges_between(np.array([tail]), np.array([head]), frozenset([code])):
                if len(numbers := edges["edge"].copy()):
                    found |= zip(numbers.tolist(), view.ids(EDGE, numbers).tolist(), strict=True)
        for row in range(self._rows_listed, len(self._edges)):
            self._rows_by_ends.setdefault(self._edges[row][1:4], []).append(row)
        self._rows_listed = len(self._edges)
        for row in self._rows_by_ends.get((tail, head, code), ()):
            number = catalog.next_number[EDGE] + row
            found[number] = self._named_rows.get(row, number)
        return found

    def key_code(self, key: str) -> int:
        """Return the code of a property key, adding the key if it is new."""
        return self._writer.catalog.keys.intern(key)

    def _find(self, kind: int, element_id: Id) -> int:
        if kind == VERTEX:
            if element_id in self._vertices:
                return self._vertices[element_id][0]
            return self._writer.view().vertex_number(element_id)
        stored = self._writer.catalog.next_number[EDGE]
        if element_id in self._edge_rows:
            return stored + self._edge_rows[element_id]
        row = element_id - stored if isinstance(element_id, int) else -1
        if 0 <= row < len(self._edges) and row not in self._named_rows:
            return stored + row
        (edge,) = self._writer.view().edges_by_id([element_id])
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

    def _buffer(self, kind: int, number: int, values: dict[str, EncodedValue]) -> None:
        for key, value in values.items():
            self._values.setdefault((kind, self.key_code(key)), {})[number] = value
        self._buffered += 1
        if self._buffered >= sizes.WRITE_ROWS:
            self.view()

    def _flush_indexes(self) -> None:
        for index in self._writer.maintainers:
            index.flush()

    def _flush(self) -> None:
        if self._vertices:
            labels = np.array([label for _, label in self._vertices.values()])
            self._writer.add_vertices(list(self._vertices), labels)
        if self._edges:
            self._writer.add_edges(np.array(self._edges, EDGE_RECORD), ids=self._named_rows)
        for (kind, key), values in self._values.items():
            self._writer.set_values(kind, key, np.array(list(values)), list(values.values()))
        self._clear_buffer()
