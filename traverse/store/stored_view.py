"""The view of everything in one snapshot. Only code inside the store may rely on this class."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import NO_ROWS, Array, growing_slices, regroup
from traverse.datatypes.columns import PropertyColumn
from traverse.datatypes.elements import ABSENT, EDGE, VERTEX, WEIGHT
from traverse.datatypes.ids import Id, canonical_id
from traverse.store.cache.adjacency import Adjacency
from traverse.store.cache.cache import Cache, Epoch
from traverse.store.cache.dict_tables import Derived, DerivedTable, IdTable
from traverse.store.cache.elements import ElementReader
from traverse.store.format import keys
from traverse.store.format.catalog import INTERNAL, WEIGHT_KEY, Catalog
from traverse.store.sampled_statistics import SampledStatistics, find_statistics
from traverse.store.statistics import Statistics
from traverse.store.view import Dependencies, Matches, RemovedElements, View
from traverse_backends.protocol import Reader


class StoredView(View):
    _statistics: SampledStatistics | None = None

    def __init__(self, reader: Reader, catalog: Catalog, cache: Cache, epoch: Epoch) -> None:
        elements = ElementReader(reader, cache, epoch, catalog.next_number)
        super().__init__(catalog, elements, cache.graph)
        self.reader, self.catalog, self.cache, self.epoch = reader, catalog, cache, epoch
        self.adjacency, self.state = Adjacency(reader, cache, epoch), epoch.position
        cache.graph.vertex_limit = max(cache.graph.vertex_limit, catalog.next_number[VERTEX])

    def counting_reads(self) -> tuple[StoredView, Callable[[], int]]:
        reader = _CountingReader(self.reader)
        return StoredView(reader, self.catalog, self.cache, self.epoch), lambda: reader.reads

    def with_own_cache(self, budget: int) -> StoredView:
        return StoredView(self.reader, self.catalog, cache := Cache(budget), cache.newest)

    def advanced(self, later: View, removed: RemovedElements) -> StoredView:
        assert isinstance(later, StoredView)
        view = StoredView(later.reader, later.catalog, later.cache, later.epoch)
        view._removed = removed
        return view

    def count(self, kind: int, labels: Iterable[str] | None = None) -> int:
        return self.catalog.count(kind, labels)

    def label_counts(self, kind: int) -> dict[str, int]:
        names, counts = self.catalog.labels[kind].stored, self.catalog.label_counts[kind]
        return {names[c]: n for c, n in counts.items() if not names[c].startswith(INTERNAL)}

    @property
    def statistics(self) -> Statistics:
        if self._statistics is None:
            self._statistics = find_statistics(self)
        return self._statistics.read_through(self)

    def known_labels(self, kind: int) -> list[str]:
        return self.catalog.labels[kind].names

    def known_keys(self) -> Collection[str]:
        return self.catalog.keys.codes.keys()

    def search(self, find: Callable[..., Iterable[Matches]], *arguments: Any) -> Iterable[Matches]:
        return find(self, *arguments)

    def derive(
        self, name: Hashable, dependencies: Dependencies, compute: Callable[[], Derived]
    ) -> Derived:
        """Return the cached value, or compute it without the lock. A very large one is not kept."""
        place = self.epoch, DerivedTable, (dependencies,)
        value: Derived | None = self.cache.use(*place, DerivedTable.get, name)
        if value is None:
            value = compute()
            if 2 * value.nbytes <= self.cache.budget:
                self.cache.use(*place, DerivedTable.add, name, value)
        return value

    def vertex_numbers(self, ids: Sequence[Id]) -> list[int]:
        if len(ids) > sizes.FILL_PAGES and 16 * len(ids) > self.catalog.next_number[VERTEX]:
            known: dict[Id, int] = {}  # reading all ids a page at a time beats so many lookups
            for numbers in self.scan(VERTEX):
                known.update(zip(self.ids(VERTEX, numbers).tolist(), numbers.tolist(), strict=True))
            return [known.get(each, ABSENT) for each in ids]
        return self._recorded_numbers(VERTEX, ids)

    def many_vertex_numbers(self, ids: Array) -> Array:
        """As `vertex_numbers`. Many integers are matched by sorting, if all ids are such."""
        if ids.dtype != object and 16 * len(ids) > self.catalog.next_number[VERTEX] > 0:
            numbers = np.concatenate([NO_ROWS, *self.scan(VERTEX)])
            if len(numbers) and (known := self.ids(VERTEX, numbers)).dtype != object:
                order, asked = known.argsort(), ids.argsort()
                at = np.empty(len(ids), np.int64)
                at[asked] = order.take(known.take(order).searchsorted(ids.take(asked)), mode="clip")
                return np.where(known.take(at) == ids, numbers.take(at), ABSENT)
        return super().many_vertex_numbers(ids)

    def vertex_number(self, vertex_id: Id) -> int:
        return self.cache.use(self.epoch, IdTable, (VERTEX,), IdTable.fetch, self.reader, vertex_id)

    def _recorded_numbers(self, kind: int, ids: Sequence[Id]) -> list[int]:
        return self.cache.use(self.epoch, IdTable, (kind,), IdTable.fetch_all, self.reader, ids)

    def edges_by_id(self, ids: Sequence[Id]) -> Array:
        end = self.catalog.next_number[EDGE]
        own = [each if isinstance(each, int) and 0 <= each < end else end for each in ids]
        numbers = np.array(own, np.int64)
        if self.catalog.named_edges:  # an edge that has another id does not answer to its number
            is_named = self.have_own_ids(numbers)
            numbers[is_named] = end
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

    def scan(self, kind: int) -> Iterator[Array]:
        end, count = self.catalog.next_number[kind], self.catalog.count(kind)
        if 2 * count < end:  # looking at every number would cost more than the scan itself
            segments = range(((end - 1) >> sizes.SEGMENT_BITS) + 1)
            live = (self._elements.live_numbers(kind, each) for each in segments)
            yield from regroup(live, sizes.FIRST_BATCH_ROWS, sizes.BATCH_ROWS)
            return
        for part in growing_slices(end, sizes.FIRST_BATCH_ROWS, sizes.BATCH_ROWS):
            numbers = np.arange(part.start, part.stop)
            if len(found := numbers if count == end else numbers[self.exist(kind, numbers)]):
                yield found

    def all_edges(self) -> Iterator[Array]:
        return map(self.edges, self.scan(EDGE))

    def column(self, kind: int, key: int, numbers: Array) -> PropertyColumn:
        """As `values`, for the code of a key. That may be `ID_KEY`."""
        if key == WEIGHT_KEY:
            return self.values(kind, WEIGHT, numbers)
        return self._elements.values(kind, key, numbers).decoded()

    def key_holders(self, kind: int, numbers: Array) -> Iterator[tuple[int, Array]]:
        """Yield each key that these elements have, with those that may have it."""
        uses = {use.key: use.rows for use in self._elements.key_uses(kind, numbers)}
        for key, rows in ({**uses, WEIGHT_KEY: None} if kind == EDGE else uses).items():
            yield key, numbers if rows is None else numbers[rows]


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
