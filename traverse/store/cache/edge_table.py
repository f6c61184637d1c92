"""Edges by number: fixed-width records, a page of consecutive numbers to a key."""

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import Array, distinct
from traverse.store.cache.cache import PagedTable
from traverse.store.format import keys
from traverse.store.format.records import EDGE_RECORD, EDGE_ROW
from traverse.store.transactions.write_buffer import Draft
from traverse_backends.protocol import Reader

_FAMILY = "edges"
_FIELDS = ("weight", "tail", "head", "label", "form")


class EdgeTable(PagedTable):
    """Cached edge records."""

    def __init__(self) -> None:
        super().__init__(sizes.EDGE_PAGE_BITS, {"record": EDGE_RECORD}, _FAMILY)

    def fill(self, reader: Reader, pages: Array) -> None:
        self.admit(pages, {"record": _read(reader, pages)})

    def take(self, reader: Reader, numbers: Array) -> Array:
        """Return a row for each number. Its form is `NO_EDGE` where there is no such edge."""
        records = self.rows.columns["record"].take(self.positions(numbers))
        rows = np.zeros(len(numbers), EDGE_ROW)
        rows["edge"] = numbers
        for field in _FIELDS:
            rows[field] = records[field]
        return rows


def write_records(draft: Draft, numbers: Array, edges: Array) -> None:
    """Store the record fields of `edges` under `numbers`."""
    bits = sizes.EDGE_PAGE_BITS
    rows: Array | slice
    if numbers[-1] - numbers[0] == len(numbers) - 1 and (np.diff(numbers) == 1).all():
        pages = np.arange(numbers[0] >> bits, (numbers[-1] >> bits) + 1)
        rows = slice(first := numbers[0] - (pages[0] << bits), first + len(numbers))
        records = np.zeros(len(pages) << bits, EDGE_RECORD)  # only the outer pages hold others
        records[: 1 << bits] = _read(draft, pages[:1])
        if len(pages) > 1:
            records[-(1 << bits) :] = _read(draft, pages[-1:])
    else:
        pages = distinct(numbers >> bits)
        rows = pages.searchsorted(numbers >> bits) << bits | numbers & ((1 << bits) - 1)
        records = _read(draft, pages).copy()
    for field in _FIELDS:
        records[field][rows] = edges[field]
    draft.touch(_FAMILY, pages.tolist())
    draft.write(
        {
            keys.edge_page(page): content.tobytes().rstrip(b"\0") or None
            for page, content in zip(pages.tolist(), records.reshape(len(pages), -1), strict=True)
        }
    )


def _read(reader: Reader, pages: Array) -> Array:
    numbers = pages.tolist()
    found = keys.read_pages(reader, numbers, [keys.edge_page(page) for page in numbers])
    size = EDGE_RECORD.itemsize << sizes.EDGE_PAGE_BITS
    return np.frombuffer(b"".join(record.ljust(size, b"\0") for record in found), EDGE_RECORD)
