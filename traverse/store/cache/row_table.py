"""All properties of single vertices, read from their pages' records without any column."""

from typing import Any

import numpy as np

from traverse._util import sizes
from traverse.store.cache.table import DictTable
from traverse.store.format import keys
from traverse.store.format.catalog import LABEL_KEY, VERTEX
from traverse.store.format.property_pages import page_type_in, read_raw_value
from traverse_backends.protocol import Reader

ROWS = "rows"
"""The family of the property pages of vertices, whatever their key."""


class RowTable(DictTable):
    """For each page of vertices, the key, type and record of all its properties.

    The entry is `None` if some record is not typed, because CBOR must be decoded whole.
    """

    families = (ROWS,)

    def entry_size(self, key: Any, entry: Any) -> int:
        return 150 + sum([120 + len(record) for _, _, record in entry or ()])

    def read(self, reader: Reader, vertex: int) -> dict[int, Any] | None:
        """Return a vertex's values by key code, or `None` if the columns must give them."""
        page, slot = divmod(vertex, 1 << sizes.PROPERTY_PAGE_BITS)
        if page not in self.entries:
            self.add(page, _read_page(reader, page))
        if (records := self.entries[page]) is None:
            return None
        values = {}
        for key, page_type, record in records:
            if (raw := read_raw_value(record, slot)) is not None:
                values[key] = page_type.from_raw(np.array([raw]))[0] if page_type.from_raw else raw
        return values


def _read_page(reader: Reader, page: int) -> list[Any] | None:
    start = keys.property_page(VERTEX, page, LABEL_KEY + 1)
    records = []
    for record_key, record in reader.scan(start, keys.property_page(VERTEX, page + 1, 0)):
        if (page_type := page_type_in(record)) is None:
            return None
        records.append((keys.parse_property_page(record_key)[3], page_type, record))
    return records
