"""Reading properties and edge records by element number, through the cache."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import Array, runs, slices, stable_order
from traverse.datatypes.columns import PropertyColumn, merge_columns
from traverse.datatypes.elements import EDGE, VERTEX
from traverse.store.cache import edge_table, property_table
from traverse.store.cache.cache import Cache, Epoch
from traverse.store.cache.edge_table import NO_LABEL, EdgeLabelTable, EdgeTable
from traverse.store.cache.key_table import KeyTable, KeyUse, PageKeys, Wanted
from traverse.store.cache.property_table import PropertyTable, read_values
from traverse.store.cache.table import DictTable
from traverse.store.format.catalog import LABEL_KEY
from traverse_backends.protocol import Reader

_Table = EdgeTable | EdgeLabelTable | PropertyTable
_READ_ONE_BY_ONE, _READ_AS_ROWS = 32, 4
_SCANNED_PER_RANDOM_READ = 8  # pages; with the cost of a miss, a random read takes as long


class ElementReader:
    """The properties and edge records of one snapshot, which has `next_number` of each kind."""

    def __init__(
        self, reader: Reader, cache: Cache, epoch: Epoch, next_number: Sequence[int]
    ) -> None:
        self._reader = reader
        self._cache = cache
        self._use = partial(cache.use, epoch)
        self._next_number = next_number

    def values(self, kind: int, key: int, numbers: Array) -> PropertyColumn:
        """Return what the property pages hold for these elements."""
        found: PropertyColumn | None = self._use(PropertyTable, (kind, key), self._take, numbers)
        if found:
            return found
        parts = self._read_in_parts(numbers, sizes.PROPERTY_PAGE_BITS, PropertyTable, kind, key)
        return merge_columns(parts, len(numbers))

    def plain_value(self, key: int, vertex: int) -> Any:
        return self._use(PropertyTable, (VERTEX, key), PropertyTable.plain_value, vertex)

    def edge_fields(self, numbers: Array, make: type[EdgeTable | EdgeLabelTable]) -> Array:
        """Return what one of the tables of edges holds for each number."""
        whole: Array | None = self._use(make, (), self._take, numbers)
        if whole is None:
            parts = self._read_in_parts(numbers, sizes.EDGE_PAGE_BITS, make)
            whole = np.empty(len(numbers), parts[0][1].dtype)
            for rows, found in parts:
                whole[rows] = found
        return whole

    def few_rows(self, kind: int, numbers: Array) -> list[dict[int, Any]] | None:
        """Return all values of a few elements by key code, or `None` where columns are better."""
        if len(numbers) > min(sizes.FEW_VALUES, _READ_AS_ROWS):
            return None
        rows: list[dict[int, Any]]
        rows = self._use(KeyTable, (kind,), KeyTable.read_rows, self._reader, numbers.tolist())
        for at, row in enumerate(rows):
            for key in [key for key, value in row.items() if value is None]:
                (row[key],) = self.values(kind, key, numbers[at : at + 1]).decoded().values.tolist()
        return rows

    def key_uses(self, kind: int, numbers: Array) -> Iterator[KeyUse]:
        """Yield each key that the property pages hold for any of these elements."""
        if not len(numbers):
            return iter(())
        wanted, entries = Wanted(numbers), []
        for part in slices(len(wanted.pages), sizes.FILL_PAGES):
            entries += self._page_keys(kind, wanted.pages[part].tolist())
        return wanted.key_uses(entries)

    def values_in(self, kind: int, key: int, numbers: Array, pages: list[bytes]) -> PropertyColumn:
        """Read values from the records that `key_uses` has given."""
        return read_values(self._reader, kind, key, numbers, pages)

    def _page_keys(self, kind: int, pages: list[int]) -> list[PageKeys]:
        """Finding the keys reads their pages, which are cached too: the caller will want them."""
        found, records = self._use(KeyTable, (kind,), KeyTable.read_keys, self._reader, pages)
        for key, offered in records.items():
            self._use(PropertyTable, (kind, key), PropertyTable.offer, *offered)
        return found

    def exist(self, kind: int, numbers: Array) -> Array:
        if kind == EDGE:
            return np.asarray(self.edge_fields(numbers, EdgeLabelTable) != NO_LABEL)
        present = self.values(kind, LABEL_KEY, numbers).present
        return np.ones(len(numbers), bool) if present is None else present

    def live_numbers(self, kind: int, segment: int) -> Array:
        """Return the elements that exist in a segment of the numbers."""
        found: Array | None = self._use(LiveTable, (kind,), LiveTable.get, segment)
        if found is None:
            start = segment << sizes.SEGMENT_BITS
            stop = min(start + (1 << sizes.SEGMENT_BITS), self._next_number[kind])
            found = start + self.exist(kind, np.arange(start, stop)).nonzero()[0]
            self._use(LiveTable, (kind,), LiveTable.add, segment, found)
        return found

    def _read_in_parts(
        self, numbers: Array, bits: int, make: Callable[..., _Table], *name: Hashable
    ) -> list[tuple[Array, Any]]:
        """Return pairs of some positions in `numbers`, and what a table has for them."""
        order = stable_order(numbers)
        by_page = runs(numbers[order] >> bits)
        parts = []
        for some in slices(len(by_page), sizes.FILL_PAGES):
            rows = order[by_page[some.start][1] : by_page[some.stop - 1][2]]
            parts.append((rows, self._use(make, name, self._take, numbers[rows])))
        return parts

    def _take(self, table: _Table, numbers: Array) -> Any:
        """Read rows through a cached table. Returns `None` if their pages do not fit at once."""
        if len(numbers) > sizes.FEW_VALUES and table.needs_ordering():
            self._cache.order_pages(table)
        try:
            return table.take(self._reader, numbers)
        except IndexError:
            return self._fill_and_take(table, numbers)

    def _fill_and_take(self, table: _Table, numbers: Array) -> Any:
        is_few = len(numbers) <= min(sizes.FEW_VALUES, _READ_ONE_BY_ONE)
        if (
            is_few
            and isinstance(table, PropertyTable)
            and (few := table.take_few(self._reader, numbers))
        ):
            return few
        missing = table.missing_pages(numbers)
        room = self._cache.budget - self._cache.size + table.size
        for part in slices(len(missing), sizes.FILL_PAGES):
            if part.start and table.size > room:
                return None
            table.fill(self._reader, missing[part])
        if isinstance(table, PropertyTable) and _is_scattered(missing):
            self._read_ahead(table, room)
        return table.take(self._reader, numbers)

    def _read_ahead(self, table: PropertyTable, room: int) -> None:
        """Read more of a column in order, once random reads have cost as much as a scan."""
        page_count = ((self._next_number[table.kind] - 1) >> table.bits) + 1
        held = table.rows.length >> table.bits
        is_due = sizes.FILL_PAGES // 4 < page_count <= _SCANNED_PER_RANDOM_READ * held
        if is_due and 4 * table.size * page_count < room * held:
            absent = table.missing_among(np.arange(page_count))[: sizes.FILL_PAGES]
            if len(absent):
                table.fill(self._reader, absent)


def _is_scattered(pages: Array) -> bool:
    """Say whether these are not the consecutive pages of a scan, which may stop at any time."""
    return len(pages) > 1 and pages.item(-1) - pages.item(0) >= 2 * len(pages)


class LiveTable(DictTable):
    """An array of numbers for each segment of `2**SEGMENT_BITS` numbers."""

    def __init__(self, kind: int) -> None:
        super().__init__()
        if kind == VERTEX:
            self.families = (property_table.family(kind, LABEL_KEY),)
            self._shift = sizes.SEGMENT_BITS - sizes.PROPERTY_PAGE_BITS
        else:
            self.families = (edge_table.FAMILY,)
            self._shift = sizes.SEGMENT_BITS - sizes.EDGE_PAGE_BITS

    def entry_size(self, key: Any, entry: Array) -> int:
        return 200 + entry.nbytes

    def forget(self, family: Hashable, pages: list[Any]) -> None:
        super().forget(family, [page >> self._shift for page in pages] if family else pages)
