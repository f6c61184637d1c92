"""Keeping other files out of the directory of a store."""

import os
from pathlib import Path

from traverse.errors import StorageError
from traverse.store.format.version import STAMP_FILE

_MARKS = (STAMP_FILE, "CURRENT")


def require_outside_stores(path: Path) -> None:
    """Refuse to write into any store, open or not.

    An output there could replace a file of the store, and it would be lost along with the store.
    """
    for directory in Path(os.path.realpath(path)).parents:
        if all(os.path.isfile(directory / name) for name in _MARKS):  # noqa: PTH113 (never raises)
            raise StorageError(f"{path} is inside the store at {directory}; choose another path")
