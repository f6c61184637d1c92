"""Copying one snapshot into a new store."""

import os
import shutil
from pathlib import Path

from traverse._util.files import sync_directory
from traverse.errors import StorageError, TraverseError
from traverse.store.format import keys
from traverse.store.format.version import stored_version
from traverse.store.location import open_backend
from traverse_backends.protocol import Change, Reader

_BYTES_PER_WRITE = 8 << 20


def back_up(reader: Reader, path: Path, original: Path | None) -> None:
    """The copy is made under another name, so a directory called `path` is always whole."""
    path = path.resolve()
    draft = path.with_name(f".{path.name[:100]}.{os.urandom(4).hex()}.partial")
    try:
        if path.exists() and (not path.is_dir() or any(path.iterdir())):
            raise StorageError(f"{path} exists, and a backup replaces nothing; choose another path")
        if original and path.is_relative_to(original.resolve()):
            raise StorageError(f"{path} is inside the store; choose another path")
        _copy(reader, draft)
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


def _copy(reader: Reader, directory: Path) -> None:
    backend = open_backend(directory, version=stored_version(reader))
    try:
        held: list[Change] = []
        size = 0
        for key, value in keys.everything(reader):
            held.append((key, value))
            if (size := size + len(key) + len(value)) > _BYTES_PER_WRITE:
                backend.write_apart(held)
                held, size = [], 0
        backend.write_apart(held)
        backend.write([], sync=True)
    finally:
        backend.close()
