"""The methods of a graph that check, back up and compact its store."""

from __future__ import annotations

import os
from pathlib import Path

from traverse._util import validation
from traverse.store import Store, write_copy


class MaintenanceMethods:
    _store: Store

    def check(self, *, repair: bool = False) -> None:
        """Read the whole store, and verify that it is consistent.

        Args:
            repair: Whether to first rebuild all derived data: adjacency lists, counts, the lookup
                of ids, indexes and quadtrees.

        Raises:
            StoreCorrupt: If an invariant of the store does not hold.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.check()
            >>> g.check(repair=True)
            >>> g.V().count().next()
            6
        """
        self._store.check(repair)

    def backup(self, path: str | os.PathLike[str]) -> None:
        """Copy the last commit to a new directory, which opens as a store.

        Writes may go on during the copy. The directory appears only once the copy is complete.

        Args:
            path: The directory to create. If it exists, it must be empty.

        Raises:
            StorageError: If `path` is not empty, is inside a store, or cannot be written.

        Example:
            >>> import tempfile
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> with tempfile.TemporaryDirectory() as directory:
            ...     g.backup(f"{directory}/copy")
            ...     with traverse.open(f"{directory}/copy") as copy:
            ...         copy.V().count().next()
            6
        """
        self._back_up(validation.require_path(path, "backup"))

    def _back_up(self, path: Path) -> None:
        write_copy(*self._store.records(), path)

    def compact(self) -> None:
        """Free the disk space of data that was removed or replaced.

        Reads go on meanwhile, and writes wait. This also converts a store from format 1 to the
        faster format 2, which older releases cannot open.

        Raises:
            TransactionError: If it is called inside a transaction, or the graph is read-only.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.remove_vertex("bob")
            >>> g.compact()
            >>> g.V().count().next()
            5
        """
        self._store.compact()
