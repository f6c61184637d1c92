"""A transaction: checks single writes at once, and hands them to the writer in bulk."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from traverse import sizes
from traverse.errors import AlreadyExists, NotFound, TransactionError, TraverseError
from traverse.store.catalog import EDGE, VERTEX, WEIGHT, WEIGHT_KEY
from traverse.store.cells import Cell, to_cell
from traverse.store.ids import Id
from traverse.store.records import EDGE_RECORD, NO_EDGE, OTHER_WEIGHT, inline_weight
from traverse.store.view import ABSENT, View
from traverse.store.writer import Writer


class Transaction:
    """A refused write leaves nothing behind, so the transaction can go on."""

    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self._half_written = False
        self._clear_buffer()

    def _clear_buffer(self) -> None:
        self._vertices: dict[Id, tuple[int, int]] = {}  # id: number, label
        self._edges: list[tuple[float, int, int, int, int]] = []  # as EDGE_RECORD
        self._cells: dict[tuple[int, int], dict[int, Cell]] = {}  # kind, key: number: cell
        self._buffered = 0

    def view(self) -> View:
        """Return the graph with everything written so far."""
        if self._buffered or self._half_written:
            with self.writing() as writer:
                return writer.view()
        return self._writer.view()

    @contextmanager
    def writing(self) -> Iterator[Writer]:
        """Lend the writer, with the buffered writes applied."""
        if self._half_written:
            raise TransactionError(
                "a write failed part of the way; this transaction must roll back"
            )
        self._half_written = True  # and it stays so after any exception
        self._flush()
        yield self._writer
        self._half_written = False

    @contextmanager
    def savepoint(self) -> Iterator[None]:
        """Undo the block's writes, and only those, if it raises."""
        view, logs = self.view(), self._writer.draft.key_logs
        written: set[bytes] = set()
        logs.append(written)
        try:
            yield
        except BaseException:
            self._half_written = True
            self._clear_buffer()
            self._writer.restore(view, set(written))
            self._half_written = False
            raise
        finally:
            logs.pop()

    def add_vertex(self, vertex_id: Id, label: str, properties: Mapping[str, Any]) -> None:
        if self._find_vertex(vertex_id) != ABSENT:
            raise AlreadyExists(f"the vertex {vertex_id!r} exists; change it with update_vertex")
        catalog = self._writer.catalog
        cells = self._to_cells(properties)
        number = catalog.next_number[VERTEX] + len(self._vertices)
        self._vertices[vertex_id] = (number, catalog.labels[VERTEX].intern(label))
        self._buffer(VERTEX, number, cells)

    def add_edge(self, tail: Id, label: str, head: Id, properties: Mapping[str, Any]) -> Id:
        """Add an edge and return its id."""
        catalog = self._writer.catalog
        ends = self.vertex_number(tail), self.vertex_number(head)
        cells = self._to_cells(properties)
        weight, form = inline_weight(properties.get(WEIGHT))
        if form != OTHER_WEIGHT:
            cells.pop(WEIGHT_KEY, None)
        number = catalog.next_number[EDGE] + len(self._edges)
        self._edges.append((weight, *ends, catalog.labels[EDGE].intern(label), form))
        self._buffer(EDGE, number, cells)
        return number

    def update(self, kind: int, element_id: Id, properties: Mapping[str, Any]) -> None:
        number = self.vertex_number(element_id) if kind == VERTEX else self.edge_number(element_id)
        self._buffer(kind, number, self._to_cells(properties))

    def remove(self, kind: int, element_id: Id) -> None:
        number = self.vertex_number(element_id) if kind == VERTEX else self.edge_number(element_id)
        with self.writing() as writer:
            if kind == VERTEX:
                writer.remove_vertices(np.array([number]))
            else:
                writer.remove_edges(writer.view().edges(np.array([number])))

    def vertex_number(self, vertex_id: Id) -> int:
        if (number := self._find_vertex(vertex_id)) == ABSENT:
            raise NotFound(f"there is no vertex {vertex_id!r}; add it with add_vertex")
        return number

    def edge_number(self, edge_id: Id) -> int:
        stored = self._writer.catalog.next_number[EDGE]
        if isinstance(edge_id, int) and stored <= edge_id < stored + len(self._edges):
            return edge_id
        (edge,) = self._writer.view().edges_by_id([edge_id])
        if edge["form"] == NO_EDGE:
            raise NotFound(f"there is no edge {edge_id!r}")
        return int(edge["edge"])

    def key_code(self, key: str) -> int:
        """Return the code of a property key, adding the key if it is new."""
        return self._writer.catalog.keys.intern(key)

    def _find_vertex(self, vertex_id: Id) -> int:
        if vertex_id in self._vertices:
            return self._vertices[vertex_id][0]
        return self._writer.view().vertex_numbers([vertex_id])[0]

    def _to_cells(self, properties: Mapping[str, Any]) -> dict[int, Cell]:
        cells = {}
        for key, value in properties.items():
            try:
                cell = to_cell(value)
            except TraverseError as error:
                raise type(error)(f"property {key!r}: {error}") from None
            cells[self.key_code(key)] = cell
        return cells

    def _buffer(self, kind: int, number: int, cells: dict[int, Cell]) -> None:
        for key, cell in cells.items():
            self._cells.setdefault((kind, key), {})[number] = cell
        self._buffered += 1
        if self._buffered >= sizes.WRITE_ROWS:
            self.view()

    def _flush(self) -> None:
        if self._vertices:
            labels = np.array([label for _, label in self._vertices.values()])
            self._writer.add_vertices(list(self._vertices), labels)
        if self._edges:
            self._writer.add_edges(np.array(self._edges, EDGE_RECORD))
        for (kind, key), cells in self._cells.items():
            self._writer.set_cells(kind, key, np.array(list(cells)), list(cells.values()))
        self._clear_buffer()
