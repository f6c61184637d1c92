"""One value that was worked out from whole families of records, kept until any is written."""

from collections.abc import Callable, Hashable
from typing import Any, Protocol, TypeVar

from traverse.store.cache.adjacency_tables import chunk_family, family
from traverse.store.cache.cache import Cache, Epoch
from traverse.store.cache.table import CacheTable
from traverse.store.format.records import OUT

EDGE_FAMILIES = (family(OUT), chunk_family(OUT))
"""Every write to an edge's ends, label or weight changes one of these."""


class Measurable(Protocol):
    @property
    def nbytes(self) -> int: ...


Derived = TypeVar("Derived", bound=Measurable)


class DerivedTable(CacheTable):
    def __init__(self, name: Hashable, families: tuple[Hashable, ...]) -> None:
        self.families = families
        self.value: Any = None

    def forget(self, family: Hashable, pages: list[Any]) -> None:
        self.value, self.size = None, 0

    def evict(self, generation: int, share: float) -> None:
        if self.generation <= generation:
            self.forget(None, [])


def derive(
    cache: Cache,
    epoch: Epoch,
    name: Hashable,
    families: tuple[Hashable, ...],
    compute: Callable[[], Derived],
) -> Derived:
    """Return the cached value, or compute it without the lock. A very large one is not kept."""
    with cache.lock:
        cached: Derived | None = cache.table(epoch, DerivedTable, name, families).value
    if cached is not None:
        return cached
    if 2 * (value := compute()).nbytes <= cache.budget:
        with cache.lock:
            table = cache.table(epoch, DerivedTable, name, families)
            size, table.value, table.size = table.size, value, value.nbytes
            cache.trim(table, size)
    return value
