"""`Graph.check`: every record is read once, and compared with what the others imply."""

from collections import Counter, defaultdict
from collections.abc import Iterable

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import NO_ROWS, Array, slices
from traverse.datatypes.elements import (
    EDGE,
    EDGE_ROW,
    IN,
    KIND_NAMES,
    NO_EDGE,
    OTHER_WEIGHT,
    OUT,
    VERTEX,
)
from traverse.datatypes.ids import canonical_id
from traverse.errors import StorageError, StoreClosed, StoreCorrupt
from traverse.store.cache.adjacency_tables import chunk_family, family
from traverse.store.cache.cache import Cache
from traverse.store.cache.dict_tables import IDS
from traverse.store.format import keys
from traverse.store.format.catalog import ID_KEY, LABEL_KEY
from traverse.store.format.property_pages import decode_page
from traverse.store.format.records import ADJACENCY_ENTRY, CHUNKED, PRESENTATIONS
from traverse.store.format.value_codec import LARGE, decode_value, is_multi_valued, loads
from traverse.store.indexes.registry import INDEX_TYPES
from traverse.store.stored_view import StoredView
from traverse.store.transactions import edge_writes
from traverse.store.transactions.edge_writes import ENDS
from traverse.store.transactions.writer import Writer

_OF_INDEXES = tuple(each.prefix for each in INDEX_TYPES if each.prefix)
_CACHE_BYTES = 256 << 20
_ENTRIES_AT_ONCE = 1 << 18
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_DIRECTION_NAMES: dict[int, str] = {OUT: "outgoing", IN: "incoming"}


def check(view: StoredView) -> None:
    """Read through a cache of its own: the shared one may remember what the disk has lost."""
    cache = Cache(min(view.cache.budget, _CACHE_BYTES))
    try:
        _Checker(StoredView(view.reader, view.catalog, cache, cache.newest)).run()
    except (StorageError, StoreClosed):
        raise
    except (ValueError, LookupError, TypeError, ArithmeticError) as error:
        raise _damage(f"a record cannot be decoded ({error})", is_derived=False) from error


def _damage(what: str, *, is_derived: bool = True) -> StoreCorrupt:
    way_out = "check with repair=True can mend this" if is_derived else "restore a backup"
    return StoreCorrupt(f"the store is damaged: {what}; {way_out}")


def _require(holds: object, what: str, *, is_derived: bool = True) -> None:
    if not holds:
        raise _damage(what, is_derived=is_derived)


def _fingerprints(edges: Array, far: str) -> Array:
    """Return a number for each edge. Their sum stands for a list, whatever its order."""
    mixed = np.zeros(len(edges), np.uint64)
    weights = np.ascontiguousarray(edges["weight"]).view(np.uint64)
    for field in (edges["edge"], edges[far], edges["label"], edges["form"], weights):
        mixed = (mixed ^ field.astype(np.uint64)) * _MIXER + _MIXER
        mixed ^= mixed >> np.uint64(29)
    return mixed


class _Checker:
    def __init__(self, view: StoredView) -> None:
        self._view, self._catalog = view, view.catalog
        self._exists = [np.zeros(count, bool) for count in view.catalog.next_number]
        self._sums = {
            direction: np.zeros(len(self._exists[VERTEX]), np.uint64)
            for direction in _DIRECTION_NAMES
        }
        self._expected: Counter[tuple[object, ...]] = Counter()  # records, less those found
        self._entries: dict[int, list[tuple[int, bytes]]] = defaultdict(list)
        self._entry_bytes = 0

    def run(self) -> None:
        self._vertices()
        self._edges()
        for key, record in keys.everything(self._view.reader):
            if not key.startswith(_OF_INDEXES):
                self._record(key, record, *keys.parse_key(key))
        self._sum_entries()
        for direction, sums in self._sums.items():
            for vertex in sums.nonzero()[0][:1].tolist():
                name = self._view.ids(VERTEX, np.array([vertex])).item()
                raise _damage(
                    f"the {_DIRECTION_NAMES[direction]} list of the vertex {name!r} "
                    "differs from its edges"
                )
        for (sort, *place), missing in self._expected.items():
            what = f"{abs(missing)} {sort} records are {'missing' if missing > 0 else 'astray'}"
            _require(not missing, f"{what} at {place}", is_derived=sort != "large")
        for fault in (each for index in INDEX_TYPES for each in index.faults(self._view)):
            raise _damage(fault)

    def _vertices(self) -> None:
        view, counts = self._view, Counter[int]()
        for part in slices(len(self._exists[VERTEX]), sizes.BATCH_ROWS):
            numbers = np.arange(part.start, part.stop)
            numbers = numbers[view.exist(VERTEX, numbers)]
            if len(numbers):
                is_named = view.column(VERTEX, ID_KEY, numbers).present is None
                _require(is_named, "a vertex has no id", is_derived=False)
                self._elements(VERTEX, numbers, view.vertex_labels(numbers), counts)
        self._compare_counts(VERTEX, counts)

    def _edges(self) -> None:
        counts, has = Counter[int](), self._exists[VERTEX]
        for edges in self._view.all_edges():
            is_sound = (edges["form"] <= OTHER_WEIGHT) & has[edges["tail"]] & has[edges["head"]]
            number = edges["edge"][is_sound.argmin()]
            _require(is_sound.all(), f"the edge {number} has lost an end", is_derived=False)
            self._elements(EDGE, edges["edge"].copy(), edges["label"], counts)
            for direction, sums in self._sums.items():
                np.add.at(sums, edges[ENDS[direction][0]], _fingerprints(edges, ENDS[direction][1]))
        self._compare_counts(EDGE, counts)

    def _elements(self, kind: int, numbers: Array, labels: Array, counts: Counter[int]) -> None:
        view, what = self._view, KIND_NAMES[kind]
        self._exists[kind][numbers] = True
        counts.update({code: count for code, count in enumerate(np.bincount(labels)) if count})
        ids, present, _ = view.column(kind, ID_KEY, numbers)
        named = numbers if present is None else numbers[present]
        for own, number in zip(ids.tolist(), named.tolist(), strict=True):
            found = view.reader.get(keys.element_id(kind, own))
            _require(found == number.to_bytes(4), f"the id {own!r} does not lead to its {what}")
        self._expected["id", kind] += len(named)

    def _compare_counts(self, kind: int, counts: Counter[int]) -> None:
        known = len(self._catalog.labels[kind].names)
        _require(max(counts, default=-1) < known, "a label has no name", is_derived=False)
        _require(
            counts == Counter(self._catalog.label_counts[kind]),
            f"the {KIND_NAMES[kind]} counts are wrong",
        )

    def _record(self, key: bytes, record: bytes, sort: str, place: tuple[int, ...]) -> None:
        if sort in ("id", "large"):
            self._expected[(sort, *place)] -= 1
        if sort == "large":
            self._value(place[0], place[2], loads(record))
        elif sort == "properties":
            self._page(*place, encoded_values=decode_page(record))
        elif sort == "edges":
            is_known = place[0] << sizes.EDGE_PAGE_BITS < len(self._exists[EDGE])
            _require(is_known, "there are more edges than were counted", is_derived=False)
        elif sort == "adjacency":
            self._keep_entries(place[0], place[1] << sizes.ADJACENCY_PAGE_BITS, record)
        elif sort == "chunk":
            direction, vertex, label, _ = place
            self._expected["chunked edge", direction, vertex, label] -= (
                len(record) // ADJACENCY_ENTRY.itemsize
            )
            self._keep_entries(
                direction, vertex >> sizes.ADJACENCY_PAGE_BITS << sizes.ADJACENCY_PAGE_BITS, record
            )

    def _page(self, kind: int, page: int, key: int, *, encoded_values: Iterable[object]) -> None:
        first, exists = page << sizes.PROPERTY_PAGE_BITS, self._exists[kind]
        _require(key < len(self._catalog.keys.names), "a key has no name", is_derived=False)
        for number, encoded in enumerate(encoded_values, first):
            if encoded is None:
                continue
            if not (number < len(exists) and exists[number]):
                what = "a label" if key == LABEL_KEY else "a property"
                raise _damage(f"{what} belongs to no {KIND_NAMES[kind]}", is_derived=False)
            if encoded is LARGE:
                self._expected["large", kind, number, key] += 1
            else:
                self._value(kind, key, encoded)

    def _value(self, kind: int, key: int, encoded: object) -> None:
        decode_value(encoded)
        if is_multi_valued(encoded) and not (kind == VERTEX and key in self._catalog.several):
            raise _damage("a key has several values, but is not listed so", is_derived=False)

    def _keep_entries(self, direction: int, first_vertex: int, record: bytes) -> None:
        _require(len(record) % ADJACENCY_ENTRY.itemsize == 0, "an adjacency list is cut short")
        self._entries[direction].append((first_vertex, record))
        self._entry_bytes += len(record)
        if self._entry_bytes > _ENTRIES_AT_ONCE * ADJACENCY_ENTRY.itemsize:
            self._sum_entries()

    def _sum_entries(self) -> None:
        has = self._exists[VERTEX]
        for direction, held in self._entries.items():
            firsts, records = zip(*held, strict=True)
            lengths = [len(record) // ADJACENCY_ENTRY.itemsize for record in records]
            entries = np.frombuffer(b"".join(records), ADJACENCY_ENTRY)
            owners = np.repeat(firsts, lengths) + entries["owner"]
            is_owned = owners.max(initial=-1) < len(has) and has[owners].all()
            _require(is_owned, "a list belongs to no vertex", is_derived=direction != PRESENTATIONS)
            is_ordered = np.diff(owners) >= 0
            is_ordered[np.cumsum(lengths)[:-1] - 1] = True
            _require(
                is_ordered.all(),
                "a page of lists is out of order",
                is_derived=direction != PRESENTATIONS,
            )
            is_stub = entries["form"] == CHUNKED
            for vertex, stub in zip(owners[is_stub].tolist(), entries[is_stub], strict=True):
                self._expected["chunked edge", direction, vertex, int(stub["label"])] += int(
                    stub["edge"]
                )
            if direction != PRESENTATIONS:
                np.subtract.at(
                    self._sums[direction],
                    owners[~is_stub],
                    _fingerprints(entries[~is_stub], "neighbour"),
                )
        self._entries, self._entry_bytes = defaultdict(list), 0


def rebuild(writer: Writer) -> None:
    """Make every derived record again, from the edge records and the property pages."""
    view, catalog, buffer = writer.stored(), writer.catalog, writer.buffer
    buffer.mark_dirty(
        IDS, [canonical_id(x) for kind in (VERTEX, EDGE) for x in keys.all_ids(view.reader, kind)]
    )
    for prefix in keys.derived_prefixes():
        writer.erase(prefix)
    vertices = np.arange(catalog.next_number[VERTEX])
    vertices = vertices[view.exist(VERTEX, vertices)] if len(vertices) else vertices
    labels = view.vertex_labels(vertices) if len(vertices) else NO_ROWS
    edges = np.concatenate([np.empty(0, EDGE_ROW), *view.all_edges()])
    edges = edges[edges["form"] != NO_EDGE]  # a scan trusts the counts, which may be wrong
    for kind, numbers, codes in ((VERTEX, vertices, labels), (EDGE, edges["edge"], edges["label"])):
        catalog.label_counts[kind] = dict(Counter(codes.tolist()))
        for part in slices(len(numbers), sizes.WRITE_ROWS):
            ids, present, _ = view.column(kind, ID_KEY, some := numbers[part].copy())
            writer.record_ids(kind, ids.tolist(), some if present is None else some[present])
    for direction in (OUT, IN):
        pages = range((catalog.next_number[VERTEX] >> sizes.ADJACENCY_PAGE_BITS) + 1)
        buffer.mark_dirty(family(direction), list(pages))
        buffer.mark_dirty(chunk_family(direction), list(range(catalog.next_number[VERTEX])))
        if len(edges):
            edge_writes.append(buffer, direction, edges, edges["edge"], lambda rows: None)
    writer.maintainers = []  # their deferred work would trust the old records
    for index_type in INDEX_TYPES:
        writer.maintainer(index_type).rebuild()
