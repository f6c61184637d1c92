"""Element numbers by id, in the cache."""

from collections.abc import Sequence
from typing import Any

from traverse.datatypes.elements import ABSENT
from traverse.datatypes.ids import Id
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
