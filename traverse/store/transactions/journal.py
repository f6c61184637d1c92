"""The undo journal, which keeps a transaction atomic when it is too large for one write.

Each early write goes to the backend after a record of how to undo it. The commit deletes
those records. So if any exist, the transaction did not commit, and applying them removes it.
"""

from collections import deque
from itertools import groupby, islice

import cbor2

from traverse.store.format import keys
from traverse.store.format.value_codec import loads
from traverse_backends.protocol import Backend, Change, Reader

_DELETES_PER_WRITE = 1 << 16


class Journal:
    """Writes changes early, so that they can be undone back to the snapshot `before`."""

    def __init__(self, backend: Backend, before: Reader) -> None:
        self._backend = backend
        self._before = before
        self._written = 0
        self._empty_ranges: list[tuple[bytes, bytes]] = []

    def write(self, changes: list[Change]) -> None:
        """Write changes that are in order of key."""
        runs = [list(run) for _, run in groupby(changes, lambda change: change[0][0])]
        self._record_undo([[key for key, _ in run] for run in runs])
        for run in runs:
            self._backend.write_apart(run)

    def _record_undo(self, runs: list[list[bytes]]) -> None:
        ranges: list[tuple[bytes, bytes]] = []
        old_values: list[Change] = []
        for run in runs:
            if any(start <= run[0] and run[-1] < stop for start, stop in self._empty_ranges):
                continue
            if empty := self._empty_range_around(run[0], run[-1]):
                ranges.append(empty)
            else:
                old_values += [(key, self._before.get(key)) for key in run]
        if ranges or old_values:
            record = (keys.journal(self._written), cbor2.dumps([ranges, old_values]))
            self._written += 1
            self._backend.write_apart([record])
            self._empty_ranges += ranges

    @property
    def is_in_use(self) -> bool:
        return self._written > 0

    def closing_changes(self) -> list[Change]:
        """Return the changes that make everything written so far permanent."""
        return [(keys.journal(sequence), None) for sequence in range(self._written)]

    def _empty_range_around(self, first: bytes, last: bytes) -> tuple[bytes, bytes] | None:
        """Return a wide range that held nothing: undoing new data needs no list of its keys."""
        stop = keys.past(first[:1])
        for start in (first[:1], first):
            following, _ = next(self._before.scan(start, stop), (stop, b""))
            if following > last:
                return start, following
        return None


def verify(reader: Reader) -> None:
    """Read all that `roll_back` would, and so raise if any of it is damaged."""
    for _, record in keys.under(reader, keys.JOURNAL):
        for start, stop in loads(record)[0]:
            deque(reader.scan(start, stop), maxlen=0)


def roll_back(backend: Backend) -> None:
    """Undo an unfinished transaction, if there is one. Safe to interrupt and run again."""
    for key, record in keys.under(backend.snapshot(), keys.JOURNAL):
        ranges, old_values = loads(record)
        for start, stop in ranges:
            added = backend.snapshot().scan(start, stop)
            while doomed := [(key, None) for key, _ in islice(added, _DELETES_PER_WRITE)]:
                backend.write(doomed, sync=True)
        backend.write([*map(tuple, old_values), (key, None)], sync=True)
