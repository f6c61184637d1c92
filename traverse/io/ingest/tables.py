"""Adding a table of edges or vertices to the graph, a column at a time."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa

from traverse._util import sizes
from traverse._util.arrays import NO_ROWS, Array, object_array, slices
from traverse._util.plurals import count_of
from traverse._util.progress import Progress
from traverse.datatypes.elements import (
    ABSENT,
    DEFAULT_LABELS,
    EDGE,
    NEW_EDGE,
    OTHER_WEIGHT,
    UNWEIGHTED,
    VERTEX,
    WEIGHT,
)
from traverse.datatypes.ids import Id, canonical_id
from traverse.errors import LoadError
from traverse.io.headers import parse_header
from traverse.io.ingest import columns
from traverse.io.ingest.edge_matching import IdProperty
from traverse.io.ingest.edges import EdgeLoad
from traverse.io.ingest.elements import (
    UNLABELLED,
    find_or_add_vertices,
    require_known_ends,
    settle_vertex_conflicts,
)
from traverse.io.ingest.properties import PropertyLoad, TableProperties
from traverse.io.options import LoadOptions
from traverse.io.read.column_roles import ColumnRoles
from traverse.io.read.missing_values import mark_missing
from traverse.io.read.table import (
    BadRows,
    ColumnValues,
    SourceTable,
    require_distinct,
    rows_where,
    to_list,
)
from traverse.store import Writer

_ROLES = ("source", "target", "id", "weight", "label")


class TableLoad:
    def __init__(
        self,
        writer: Writer,
        table: SourceTable,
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
        self._note = table.load_notes.note

    def run(self) -> Array:
        """Add the rows, and return the number of each one's element, or `ABSENT`."""
        roles = self._layout
        keys = map(self._key, filter(None, [*roles.properties, roles.weight]))
        require_distinct(keys, self._table.name)
        for label, count in self._table.lone_vertices:
            labels = np.full(count, self._label_code(VERTEX, label))
            ids = self._prefix_ids(np.arange(count), labels, "source_label= and target_label")
            find_or_add_vertices(self._writer, ids, labels, lambda _: self._table.name)
        if self._options.missing:
            self._leave_out_missing_ids()
        if not (table := self._table).rows:
            return NO_ROWS
        self._shown.expect((len(roles.properties) + (4 if roles.source else 1)) * table.rows)
        described = {name: role for role, name in zip(_ROLES, roles, strict=False) if name}
        numbers, properties = self._add_edges() if roles.source else self._add_vertices()
        for name in roles.properties:
            values = table.identifiers(name) if name == roles.id else table.values(name)
            collects = parse_header(name).is_set and not roles.source
            repeats = "last" if self._options.on_conflict == "update" else "refuse"
            properties.set(self._key(name), values, "collect" if collects else repeats)
            described.setdefault(name, f"property {self._key(name)!r}, {_describe_type(values)}")
        table.load_notes.columns |= {x: described[x] for x in table.names if x in described}
        return numbers

    def _key(self, name: str) -> str:
        return "name" if name == self._layout.name else self._table.key(name)

    def _refuse(self, rows: Array, reason: Callable[[int], str]) -> None:
        raise BadRows(self._table, rows, reason)

    def _leave_out_missing_ids(self) -> None:
        """A row such as `ann,NULL` says that Ann has no edge, so she still becomes a vertex."""
        roles, table = self._layout, self._table
        ends = {roles.source: "source_label", roles.target: "target_label"} if roles.source else {}
        names = list(filter(None, ends or [roles.id]))
        marks = [mark_missing(table.cells(name), self._options.missing or ()) for name in names]
        if not (is_missing := np.logical_or.reduce(marks)).any():
            return
        for name in names if ends and not self._options.strict else ():
            self._table = table.only(is_missing.nonzero()[0])
            self._table = self._table.only(rows_where(self._table.identifiers(name).is_valid()))
            self._add_end(name, ends[name])
        self._table = table.only((~is_missing).nonzero()[0])
        what = "end, and made no edge" if ends else "id, and made no vertex"
        self._note(f"{count_of(int(is_missing.sum()), 'row')} had a missing {what}")

    def _add_end(self, name: str, option: str) -> None:
        end, labels = self._read_end(name, option)
        find_or_add_vertices(
            self._writer, end.values, labels, lambda at: self._table.place(end.first_row(at))
        )

    def _ids(self, name: str) -> columns.DictionaryColumn:
        if group := parse_header(name).group:
            self._note(f"ids of the group {group} start with '{group}:'")
            return columns.dictionary_encode(
                self._table, name, lambda each: canonical_id(f"{group}:{each}")
            )
        return columns.dictionary_encode(self._table, name)

    def _add_vertices(self) -> tuple[Array, TableProperties]:
        assert self._layout.id
        table, policy = self._table, self._options.on_conflict
        before, stored = self._writer.view(), PropertyLoad(self._writer, table.load_notes)
        ids = self._ids(self._layout.id)
        labels = np.broadcast_to(self._labels(VERTEX), len(ids.codes))
        mentions = self._prefix_ids(ids.values.take(ids.codes), labels, "label")
        numbers = find_or_add_vertices(self._writer, mentions, labels, table.place)
        numbers = settle_vertex_conflicts(before, numbers, policy, table.load_notes, self._refuse)
        self._shown.advance(len(numbers))
        properties = TableProperties(table, VERTEX, numbers, stored, self._shown)
        if properties.has_repeats and policy == "update":
            self._note("some rows repeat an id, and the last value of each key counts")
        return numbers, properties

    def _edge_ids(self) -> dict[int, Id]:
        """Return by row the ids that differ from the numbers that the edges will get."""
        if self._layout.id is None:
            return {}
        column = self._table.identifiers(self._layout.id)
        is_first = not self._writer.view().number_limit(EDGE) and self._options.on_conflict == "add"
        may_be_numbers = is_first and not column.null_count and pa.types.is_integer(column.type)
        if may_be_numbers and np.array_equal(column.to_numpy(), np.arange(len(column))):
            return {}
        rows = rows_where(column.is_valid())
        ids = columns.dictionary_encode(self._table.only(rows), self._layout.id)
        return dict(zip(rows.tolist(), ids.values.take(ids.codes).tolist(), strict=True))

    def _id_column(self) -> IdProperty | None:
        """A plain column called `id` is a property, but it still tells parallel edges apart."""
        name = next((x for x in self._layout.properties if self._key(x).lower() == "id"), None)
        is_needed = self._options.on_conflict != "add" or self._writer.view().count(EDGE)
        if not (name and is_needed):
            return None
        return IdProperty(self._key(name), to_list(self._table.values(name)))

    def _add_edges(self) -> tuple[Array, TableProperties]:
        table, roles = self._table, self._layout
        edges = np.empty(table.rows, NEW_EDGE)
        self._fill_ends(edges)
        edges["label"] = self._labels(EDGE)
        if roles.weight is None:
            edges["weight"], edges["form"] = 1.0, UNWEIGHTED
        else:
            columns.fill_weights(edges, table, roles.weight)
        self._shown.advance(len(edges))
        id_key = "~id" if "id" in map(self._key, roles.properties) else "id"
        ids, id_column = self._edge_ids(), self._id_column()
        pa.default_memory_pool().release_unused()  # what follows needs that memory
        placed = EdgeLoad(
            self._writer,
            self._options.on_conflict,
            table.load_notes,
            self._refuse,
            id_key if self._keeps_unusable_ids else None,
            self._shown.advance,
        ).place(edges, ids, id_column)

        def properties_of(rows: Array) -> TableProperties:
            numbers = np.where(rows, placed.numbers, ABSENT)
            return TableProperties(table, EDGE, numbers, placed.properties, Progress())

        if roles.id and placed.is_id_property.any():
            properties_of(placed.is_id_property).set(id_key, table.identifiers(roles.id), "last")
        if roles.weight and (lacks := ~placed.is_added | (edges["form"] == OTHER_WEIGHT)).any():
            properties_of(lacks).set(WEIGHT, table.numbers(roles.weight), "last")
        return placed.numbers, TableProperties(
            table, EDGE, placed.numbers, placed.properties, self._shown
        )

    def _read_end(self, name: str, option: str) -> tuple[columns.DictionaryColumn, Array]:
        """Return the ids of one end, with their prefix, and the label code of each."""
        end = self._ids(name)
        labels = np.full(len(end.values), self._label_code(VERTEX, getattr(self._options, option)))
        if name in self._layout.unprefixed:
            return end, labels
        return end._replace(values=self._prefix_ids(end.values, labels, option)), labels

    def _fill_ends(self, edges: Array) -> None:
        assert self._layout.source and self._layout.target
        tails, tail_labels = self._read_end(self._layout.source, "source_label")
        heads, head_labels = self._read_end(self._layout.target, "target_label")
        if self._options.strict:
            require_known_ends(self._writer.view(), (tails, heads), self._refuse)
        mentions, labels = (tails.values, heads.values), (tail_labels, head_labels)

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
        return UNLABELLED if label is None else self._writer.labels[kind].intern(label)

    def _prefix_ids(self, ids: Array, labels: Array, option: str) -> Array:
        if not (self._options.prefix_ids and len(ids)):
            return ids
        if labels[0] == UNLABELLED:
            raise LoadError(f"prefix_ids puts the label before each id, so it needs {option}=")
        names = self._writer.labels[VERTEX].names
        pairs = zip(labels.tolist(), ids.tolist(), strict=True)
        return object_array([canonical_id(f"{names[label]}:{each}") for label, each in pairs])


def _describe_type(values: ColumnValues) -> str:
    filled = values if isinstance(values, np.ndarray) else values.drop_null()[:1].to_pylist()
    first = next((each for each in filled if each is not None), None)
    return "empty" if first is None else f"{type(first).__name__}, such as {first!r:.40}"
