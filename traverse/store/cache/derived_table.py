"""Values that were worked out from whole families of records, kept until any is written."""

from collections.abc import Hashable
from typing import Any, Protocol, TypeVar

from traverse.datatypes.elements import OUT
from traverse.store.cache.adjacency_tables import chunk_family, family
from traverse.store.cache.table import DictTable

EDGE_FAMILIES = (family(OUT), chunk_family(OUT))
"""Every write to an edge's ends, label or weight changes one of these."""


class Measurable(Protocol):
    @property
    def nbytes(self) -> int: ...


Derived = TypeVar("Derived", bound=Measurable)
_BYTES_PER_ENTRY = 600


class DerivedTable(DictTable):
    """A write to any of the families drops all the values."""

    def __init__(self, families: tuple[Hashable, ...]) -> None:
        super().__init__()
        self.families = families

    def entry_size(self, key: Any, entry: Measurable) -> int:
        return _BYTES_PER_ENTRY + entry.nbytes

    def forget(self, family: Hashable, pages: list[Any]) -> None:
        super().forget(family, pages if family is None else list(self.entries))
