"""Finding a file to read, and writing one whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from traverse.errors import LoadError, MissingFile, StorageError, TraverseError


def require_file(path: Path) -> None:
    """Raise unless there is a file to load."""
    if not path.exists():
        raise MissingFile(f"there is no file {path}")
    if path.is_dir():
        raise LoadError(f"{path} is a directory; load its files one by one")


@contextmanager
def atomic_file(path: Path) -> Iterator[BinaryIO]:
    """Write beside `path`, and take its place only once everything is on disk."""
    path = path.resolve()
    if path.exists() and not path.is_file():
        raise StorageError(f"{path} is not a regular file; choose another path")
    draft = path.with_name(f".{path.name[:100]}.{os.urandom(4).hex()}.partial")
    try:
        with draft.open("xb") as file:
            if path.exists():
                draft.chmod(path.stat().st_mode)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except TraverseError:
        raise
    except OSError as error:
        raise StorageError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            draft.unlink()


def sync_directory(path: Path) -> None:
    """Make a new name in it durable, where the system has a way to."""
    with suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
