"""The errors traverse raises. Each is also the builtin that a caller would catch."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from traverse_backends.errors import (
    StorageError,
    StoreClosed,
    StoreCorrupt,
    StoreLocked,
    TraverseError,
)

__all__ = [
    "AccessDenied",
    "AlreadyExists",
    "Failed",
    "InvalidType",
    "InvalidValue",
    "LimitExceeded",
    "LoadError",
    "MissingExtra",
    "MissingFile",
    "MissingStore",
    "NoResult",
    "NotFound",
    "OutcomeUnknown",
    "QueryError",
    "ServerUnavailable",
    "StorageError",
    "StoreClosed",
    "StoreCorrupt",
    "StoreLocked",
    "TransactionConflict",
    "TransactionError",
    "TraverseError",
    "UnknownStep",
    "UnsupportedStep",
]


class InvalidValue(TraverseError, ValueError):
    """An argument has the right type but cannot be used. It is a `ValueError`.

    Example:
        >>> import traverse
        >>> traverse.open(cache_mb=-1)
        Traceback (most recent call last):
        traverse.errors.InvalidValue: cache_mb is a number of megabytes, 0 or more, not -1
    """


class InvalidType(InvalidValue, TypeError):
    """An argument, or a value that reached a step, has the wrong type.

    It is an `InvalidValue` and a `TypeError`.

    Example:
        >>> import traverse
        >>> traverse.open().add_vertex(1.5)
        Traceback (most recent call last):
        traverse.errors.InvalidType: an id is an integer, a string or a UUID, not the float 1.5
    """


class NotFound(TraverseError, KeyError):
    """A vertex, edge, property, label or index does not exist. It is a `KeyError`.

    Example:
        >>> import traverse
        >>> traverse.example_graph().vertex("di")
        Traceback (most recent call last):
        traverse.errors.NotFound: there is no vertex 'di'
    """

    __str__ = Exception.__str__  # KeyError would put quotes around the message


class AlreadyExists(TraverseError, ValueError):
    """An id, or the name of a quadtree, is already taken. It is a `ValueError`.

    Example:
        >>> import traverse
        >>> traverse.example_graph().add_vertex("ann")
        Traceback (most recent call last):
        traverse.errors.AlreadyExists: the vertex 'ann' exists; change it with update_vertex
    """


class NoResult(TraverseError, StopIteration, LookupError):
    """`next()` was called on a traversal that has no results.

    It is a `StopIteration` and a `LookupError`.

    Example:
        >>> import traverse
        >>> g = traverse.example_graph()
        >>> try:
        ...     g.V("moss").out().next()
        ... except traverse.NoResult:
        ...     print("nothing")
        nothing
    """


class LimitExceeded(TraverseError, OverflowError):
    """Something is too large to store or return, or a traversal has exceeded one of its limits.

    It is an `OverflowError`. `TraversalSource.with_limits` sets the limits of traversals.

    Example:
        >>> import traverse
        >>> traverse.open().add_vertex(10**4000)
        Traceback (most recent call last):
        traverse.errors.LimitExceeded: an integer id has fewer than 4000 digits
    """


class TransactionError(TraverseError, RuntimeError):
    """A write or a transaction cannot go on. It is a `RuntimeError`.

    For example, the graph is read-only, or another transaction stays open for too long.

    Example:
        >>> import traverse
        >>> traverse.example_graph().snapshot().V("ann").drop().iterate()
        Traceback (most recent call last):
        traverse.errors.TransactionError: this graph can only be read, and the traversal writes
    """


class TransactionConflict(TransactionError):
    """What a gremlinpython `tx()` read has changed before its first write. Roll back and retry.

    It is a `TransactionError`. A Gremlin driver gets the status 596.

    Example:
        >>> import traverse
        >>> from gremlin_python.process.anonymous_traversal import traversal
        >>> from traverse.gremlin import Connection
        >>> graph = traverse.example_graph()
        >>> g = traversal().with_(Connection(graph)).tx().begin()
        >>> age = g.V("ann").values("age").next()
        >>> graph.update_vertex("ann", age=35)
        >>> try:
        ...     g.V("ann").property("age", age + 1).iterate()
        ... except traverse.TransactionConflict:
        ...     print("try again")
        try again
    """


class LoadError(TraverseError, ValueError):
    """Data cannot be loaded as it is. The graph is unchanged. It is a `ValueError`.

    Example:
        >>> import traverse
        >>> traverse.open().load("ratings.csv", decimal=";")
        Traceback (most recent call last):
        traverse.errors.LoadError: decimal is '.' or ',', not ';'
    """


class LoadWarning(UserWarning):
    """A load has succeeded, but has probably made one vertex of two different things.

    Example:
        >>> import pyarrow, traverse, warnings
        >>> ratings = pyarrow.table({"userId": [1, 2], "movieId": [1, 1]})
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     report = traverse.open().load(ratings, source="userId", target="movieId")
        >>> caught[0].category.__name__
        'LoadWarning'
    """


class MissingFile(FileNotFoundError, LoadError):
    """A file to load does not exist. It is a `LoadError` and a `FileNotFoundError`.

    Example:
        >>> import tempfile
        >>> import traverse
        >>> with tempfile.TemporaryDirectory() as directory:
        ...     try:
        ...         traverse.open().load(f"{directory}/ratings.csv")
        ...     except traverse.MissingFile:
        ...         print("no such file")
        no such file
    """


class MissingStore(StorageError, FileNotFoundError):
    """A store does not exist, and `open` may not create it.

    It is a `StorageError` and a `FileNotFoundError`.

    Example:
        >>> import tempfile
        >>> import traverse
        >>> with tempfile.TemporaryDirectory() as directory:
        ...     try:
        ...         traverse.open(directory, create=False)
        ...     except traverse.MissingStore:
        ...         print("no such store")
        no such store
    """


class ServerUnavailable(StorageError, ConnectionError):
    """A server cannot be reached, is too busy, or is stopping. It may also be unable to start.

    The call has changed nothing, so it is safe to try again. This is a `StorageError` and a
    `ConnectionError`.

    Example:
        >>> import traverse
        >>> with traverse.open() as g, g.serve(port=0) as server:
        ...     remote = traverse.connect(server.url)
        >>> try:
        ...     remote.add_vertex("ann")
        ... except traverse.ServerUnavailable:
        ...     print("not added")
        not added
    """


class OutcomeUnknown(StorageError, ConnectionError):
    """The connection to a server was lost after a write had been sent.

    The write has been applied wholly or not at all. Read the graph to find out which, or repeat it
    if that is harmless. This is a `StorageError` and a `ConnectionError`.

    Example:
        >>> import traverse
        >>> with traverse.example_graph() as g, g.serve(port=0) as server:
        ...     with traverse.connect(server.url) as remote:
        ...         try:
        ...             remote.update_vertex("ann", age=35)
        ...         except traverse.OutcomeUnknown:
        ...             remote.update_vertex("ann", age=35)  # harmless to repeat
        ...         remote.vertex("ann")["age"]
        35
    """


class AccessDenied(StorageError, PermissionError):
    """A server refuses a client, as for a wrong password.

    It is a `StorageError` and a `PermissionError`.

    Example:
        >>> import traverse
        >>> with traverse.open() as g, g.serve(port=0, password="sesame") as server:
        ...     try:
        ...         traverse.connect(server.url, password="barley")
        ...     except traverse.AccessDenied:
        ...         print("refused")
        refused
    """


class QueryError(TraverseError, SyntaxError, ValueError):
    """Query text cannot be parsed. The message shows where.

    It is a `SyntaxError` and a `ValueError`.

    Example:
        >>> import traverse
        >>> try:
        ...     traverse.open().query("g.V().out(]")
        ... except traverse.QueryError as error:
        ...     print(error)
        line 1, column 11: expected a value, but found ']'
          g.V().out(]
                    ^
    """


class Failed(TraverseError, RuntimeError):
    """A traverser reached the `fail` step. It is a `RuntimeError`.

    Example:
        >>> import traverse
        >>> g = traverse.example_graph()
        >>> try:
        ...     g.V().has_not("age").fail("everyone needs an age").iterate()
        ... except traverse.Failed as error:
        ...     print(error)
        everyone needs an age (at v[tides])
    """


class MissingExtra(TraverseError, ImportError):
    """An optional dependency is not installed. It is an `ImportError`.

    The message has the command that installs it.

    Example:
        >>> import traverse
        >>> g = traverse.example_graph()
        >>> try:
        ...     edges = g.to_pandas()
        ... except traverse.MissingExtra:
        ...     edges = g.to_arrow()
        >>> len(edges)
        8
    """


class UnknownStep(TraverseError, AttributeError):
    """No step has this name. It is an `AttributeError`.

    The message suggests the nearest name, if one is close.

    Example:
        >>> import traverse
        >>> traverse.open().V().hasLabel("person")
        Traceback (most recent call last):
        traverse.errors.UnknownStep: there is no step 'hasLabel'; did you mean 'has_label'?
    """


class UnsupportedStep(TraverseError, NotImplementedError):
    """traverse does not run this Gremlin step, or this form of it.

    It is a `NotImplementedError`.

    Example:
        >>> import traverse
        >>> traverse.open().V().call("search")
        Traceback (most recent call last):
        traverse.errors.UnsupportedStep: call() needs services, which traverse lacks
    """


def suggest_name(name: str, known: Iterable[str]) -> str:
    """Return "; did you mean ...?" with the known name nearest to `name`, or nothing."""
    return did_you_mean(nearest_name(name, known))


def did_you_mean(meant: str | None) -> str:
    return "" if meant is None else f"; did you mean {meant!r}?"


def nearest_name(name: str, known: Iterable[str]) -> str | None:
    from difflib import get_close_matches

    return next(iter(get_close_matches(name[:100], list(known), n=1)), None)


@contextmanager
def requires_extra(extra: str, purpose: str) -> Iterator[None]:
    """Explain an import that fails because an extra is not installed."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise MissingExtra(
            f"{purpose} needs {error.name}: pip install 'traverse-graph[{extra}]'"
        ) from error


@contextmanager
def prefix_errors(step: str) -> Iterator[None]:
    """Put a step's name before the message of an error that a function of values raises."""
    try:
        yield
    except (InvalidValue, LimitExceeded) as error:
        raise type(error)(f"{step} {error}") from None


def call_for_each(function: Callable[..., Any], *columns: Iterable[Any]) -> list[Any]:
    """Call a user's function on each row. `map` would take a `NoResult` from it for the end."""
    try:
        return [function(*row) for row in zip(*columns, strict=False)]
    except StopIteration as error:
        raise NotFound(f"a function given to a step ran out of values: {error}") from error
