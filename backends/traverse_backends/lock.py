"""A lock on a store's directory, beside LevelDB's own.

LevelDB's is lost when the process closes any descriptor of the file LOCK, as copying the directory
does. This one is not, and readers can share it. Windows has no such fault, and no such lock.
"""

import os
import sys
import weakref
from contextlib import suppress
from pathlib import Path

from traverse_backends.errors import held_elsewhere


class DirectoryLock:
    def __init__(self, directory: Path, shared: bool) -> None:
        self._descriptor = None
        self.is_held = False
        """False where the system has no such lock."""
        if sys.platform == "win32":
            return
        import fcntl

        self._descriptor = os.open(directory, os.O_RDONLY | os.O_DIRECTORY)
        self._close = weakref.finalize(self, os.close, self._descriptor)
        try:
            fcntl.flock(
                self._descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB
            )
            self.is_held = True
        except BlockingIOError:
            self._close()
            raise held_elsewhere(directory) from None
        except OSError:  # some network file systems cannot; LevelDB's lock remains
            pass
        except BaseException:
            self._close()
            raise

    def release(self) -> None:
        """Unlock first: a child that is being started may have the descriptor for a moment."""
        if sys.platform != "win32" and self._descriptor is not None and self._close.alive:
            import fcntl

            with suppress(OSError):
                fcntl.flock(self._descriptor, fcntl.LOCK_UN)
            self._close()

    def leave_to_parent(self) -> None:
        if self._descriptor is not None:
            self._close()
