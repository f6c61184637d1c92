"""Opening the backend for a path, and the format version that guards it."""

import os
import re
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

from traverse.errors import MissingStore, StorageError, StoreCorrupt, StoreLocked
from traverse.store.format import keys
from traverse.store.format.catalog import Catalog
from traverse.store.transactions import journal
from traverse_backends import high_water_mark
from traverse_backends.protocol import Backend, Reader

FORMAT_VERSION = 1
_STAMP = f"traverse format {FORMAT_VERSION}\n".encode()
_STAMP_FILE = "TRAVERSE"
_POLL_SECONDS = 0.05


def open_backend(
    path: Path | None, *, read_only: bool = False, create: bool = True, wait: float = 0
) -> Backend:
    """Open the store in the directory `path`. `None` is memory."""
    backend: Backend
    if path is None:
        from traverse_backends.memory import Memory

        backend = Memory()
    else:
        _claim_directory(path, create)
        backend = _when_free(path, read_only, time.monotonic() + wait)
    try:
        if not read_only and backend.snapshot().get(keys.FORMAT) is None:
            backend.write([(keys.FORMAT, _STAMP)], sync=True)
    except BaseException:
        backend.close()
        raise
    return backend


def _when_free(path: Path, read_only: bool, deadline: float) -> Backend:
    from traverse_backends.leveldb import LevelDB

    while True:
        try:
            return LevelDB(path, read_only, partial(_verify, path))
        except StoreLocked:
            if time.monotonic() >= deadline:
                raise
            time.sleep(_POLL_SECONDS)
        except StorageError:
            raise
        except OSError as error:
            raise StorageError(f"cannot open the store at {path}: {error}") from error


def _verify(path: Path, reader: Reader) -> None:
    """Read all that opening will, so that whatever refuses the store does so before it changes."""
    if (stamp := reader.get(keys.FORMAT)) is not None:
        _require_known_format(path, stamp)
    journal.verify(reader)
    Catalog(reader)


def _claim_directory(path: Path, create: bool) -> None:
    """Look before LevelDB does: even a failed open of its own leaves files behind."""
    stamp_file = path / _STAMP_FILE
    try:
        if path.exists() and not path.is_dir():
            raise StorageError(f"{path} is a file, and a store is a directory; choose another path")
        if not (create or stamp_file.exists() or (path.is_dir() and any(path.iterdir()))):
            raise MissingStore(f"there is no store at {path}")
        path.mkdir(parents=True, exist_ok=True)
        others = [file for file in path.iterdir() if file != stamp_file]
        if stamp := stamp_file.read_bytes() if stamp_file.exists() else b"":
            _require_known_format(path, stamp)
        elif (path / high_water_mark.FILE).exists():
            raise StoreCorrupt(f"the store at {path} has lost its file {_STAMP_FILE}; restore it")
        elif others:
            raise StorageError(f"{path} holds other files and is not a store; choose another path")
        elif not create:
            raise MissingStore(f"there is no store at {path}")
        else:
            with stamp_file.open("wb") as file:
                file.write(_STAMP)
                file.flush()
                os.fsync(file.fileno())
            sync_directory(path.parent)
    except StorageError:
        raise
    except OSError as error:
        raise StorageError(f"cannot open a store at {path}: {error.strerror}") from error


def _require_known_format(path: Path, stamp: bytes) -> None:
    if not re.match(rb"\s*traverse format \d", stamp):
        raise StoreCorrupt(f"{path} is not a store, or its file {_STAMP_FILE} is damaged")
    if stamp.split() != _STAMP.split():
        found = stamp[:40].decode(errors="replace").strip()
        raise StorageError(
            f"{path} is marked {found!r}, and this version reads format {FORMAT_VERSION}; "
            "upgrade traverse-graph"
        )


def sync_directory(path: Path) -> None:
    """Make a new name in it durable, where the system has a way to."""
    with suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
