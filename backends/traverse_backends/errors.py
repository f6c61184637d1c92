"""The root of all of traverse's errors, and those a backend raises.

They live here so that a backend's error reaches the user as it is, with no translation layer.
"""


class TraverseError(Exception):
    """The base of every error that traverse raises on purpose.

    Each subclass is also the builtin error that a caller would expect, such as `KeyError`.

    Example:
        >>> import traverse
        >>> try:
        ...     traverse.example_graph().vertex("di")
        ... except traverse.TraverseError as error:
        ...     print(error)
        there is no vertex 'di'
    """


class StorageError(TraverseError, OSError):
    """The store cannot be opened, read or written. It is an `OSError`.

    Example:
        >>> import tempfile
        >>> import traverse
        >>> with tempfile.NamedTemporaryFile() as file:
        ...     try:
        ...         traverse.open(file.name)
        ...     except traverse.StorageError:
        ...         print("a store is a directory")
        a store is a directory
    """


class StoreLocked(StorageError):
    """The store is already open, in this process or another. It is a `StorageError`.

    To wait for another process to close it, pass `wait` to `traverse.open`.

    Example:
        >>> import tempfile
        >>> import traverse
        >>> with tempfile.TemporaryDirectory() as directory, traverse.open(directory):
        ...     try:
        ...         traverse.open(directory)
        ...     except traverse.StoreLocked:
        ...         print("already open")
        already open
    """


class StoreCorrupt(StorageError):
    """The store's files are damaged. It is a `StorageError`.

    `Graph.check(repair=True)` rebuilds derived data. For other damage, restore a backup.

    Example:
        >>> import tempfile
        >>> import traverse
        >>> import pathlib
        >>> with tempfile.TemporaryDirectory() as directory:
        ...     traverse.open(directory).close()
        ...     _ = pathlib.Path(directory, "CURRENT").write_text("damaged")
        ...     try:
        ...         traverse.open(directory)
        ...     except traverse.StoreCorrupt:
        ...         print("restore a backup")
        restore a backup
    """


class StoreClosed(TraverseError, ValueError):
    """A graph, snapshot or connection was used after `close`. It is a `ValueError`.

    A graph on disk is also closed in a forked process.

    Example:
        >>> import traverse
        >>> g = traverse.example_graph()
        >>> g.close()
        >>> g.V().to_list()
        Traceback (most recent call last):
        traverse_backends.errors.StoreClosed: the graph is closed
    """


def held_elsewhere(directory: object) -> StoreLocked:
    return StoreLocked(
        f"{directory} is open in another process; close it there, or pass wait=. To share a store "
        "between processes, run `traverse serve` and use traverse.connect()"
    )
