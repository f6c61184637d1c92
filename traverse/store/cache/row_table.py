"""All properties of single vertices, read from their pages' records without any column."""

from typing import Any

from traverse._util import sizes
from traverse.store.cache.key_table import keys_family
from traverse.store.cache.table import DictTable
from traverse.store.format import keys
from traverse.store.format.catalog import LABEL_KEY, VERTEX
from traverse.store.format.property_pages import is_typed, presence_of, read_value
from traverse_backends.protocol import Reader


class RowTable(DictTable):
    """For each page of vertices, the key, presence bits and record of all its properties.

    The entry is `None` if some record is not typed, because CBOR must be decoded whole.
    """

    families = (keys_family(VERTEX),)

    def entry_size(self, key: Any, entry: Any) -> int:
        return 150 + sum([120 + len(record) for _, _, record in entry or ()])

    def read(self, reader: Reader, vertex: int) -> dict[int, Any] | None:
        """Return a vertex's values by key code, or `None` if the columns must give them."""
        page, slot = divmod(vertex, 1 << sizes.PROPERTY_PAGE_BITS)
        if page not in self.entries:
            self.add(page, _read_page(reader, page))
        if (records := self.entries[page]) is None:
            return None
        return {key: read_value(record, slot) for key, mask, record in records if mask >> slot & 1}


def _read_page(reader: Reader, page: int) -> list[Any] | None:
    start = keys.property_page(VERTEX, page, LABEL_KEY + 1)
    records = []
    for record_key, record in reader.scan(start, keys.property_page(VERTEX, page + 1, 0)):
        if not is_typed(record):
            return None
        records.append((keys.parse_property_page(record_key)[3], presence_of(record), record))
    return records
