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
    "QueryError",
    "StorageError",
    "StoreClosed",
    "StoreCorrupt",
    "StoreLocked",
    "TransactionError",
    "TraverseError",
    "UnknownStep",
    "UnsupportedStep",
]


class InvalidValue(TraverseError, ValueError):
    """An argument has the right type but cannot be used."""


class InvalidType(InvalidValue, TypeError):
    """An argument, or a value that reached a step, is of the wrong type."""


class NotFound(TraverseError, KeyError):
    """A vertex, edge, property or index does not exist."""

    __str__ = Exception.__str__  # KeyError would put quotes around the message


class AlreadyExists(TraverseError, ValueError):
    """An id is already taken."""


class NoResult(TraverseError, StopIteration, LookupError):
    """`next()` was called on a traversal that has no results."""


class LimitExceeded(TraverseError, OverflowError):
    """Something is larger than traverse can store or return."""


class TransactionError(TraverseError, RuntimeError):
    """A transaction cannot go on."""


class LoadError(TraverseError, ValueError):
    """A file cannot be loaded as it is. The graph is unchanged."""


class MissingFile(FileNotFoundError, LoadError):
    """A file to load does not exist."""


class MissingStore(StorageError, FileNotFoundError):
    """A store that may not be created does not exist."""


class QueryError(TraverseError, SyntaxError, ValueError):
    """Query text cannot be read. The message shows where."""


class Failed(TraverseError, RuntimeError):
    """A traverser reached `fail()`."""


class MissingExtra(TraverseError, ImportError):
    """An optional dependency is not installed. The message has the command that installs it."""


class UnknownStep(TraverseError, AttributeError):
    """No step has this name."""


class UnsupportedStep(TraverseError, NotImplementedError):
    """A step, or a form of it, is outside what traverse runs."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return "; did you mean ...?" with the known name nearest to `name`, or nothing."""
    from difflib import get_close_matches

    nearest = get_close_matches(name[:100], list(known), n=1)
    return f"; did you mean {nearest[0]!r}?" if nearest else ""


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
