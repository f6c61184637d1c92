"""The numbers of the elements that exist, for scans of a graph that has removed most others."""

from collections.abc import Hashable
from typing import Any

from traverse._util import sizes
from traverse._util.arrays import Array
from traverse.datatypes.elements import VERTEX
from traverse.store.cache import edge_table, property_table
from traverse.store.cache.table import DictTable
from traverse.store.format.catalog import LABEL_KEY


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
