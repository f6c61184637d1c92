"""Which property keys each page of elements has."""

from collections import defaultdict
from typing import Any

from traverse.store.cache.table import DictTable
from traverse.store.format import keys
from traverse_backends.protocol import Reader

PagesByKey = dict[int, tuple[list[int], list[bytes]]]
"""For each key, some pages and their records."""


def keys_family(kind: int) -> tuple[str, int]:
    return "keys", kind


class KeyTable(DictTable):
    """A tuple of key codes for each property page."""

    def __init__(self, kind: int) -> None:
        super().__init__()
        self.families = (keys_family(kind),)
        self._kind = kind

    def entry_size(self, key: Any, entry: Any) -> int:
        return 120 + 8 * len(entry)

    def fill(self, reader: Reader, pages: list[int]) -> PagesByKey:
        """Learn the keys of ascending pages. Return the records, which had to be read for that."""
        found: PagesByKey = defaultdict(lambda: ([], []))
        keys_of: dict[int, list[int]] = {page: [] for page in pages}
        firsts = [page for page in pages if page - 1 not in keys_of]
        stops = [page + 1 for page in pages if page + 1 not in keys_of]
        for run in zip(firsts, stops, strict=True):
            start, stop = (keys.property_page(self._kind, page, 0) for page in run)
            for record_key, record in reader.scan(start, stop):
                _, _, page, key = keys.parse_property_page(record_key)
                keys_of[page].append(key)
                own_pages, records = found[key]
                own_pages.append(page)
                records.append(record)
        for page, own in keys_of.items():
            self.add(page, tuple(own))
        return found
