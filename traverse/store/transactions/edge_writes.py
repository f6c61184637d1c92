"""Changing adjacency lists and edge records.

A vertex's newest edges lie in its page. When they grow too many, all of them move to chunks, and
a stub per label stays to count them. So adding an edge rewrites one page, even at a hub.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterator

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import (
    Array,
    contains,
    distinct,
    run_lengths,
    run_starts,
    runs,
    slices,
    slices_by_total,
    stable_order,
)
from traverse.datatypes.elements import IN, NO_EDGE, OUT, EdgeFields
from traverse.errors import StoreCorrupt
from traverse.store.cache.adjacency_tables import chunk_family, family, read_entries
from traverse.store.cache.edge_table import FAMILY, RECORD_FIELDS, read_records
from traverse.store.format import keys
from traverse.store.format.records import (
    ADJACENCY_ENTRY,
    CHUNKED,
    EDGE_RECORD,
    PRESENTATIONS,
    pack_entry,
    pack_record,
)
from traverse.store.transactions.write_buffer import WriteBuffer

_FEW_FOR_A_PAGE = 3
ENDS = {OUT: ("tail", "head"), IN: ("head", "tail"), PRESENTATIONS: ("tail", "head")}
"""By direction: the field that names a list's owner, and the one that names the neighbour."""


def append(
    buffer: WriteBuffer,
    direction: int,
    edges: Array,
    first: int | Array,
    advance: Callable[[int], None],
) -> None:
    """Add edge records, numbered from `first` or by it, to the lists of one direction."""
    near, far = ENDS[direction]
    order = stable_order(edges[near])
    for part in _whole_pages(edges[near], order):
        rows = order[part]
        added = edges.take(rows)
        entries = np.empty(len(rows), ADJACENCY_ENTRY)
        for field in ("weight", "label", "form"):
            entries[field] = added[field]
        entries["edge"] = rows + first if isinstance(first, int) else first[rows]
        entries["neighbour"] = added[far]
        owners = added[near].astype(np.int64)
        entries["owner"] = owners & ((1 << sizes.ADJACENCY_PAGE_BITS) - 1)
        pages = owners >> sizes.ADJACENCY_PAGE_BITS
        pages = pages.take(run_starts(pages))
        if len(rows) < _FEW_FOR_A_PAGE * len(pages):
            is_left = _splice(buffer, direction, entries, owners)
            entries, owners = entries[is_left], owners[is_left]
            pages = distinct(owners >> sizes.ADJACENCY_PAGE_BITS)
        if len(pages):
            _merge(buffer, direction, pages, entries, owners)
        advance(len(rows))


def _merge(
    buffer: WriteBuffer, direction: int, pages: Array, entries: Array, owners: Array
) -> None:
    old_entries, old_owners = read_entries(buffer, direction, pages)
    if len(old_entries):
        merged = stable_order(owners := np.concatenate((old_owners, owners)))
        entries, owners = _join(old_entries, entries).take(merged), owners[merged]
    _write_pages(buffer, direction, pages, *_without_overflow(buffer, direction, entries, owners))


def _splice(buffer: WriteBuffer, direction: int, entries: Array, owners: Array) -> Array:
    """Put a few entries into their pages as bytes, at a fifth of the cost of merging arrays.

    Returns which are left, because a list in their page may need chunks.
    """
    size, packed = ADJACENCY_ENTRY.itemsize, entries.tobytes()
    by_page = runs(owners >> sizes.ADJACENCY_PAGE_BITS)
    changes: dict[bytes, bytes | None] = {}
    is_left = np.zeros(len(entries), bool)
    for page, start, stop in by_page:
        record = buffer.get(key := keys.adjacency_page(direction, page)) or b""
        for at in range(start * size, stop * size, size):
            if not (record := _with_entry(record, packed[at : at + size])):
                is_left[start:stop] = True
                break
        else:
            changes[key] = record
    buffer.mark_dirty(family(direction), [page for page, _, _ in by_page])
    buffer.write(changes)
    return is_left


def _with_entry(record: bytes, entry: bytes) -> bytes:
    """Return a page with one more entry, or nothing if that list may need chunks."""
    held, owner = record[len(entry) - 1 :: len(entry)], entry[-1]
    if held.count(owner) >= sizes.INLINE_EDGES:
        return b""
    end = bisect_right(held, owner) * len(entry)
    return b"".join((record[:end], entry, record[end:]))


def append_one(buffer: WriteBuffer, direction: int, edge: EdgeFields, number: int) -> None:
    """As `append`, for one edge."""
    weight, tail, head, label, form = edge
    near, far = (tail, head) if direction == OUT else (head, tail)
    page, owner = divmod(near, 1 << sizes.ADJACENCY_PAGE_BITS)
    key = keys.adjacency_page(direction, page)
    entry = pack_entry(weight, number, far, label, form, owner)
    if record := _with_entry(buffer.get(key) or b"", entry):
        buffer.put(key, record, family(direction), page)
    else:
        append(buffer, direction, np.array([edge], EDGE_RECORD), number, lambda rows: None)


def _whole_pages(owners: Array, order: Array) -> Iterator[slice]:
    """Cut the rows in `order` into parts that share no page, so that none is written twice."""
    if len(order) <= sizes.WRITE_ROWS:
        yield slice(len(order))
        return
    per_page = np.zeros((int(owners.max()) >> sizes.ADJACENCY_PAGE_BITS) + 1, np.int64)
    for part in slices(len(owners), sizes.WRITE_ROWS):
        np.add.at(per_page, owners[part] >> sizes.ADJACENCY_PAGE_BITS, 1)
    start = 0
    for pages in slices_by_total(per_page, sizes.WRITE_ROWS):
        if rows := int(per_page[pages].sum()):
            yield slice(start, start := start + rows)


def rewrite(buffer: WriteBuffer, direction: int, edges: Array) -> None:
    """Give existing edges the weight, form and far end of these rows. `NO_EDGE` removes them."""
    near, far = ENDS[direction]
    edges = edges.take(edges["edge"].argsort())
    pages = distinct(edges[near].astype(np.int64) >> sizes.ADJACENCY_PAGE_BITS)
    entries, owners = read_entries(buffer, direction, pages)
    entries = entries.copy()
    in_chunks = edges[~contains(np.sort(_overwrite(entries, edges, far)), edges["edge"])]
    lists = in_chunks[near].astype(np.int64) << 16 | in_chunks["label"]
    order = stable_order(lists)
    for key, start, stop in runs(lists[order]):
        vertex, label = divmod(key, 1 << 16)
        removed = _rewrite_chunks(buffer, direction, vertex, label, in_chunks[order[start:stop]])
        own = entries[owners.searchsorted(vertex) : owners.searchsorted(vertex, "right")]
        stub = (own["form"] == CHUNKED) & (own["label"] == label)
        own["edge"][stub] -= removed
        own["form"][stub & (own["edge"] == 0)] = NO_EDGE
    kept = entries["form"] != NO_EDGE
    _write_pages(buffer, direction, pages, entries[kept], owners[kept])


def join_lists(buffer: WriteBuffer, direction: int, edges: Array, owner: int) -> None:
    """Make one list for `owner` from the rows of whole lists, its own among them.

    Chunks are found by edge number, so older edges cannot just be appended to a list.
    """
    edges = edges.take(edges["edge"].argsort())
    for part in slices(len(edges), sizes.WRITE_ROWS):
        gone = edges[part].copy()
        gone["form"] = NO_EDGE
        rewrite(buffer, direction, gone)
    edges[ENDS[direction][0]] = owner
    append(buffer, direction, edges, edges["edge"], lambda rows: None)


def _join(*parts: Array) -> Array:
    # np.concatenate copies records field by field, several times slower.
    return np.frombuffer(b"".join(part.data for part in parts), ADJACENCY_ENTRY)


def _overwrite(entries: Array, edges: Array, far: str) -> Array:
    """Copy weights, forms and far ends from `edges`, ordered by number. Return those found."""
    numbers = np.ascontiguousarray(edges["edge"])
    found = contains(numbers, entries["edge"]) & (entries["form"] != CHUNKED)
    source = edges.take(numbers.searchsorted(entries["edge"][found]))
    entries["weight"][found], entries["form"][found] = source["weight"], source["form"]
    entries["neighbour"][found] = source[far]
    return np.asarray(source["edge"])


def _rewrite_chunks(
    buffer: WriteBuffer, direction: int, vertex: int, label: int, edges: Array
) -> int:
    """Rewrite just the chunks that hold `edges`. Return how many edges that removed."""
    stop = keys.past(keys.chunks_of_label(direction, vertex, label))
    removed = 0
    while len(edges):
        # A chunk is keyed by the last edge it was made with, so the first key from here holds it.
        start = keys.chunk(direction, vertex, label, int(edges["edge"][0]))
        key, record = next(buffer.scan(start, stop), (b"", b""))
        entries = np.frombuffer(record, ADJACENCY_ENTRY).copy()
        found = len(_overwrite(entries, edges[: len(entries)], ENDS[direction][1])) if record else 0
        if not found:
            raise StoreCorrupt(f"edge {edges['edge'][0]} is missing from an adjacency list")
        kept = entries[entries["form"] != NO_EDGE]
        buffer.mark_dirty(chunk_family(direction), [vertex])
        buffer.write({key: kept.tobytes() or None})
        removed, edges = removed + len(entries) - len(kept), edges[found:]
    return removed


def _without_overflow(
    buffer: WriteBuffer, direction: int, entries: Array, owners: Array
) -> tuple[Array, Array]:
    """Move the edges of vertices that have too many into chunks, and return what stays."""
    if len(entries) <= sizes.INLINE_EDGES:
        return entries, owners
    starts = run_starts(owners)
    lengths = run_lengths(starts, len(owners))
    inline = np.add.reduceat(entries["form"] != CHUNKED, starts, dtype=np.int64)
    parts, done = [], 0
    for hub in (inline > sizes.INLINE_EDGES).nonzero()[0].tolist():
        start, stop = starts[hub], starts[hub] + lengths[hub]
        stubs = _move_to_chunks(buffer, direction, int(owners[start]), entries[start:stop])
        parts += [entries[done:start], stubs]
        done, lengths[hub] = stop, len(stubs)
    return _join(*parts, entries[done:]), owners[starts].repeat(lengths)


def _move_to_chunks(buffer: WriteBuffer, direction: int, vertex: int, entries: Array) -> Array:
    """Write one vertex's inline edges as chunks, and return its stubs."""
    entries = entries.take(stable_order(entries["label"]))
    by_label = runs(entries["label"])
    stubs = np.zeros(len(by_label), ADJACENCY_ENTRY)
    stubs["form"], stubs["owner"] = CHUNKED, entries["owner"][0]
    chunks: dict[bytes, bytes | None] = {}
    for row, (label, start, stop) in enumerate(by_label):
        has_stub = bool(entries["form"][start] == CHUNKED)  # a stub is older than any inline edge
        moved = entries[start + has_stub : stop]
        stubs["label"][row] = label
        stubs["edge"][row] = len(moved) + has_stub * entries["edge"][start]
        for part in slices(len(moved), sizes.CHUNK_EDGES):
            last_edge = int(moved["edge"][part.stop - 1])
            chunks[keys.chunk(direction, vertex, label, last_edge)] = moved[part].tobytes()
    buffer.mark_dirty(chunk_family(direction), [vertex])
    buffer.write(chunks)
    return stubs


def _write_pages(
    buffer: WriteBuffer, direction: int, pages: Array, entries: Array, owners: Array
) -> None:
    starts = owners.searchsorted(pages << sizes.ADJACENCY_PAGE_BITS) * ADJACENCY_ENTRY.itemsize
    packed, numbers = entries.tobytes(), pages.tolist()
    bounds = [*starts.tolist(), len(packed)]
    buffer.mark_dirty(family(direction), numbers)
    buffer.write(
        {
            keys.adjacency_page(direction, page): packed[start:stop] or None
            for page, start, stop in zip(numbers, bounds, bounds[1:], strict=False)
        }
    )


def write_records(buffer: WriteBuffer, numbers: Array, edges: Array) -> None:
    """Store the record fields of `edges` under `numbers`."""
    bits = sizes.EDGE_PAGE_BITS
    rows: Array | slice
    if numbers[-1] - numbers[0] == len(numbers) - 1 and (np.diff(numbers) == 1).all():
        pages = np.arange(numbers[0] >> bits, (numbers[-1] >> bits) + 1)
        rows = slice(first := numbers[0] - (pages[0] << bits), first + len(numbers))
        records = np.zeros(len(pages) << bits, EDGE_RECORD)  # only the outer pages hold others
        records[: 1 << bits] = read_records(buffer, pages[:1])
        if len(pages) > 1:
            records[-(1 << bits) :] = read_records(buffer, pages[-1:])
    else:
        pages = distinct(numbers >> bits)
        rows = pages.searchsorted(numbers >> bits) << bits | numbers & ((1 << bits) - 1)
        records = read_records(buffer, pages).copy()
    for field in RECORD_FIELDS:
        records[field][rows] = edges[field]
    buffer.mark_dirty(FAMILY, pages.tolist())
    buffer.write(
        {
            keys.edge_page(page): content.tobytes().rstrip(b"\0") or None
            for page, content in zip(pages.tolist(), records.reshape(len(pages), -1), strict=True)
        }
    )


def append_record(buffer: WriteBuffer, number: int, edge: EdgeFields) -> None:
    """Store the record of the newest edge."""
    page, slot = divmod(number, 1 << sizes.EDGE_PAGE_BITS)
    earlier = buffer.get(key := keys.edge_page(page)) or b""
    record = earlier.ljust(slot * EDGE_RECORD.itemsize, b"\0") + pack_record(*edge)
    buffer.put(key, record, FAMILY, page)
