"""Values that were worked out from whole families of records, kept until any is written."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from traverse.store.cache.adjacency_tables import chunk_family, family
from traverse.store.cache.cache import Cache, Epoch
from traverse.store.cache.table import DictTable
from traverse.store.format.records import OUT

EDGE_FAMILIES = (family(OUT), chunk_family(OUT))
"""Every write to an edge's ends, label or weight changes one of these."""


Derived = TypeVar("Derived")
_BYTES_PER_ENTRY = 600


class DerivedTable(DictTable):
    """Values with their sizes. A write to any of the families drops them all."""

    def __init__(self, families: tuple[Hashable, ...]) -> None:
        super().__init__()
        self.families = families

    def entry_size(self, key: Any, entry: tuple[Any, int]) -> int:
        return _BYTES_PER_ENTRY + entry[1]

    def forget(self, family: Hashable, pages: list[Any]) -> None:
        super().forget(family, pages if family is None else list(self.entries))


def derive(
    cache: Cache,
    epoch: Epoch,
    families: tuple[Hashable, ...],
    name: Hashable,
    compute: Callable[[], tuple[Derived, int]],
) -> Derived:
    """Return the cached value, or compute it and its size without the lock."""
    entry: tuple[Derived, int] | None
    if (entry := cache.use(epoch, DerivedTable, (families,), DerivedTable.get, name)) is None:
        entry = compute()
        if 2 * entry[1] <= cache.budget:
            cache.use(epoch, DerivedTable, (families,), DerivedTable.add, name, entry)
    return entry[0]
