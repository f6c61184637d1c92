"""Which elements of each page have which property keys."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import Array, ragged_ranges, run_starts, runs, stable_order
from traverse.store.cache.table import DictTable
from traverse.store.format import keys
from traverse.store.format.catalog import LABEL_KEY
from traverse.store.format.property_pages import is_typed, presence_of, read_value
from traverse_backends.protocol import Reader

PagesByKey = dict[int, tuple[list[int], list[bytes]]]
"""For each key, some pages and their records."""
_SPARSE = 8
"""A key is sparse where at most one element in so many has it."""


def keys_family(kind: int) -> tuple[str, int]:
    return "keys", kind


class PageKeys(NamedTuple):
    """The keys of one page, in ascending order."""

    keys: Array
    masks: Array
    """For each key, a bit for each element that has it."""
    records: list[bytes | None]
    """Those that are sparse and typed. A cached column would give them a row for every element."""
    has_dense: bool
    """Whether `records` has the other typed ones too, so that single elements can be read."""


class KeyTable(DictTable):
    def __init__(self, kind: int) -> None:
        super().__init__()
        self.families = (keys_family(kind),)
        self._kind = kind

    def entry_size(self, key: Any, entry: PageKeys) -> int:
        held = list(filter(None, entry.records))
        return 450 + 24 * len(entry.keys) + 40 * len(held) + sum(map(len, held))

    def read_rows(self, reader: Reader, numbers: list[int]) -> list[dict[int, Any]]:
        """Return each element's values by key. One in a page that is not typed is `None`."""
        rows = []
        for number in numbers:
            page, slot = divmod(number, 1 << sizes.PROPERTY_PAGE_BITS)
            if not ((entry := self.entries.get(page)) and entry.has_dense):
                self.forget(None, [page])
                self._fill(reader, [page], with_dense=True)
            codes, masks, records, _ = self.entries[page]
            fields = zip(codes.tolist(), masks.tolist(), records, strict=True)
            rows.append({key: x and read_value(x, slot) for key, m, x in fields if m >> slot & 1})
        return rows

    def read_keys(self, reader: Reader, pages: list[int]) -> tuple[list[PageKeys], PagesByKey]:
        """Return the entries of ascending pages, and the records that were read and not kept."""
        others = self._fill(reader, [page for page in pages if page not in self.entries], False)
        return list(map(self.entries.__getitem__, pages)), others

    def _fill(self, reader: Reader, pages: list[int], with_dense: bool) -> PagesByKey:
        others: PagesByKey = defaultdict(lambda: ([], []))
        found: dict[int, tuple[list[Any], ...]] = {page: ([], [], []) for page in pages}
        firsts = [page for page in pages if page - 1 not in found]
        stops = [page + 1 for page in pages if page + 1 not in found]
        size = 1 << sizes.PROPERTY_PAGE_BITS
        few, first_key = (size, LABEL_KEY + 1) if with_dense else (max(size // _SPARSE, 1), 0)
        for first, after in zip(firsts, stops, strict=True):
            start = keys.property_page(self._kind, first, first_key)
            stop = keys.property_page(self._kind, after, 0)
            for record_key, record in reader.scan(start, stop):
                _, _, page, key = keys.parse_property_page(record_key)
                mask = presence_of(record) if key > LABEL_KEY else 0
                is_kept = 0 < mask.bit_count() <= few and (is_typed(record) or not with_dense)
                if not is_kept:
                    others[key][0].append(page)
                    others[key][1].append(record)
                if mask:
                    codes, masks, records = found[page]
                    codes.append(key)
                    masks.append(mask)
                    records.append(record if is_kept else None)
        for page, (codes, masks, records) in found.items():
            arrays = np.array(codes, np.int64), np.array(masks, np.uint64)
            self.add(page, PageKeys(*arrays, records, with_dense))
        return others


class KeyUse(NamedTuple):
    """Which of some elements have one key."""

    key: int
    rows: Array | None
    """Their places, in ascending order. `None` says that so many have it that all are best read."""
    records: list[bytes] | None
    """For each row, its page's record, if all of those are at hand."""


class Wanted:
    """Some element numbers, in any order and perhaps repeated, grouped by property page."""

    def __init__(self, numbers: Array) -> None:
        bits = sizes.PROPERTY_PAGE_BITS
        self._order = stable_order(numbers)
        self._numbers = numbers[self._order].astype(np.int64, copy=False)
        starts = run_starts(self._numbers >> bits)
        self.pages = self._numbers[starts] >> bits
        slots = (self._numbers & ((1 << bits) - 1)).astype(np.uint64)
        self._masks = np.bitwise_or.reduceat(np.uint64(1) << slots, starts)

    def key_uses(self, entries: list[PageKeys]) -> Iterator[KeyUse]:
        """Given the entry of each page, yield the keys in ascending order."""
        own_keys, own_masks, own_records, _ = zip(*entries, strict=True)
        lengths, codes = list(map(len, own_keys)), np.concatenate(own_keys)
        masks = np.concatenate(own_masks) & self._masks.repeat(lengths)
        counts = np.bincount(codes, np.bitwise_count(masks))
        is_common = counts * _SPARSE > np.bitwise_count(self._masks).sum()
        uses = {key: KeyUse(key, None, None) for key in is_common.nonzero()[0].tolist()}
        if len(hits := ((masks != 0) & ~is_common[codes]).nonzero()[0]):
            hits, rows = self._rows_of(hits, masks[hits], self.pages.repeat(lengths)[hits])
            order = np.lexsort((rows, codes[hits]))
            hits, rows, records = hits[order], rows[order], list(chain(*own_records))
            for key, start, stop in runs(codes[hits]):
                held: Any = list(map(records.__getitem__, hits[start:stop].tolist()))
                uses[key] = KeyUse(key, rows[start:stop], None if None in held else held)
        return (uses[key] for key in sorted(uses))

    def _rows_of(self, hits: Array, masks: Array, pages: Array) -> tuple[Array, Array]:
        """Return a pair of a hit and a row for each bit of the hit's mask."""
        bytes_of_masks = masks.astype("<u8").view(np.uint8).reshape(-1, 8)
        at, slots = np.unpackbits(bytes_of_masks, 1, bitorder="little").nonzero()
        numbers = (pages[at] << sizes.PROPERTY_PAGE_BITS) + slots
        starts = self._numbers.searchsorted(numbers)
        repeats = self._numbers.searchsorted(numbers, "right") - starts
        return hits[at].repeat(repeats), self._order[ragged_ranges(starts, repeats)]
