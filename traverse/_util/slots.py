"""Placeholders for the values of a query, so that it can be parsed and planned without them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NoReturn


class SlotRead(Exception):
    """Some code needs the value that a slot stands for, so its result cannot be cached."""


class Slot:
    """Stands for the value at `index` in a list that is given later. It can be moved, not read."""

    __slots__ = ("convert", "index")

    def __init__(self, index: int, convert: Callable[[Any], Any] | None = None) -> None:
        self.index, self.convert = index, convert

    def converted(self, convert: Callable[[Any], Any]) -> Any:
        """Return a slot for `convert(value)`."""
        first = self.convert
        return Slot(self.index, convert if first is None else lambda value: convert(first(value)))

    def _refuse(self, *arguments: object) -> NoReturn:
        raise SlotRead

    __bool__ = __eq__ = __hash__ = __repr__ = _refuse


class SequenceSlot(Slot):
    """Stands for a long sequence, of which only the rough length is known."""

    __slots__ = ("length",)

    def __init__(self, index: int, length: int) -> None:
        super().__init__(index)
        self.length = length

    def __len__(self) -> int:
        return self.length
