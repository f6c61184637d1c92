"""One unchanging state of the graph, read with arrays of element numbers."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from traverse import sizes
from traverse.arrays import NO_ROWS, Array, growing_slices, object_array, runs, slices, stable_order
from traverse.store import indexes, keys, properties
from traverse.store.adjacency import ALL_FIELDS, Adjacency, Selection
from traverse.store.cache import Cache, Epoch
from traverse.store.catalog import EDGE, ID_KEY, LABEL_KEY, VERTEX, WEIGHT_KEY, Catalog
from traverse.store.edges import EdgeTable
from traverse.store.ids import Id
from traverse.store.properties import Found, PropertyTable
from traverse.store.records import EDGE_ROW, FLOAT_WEIGHT, INT_WEIGHT, NO_EDGE, OTHER_WEIGHT
from traverse_backends.protocol import Reader

IDS = "ids"
ABSENT = -1
"""The number of an element that does not exist."""


class View:
    """A snapshot with its catalog. Methods that take numbers expect existing elements."""

    def __init__(self, reader: Reader, catalog: Catalog, cache: Cache, epoch: Epoch) -> None:
        self.reader = reader
        self.catalog = catalog
        self.epoch = epoch
        self.adjacency = Adjacency(reader, cache, epoch)
        self._cache = cache

    def view(self) -> View:
        """A view is a source of traversals that never moves on."""
        return self

    def counting_reads(self) -> tuple[View, Callable[[], int]]:
        """Return this view anew, and a function that says how many records it has read."""
        reader = _CountingReader(self.reader)
        return View(reader, self.catalog, self._cache, self.epoch), lambda: reader.reads

    # Finding elements

    def vertex_numbers(self, ids: Sequence[Id]) -> list[int]:
        """Return the number of each vertex, or `ABSENT`."""
        if len(ids) > sizes.FILL_PAGES and 16 * len(ids) > self.catalog.next_number[VERTEX]:
            known: dict[Id, int] = {}  # reading all ids a page at a time beats so many lookups
            for numbers in self.all_vertices():
                known.update(zip(self.ids(VERTEX, numbers).tolist(), numbers.tolist(), strict=True))
            return [known.get(each, ABSENT) for each in ids]
        with self._cache.lock:
            table = self._cache.table(self.epoch, _IdTable)
            try:
                return [table.numbers[each] for each in ids]
            except KeyError:
                size = table.size
                found = [table.fetch(self.reader, each) for each in ids]
                self._cache.trim(table, size)
                return found

    def edges_by_id(self, ids: Sequence[Id]) -> Array:
        """Return a row for each id. Its form is `NO_EDGE` where there is no such edge."""
        end = self.catalog.next_number[EDGE]
        numbers = [each if isinstance(each, int) and 0 <= each < end else end for each in ids]
        return self.edges(np.array(numbers, np.int64))

    def all_vertices(self) -> Iterator[Array]:
        """Yield every vertex in order of creation, a batch at a time."""
        none_removed = self.catalog.count(VERTEX) == self.catalog.next_number[VERTEX]
        for numbers in self._all_numbers(VERTEX):
            present = None if none_removed else self.values(VERTEX, LABEL_KEY, numbers).present
            if len(existing := numbers if present is None else numbers[present]):
                yield existing

    def all_edges(self) -> Iterator[Array]:
        """Yield the row of every edge in order of creation, a batch at a time."""
        for numbers in self._all_numbers(EDGE):
            rows = self.edges(numbers)
            if len(existing := rows.compress(rows["form"] != NO_EDGE)):
                yield existing

    def _all_numbers(self, kind: int) -> Iterator[Array]:
        end = self.catalog.next_number[kind]
        for part in growing_slices(end, sizes.FIRST_BATCH_ROWS, sizes.BATCH_ROWS):
            yield np.arange(part.start, part.stop)

    def indexed(self, kind: int, key: int, ranges: list[indexes.Range]) -> Array:
        """Return the candidates that an index has in `ranges`, in order of creation."""
        return indexes.candidates(self.reader, kind, key, ranges)

    # Topology

    def selection(
        self, direction: int, labels: Sequence[str] | None, fields: tuple[str, ...]
    ) -> Selection:
        """Describe the edges with any of `labels`; `None` is every label."""
        codes = None if labels is None else self.catalog.label_codes(EDGE, labels)
        if codes is not None and len(codes) == len(self.catalog.labels[EDGE].names):
            codes = None  # shares the cache with steps that name no label
        return Selection(direction, codes, fields)

    def incident_edges(
        self, vertices: Array, direction: int, labels: Sequence[str] | None
    ) -> Iterator[tuple[slice, Array, Array]]:
        """Yield some rows of `vertices`, how many edges each has, and the rows of those edges."""
        selection = self.selection(direction, labels, ALL_FIELDS)
        for part, counts, columns in self.adjacency.lists(vertices, selection):
            fields = dict(zip(ALL_FIELDS, columns, strict=True))
            near, far = vertices[part].repeat(counts), fields.pop("neighbour")
            rows = np.empty(len(far), EDGE_ROW)
            for field, column in fields.items():
                rows[field] = column
            rows["tail"] = np.where(fields["incoming"], far, near)
            rows["head"] = np.where(fields["incoming"], near, far)
            yield part, counts, rows

    def edges(self, numbers: Array) -> Array:
        """Return the rows of edges."""
        rows = np.empty(len(numbers), EDGE_ROW)
        for part, found in self._paged(numbers, EdgeTable):
            if part is None:
                return found  # type: ignore[no-any-return]
            rows[part] = found
        return rows

    # Properties

    def ids(self, kind: int, numbers: Array) -> Array:
        return self.values(VERTEX, ID_KEY, numbers).values if kind == VERTEX else numbers

    def vertex_labels(self, numbers: Array) -> Array:
        """Return the label code of each vertex."""
        return self.values(VERTEX, LABEL_KEY, numbers).values.astype(np.int64, copy=False)

    def values(self, kind: int, key: int | None, numbers: Array) -> Found:
        """Return what these elements have for a key. `None` is a key the graph does not know."""
        if key is None:
            return Found(NO_ROWS, np.zeros(len(numbers), bool), False)
        if kind == EDGE and key == WEIGHT_KEY:
            return self.weights(self.edges(numbers))
        return self._stored_values(kind, key, numbers)

    def weights(self, edges: Array) -> Found:
        """Return the weight property of edge rows, with the types it was written with."""
        forms, weights = edges["form"], edges["weight"]
        if (forms == FLOAT_WEIGHT).all():
            return Found(weights.copy(), None, False)
        floats, ints, others = (
            (forms == form).nonzero()[0] for form in (FLOAT_WEIGHT, INT_WEIGHT, OTHER_WEIGHT)
        )
        parts = [
            (floats, Found(weights[floats], None, False)),
            (ints, Found(weights[ints].astype(np.int64), None, False)),
            (others, self._stored_values(EDGE, WEIGHT_KEY, edges["edge"][others])),
        ]
        return properties.joined(parts, len(edges))

    def keys_in_use(self, kind: int, numbers: Array) -> list[int]:
        """Return the property keys that these elements may have, in order of first use."""
        found = [
            key for key in properties.keys_in_use(self.reader, kind, numbers) if key > LABEL_KEY
        ]
        return sorted({WEIGHT_KEY, *found}) if kind == EDGE else found

    def label_names(self, kind: int, codes: Array) -> Array:
        return object_array(self.catalog.labels[kind].names).take(codes)

    def _stored_values(self, kind: int, key: int, numbers: Array) -> Found:
        parts = self._paged(numbers, PropertyTable, kind, key)
        if len(parts) == 1 and parts[0][0] is None:
            return parts[0][1]  # type: ignore[no-any-return]
        return properties.joined(parts, len(numbers))

    def _paged(
        self, numbers: Array, make: Callable[..., EdgeTable | PropertyTable], *name: Hashable
    ) -> list[tuple[Any, Any]]:
        """Read rows through a cached table, in parts if many pages are missing.

        Returns pairs of the positions in `numbers` (`None` for all) and what was read for them.
        """
        cache = self._cache
        with cache.lock:
            table = cache.table(self.epoch, make, *name)
            try:
                return [(None, table.take(self.reader, numbers))]
            except IndexError:
                size = table.size
                missing = table.missing_pages(numbers)
                if fits := len(missing) <= sizes.FILL_PAGES:
                    table.fill(self.reader, missing)
                cache.trim(table, size)
            if fits:
                return [(None, table.take(self.reader, numbers))]
        order = stable_order(numbers)
        by_page = runs(numbers[order] >> table.bits)
        parts = []
        for some in slices(len(by_page), sizes.FILL_PAGES):
            rows = order[by_page[some.start][1] : by_page[some.stop - 1][2]]
            parts.append((rows, self._paged(numbers[rows], make, *name)[0][1]))
        return parts


class _IdTable:
    """The numbers of vertices that were looked up by id."""

    families: tuple[Hashable, ...] = (IDS,)
    _ENTRY_SIZE = 150

    def __init__(self) -> None:
        self.numbers: dict[Id, int] = {}
        self.size = self.last_used = 0

    def fetch(self, reader: Reader, vertex_id: Id) -> int:
        if vertex_id not in self.numbers:
            key = keys.element_id(VERTEX, vertex_id)
            if (record := reader.get(key)) is None:
                return ABSENT
            self.numbers[vertex_id] = int.from_bytes(record)
            self.size += self._ENTRY_SIZE + len(key)
        return self.numbers[vertex_id]

    def forget(self, pages: list[Id]) -> bool:
        for vertex_id in self.numbers.keys() & pages:
            del self.numbers[vertex_id]
            self.size -= self._ENTRY_SIZE + len(keys.element_id(VERTEX, vertex_id))
        return True


class _CountingReader:
    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self.reads = 0

    def get(self, key: bytes) -> bytes | None:
        self.reads += 1
        return self._reader.get(key)

    def scan(self, start: bytes, stop: bytes) -> Iterator[tuple[bytes, bytes]]:
        self.reads += 1
        for pair in self._reader.scan(start, stop):
            self.reads += 1
            yield pair
