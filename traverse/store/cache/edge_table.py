"""Edges by number: fixed-width records, a page of consecutive numbers to a key."""

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import Array
from traverse.datatypes.elements import EDGE_ROW, NO_EDGE
from traverse.store.cache.paged_table import PagedTable, read_rows
from traverse.store.format import keys
from traverse.store.format.records import EDGE_RECORD
from traverse_backends.protocol import Reader

FAMILY = "edges"
RECORD_FIELDS = ("weight", "tail", "head", "label", "form")
NO_LABEL = -1
"""The label code of an edge that does not exist."""


class EdgeTable(PagedTable):
    """Cached edge records."""

    def __init__(self) -> None:
        super().__init__(sizes.EDGE_PAGE_BITS, {"record": EDGE_RECORD}, FAMILY)

    def fill(self, reader: Reader, pages: Array) -> None:
        self.admit(pages, {"record": read_records(reader, pages)})

    def take(self, reader: Reader, numbers: Array) -> Array:
        """Return a row for each number. Its form is `NO_EDGE` where there is no such edge."""
        records = read_rows(self.rows.columns["record"], self.find_rows(numbers))
        rows = np.zeros(len(numbers), EDGE_ROW)
        rows["edge"] = numbers
        for field in RECORD_FIELDS:
            rows[field] = records[field]
        return rows


class EdgeLabelTable(PagedTable):
    """Just the label codes of edges, which is all that a scan needs before it filters."""

    def __init__(self) -> None:
        super().__init__(sizes.EDGE_PAGE_BITS, {"label": np.int32}, FAMILY)

    def fill(self, reader: Reader, pages: Array) -> None:
        records = read_records(reader, pages)
        labels = records["label"].astype(np.int32)
        labels[records["form"] == NO_EDGE] = NO_LABEL
        self.admit(pages, {"label": labels})

    def take(self, reader: Reader, numbers: Array) -> Array:
        return read_rows(self.rows.columns["label"], self.find_rows(numbers))


def read_records(reader: Reader, pages: Array) -> Array:
    found = keys.read_edge_pages(reader, pages.tolist())
    size = EDGE_RECORD.itemsize << sizes.EDGE_PAGE_BITS
    return np.frombuffer(b"".join([record.ljust(size, b"\0") for record in found]), EDGE_RECORD)
