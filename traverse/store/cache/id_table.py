"""Element numbers by id, in the cache."""

from collections.abc import Hashable

from traverse.store.format import keys
from traverse.store.format.ids import Id
from traverse_backends.protocol import Reader

IDS = "ids"
ABSENT = -1
"""The number of an element that does not exist."""


class IdTable:
    """The numbers of elements that were looked up by id."""

    families: tuple[Hashable, ...] = (IDS,)
    _ENTRY_SIZE = 150

    def __init__(self, kind: int) -> None:
        self._kind = kind
        self.numbers: dict[Id, int] = {}
        self.size = self.last_used = 0

    def fetch(self, reader: Reader, element_id: Id) -> int:
        if element_id not in self.numbers:
            key = keys.element_id(self._kind, element_id)
            if (record := reader.get(key)) is None:
                return ABSENT
            self.numbers[element_id] = int.from_bytes(record)
            self.size += self._ENTRY_SIZE + len(key)
        return self.numbers[element_id]

    def forget(self, pages: list[Id]) -> bool:
        for element_id in self.numbers.keys() & pages:
            del self.numbers[element_id]
            self.size -= self._ENTRY_SIZE + len(keys.element_id(self._kind, element_id))
        return True
