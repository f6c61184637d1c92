"""Adding a table of edges or vertices to the graph, a column at a time."""

import numpy as np
import pyarrow as pa

from traverse._util import sizes
from traverse._util.arrays import NO_ROWS, Array, distinct, object_array, slices
from traverse._util.progress import Progress
from traverse.errors import LoadError
from traverse.io.equality import is_same
from traverse.io.headers import parse_header
from traverse.io.ingest import columns
from traverse.io.ingest.elements import (
    UNLABELLED,
    find_or_add_vertices,
    free_edge_names,
    usable_edge_ids,
)
from traverse.io.ingest.replaced_values import count_replaced
from traverse.io.options import LoadOptions
from traverse.io.read.column_roles import ColumnRoles
from traverse.io.read.table import BadRows, ColumnValues, Table, require_distinct, rows_where
from traverse.store.format.catalog import DEFAULT_LABELS, EDGE, VERTEX, WEIGHT
from traverse.store.format.ids import Id, canonical_id
from traverse.store.format.records import EDGE_RECORD, OTHER_WEIGHT, UNWEIGHTED
from traverse.store.format.value_codec import EncodedValue, decode_value
from traverse.store.transactions.property_writes import Values
from traverse.store.transactions.writer import Writer


class TableLoad:
    def __init__(
        self,
        writer: Writer,
        table: Table,
        roles: ColumnRoles,
        options: LoadOptions,
        shown: Progress,
        keeps_unusable_ids: bool = True,
    ) -> None:
        self._writer = writer
        self._table = table
        self._layout = roles
        self._options = options
        self._shown = shown
        self._keeps_unusable_ids = keeps_unusable_ids
        self._before = None if roles.source else writer.view()  # edges are always new
        self._note = table.load_notes.note

    def run(self) -> Array:
        """Add the rows, and return the number of each one's element."""
        roles, table = self._layout, self._table
        keys = map(table.key, filter(None, [*roles.properties, roles.weight]))
        require_distinct(keys, table.name)
        if roles.label and not parse_header(roles.label).role:
            self._note(f"the column {roles.label!r} gives the labels; with label= it is a property")
        for label, count in table.lone_vertices:
            labels = np.full(count, self._label_code(VERTEX, label))
            ids = self._prefix_ids(np.arange(count), labels, "source_label= and target_label")
            find_or_add_vertices(self._writer, ids, labels, lambda _: table.name)
        if not table.rows:
            return NO_ROWS
        self._shown.expect((len(roles.properties) + (4 if roles.source else 1)) * table.rows)
        kind, numbers = (
            (EDGE, self._add_edges()) if roles.source else (VERTEX, self._add_vertices())
        )
        is_repeated = kind == VERTEX and len(distinct(numbers)) < len(numbers)
        for name in roles.properties:
            is_id = name == roles.id
            values = table.identifiers(name) if is_id else table.values(name)
            self._set_property(kind, table.key(name), numbers, values, is_repeated)
        return numbers

    def _ids(self, name: str) -> columns.DictionaryColumn:
        if group := parse_header(name).group:
            self._note(f"ids of the group {group} start with '{group}:'")
            return columns.dictionary_encode(
                self._table, name, lambda each: canonical_id(f"{group}:{each}")
            )
        return columns.dictionary_encode(self._table, name)

    def _add_vertices(self) -> Array:
        assert self._layout.id
        ids = self._ids(self._layout.id)
        labels = np.broadcast_to(self._labels(VERTEX), len(ids.codes))
        mentions = self._prefix_ids(ids.values.take(ids.codes), labels, "label")
        numbers = find_or_add_vertices(self._writer, mentions, labels, self._table.place)
        self._shown.advance(len(numbers))
        return numbers

    def _edge_ids(self) -> dict[int, Id] | None:
        """Return by row the ids that differ from the edges' numbers, or `None` if unusable."""
        if self._layout.id is None:
            return {}
        column, view = self._table.identifiers(self._layout.id), self._writer.view()
        first = view.catalog.next_number[EDGE]
        may_be_numbers = not (first or column.null_count) and pa.types.is_integer(column.type)
        if may_be_numbers and np.array_equal(column.to_numpy(), np.arange(len(column))):
            return {}
        rows = rows_where(column.is_valid())
        ids = columns.dictionary_encode(self._table.only(rows), self._layout.id)
        named = ids.values.take(ids.codes).tolist()
        by_row = dict(zip(rows.tolist(), named, strict=True))
        if (usable := usable_edge_ids(by_row, view)) is not None or self._keeps_unusable_ids:
            return usable
        self._note("some edge ids are in use, so those edges and all numbered ones get new ids")
        return free_edge_names(by_row, view)

    def _add_edges(self) -> Array:
        edges = np.empty(self._table.rows, EDGE_RECORD)
        self._fill_ends(edges)
        edges["label"] = self._labels(EDGE)
        if (name := self._layout.weight) is None:
            edges["weight"], edges["form"] = 1.0, UNWEIGHTED
        else:
            columns.fill_weights(edges, self._table, name)
        self._shown.advance(len(edges))
        ids = self._edge_ids()
        pa.default_memory_pool().release_unused()  # what follows needs that memory
        numbers = self._writer.add_edges(edges, self._shown.advance, ids)
        if ids is None and self._layout.id:
            key = "~id" if "id" in map(self._table.key, self._layout.properties) else "id"
            self._note(f"edge ids repeat or are in use, so they are kept as the property {key!r}")
            self._set_property(EDGE, key, numbers, self._table.identifiers(self._layout.id), False)
        if name is not None and (edges["form"] == OTHER_WEIGHT).any():
            self._set_property(EDGE, WEIGHT, numbers, self._table.numbers(name), False)
        return numbers

    def _fill_ends(self, edges: Array) -> None:
        assert self._layout.source and self._layout.target
        tails = self._ids(self._layout.source)
        heads = self._ids(self._layout.target)
        mentions, labels = [], []
        for end, option in ((tails, "source_label"), (heads, "target_label")):
            labels.append(
                np.full(len(end.values), self._label_code(VERTEX, getattr(self._options, option)))
            )
            mentions.append(self._prefix_ids(end.values, labels[-1], option))

        def place(mention: int) -> str:
            is_tail = mention < len(tails.values)
            row = (
                tails.first_row(mention)
                if is_tail
                else heads.first_row(mention - len(tails.values))
            )
            return self._table.place(row)

        pa.default_memory_pool().release_unused()
        numbers = find_or_add_vertices(
            self._writer, np.concatenate(mentions), np.concatenate(labels), place
        )
        numbers = numbers.astype(np.uint32)
        for part in slices(len(edges), sizes.WRITE_ROWS):
            edges["tail"][part] = numbers.take(tails.codes[part])
            edges["head"][part] = numbers[len(tails.values) :].take(heads.codes[part])

    def _labels(self, kind: int) -> Array | int:
        """Return the label code of each row, or the one of all."""
        if self._layout.label is None:
            given = self._options.label
            return self._label_code(
                kind, DEFAULT_LABELS[EDGE] if given is None and kind == EDGE else given
            )
        labels = columns.dictionary_encode(
            self._table,
            self._layout.label,
            lambda name: self._label_code(kind, str(name)),
            DEFAULT_LABELS[kind],
        )
        return labels.values.astype(np.int32).take(labels.codes)

    def _label_code(self, kind: int, label: str | None) -> int:
        return UNLABELLED if label is None else self._writer.catalog.labels[kind].intern(label)

    def _prefix_ids(self, ids: Array, labels: Array, option: str) -> Array:
        if not (self._options.prefix_ids and len(ids)):
            return ids
        if labels[0] == UNLABELLED:
            raise LoadError(f"prefix_ids puts the label before each id, so it needs {option}=")
        names = self._writer.catalog.labels[VERTEX].names
        pairs = zip(labels.tolist(), ids.tolist(), strict=True)
        return object_array([canonical_id(f"{names[label]}:{each}") for label, each in pairs])

    def _set_property(
        self, kind: int, key: str, numbers: Array, column: ColumnValues, is_repeated: bool
    ) -> None:
        """Set a column's values. An empty cell leaves what the element has."""
        for part in slices(len(numbers), len(numbers) if is_repeated else sizes.WRITE_ROWS):
            rows, cells = columns.encode_values(column[part], key)
            rows += part.start
            if isinstance(cells, np.ndarray) and (is_repeated or self._before):
                cells = cells.tolist()
            if is_repeated:
                rows, cells = self._deduplicate(key, numbers, rows, cells)
            if len(rows):
                code = self._writer.catalog.keys.intern(key)
                if self._before:
                    replaced = count_replaced(self._before, code, numbers[rows], cells)
                    self._table.load_notes.replaced += replaced
                self._writer.set_values(kind, code, numbers[rows], cells)
            self._shown.advance(part.stop - part.start)

    def _deduplicate(
        self, key: str, numbers: Array, rows: Array, cells: Values
    ) -> tuple[Array, list[EncodedValue]]:
        """Rows may repeat an id, but keeping one of two different values would lose the other."""
        first: dict[int, tuple[int, EncodedValue]] = {}
        clashes: dict[int, int] = {}
        for number, row, cell in zip(numbers[rows].tolist(), rows.tolist(), cells, strict=True):
            earlier_row, earlier = first.setdefault(number, (row, cell))
            if earlier is not cell and not is_same(decode_value(earlier), decode_value(cell)):
                clashes[row] = earlier_row
        if clashes:
            raise BadRows(
                self._table,
                np.array(list(clashes)),
                lambda row: (
                    f"this repeats the id of {self._table.place(clashes[row])} with another value "
                    f"for {key!r}, and a vertex holds one. Remove a row, or load the file as edges "
                    "with source= and target="
                ),
            )
        return np.array([row for row, _ in first.values()], np.int64), [
            c for _, c in first.values()
        ]
