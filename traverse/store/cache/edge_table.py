"""Edges by number: fixed-width records, a page of consecutive numbers to a key."""

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import Array
from traverse.store.cache.paged_table import PagedTable
from traverse.store.format import keys
from traverse.store.format.records import EDGE_RECORD, EDGE_ROW
from traverse_backends.protocol import Reader

FAMILY = "edges"
RECORD_FIELDS = ("weight", "tail", "head", "label", "form")


class EdgeTable(PagedTable):
    """Cached edge records."""

    def __init__(self) -> None:
        super().__init__(sizes.EDGE_PAGE_BITS, {"record": EDGE_RECORD}, FAMILY)

    def fill(self, reader: Reader, pages: Array) -> None:
        self.admit(pages, {"record": read_records(reader, pages)})

    def take(self, reader: Reader, numbers: Array) -> Array:
        """Return a row for each number. Its form is `NO_EDGE` where there is no such edge."""
        records = self.rows.columns["record"].take(self.positions(numbers))
        rows = np.zeros(len(numbers), EDGE_ROW)
        rows["edge"] = numbers
        for field in RECORD_FIELDS:
            rows[field] = records[field]
        return rows


def read_records(reader: Reader, pages: Array) -> Array:
    numbers = pages.tolist()
    found = keys.read_pages(reader, numbers, [keys.edge_page(page) for page in numbers])
    size = EDGE_RECORD.itemsize << sizes.EDGE_PAGE_BITS
    return np.frombuffer(b"".join(record.ljust(size, b"\0") for record in found), EDGE_RECORD)
