"""Changing the graph, an array of elements at a time. Single writes and loads both end here."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import Array, group, object_array, slices, stable_order
from traverse.datatypes.elements import (
    BOTH,
    EDGE,
    EDGE_ROW,
    EXACT_INT_WEIGHT,
    FLOAT_WEIGHT,
    IN,
    INT_WEIGHT,
    KIND_NAMES,
    MOST_ELEMENTS,
    NO_EDGE,
    OTHER_WEIGHT,
    OUT,
    VERTEX,
    EdgeFields,
    inline_weight,
)
from traverse.datatypes.ids import Id, generate_id
from traverse.errors import InvalidValue, LimitExceeded
from traverse.store.cache.adjacency_tables import Selection
from traverse.store.cache.cache import Cache, DirtyPages, add_dirty_pages
from traverse.store.cache.dict_tables import IDS
from traverse.store.format import keys
from traverse.store.format.catalog import ID_KEY, LABEL_KEY, WEIGHT_KEY, Catalog, NameDictionary
from traverse.store.format.records import EDGE_RECORD, PRESENTATIONS
from traverse.store.format.value_codec import any_multi_valued, decode_value
from traverse.store.stored_view import StoredView
from traverse.store.transactions import edge_writes
from traverse.store.transactions.index_maintainer import IndexMaintainer
from traverse.store.transactions.property_writes import Values, write_values
from traverse.store.transactions.write_buffer import SavepointLog, WriteBuffer
from traverse.store.view import View

Maintainer = TypeVar("Maintainer", bound=IndexMaintainer)
ProgressCallback = Callable[[int], None]
"""Told how many more rows of a long write are done."""


def _ignore_progress(rows: int) -> None:
    pass


class Writer:
    """Keeps adjacency lists, properties, indexes and counts in step. Callers check the input."""

    def __init__(
        self,
        buffer: WriteBuffer,
        cache: Cache,
        before: StoredView,
        index_types: Sequence[type[IndexMaintainer]],
    ) -> None:
        self.buffer = buffer
        self.catalog = before.catalog.copy()
        self.dirty_pages: DirtyPages = {}
        """All that the views made so far differ by from the one this started on."""
        self._index_types = index_types
        self.maintainers = self._start_maintainers() if self.catalog.has_indexes else []
        self._cache = cache
        self._view: StoredView | None = before

    @property
    def labels(self) -> tuple[NameDictionary, NameDictionary]:
        """The labels of vertices and of edges. `intern` gives the code for a new element."""
        return self.catalog.labels

    @property
    def keys(self) -> NameDictionary:
        return self.catalog.keys

    def view(self) -> View:
        """Return the graph with everything written so far."""
        return self.stored()

    def define(self, sort: str, name: str, definition: Mapping[str, Any]) -> None:
        """Build an index of this type or, for any other sort, just keep the definition."""
        if index_type := next((x for x in self._index_types if x.type_name == sort), None):
            self.maintainer(index_type).build(name, definition)
        else:
            self.catalog.set_definition(sort, name, definition)

    def drop_index(self, sort: str, name: str) -> None:
        self.maintainer(next(x for x in self._index_types if x.type_name == sort)).drop(name)

    def stored(self) -> StoredView:
        if (
            self._view is None
            or self.buffer.dirty_pages
            or self._view.catalog.definitions is not self.catalog.definitions
        ):
            self._view = None  # after Ctrl-C here, the next call starts again
            add_dirty_pages(self.dirty_pages, self.buffer.dirty_pages)
            epoch = self._cache.advance(self.buffer.dirty_pages)
            self.buffer.dirty_pages = {}
            self._view = StoredView(self.buffer.snapshot(), self.catalog.copy(), self._cache, epoch)
        return self._view

    def _start_maintainers(self) -> list[IndexMaintainer]:
        return [each(self) for each in self._index_types if each.definitions(self.catalog)]

    def maintainer(self, index_type: type[Maintainer]) -> Maintainer:
        """Return the maintainer of a type of index, which from now on is told of changes."""
        by_type = {type(each): each for each in self.maintainers}
        own = by_type[index_type] = by_type.get(index_type) or index_type(self)
        self.maintainers = [by_type[each] for each in self._index_types if each in by_type]
        return own  # type: ignore[return-value]

    def indexes(self) -> list[IndexMaintainer]:
        """Return the maintainers that must be told of changes."""
        return self.maintainers and [each for each in self.maintainers if each.is_active]

    def flush_indexes(self) -> None:
        for index in self.maintainers:
            index.flush()

    def restore(self, view: StoredView, catalog: Catalog, since: SavepointLog) -> None:
        """Go back to an earlier view and catalog of this writer."""
        add_dirty_pages(self.buffer.dirty_pages, since.dirty_pages)
        self.buffer.write({key: view.reader.get(key) for key in since.keys})
        self.catalog, self._view = catalog, None
        self.maintainers = self._start_maintainers()  # drops their deferred work

    def add_vertices(self, ids: Sequence[Id], labels: Array) -> Array:
        """Add vertices with unused ids, and return their numbers."""
        first = self._allocate(VERTEX, len(ids))
        self._count(VERTEX, labels, 1)
        numbers = np.arange(first, first + len(ids))
        for part in slices(len(ids), sizes.WRITE_ROWS):
            self._assign_ids(VERTEX, numbers[part], ids[part])
            write_values(
                self.buffer, VERTEX, LABEL_KEY, numbers[part], labels[part].astype(np.int64)
            )
        return numbers

    def add_edges(
        self,
        edges: Array,
        advance: ProgressCallback = _ignore_progress,
        ids: Mapping[int, Id] | None = None,
    ) -> Array:
        """Add edge records, and return their numbers. `advance` hears of each edge three times.

        `ids` has, by row, the unused ids of those edges that come with one.
        The caller follows up with `set_values` for the weights whose form is `OTHER_WEIGHT`.
        """
        for index in self.indexes():
            index.check_ends(edges["tail"])
            index.check_ends(edges["head"])
        if ids or self.catalog.named_edges:
            self._assign_edge_ids(len(edges), ids or {})
        first = self._allocate(EDGE, len(edges))
        self._count(EDGE, edges["label"], 1)
        for direction in (OUT, IN):
            edge_writes.append(self.buffer, direction, edges, first, advance)
        numbers = np.arange(first, first + len(edges))
        for part in slices(len(edges), sizes.WRITE_ROWS):
            edge_writes.write_records(self.buffer, numbers[part], edges[part])
            self._after_change(EDGE, WEIGHT_KEY, numbers[part])
            advance(part.stop - part.start)
        return numbers

    def add_edge(self, edge: EdgeFields) -> None:
        """As `add_edges`, for one edge whose ends are checked and whose number is a free id."""
        number = self._allocate(EDGE, 1)
        self._count_label(EDGE, edge[3], 1)
        edge_writes.append_one(self.buffer, OUT, edge, number)
        edge_writes.append_one(self.buffer, IN, edge, number)
        edge_writes.append_record(self.buffer, number, edge)
        if self.maintainers:
            self._after_change(EDGE, WEIGHT_KEY, np.array([number]))

    def _assign_edge_ids(self, count: int, ids: Mapping[int, Id]) -> None:
        """Record given ids, and generate one for each edge whose number is another's id."""
        view, first = self.stored(), self.catalog.next_number[EDGE]
        new = range(first, first + count)
        names = {first + row: each for row, each in ids.items()}
        taken = {*names.values(), *view.edge_ids_among(new)}

        def is_taken(each: Id) -> bool:
            return each in taken or view.edges_by_id([each])["form"][0] != NO_EDGE

        for number in taken:
            if isinstance(number, int) and number in new and number not in names:
                names[number] = generate_id(is_taken)
        if names := {number: each for number, each in names.items() if number != each}:
            self.catalog.named_edges += len(names)
            self._assign_ids(EDGE, np.array(list(names)), list(names.values()))

    def present(self, vertices: Array, times: Array) -> None:
        """Add a presentation to each vertex."""
        first = self.catalog.presentations
        if first + len(vertices) > MOST_ELEMENTS:
            raise LimitExceeded(f"a store holds at most {MOST_ELEMENTS:,} presentations")
        records = np.zeros(len(vertices), EDGE_RECORD)
        records["tail"], records["weight"], records["form"] = vertices, times, FLOAT_WEIGHT
        self.catalog.presentations += len(vertices)
        if len(vertices):
            edge_writes.append(self.buffer, PRESENTATIONS, records, first, _ignore_progress)

    def _presentation_rows(self, vertices: Array) -> Iterator[Array]:
        selection = Selection(PRESENTATIONS, None, ("edge", "weight"))
        for part, counts, (numbers, times) in self.stored().adjacency.lists(vertices, selection):
            rows = np.zeros(len(numbers), EDGE_ROW)
            rows["edge"], rows["tail"] = numbers, vertices[part].repeat(counts)
            rows["weight"], rows["form"] = times, FLOAT_WEIGHT
            yield rows

    def merge_vertices(self, kept: int, removed: int) -> None:
        """Remove a vertex, after moving its presentations and the user's edges to another."""
        self._move_edges(removed, kept)
        if self.catalog.presentations and (
            moved := list(self._presentation_rows(np.array([removed])))
        ):
            rows = np.concatenate([*moved, *self._presentation_rows(np.array([kept]))])
            edge_writes.join_lists(self.buffer, PRESENTATIONS, rows, kept)
        self.remove_vertices(np.array([removed]))

    def _move_edges(self, source: int, target: int) -> None:
        """The edges keep their numbers, so their ids, properties and index records stay valid."""
        view = self.stored()
        edges = view.all_incident_edges(np.array([source]), BOTH, view.user_edge_labels())
        if not len(edges):
            return
        edges = edges.take(group(edges["edge"])[0])
        for direction in (OUT, IN):
            near, far = edge_writes.ENDS[direction]
            is_own = edges[near] == source
            others = edges[~is_own]
            others[far] = target
            for part in slices(len(others), sizes.WRITE_ROWS):
                edge_writes.rewrite(self.buffer, direction, others[part])
            if is_own.any():
                held = view.all_incident_edges(np.array([target]), direction, None)
                rows = np.concatenate((held, edges[is_own]))
                rows[far][rows[far] == source] = target
                edge_writes.join_lists(self.buffer, direction, rows, target)
        for end in ("tail", "head"):
            edges[end][edges[end] == source] = target
        for part in slices(len(edges), sizes.WRITE_ROWS):
            edge_writes.write_records(self.buffer, edges["edge"][part], edges[part])

    def relabel(self, vertices: Array, labels: Array) -> None:
        self._before_change(VERTEX, LABEL_KEY, vertices)
        self._count(VERTEX, self.stored().vertex_labels(vertices), -1)
        self._count(VERTEX, labels, 1)
        write_values(self.buffer, VERTEX, LABEL_KEY, vertices, labels.astype(np.int64))
        self._after_change(VERTEX, LABEL_KEY, vertices)

    def set_values(self, kind: int, key: int, numbers: Array, values: Values) -> None:
        """Set one property on elements that are each named once. `None` removes it."""
        if any_multi_valued(values):
            if kind == EDGE:
                name = self.catalog.keys.names[key]
                raise InvalidValue(f"an edge cannot have several values for {name!r}")
            self.catalog.several |= {key}
        self._before_change(kind, key, numbers)
        if kind == EDGE and key == WEIGHT_KEY:
            self._set_weights(numbers, values)
        else:
            write_values(self.buffer, kind, key, numbers, values)
        self._after_change(kind, key, numbers)

    def _set_weights(self, numbers: Array, values: Values) -> None:
        edges = self.stored().edges(numbers)
        was_paged = edges["form"] == OTHER_WEIGHT
        cells = values if isinstance(values, np.ndarray) else object_array(values)
        if cells.dtype.kind == "f":
            edges["weight"], edges["form"] = cells, FLOAT_WEIGHT
        elif cells.dtype.kind == "i" and (abs(cells.astype(float)) < EXACT_INT_WEIGHT).all():
            edges["weight"], edges["form"] = cells, INT_WEIGHT
        else:
            inline = map(inline_weight, map(decode_value, cells.tolist()))
            edges["weight"], edges["form"] = zip(*inline, strict=True)
        is_paged = edges["form"] == OTHER_WEIGHT
        if len(rows := (was_paged | is_paged).nonzero()[0]):
            paged = np.where(is_paged[rows], cells[rows].astype(object), None)
            write_values(self.buffer, EDGE, WEIGHT_KEY, numbers[rows], paged)
        self._rewrite_edges(edges)

    def remove_edges(self, edges: Array) -> None:
        """Remove edges, given their rows, each once."""
        if len(edges):
            self._remove_properties(EDGE, edges["edge"])
            self._count(EDGE, edges["label"], -1)
            if self.catalog.named_edges:
                self._remove_ids(EDGE, edges["edge"])
            gone = edges.copy()
            gone["weight"] = gone["form"] = 0
            self._rewrite_edges(gone)

    def remove_vertices(self, numbers: Array) -> None:
        """Remove vertices, each named once, with their edges."""
        with ExitStack() as stack:
            for index in self.indexes():
                numbers = stack.enter_context(index.removing_vertices(numbers))
            self._remove_vertices(numbers)

    def _remove_vertices(self, numbers: Array) -> None:
        view = self.stored()
        edges = view.all_incident_edges(numbers, BOTH, None)
        self.remove_edges(edges.take(group(edges["edge"])[0]))
        self._remove_properties(VERTEX, numbers)
        if self.catalog.presentations:
            for rows in self._presentation_rows(numbers):
                rows["form"] = NO_EDGE
                edge_writes.rewrite(self.buffer, PRESENTATIONS, rows)
        self._count(VERTEX, view.vertex_labels(numbers), -1)
        self._remove_ids(VERTEX, numbers)
        write_values(self.buffer, VERTEX, LABEL_KEY, numbers, [None] * len(numbers))

    def write_index_records(self, records: Mapping[bytes, bytes | None]) -> None:
        """Write records that are read without the cache. `None` deletes one."""
        self.buffer.write(records)
        self._view = None

    def erase(self, prefix: bytes) -> None:
        records = keys.under(self.buffer, prefix)
        while doomed := {record: None for record, _ in islice(records, sizes.WRITE_ROWS)}:
            self.buffer.write(doomed)
        self._view = None

    def _allocate(self, kind: int, count: int) -> int:
        """Return the first of some new numbers."""
        first = self.catalog.next_number[kind]
        if first + count > MOST_ELEMENTS:
            raise LimitExceeded(
                f"this store has used up its {MOST_ELEMENTS:,} {KIND_NAMES[kind]} numbers; "
                "load its data into a new one"
            )
        self.catalog.next_number[kind] += count
        return first

    def _count(self, kind: int, labels: Array, sign: int) -> None:
        for part in slices(len(labels), sizes.WRITE_ROWS):
            totals = np.bincount(labels[part])
            for label in totals.nonzero()[0].tolist():
                self._count_label(kind, label, sign * int(totals[label]))

    def _count_label(self, kind: int, label: int, change: int) -> None:
        counts = self.catalog.label_counts[kind]
        counts[label] = counts.get(label, 0) + change
        if not counts[label]:
            del counts[label]

    def _assign_ids(self, kind: int, numbers: Array, ids: Sequence[Id]) -> None:
        self.record_ids(kind, ids, numbers)
        write_values(self.buffer, kind, ID_KEY, numbers, ids)

    def record_ids(self, kind: int, ids: Sequence[Id], numbers: Array) -> None:
        self._write_ids(kind, ids, [number.to_bytes(4) for number in numbers.tolist()])

    def _remove_ids(self, kind: int, numbers: Array) -> None:
        ids = self.stored().column(kind, ID_KEY, numbers).values.tolist()
        self._write_ids(kind, ids, [None] * len(ids))
        write_values(self.buffer, kind, ID_KEY, numbers, [None] * len(numbers))

    def _write_ids(self, kind: int, ids: Sequence[Id], records: Sequence[bytes | None]) -> None:
        self.buffer.mark_dirty(IDS, list(ids))
        id_keys = [keys.element_id(kind, each) for each in ids]
        self.buffer.write(dict(zip(id_keys, records, strict=True)))

    def _rewrite_edges(self, edges: Array) -> None:
        for direction in (OUT, IN):
            near, _ = edge_writes.ENDS[direction]
            order = stable_order(edges[near].astype(np.int64))  # so that each page is written once
            for part in slices(len(edges), sizes.WRITE_ROWS):
                edge_writes.rewrite(self.buffer, direction, edges.take(order[part]))
        for part in slices(len(edges), sizes.WRITE_ROWS):
            records: Any = edges[part].copy()
            records[records["form"] == 0] = 0
            edge_writes.write_records(self.buffer, edges["edge"][part], records)

    def _remove_properties(self, kind: int, numbers: Array) -> None:
        for key, holders in self.stored().key_holders(kind, numbers):
            self._before_change(kind, key, holders)
            write_values(self.buffer, kind, key, holders, [None] * len(holders))

    def _before_change(self, kind: int, key: int, numbers: Array) -> None:
        for index in self.indexes():
            index.before_change(kind, key, numbers)

    def _after_change(self, kind: int, key: int, numbers: Array) -> None:
        for index in self.indexes():
            index.after_change(kind, key, numbers)
