"""Opening a LevelDB directory without changing it, which LevelDB itself cannot do."""

import os
import shutil
import sys
import tempfile
import weakref
from contextlib import suppress
from pathlib import Path

from traverse_backends.errors import StoreLocked
from traverse_backends.lock import DirectoryLock
from traverse_backends.manifest import Manifest

_PREFIX = "traverse-clone-"


class ReadOnlyClone:
    """A temporary directory with links to the tables in use, and copies of the other files.

    Leftover tables get no link, because LevelDB would reuse their names and write through them.
    The directory is locked while it is in use, so that one whose process was killed can be told
    apart and removed.
    """

    def __init__(self, manifest: Manifest, parent: Path | None = None) -> None:
        parent = parent or Path(tempfile.gettempdir())
        remove_abandoned(parent)
        self.path, lock = _locked_directory(parent)
        self.close = weakref.finalize(self, _remove, self.path, lock, os.getpid())
        link = os.link if sys.platform == "win32" else os.symlink
        try:
            for table in manifest.tables:
                link(table.absolute(), self.path / table.name)
            for file in manifest.others:
                shutil.copyfile(file, self.path / file.name)
        except BaseException:
            self.close()
            raise


def remove_abandoned(parent: Path) -> None:
    """Remove the mirrors in `parent` that no process holds."""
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
