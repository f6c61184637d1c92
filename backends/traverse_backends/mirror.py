"""Reading a LevelDB directory without changing it, which LevelDB itself cannot do."""

import os
import shutil
import tempfile
import weakref
from pathlib import Path


class Mirror:
    """A temporary directory with links to the tables, and copies of the files that change."""

    def __init__(self, original: Path) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="traverse-"))
        self.close = weakref.finalize(self, _remove, self.path, os.getpid())
        for file in original.iterdir():
            if file.suffix in (".ldb", ".sst"):
                (self.path / file.name).symlink_to(file)
            elif file.suffix == ".log" or file.name.startswith(("CURRENT", "MANIFEST-")):
                shutil.copyfile(file, self.path / file.name)


def _remove(directory: Path, owner: int) -> None:
    if os.getpid() == owner:
        shutil.rmtree(directory, ignore_errors=True)
