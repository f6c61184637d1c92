"""A backend that keeps its writes in memory, on top of a snapshot that it never changes."""

import heapq
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain

from traverse_backends.memory import Memory
from traverse_backends.protocol import Change, Reader

DELETED = b""  # so no value may be empty


class Overlay:
    def __init__(self, base: Reader) -> None:
        self._base = base
        self._top = Memory()

    def snapshot(self) -> Reader:
        return Layers(self._top.snapshot(), self._base)

    def write(self, changes: Iterable[Change], *, sync: bool = False) -> None:
        self._top.write([(key, value or DELETED) for key, value in changes])

    write_apart = write

    def compact(self) -> None:
        self._top.compact()

    def close(self) -> None:
        self._top.close()


class FewChanges:
    """The top of `Layers` for a few changes, which are cheaper to copy than to keep sorted."""

    def __init__(self, changes: Mapping[bytes, bytes | None]) -> None:
        self._values = {key: value or DELETED for key, value in changes.items()}

    def get(self, key: bytes) -> bytes | None:
        return self._values.get(key)

    def get_many(self, keys: Sequence[bytes], *, are_close: bool) -> list[bytes | None]:
        return list(map(self._values.get, keys))

    def scan(self, start: bytes, stop: bytes) -> Iterator[tuple[bytes, bytes]]:
        return iter(sorted(pair for pair in self._values.items() if start <= pair[0] < stop))


class Layers:
    """Changes laid over a base."""

    def __init__(self, top: Reader, base: Reader) -> None:
        self._top = top
        self._base = base

    def get(self, key: bytes) -> bytes | None:
        value = self._top.get(key)
        return self._base.get(key) if value is None else value or None

    def get_many(self, keys: Sequence[bytes], *, are_close: bool) -> list[bytes | None]:
        top, base = (each.get_many(keys, are_close=are_close) for each in (self._top, self._base))
        return [old if new is None else new or None for new, old in zip(top, base, strict=True)]

    def scan(self, start: bytes, stop: bytes) -> Iterator[tuple[bytes, bytes]]:
        top, base = self._top.scan(start, stop), self._base.scan(start, stop)
        if (first := next(top, None)) is None:
            yield from base
            return
        previous = None
        for key, value in heapq.merge(chain([first], top), base, key=lambda pair: pair[0]):
            if key != previous and value != DELETED:  # of equal keys, the top one comes first
                yield key, value
            previous = key
