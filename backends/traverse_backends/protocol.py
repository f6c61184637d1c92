"""What the graph needs of an ordered key-value store."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Protocol

Change = tuple[bytes, bytes | None]
"""A key and its new value. `None` deletes the key."""
_RECORD_OVERHEAD = 150  # about what Python spends on a key and value beyond their bytes


def size_of(values: Collection[bytes | None]) -> int:
    """Estimate the memory of the changes that have these values."""
    return _RECORD_OVERHEAD * len(values) + sum(map(len, filter(None, values)))


class Reader(Protocol):
    """An unchanging set of keys and values. Safe to use from several threads."""

    def get(self, key: bytes) -> bytes | None:
        """Return the value of `key`, or `None`."""

    def get_many(self, keys: Sequence[bytes], *, are_close: bool) -> list[bytes | None]:
        """Return the values of ascending keys. `are_close` says that few others lie between."""

    def scan(self, start: bytes, stop: bytes) -> Iterator[tuple[bytes, bytes]]:
        """Yield the pairs with `start <= key < stop`, in order of key."""


class Backend(Protocol):
    """An ordered key-value store with snapshots and atomic writes."""

    def snapshot(self) -> Reader:
        """Return the contents as they are now. Dropping the reader releases it."""

    def write(self, changes: Iterable[Change], *, sync: bool) -> None:
        """Apply all of `changes` or none. With `sync`, they are on disk when this returns."""

    def write_apart(self, changes: Iterable[Change]) -> None:
        """Like a synced `write`, for many neighbouring keys that later writes will not mix with."""

    def compact(self) -> None:
        """Give back the space of deleted keys and old values."""

    def close(self) -> None:
        """Release the store. Later use, also of its snapshots, raises `StoreClosed`."""
