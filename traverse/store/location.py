"""Opening the backend for a path, and the format version that guards it."""

import os
from pathlib import Path

from traverse.errors import StorageError
from traverse.store import keys
from traverse_backends.protocol import Backend

FORMAT_VERSION = 1
_STAMP = f"traverse format {FORMAT_VERSION}\n".encode()
_STAMP_FILE = "TRAVERSE"


def open_backend(path: Path | None) -> Backend:
    """Open the store in the directory `path`, creating it if need be. `None` is memory."""
    backend: Backend
    if path is None:
        from traverse_backends.memory import Memory

        backend = Memory()
    else:
        from traverse_backends.leveldb import LevelDB

        _claim_directory(path)
        backend = LevelDB(path)
    try:
        if (stamp := backend.snapshot().get(keys.FORMAT)) is None:
            backend.write([(keys.FORMAT, _STAMP)], sync=True)
        else:
            _require_known_format(path, stamp)
    except BaseException:
        backend.close()
        raise
    return backend


def _claim_directory(path: Path) -> None:
    """Look before LevelDB does: even a failed open of its own leaves files behind."""
    stamp_file = path / _STAMP_FILE
    try:
        if path.exists() and not path.is_dir():
            raise StorageError(f"{path} is a file, and a store is a directory; choose another path")
        path.mkdir(parents=True, exist_ok=True)
        others = [file for file in path.iterdir() if file != stamp_file]
        if stamp := stamp_file.read_bytes() if stamp_file.exists() else b"":
            _require_known_format(path, stamp)
        elif others:
            raise StorageError(f"{path} holds other files and is not a store; choose another path")
        else:
            with stamp_file.open("wb") as file:
                file.write(_STAMP)
                file.flush()
                os.fsync(file.fileno())
    except StorageError:
        raise
    except OSError as error:
        raise StorageError(f"cannot open a store at {path}: {error.strerror}") from error


def _require_known_format(path: Path | None, stamp: bytes) -> None:
    if stamp.split() != _STAMP.split():
        found = stamp[:40].decode(errors="replace").strip()
        raise StorageError(
            f"{path} is marked {found!r}, and this version reads format {FORMAT_VERSION}; "
            "upgrade traverse-graph"
        )
