"""The snapshots and iterators that an application holds, and a warning about forgotten ones."""

import warnings
import weakref

from traverse._util.callers import find_caller
from traverse._util.cancellation import CANCELLATION

MOST_BYTES_BEHIND = 32 << 20
_LEAST_COMMIT_BYTES = 4096
_FEW_READERS = 64


class OpenReader:
    __slots__ = ("__weakref__", "commits", "place", "what", "written")

    def __init__(self, what: str, place: tuple[str, int] | None, commits: int, written: int):
        self.what, self.place, self.commits, self.written = what, place, commits, written


class OpenReaders:
    """It warns once in the life of a store."""

    def __init__(self) -> None:
        self._readers: dict[weakref.ref[OpenReader], None] = {}
        """The oldest first. Those that have gone are removed from time to time."""
        self._commits = self._written = self._next_look = 0
        self._most = _FEW_READERS
        self._has_warned = False

    def add(self, what: str) -> OpenReader:
        frame, _ = find_caller()
        place = None if CANCELLATION.get() else (frame.f_code.co_filename, frame.f_lineno)
        reader = OpenReader(what, place, self._commits, self._written)
        self._readers[weakref.ref(reader)] = None
        if len(self._readers) > self._most:
            self._most = _FEW_READERS + 2 * len(self._living())
        return reader

    def count_commit(self, size: int) -> None:
        self._commits += 1
        self._written += max(size, _LEAST_COMMIT_BYTES)

    def warn_of_old(self) -> None:
        """Call this before a write, so that a warning which is raised as an error loses nothing."""
        if self._written < self._next_look or self._has_warned:
            return
        oldest = next(iter(self._living()), None)
        self._next_look = (oldest.written if oldest else self._written) + MOST_BYTES_BEHIND
        if oldest and self._written >= self._next_look:
            self._has_warned = True
            where = "at {}:{}".format(*oldest.place) if oldest.place else "by a client"
            warnings.warn(
                f"the {oldest.what} that was opened {where} is still open "
                f"{self._commits - oldest.commits:,} commits later, so the store must keep the old "
                "data that it can see; close it, or read it to its end",
                RuntimeWarning,
                stacklevel=find_caller()[1],
            )

    def _living(self) -> list[OpenReader]:
        living = []
        for reference in list(self._readers):
            if reader := reference():
                living.append(reader)
            else:
                self._readers.pop(reference, None)
        return living
