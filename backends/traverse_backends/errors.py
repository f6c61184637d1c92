"""The root of all of traverse's errors, and those a backend raises.

They live here so that a backend's error reaches the user as it is, with no translation layer.
"""


class TraverseError(Exception):
    """The base of every error that traverse raises on purpose."""


class StorageError(TraverseError, OSError):
    """The store cannot be opened, read or written."""


class StoreLocked(StorageError):
    """The store is already open, in this process or another."""


class StoreCorrupt(StorageError):
    """The store's files are damaged."""


class StoreClosed(TraverseError, ValueError):
    """The graph was used after `close`, or in a forked process."""


def held_elsewhere(directory: object) -> StoreLocked:
    return StoreLocked(f"{directory} is open in another process; close it there, or pass wait=")
