"""One unchanging state of the graph, read with arrays of element numbers."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import (
    NO_ROWS,
    Array,
    contains,
    distinct,
    growing_slices,
    mask_of,
    object_array,
    regroup,
)
from traverse.store.cache import property_table
from traverse.store.cache.adjacency import Adjacency
from traverse.store.cache.adjacency_tables import ALL_FIELDS, Selection
from traverse.store.cache.cache import Cache, Epoch
from traverse.store.cache.derived_table import Derived, Entry, derive, derive_entry
from traverse.store.cache.edge_table import EdgeLabelTable, EdgeTable
from traverse.store.cache.elements import ElementReader
from traverse.store.cache.id_table import ABSENT, IdTable
from traverse.store.cache.property_table import PropertyColumn
from traverse.store.format import keys
from traverse.store.format.catalog import EDGE, ID_KEY, LABEL_KEY, VERTEX, WEIGHT_KEY, Catalog
from traverse.store.format.ids import Id, canonical_id
from traverse.store.format.records import (
    BOTH,
    EDGE_ROW,
    FLOAT_WEIGHT,
    IN,
    INT_WEIGHT,
    OTHER_WEIGHT,
    OUT,
    PRESENTATIONS,
)
from traverse_backends.protocol import Reader

_TIMES = Selection(PRESENTATIONS, None, ("weight",))
_MOST_SELECTIONS = 1000
LabelFilter = Sequence[str] | frozenset[int] | None
"""Edge labels by name or by code. `None` is all."""
RemovedElements = dict[tuple[int, int], dict[int, Any]]
"""By kind and `ID_KEY` or `LABEL_KEY`: what removed elements had, by number."""


class KeyValues(NamedTuple):
    """The values that some elements have for one key."""

    key: int
    rows: Array | None
    """The places of the elements that have it, in ascending order. `None` is all."""
    column: PropertyColumn
    """One value for each of those."""

    @staticmethod
    def of(key: int, column: PropertyColumn) -> KeyValues:
        rows = None if column.present is None else column.present.nonzero()[0]
        return KeyValues(key, rows, column._replace(present=None))

    def masked(self, length: int) -> PropertyColumn:
        """Return the values as a column over all the elements, of which there are `length`."""
        return self.column._replace(present=mask_of(self.rows, length))


class View:
    """A snapshot with its catalog. Methods that take numbers expect existing elements."""

    is_restricted = False
    """Whether a strategy hides some elements. See `RestrictedView`."""

    def __init__(
        self,
        reader: Reader,
        catalog: Catalog,
        cache: Cache,
        epoch: Epoch,
        version: int | None = None,
    ) -> None:
        self.version = version
        """Equal in views of one commit. `None` inside a transaction that has written."""
        self.reader = reader
        self.catalog = catalog
        self.epoch = epoch
        self.adjacency = Adjacency(reader, cache, epoch)
        self._elements = ElementReader(reader, cache, epoch, catalog.next_number)
        self.cache = cache
        cache.vertex_limit = max(cache.vertex_limit, catalog.next_number[VERTEX])
        self._removed: RemovedElements | None = None
        self._selections: dict[Hashable, Selection] = {}

    def view(self) -> View:
        """A view is a source of traversals that never moves on."""
        return self

    def counting_reads(self) -> tuple[View, Callable[[], int]]:
        """Return this view anew, and a function that says how many records it has read."""
        reader = _CountingReader(self.reader)
        return View(reader, self.catalog, self.cache, self.epoch), lambda: reader.reads

    def remembering(self, removed: RemovedElements) -> View:
        """Return this view anew, still able to name some elements that it no longer has."""
        view = View(self.reader, self.catalog, self.cache, self.epoch)
        view._removed = removed
        return view

    def unrestricted(self) -> View:
        """Return this view with nothing hidden. Pass what it finds through `shows`."""
        return self

    def shows(self, kind: int, numbers: Array) -> Array:
        """Say which of these elements are not hidden."""
        return np.ones(len(numbers), bool)

    def count(self, kind: int, labels: Iterable[str] | None = None) -> int:
        """As `Catalog.count`, without hidden elements. Use this for any count that a user sees."""
        return self.catalog.count(kind, labels)

    def derive(
        self, name: Hashable, families: tuple[Hashable, ...], compute: Callable[[], Derived]
    ) -> Derived:
        """Return a value that depends only on these families of records, and cache it."""
        if self.is_restricted:
            return compute()
        return derive(self.cache, self.epoch, name, families, compute)

    def derive_entry(
        self, family: Hashable, key: Hashable, compute: Callable[[], tuple[Entry, int]]
    ) -> Entry:
        """As `derive`, for one of many values. `compute` gives the value and its size in bytes."""
        if self.is_restricted:
            return compute()[0]
        return derive_entry(self.cache, self.epoch, family, key, compute)

    # Finding elements

    def vertex_numbers(self, ids: Sequence[Id]) -> list[int]:
        """Return the number of each vertex, or `ABSENT`."""
        if len(ids) > sizes.FILL_PAGES and 16 * len(ids) > self.catalog.next_number[VERTEX]:
            known: dict[Id, int] = {}  # reading all ids a page at a time beats so many lookups
            for numbers in self.all_vertices():
                known.update(zip(self.ids(VERTEX, numbers).tolist(), numbers.tolist(), strict=True))
            return [known.get(each, ABSENT) for each in ids]
        return self._recorded_numbers(VERTEX, ids)

    def many_vertex_numbers(self, ids: Array) -> Array:
        """As `vertex_numbers`. Many integers are matched by sorting, if all ids are such."""
        if ids.dtype != object and 16 * len(ids) > self.catalog.next_number[VERTEX] > 0:
            numbers = np.concatenate([NO_ROWS, *self.all_vertices()])
            if len(numbers) and (known := self.ids(VERTEX, numbers)).dtype != object:
                order, asked = known.argsort(), ids.argsort()
                at = np.empty(len(ids), np.int64)
                at[asked] = order.take(known.take(order).searchsorted(ids.take(asked)), mode="clip")
                return np.where(known.take(at) == ids, numbers.take(at), ABSENT)
        return np.array(self.vertex_numbers(ids.tolist()), np.int64)

    def vertex_number(self, vertex_id: Id) -> int:
        with self.cache.lock:
            table = self.cache.table(self.epoch, IdTable, VERTEX)
            if (number := table.entries.get(vertex_id)) is None:
                size, number = table.size, table.fetch(self.reader, vertex_id)
                self.cache.trim(table, size)
            return number

    def _recorded_numbers(self, kind: int, ids: Sequence[Id]) -> list[int]:
        with self.cache.lock:
            table = self.cache.table(self.epoch, IdTable, kind)
            try:
                return list(map(table.entries.__getitem__, ids))
            except KeyError:
                size = table.size
                found = [table.fetch(self.reader, each) for each in ids]
                self.cache.trim(table, size)
                return found

    def edges_by_id(self, ids: Sequence[Id]) -> Array:
        """Return a row for each id. Its form is `NO_EDGE` where there is no such edge."""
        end = self.catalog.next_number[EDGE]
        own = [each if isinstance(each, int) and 0 <= each < end else end for each in ids]
        numbers = np.array(own, np.int64)
        if self.catalog.named_edges:  # an edge that has another id does not answer to its number
            is_named = self.values(EDGE, ID_KEY, numbers).present
            numbers[slice(None) if is_named is None else is_named] = end
            recorded = np.array(self._recorded_numbers(EDGE, ids), np.int64)
            numbers = np.where(recorded == ABSENT, numbers, recorded)
        return self.edges(numbers)

    def edge_ids_among(self, numbers: range) -> list[Id]:
        """Return those of `numbers` that other edges were given as their ids."""
        if len(numbers) > self.catalog.named_edges:
            ids = map(canonical_id, keys.all_ids(self.reader, EDGE))
            return [each for each in ids if isinstance(each, int) and each in numbers]
        found = self._recorded_numbers(EDGE, numbers)
        return [each for each, owner in zip(numbers, found, strict=True) if owner != ABSENT]

    def has_vertices(self, numbers: Array) -> Array:
        """Say which of these vertices still exist."""
        present = self.values(VERTEX, LABEL_KEY, numbers).present
        return np.ones(len(numbers), bool) if present is None else present

    def all_vertices(self) -> Iterator[Array]:
        """Yield every vertex in order of creation, a batch at a time."""
        return self._all_numbers(VERTEX)

    def all_edge_numbers(self) -> Iterator[Array]:
        """Yield every edge in order of creation, a batch at a time."""
        return self._all_numbers(EDGE)

    def all_edges(self) -> Iterator[Array]:
        """As `all_edge_numbers`, with a whole row for each edge."""
        return map(self.edges, self._all_numbers(EDGE))

    def _all_numbers(self, kind: int) -> Iterator[Array]:
        end, count = self.catalog.next_number[kind], self.catalog.count(kind)
        if 2 * count < end:  # looking at every number would cost more than the scan itself
            segments = range(((end - 1) >> sizes.SEGMENT_BITS) + 1)
            live = (self._elements.live_numbers(kind, each) for each in segments)
            yield from regroup(live, sizes.FIRST_BATCH_ROWS, sizes.BATCH_ROWS)
            return
        for part in growing_slices(end, sizes.FIRST_BATCH_ROWS, sizes.BATCH_ROWS):
            numbers = np.arange(part.start, part.stop)
            if len(existing := numbers if count == end else self._elements.existing(kind, numbers)):
                yield existing

    # Topology

    def selection(self, direction: int, labels: LabelFilter, fields: tuple[str, ...]) -> Selection:
        """Describe the edges with any of `labels`; `None` is every label."""
        labels = tuple(labels) if type(labels) is list else labels
        if selection := self._selections.get(key := (direction, labels, fields)):
            return selection
        is_coded = labels is None or isinstance(labels, frozenset)
        codes: Any = labels if is_coded else self.catalog.label_codes(EDGE, labels)  # type: ignore[arg-type]
        if codes is not None and len(codes) == len(self.catalog.labels[EDGE].names):
            codes = None  # shares the cache with steps that name no label
        if len(self._selections) > _MOST_SELECTIONS:
            self._selections = {}
        selection = self._selections[key] = Selection(direction, codes, fields)
        return selection

    def user_edge_labels(self) -> frozenset[int] | None:
        """Return the labels that a search follows when it is given none: no internal one."""
        return self.catalog.user_label_codes(EDGE)

    def are_user_elements(self, kind: int, data: Array) -> Array | None:
        """Say which vertex numbers or edge rows have a user's label. `None` is all."""
        if (own := self.catalog.user_label_codes(kind)) is None:
            return None
        return np.isin(self.vertex_labels(data) if kind == VERTEX else data["label"], list(own))

    def incident_edges(
        self, vertices: Array, direction: int, labels: LabelFilter
    ) -> Iterator[tuple[slice, Array, Array]]:
        """Yield some rows of `vertices`, how many edges each has, and the rows of those edges."""
        selection = self.selection(direction, labels, ALL_FIELDS)
        for part, counts, columns in self.adjacency.lists(vertices, selection):
            near, rows = vertices[part].repeat(counts), np.empty(len(columns[0]), EDGE_ROW)
            far, rows["weight"], rows["edge"], rows["label"], rows["form"], incoming = columns
            rows["incoming"] = incoming
            if direction == BOTH:
                near, far = np.where(incoming, far, near), np.where(incoming, near, far)
            rows["tail"], rows["head"] = (far, near) if direction == IN else (near, far)
            yield part, counts, rows

    def all_incident_edges(self, vertices: Array, direction: int, labels: LabelFilter) -> Array:
        """Return the rows that `incident_edges` yields, as one array."""
        found = self.incident_edges(vertices, direction, labels) if len(vertices) else ()
        return np.concatenate([np.empty(0, EDGE_ROW), *(rows for _, _, rows in found)])

    def edges_between(self, tails: Array, heads: Array, labels: LabelFilter) -> Iterator[Array]:
        """Yield the rows of the edges from each tail to its head. An edge may come twice.

        Each pair is read from whichever of its ends has fewer edges.
        """
        pairs = np.sort(_pair_codes(tails, heads))
        out = self.adjacency.degrees(tails, self.selection(OUT, labels, ()))
        back = self.adjacency.degrees(heads, self.selection(IN, labels, ()))
        for direction, ends in ((OUT, tails[out <= back]), (IN, heads[back < out])):
            found = self.incident_edges(distinct(ends), direction, labels) if len(ends) else ()
            for _, _, edges in found:
                yield edges.compress(contains(pairs, _pair_codes(edges["tail"], edges["head"])))

    def presentations(self, vertices: Array) -> Iterator[tuple[slice, Array, Array]]:
        """Yield some rows of `vertices`, how often each was presented, and when."""
        if self.catalog.presentations and len(vertices):
            for part, counts, (times,) in self.adjacency.lists(vertices, _TIMES):
                yield part, counts, times

    def edges(self, numbers: Array) -> Array:
        """Return the rows of edges."""
        return self._elements.edge_fields(numbers, EdgeTable)

    def edge_labels(self, numbers: Array) -> Array:
        """Return the label code of each edge, or `NO_LABEL` where there is no such edge."""
        return self._elements.edge_fields(numbers, EdgeLabelTable)

    # Properties

    def ids(self, kind: int, numbers: Array) -> Array:
        if kind == EDGE and not self.catalog.named_edges:
            return numbers
        return self._intrinsic(kind, ID_KEY, numbers)

    def vertex_labels(self, numbers: Array) -> Array:
        """Return the label code of each vertex."""
        return self._intrinsic(VERTEX, LABEL_KEY, numbers).astype(np.int64, copy=False)

    def _intrinsic(self, kind: int, key: int, numbers: Array) -> Array:
        """Read ids or labels. An edge that was given no id has its number."""
        values, present, _ = self._elements.values(kind, key, numbers).decoded()
        if present is None:
            return values  # type: ignore[no-any-return]
        removed = self._removed.get((kind, key)) if self._removed else None
        whole = numbers.astype(object if removed else values.dtype)
        if removed:
            whole[~present] = [removed.get(each, each) for each in numbers[~present].tolist()]
        whole[present] = values
        return whole

    def values(self, kind: int, key: int | None, numbers: Array) -> PropertyColumn:
        """Return what these elements have for a key. `None` is a key the graph does not know."""
        return self.encoded_values(kind, key, numbers).decoded()

    def encoded_values(self, kind: int, key: int | None, numbers: Array) -> PropertyColumn:
        """As `values`, but text, Booleans and times may stay in an `EncodedArray`."""
        if key is None:
            return PropertyColumn(NO_ROWS, np.zeros(len(numbers), bool), False)
        if kind == EDGE and key == WEIGHT_KEY:
            return self.weights(self.edges(numbers))
        return self._elements.values(kind, key, numbers)

    def weights(self, edges: Array | Mapping[str, Array]) -> PropertyColumn:
        """Return the weight property of edge rows, with the types it was written with."""
        forms, weights = edges["form"], edges["weight"]
        if (forms == FLOAT_WEIGHT).all():
            return PropertyColumn(weights.copy(), None, False)
        if (forms == INT_WEIGHT).all():
            return PropertyColumn(weights.astype(np.int64), None, False)
        floats, ints, others = (
            (forms == form).nonzero()[0] for form in (FLOAT_WEIGHT, INT_WEIGHT, OTHER_WEIGHT)
        )
        parts = [
            (floats, PropertyColumn(weights[floats], None, False)),
            (ints, PropertyColumn(weights[ints].astype(np.int64), None, False)),
            (others, self._elements.values(EDGE, WEIGHT_KEY, edges["edge"][others])),
        ]
        return property_table.merge_columns(parts, len(forms))

    def few_properties(self, kind: int, numbers: Array) -> list[dict[str, Any]] | None:
        """Return all properties of a few vertices, or `None` where reading columns is better."""
        rows = self._elements.vertex_rows(numbers) if kind == VERTEX else None
        names = self.catalog.keys.names
        return [{names[key]: x for key, x in row.items()} for row in rows] if rows else None

    def stored_properties(self, kind: int, numbers: Array) -> dict[str, Any]:
        """Return all properties of the one element in `numbers`. A value may be a `Several`."""
        names = self.catalog.keys.names
        return {names[x.key]: x.column.values.tolist()[0] for x in self.properties(kind, numbers)}

    def properties(self, kind: int, numbers: Array) -> Iterator[KeyValues]:
        """Yield all values of these elements, in the order of the keys' first use.

        The work follows the number of values, however many different keys they have.
        """
        if kind == EDGE and len((weights := self.weights(self.edges(numbers))).values):
            yield KeyValues.of(WEIGHT_KEY, weights)
        for key, rows, records in self._elements.key_uses(kind, numbers):
            if kind == EDGE and key == WEIGHT_KEY:
                continue
            if rows is None:
                yield KeyValues.of(key, self._elements.values(kind, key, numbers))
            elif records is None:
                yield KeyValues(key, rows, self._elements.values(kind, key, numbers[rows]))
            else:
                yield KeyValues(key, rows, property_table.read_values(records, numbers[rows]))

    def key_holders(self, kind: int, numbers: Array) -> Iterator[tuple[int, Array]]:
        """Yield each key that these elements have, with those that may have it."""
        uses = {use.key: use.rows for use in self._elements.key_uses(kind, numbers)}
        for key, rows in ({**uses, WEIGHT_KEY: None} if kind == EDGE else uses).items():
            yield key, numbers if rows is None else numbers[rows]

    def label_names(self, kind: int, codes: Array) -> Array:
        return object_array(self.catalog.labels[kind].names).take(codes)


def _pair_codes(tails: Array, heads: Array) -> Array:
    codes: Array = tails.astype(np.int64) << 32 | heads  # may wrap, but stays unique
    return codes


class _CountingReader:
    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self.reads = 0

    def get(self, key: bytes) -> bytes | None:
        self.reads += 1
        return self._reader.get(key)

    def get_many(self, keys: Sequence[bytes], *, are_close: bool) -> list[bytes | None]:
        self.reads += len(keys)
        return self._reader.get_many(keys, are_close=are_close)

    def scan(self, start: bytes, stop: bytes) -> Iterator[tuple[bytes, bytes]]:
        self.reads += 1
        for pair in self._reader.scan(start, stop):
            self.reads += 1
            yield pair
