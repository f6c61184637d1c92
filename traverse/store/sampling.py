"""Picking elements from all over a graph, to describe it without reading all of it."""

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import Array
from traverse.store.cache.edge_table import NO_LABEL
from traverse.store.format.catalog import VERTEX
from traverse.store.view import View


def sample_elements(view: View, kind: int, most: int) -> Array:
    """Return the numbers of all vertices or edges, or of about `most` on evenly spaced pages."""
    end, bits = view.catalog.next_number[kind], sizes.PROPERTY_PAGE_BITS
    if end <= most:
        numbers = np.arange(end)
    else:
        pages = np.unique(np.linspace(0, (end - 1) >> bits, max(most >> bits, 2)).astype(np.int64))
        numbers = ((pages << bits)[:, None] + np.arange(1 << bits)).ravel()
        numbers = numbers[numbers < end]
    if not len(numbers):
        return numbers
    exists = view.has_vertices(numbers) if kind == VERTEX else view.edge_labels(numbers) != NO_LABEL
    return numbers[exists]
