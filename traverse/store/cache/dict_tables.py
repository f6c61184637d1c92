"""Small tables of the cache: numbers by id, and values derived from whole families of records."""

from collections.abc import Hashable, Sequence
from typing import Any, Protocol, TypeVar

from traverse.datatypes.elements import ABSENT, OUT
from traverse.datatypes.ids import Id
from traverse.store.cache.adjacency_tables import chunk_family, family
from traverse.store.cache.table import DictTable
from traverse.store.format import keys
from traverse_backends.protocol import Reader

IDS = "ids"


class IdTable(DictTable):
    """The numbers of elements that were looked up by id."""

    families = (IDS,)

    def __init__(self, kind: int) -> None:
        super().__init__()
        self._kind = kind

    def entry_size(self, key: Any, entry: Any) -> int:
        return 160 + (len(key) if type(key) is str else 0)

    def fetch(self, reader: Reader, element_id: Id) -> int:
        if (number := self.entries.get(element_id)) is None:
            if (record := reader.get(keys.element_id(self._kind, element_id))) is None:
                return ABSENT
            self.add(element_id, number := int.from_bytes(record))
        return number

    def fetch_all(self, reader: Reader, ids: Sequence[Id]) -> list[int]:
        try:
            return list(map(self.entries.__getitem__, ids))
        except KeyError:
            return [self.fetch(reader, each) for each in ids]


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
