"""A file beside LevelDB's own that says how far the store had got.

LevelDB takes a log or a MANIFEST that is cut short for the trace of a crash, and opens an older
state in silence. The witness is written only after what it describes is on disk, and is never
synced itself: it may lag, but cannot lead.
"""

import os
import struct
import zlib
from contextlib import suppress
from pathlib import Path

from traverse_backends.errors import StoreCorrupt
from traverse_backends.manifest import Manifest, current_manifest

FILE = "WITNESS"
_OVERWRITE = os.O_WRONLY | os.O_CREAT | getattr(os, "O_BINARY", 0)
_RECORD = struct.Struct("<QQI32s")  # synced writes; the MANIFEST's length, checksum and name


class HighWaterMark:
    def __init__(self, directory: Path) -> None:
        self._directory = directory
        self._prefix = f"{directory}{os.sep}"  # every commit comes here, and joining paths is slow
        self._manifest, self._length, self._checksum, self.writes = "", 0, 0, 0
        with suppress(OSError, struct.error, UnicodeError):  # a damaged witness says nothing
            data = (directory / FILE).read_bytes()
            if zlib.crc32(data[:-4]).to_bytes(4) == data[-4:]:
                self.writes, self._length, self._checksum, name = _RECORD.unpack(data[:-4])
                self._manifest = name.rstrip(b"\0").decode()

    def require_whole_files(self, manifest: Manifest) -> None:
        """Call this before LevelDB opens: it deletes the files that its MANIFEST leaves out."""
        if self._manifest and self._manifest == current_manifest(self._directory):
            known = b""
            with suppress(FileNotFoundError):
                known = (self._directory / self._manifest).read_bytes()[: self._length]
            # Where directories cannot be locked, another process may be opening the store.
            is_current = self._manifest == current_manifest(self._directory)
            if is_current and zlib.crc32(known) != self._checksum:
                raise self._damage(f"{self._manifest} is missing, changed or cut short")
        if self._manifest and (log := manifest.lost_log()):
            raise self._damage(f"{log} is missing")

    def require_writes(self, found: int) -> None:
        if found < self.writes:
            raise self._damage(f"its log has lost the last {self.writes - found:,} writes")

    def start(self, writes: int) -> None:
        """Describe a store that LevelDB has just opened, which gave it a new MANIFEST."""
        with suppress(OSError):
            self._manifest, self._length, self._checksum = current_manifest(self._directory), 0, 0
            (self._directory / FILE).unlink()  # a copy made of hard links may share the old file
        self.record(writes)

    def record(self, writes: int) -> None:
        """Failing to is harmless, and must not make a finished commit look failed."""
        with suppress(OSError):
            self._read_manifest()
        data = _RECORD.pack(writes, self._length, self._checksum, self._manifest.encode())
        with suppress(OSError):
            file = os.open(self._prefix + FILE, _OVERWRITE, 0o666)
            try:
                os.write(file, data + zlib.crc32(data).to_bytes(4))
            finally:
                os.close(file)

    def _read_manifest(self) -> None:
        if os.stat(self._prefix + self._manifest).st_size > self._length:  # noqa: PTH116
            manifest = self._directory / self._manifest
            with manifest.open("r+b") as file:  # Windows syncs only what is open for writing
                file.seek(self._length)
                added = file.read()
                os.fsync(file.fileno())  # LevelDB's thread may not have synced these bytes yet
            self._checksum = zlib.crc32(added, self._checksum)
            self._length += len(added)

    def _damage(self, cause: str) -> StoreCorrupt:
        return StoreCorrupt(
            f"the store at {self._directory} is damaged: {cause}. Restore a backup or, to open "
            f"what is left, delete the file {FILE} from a copy"
        )
