"""Temporary directories that do not outlive a process that is killed."""

import os
import shutil
import tempfile
import weakref
from contextlib import suppress
from pathlib import Path

from traverse_backends.errors import StoreLocked
from traverse_backends.lock import DirectoryLock

_PREFIX = "traverse-clone-"


class ScratchDirectory:
    """It is locked while in use, so that the next one to be made can remove abandoned ones."""

    def __init__(self, parent: Path | None = None) -> None:
        parent = parent or Path(tempfile.gettempdir())
        remove_abandoned(parent)
        self.path, lock = _locked_directory(parent)
        self.close = weakref.finalize(self, _remove, self.path, lock, os.getpid())


def remove_abandoned(parent: Path) -> None:
    """Remove the scratch directories in `parent` that no process holds."""
    with suppress(OSError):
        for name in os.listdir(parent):  # noqa: PTH208 (there may be very many)
            if name.startswith(_PREFIX):
                with suppress(OSError):  # it is in use, or is another user's
                    lock = DirectoryLock(parent / name, shared=False)
                    if lock.is_held:
                        _remove(parent / name, lock, os.getpid())


def _locked_directory(parent: Path) -> tuple[Path, DirectoryLock]:
    while True:
        path = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=parent))
        with suppress(StoreLocked, FileNotFoundError):  # another process took it for abandoned
            lock = DirectoryLock(path, shared=False)
            path.stat()
            return path, lock


def _remove(directory: Path, lock: DirectoryLock, owner: int) -> None:
    if os.getpid() == owner:
        shutil.rmtree(directory, ignore_errors=True)
        lock.release()
