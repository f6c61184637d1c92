"""Opening the backend for a path, and the format version that guards it."""

import os
import time
from functools import partial
from pathlib import Path

from traverse._util.files import sync_directory
from traverse.errors import MissingStore, StorageError, StoreCorrupt, StoreLocked
from traverse.store.format import keys
from traverse.store.format.catalog import Catalog
from traverse.store.format.version import FORMAT_VERSION, STAMP_FILE, make_stamp, read_version
from traverse.store.transactions import journal
from traverse.store.upgrade import UpgradingBackend
from traverse_backends import high_water_mark
from traverse_backends.protocol import Backend, Reader
from traverse_backends.rebasing import RebasingBackend

_POLL_SECONDS = 0.05


def open_backend(
    path: Path | None,
    *,
    read_only: bool = False,
    create: bool = True,
    wait: float = 0,
    version: int = FORMAT_VERSION,
) -> Backend:
    """Open the store in the directory `path`. `None` is memory. A new store has `version`."""
    backend: Backend
    if path is None:
        from traverse_backends.memory import Memory

        backend = Memory()
    else:
        _claim_directory(path, create, version)
        backend = _when_free(path, read_only, time.monotonic() + wait)
    try:
        if read_only:
            return backend
        if path:
            backend = RebasingBackend(backend)
        if (stamp := backend.snapshot().get(keys.FORMAT)) is None:
            stamp = make_stamp(version) if path is None else _stamp_in_file(path)
            backend.write([(keys.FORMAT, stamp)], sync=True)
        if path and read_version(path, stamp) < FORMAT_VERSION:
            return UpgradingBackend(backend, path)
        return backend
    except BaseException:
        backend.close()
        raise


def _stamp_in_file(path: Path) -> bytes:
    return make_stamp(read_version(path, (path / STAMP_FILE).read_bytes()))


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
        read_version(path, stamp)
    journal.verify(reader)
    Catalog(reader)


def _claim_directory(path: Path, create: bool, version: int) -> None:
    """Look before LevelDB does: even a failed open of its own leaves files behind."""
    stamp_file = path / STAMP_FILE
    try:
        if path.exists() and not path.is_dir():
            raise StorageError(f"{path} is a file, and a store is a directory; choose another path")
        if not (create or stamp_file.exists() or (path.is_dir() and any(path.iterdir()))):
            raise MissingStore(f"there is no store at {path}")
        path.mkdir(parents=True, exist_ok=True)
        others = [file for file in path.iterdir() if file != stamp_file]
        if stamp := stamp_file.read_bytes() if stamp_file.exists() else b"":
            read_version(path, stamp)
        elif (path / high_water_mark.FILE).exists():
            raise StoreCorrupt(f"the store at {path} has lost its file {STAMP_FILE}; restore it")
        elif others:
            raise StorageError(f"{path} holds other files and is not a store; choose another path")
        elif not create:
            raise MissingStore(f"there is no store at {path}")
        else:
            with stamp_file.open("wb") as file:
                file.write(make_stamp(version))
                file.flush()
                os.fsync(file.fileno())
            sync_directory(path.parent)
    except StorageError:
        raise
    except OSError as error:
        raise StorageError(f"cannot open a store at {path}: {error.strerror}") from error


def require_outside_stores(path: Path) -> None:
    """Refuse to write into any store, open or not.

    An output there could replace a file of the store, and it would be lost along with the store.
    """
    for directory in Path(os.path.realpath(path)).parents:
        marks = (directory / name for name in (STAMP_FILE, "CURRENT"))
        if all(map(os.path.isfile, marks)):  # unlike `Path.is_file`, it never raises
            raise StorageError(f"{path} is inside the store at {directory}; choose another path")
