"""Changing edge records."""

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import Array, distinct
from traverse.datatypes.elements import EdgeFields
from traverse.store.cache.edge_table import FAMILY, RECORD_FIELDS, read_records
from traverse.store.format import keys
from traverse.store.format.records import EDGE_RECORD, pack_record
from traverse.store.transactions.write_buffer import WriteBuffer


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
