"""Reading a LevelDB directory without changing it, which LevelDB itself cannot do."""

import os
import shutil
import tempfile
import weakref
from contextlib import suppress
from pathlib import Path

from traverse_backends.errors import held_elsewhere


class Mirror:
    """A temporary directory with links to the tables, and copies of the files that LevelDB changes.

    It shares LevelDB's lock with other mirrors, so readers keep out only a writer.
    """

    def __init__(self, original: Path) -> None:
        lock = _shared_lock(original)
        try:
            self.path = Path(tempfile.mkdtemp(prefix="traverse-"))
        except BaseException:
            _release(None, lock, os.getpid())
            raise
        self.close = weakref.finalize(self, _release, self.path, lock, os.getpid())
        try:
            for file in original.iterdir():
                if file.suffix in (".ldb", ".sst"):
                    (self.path / file.name).symlink_to(file)
                elif file.suffix == ".log" or file.name.startswith(("CURRENT", "MANIFEST-")):
                    shutil.copyfile(file, self.path / file.name)
        except BaseException:
            self.close()
            raise


def _shared_lock(directory: Path) -> int | None:
    import fcntl

    lock = None
    with suppress(OSError):  # where the file cannot be made, no writer can be at work
        lock = os.open(directory / "LOCK", os.O_RDONLY | os.O_CREAT, 0o644)
    try:
        if lock is not None:
            fcntl.lockf(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError:
        _release(None, lock, os.getpid())
        raise held_elsewhere(directory) from None
    return lock


def _release(directory: Path | None, lock: int | None, owner: int) -> None:
    if os.getpid() == owner:
        if directory:
            shutil.rmtree(directory, ignore_errors=True)
        if lock is not None:
            os.close(lock)
