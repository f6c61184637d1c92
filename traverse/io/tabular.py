"""Adding a table of edges or vertices to the graph, a column at a time."""

from collections.abc import Sequence

import numpy as np

from traverse import sizes
from traverse.arrays import Array, distinct, object_array, slices
from traverse.errors import LoadError
from traverse.io import columns
from traverse.io.layout import Layout
from traverse.io.options import LoadOptions
from traverse.io.table import Arrow, Table
from traverse.io.vertices import UNLABELLED, claim_vertices
from traverse.progress import Progress
from traverse.store.catalog import DEFAULT_LABELS, EDGE, VERTEX, WEIGHT
from traverse.store.cells import Cell
from traverse.store.ids import Id, canonical_id
from traverse.store.records import EDGE_RECORD, OTHER_WEIGHT, UNWEIGHTED
from traverse.store.writer import Writer


class TableLoad:
    def __init__(
        self, writer: Writer, table: Table, layout: Layout, options: LoadOptions, shown: Progress
    ) -> None:
        self._writer = writer
        self._table = table
        self._layout = layout
        self._options = options
        self._shown = shown

    def run(self) -> None:
        layout = self._layout
        if layout.label:
            self._table.notes.append(f"the column {layout.label!r} gives the labels")
        if not self._table.rows:
            return
        passes = len(layout.properties) + (1 if layout.id else 4)
        self._shown.expect(passes * self._table.rows)
        kind, numbers = (VERTEX, self._vertices(layout.id)) if layout.id else (EDGE, self._edges())
        is_repeated = kind == VERTEX and len(distinct(numbers)) < len(numbers)
        for name in layout.properties:
            self._set_property(kind, name, numbers, self._table.values(name), is_repeated)

    def _vertices(self, id_column: str) -> Array:
        ids = columns.coded(self._table, id_column)
        labels = np.broadcast_to(self._labels(VERTEX), len(ids.codes))
        mentions = self._prefixed(
            object_array(ids.values).take(ids.codes).tolist(), labels, "label"
        )
        numbers = claim_vertices(self._writer, mentions, labels, self._table.place)
        self._shown.advance(len(numbers))
        return numbers

    def _edges(self) -> Array:
        edges = np.empty(self._table.rows, EDGE_RECORD)
        self._fill_ends(edges)
        edges["label"] = self._labels(EDGE)
        if (name := self._layout.weight) is None:
            edges["weight"], edges["form"] = 1.0, UNWEIGHTED
        else:
            columns.fill_weights(edges, self._table, name)
        self._shown.advance(len(edges))
        numbers = self._writer.add_edges(edges, self._shown.advance)
        if name is not None and (edges["form"] == OTHER_WEIGHT).any():
            self._set_property(EDGE, WEIGHT, numbers, self._table.numbers(name), False)
        return numbers

    def _fill_ends(self, edges: Array) -> None:
        assert self._layout.source and self._layout.target
        tails = columns.coded(self._table, self._layout.source)
        heads = columns.coded(self._table, self._layout.target)
        mentions: list[Id] = []
        labels = []
        for end, option in ((tails, "source_label"), (heads, "target_label")):
            labels.append(
                np.full(len(end.values), self._code(VERTEX, getattr(self._options, option)))
            )
            mentions += self._prefixed(end.values, labels[-1], option)

        def place(mention: int) -> str:
            is_tail = mention < len(tails.values)
            row = (
                tails.first_row(mention)
                if is_tail
                else heads.first_row(mention - len(tails.values))
            )
            return self._table.place(row)

        numbers = claim_vertices(self._writer, mentions, np.concatenate(labels), place)
        for part in slices(len(edges), sizes.WRITE_ROWS):
            edges["tail"][part] = numbers.take(tails.codes[part])
            edges["head"][part] = numbers[len(tails.values) :].take(heads.codes[part])

    def _labels(self, kind: int) -> Array | int:
        """Return the label code of each row, or the one of all."""
        if self._layout.label is None:
            given = self._options.label
            return self._code(
                kind, DEFAULT_LABELS[EDGE] if given is None and kind == EDGE else given
            )
        labels = columns.coded(
            self._table, self._layout.label, lambda name: self._code(kind, str(name))
        )
        return np.array(labels.values).take(labels.codes)

    def _code(self, kind: int, label: str | None) -> int:
        return UNLABELLED if label is None else self._writer.catalog.labels[kind].intern(label)

    def _prefixed(self, ids: list[Id], labels: Array, option: str) -> list[Id]:
        if not self._options.prefix_ids:
            return ids
        if labels[0] == UNLABELLED:
            raise LoadError(f"prefix_ids puts the label before each id, so it needs {option}=")
        names = self._writer.catalog.labels[VERTEX].names
        pairs = zip(labels.tolist(), ids, strict=True)
        return [canonical_id(f"{names[label]}:{each}") for label, each in pairs]

    def _set_property(
        self, kind: int, key: str, numbers: Array, column: Arrow, is_repeated: bool
    ) -> None:
        """Set a column's values. An empty cell leaves what the element has."""
        code = self._writer.catalog.keys.intern(key)
        for part in slices(len(numbers), len(numbers) if is_repeated else sizes.WRITE_ROWS):
            rows = part.start + column[part].is_valid().to_numpy(zero_copy_only=False).nonzero()[0]
            cells = columns.cells(column[part].drop_null(), key)
            if is_repeated:
                rows, cells = self._once_each(key, numbers, rows, cells)
            if len(rows):
                self._writer.set_cells(kind, code, numbers[rows], cells)
            self._shown.advance(part.stop - part.start)

    def _once_each(
        self, key: str, numbers: Array, rows: Array, cells: Sequence[Cell]
    ) -> tuple[Array, list[Cell]]:
        """Rows may repeat an id, but keeping one of two different values would lose the other."""
        first: dict[int, tuple[int, Cell]] = {}
        for number, row, cell in zip(numbers[rows].tolist(), rows.tolist(), cells, strict=True):
            earlier_row, earlier = first.setdefault(number, (row, cell))
            if repr(earlier) != repr(cell):
                raise LoadError(
                    f"{self._table.place(row)} repeats the id of {self._table.place(earlier_row)} "
                    f"with another value for {key!r}, and a vertex holds one. Remove a row, or "
                    "load the file as edges with source= and target="
                )
        return np.array([row for row, _ in first.values()], np.int64), [
            c for _, c in first.values()
        ]
