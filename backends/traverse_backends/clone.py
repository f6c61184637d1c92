"""Opening a LevelDB directory without changing it, which LevelDB itself cannot do."""

import os
import shutil
import sys
from pathlib import Path

from traverse_backends.manifest import Manifest
from traverse_backends.scratch import ScratchDirectory


class ReadOnlyClone(ScratchDirectory):
    """A temporary directory with links to the tables in use, and copies of the other files.

    Leftover tables get no link, because LevelDB would reuse their names and write through them.
    """

    def __init__(self, manifest: Manifest, parent: Path | None = None) -> None:
        super().__init__(parent)
        link = os.link if sys.platform == "win32" else os.symlink
        try:
            for table in manifest.tables:
                link(table.absolute(), self.path / table.name)
            for file in manifest.others:
                shutil.copyfile(file, self.path / file.name)
        except BaseException:
            self.close()
            raise
