"""Copying one snapshot into a new store."""

import os
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

from traverse._util.files import sync_directory
from traverse.errors import StorageError, TraverseError
from traverse.store.format import keys
from traverse.store.format.version import stored_version
from traverse.store.location import open_backend, require_outside_stores
from traverse_backends.protocol import Reader

Record = tuple[bytes, bytes]
_BYTES_PER_WRITE = 8 << 20


def copied_records(reader: Reader) -> tuple[int, Iterator[list[Record]]]:
    """Return the format version of a snapshot, and all its records in groups."""
    return stored_version(reader), _in_groups(keys.everything(reader))


def write_copy(version: int, groups: Iterable[list[Record]], path: Path) -> None:
    """The copy is made under another name, so a directory called `path` is always whole."""
    require_outside_stores(path)
    path = path.resolve()
    draft = path.with_name(f".{path.name[:100]}.{os.urandom(4).hex()}.partial")
    try:
        if path.exists() and (not path.is_dir() or any(path.iterdir())):
            raise StorageError(f"{path} exists, and a backup replaces nothing; choose another path")
        _write_store(version, groups, draft)
        if path.exists():
            path.rmdir()
        draft.rename(path)
        sync_directory(path.parent)
    except TraverseError:
        raise
    except OSError as error:
        raise StorageError(f"cannot write a backup to {path}: {error.strerror}") from error
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _in_groups(records: Iterable[Record]) -> Iterator[list[Record]]:
    held, size = [], 0
    for key, value in records:
        held.append((key, value))
        if (size := size + len(key) + len(value)) > _BYTES_PER_WRITE:
            yield held
            held, size = [], 0
    yield held


def _write_store(version: int, groups: Iterable[list[Record]], directory: Path) -> None:
    backend = open_backend(directory, version=version)
    try:
        for group in groups:
            backend.write_apart(group)
        backend.write([], sync=True)
    finally:
        backend.close()
