"""Reading LevelDB's MANIFEST, to learn which files of a directory belong to the database.

The format is in LevelDB's `doc/log_format.md` and `db/version_edit.cc`. Checksums are not verified
here: LevelDB does that before it opens or writes any table.
"""

import struct
from collections.abc import Iterator
from contextlib import suppress
from io import BytesIO
from pathlib import Path

_BLOCK_BYTES = 32768
_HEADER = struct.Struct("<IHB")  # checksum, length, type of fragment
_WHOLE, _FIRST, _LAST = 1, 2, 4
_LOG_NUMBER, _DELETED_TABLE, _NEW_TABLE = 2, 6, 7
_FIELDS = {1: "s", 2: "n", 3: "n", 4: "n", 5: "ns", 6: "nn", 7: "nnnss", 9: "n"}
"""By tag, the fields of an entry: `n` is a number and `s` is a string."""
TABLE_SUFFIXES = (".ldb", ".sst")


def current_manifest(directory: Path) -> str:
    """Return the file name that CURRENT holds, or "" if there is no CURRENT."""
    try:
        return (directory / "CURRENT").read_bytes().decode(errors="replace").strip()
    except FileNotFoundError:
        return ""


class Manifest:
    """The files in `directory`, sorted into those that the database needs and leftovers."""

    def __init__(self, directory: Path) -> None:
        files, name = list(directory.iterdir()), current_manifest(directory)
        manifests = [file for file in files if file.name.startswith("MANIFEST-")]
        current = [file for file in manifests if file.name == name]
        self._log_number, live = _replay(current[0].read_bytes() if current else b"")
        numbered = {file: int(file.stem) for file in files if file.stem.isdecimal()}
        tables = [file for file in numbered if file.suffix in TABLE_SUFFIXES]
        self._logs = {number: file for file, number in numbered.items() if file.suffix == ".log"}

        self.has_data = bool(tables or self._logs)
        self.tables = [file for file in tables if numbered[file] in live]
        """The tables in use. LevelDB never changes one."""
        self.others = [*self._logs.values(), *current, *(f for f in files if f.name == "CURRENT")]
        """The other files that opening reads."""
        self.leftovers = [
            file
            for file in (*tables, *manifests, *(f for f in numbered if f.suffix == ".dbtmp"))
            if file not in current
            and not (file.suffix in TABLE_SUFFIXES and numbered[file] in live)
        ]
        """What an interrupted flush, compaction or open left. LevelDB may write over these."""

    def lost_log(self) -> str | None:
        """Name the oldest log in use, if it is missing while a newer one is there."""
        has_newer = any(number > self._log_number for number in self._logs)
        is_lost = self._log_number and self._log_number not in self._logs and has_newer
        return f"{self._log_number:06}.log" if is_lost else None


def _replay(manifest: bytes) -> tuple[int, set[int]]:
    """Return the number of the oldest log in use, and those of the tables in use."""
    log_number, tables = 0, set[int]()
    with suppress(LookupError):  # LevelDB will refuse the damage
        for edit in _records(manifest):
            entries = list(_entries(edit))
            # A table that moves to another level is deleted and added by the same edit.
            tables -= {fields[1] for tag, fields in entries if tag == _DELETED_TABLE}
            tables |= {fields[1] for tag, fields in entries if tag == _NEW_TABLE}
            log_number = next((f[0] for tag, f in entries if tag == _LOG_NUMBER), log_number)
    return log_number, tables


def _records(log: bytes) -> Iterator[bytes]:
    """Yield the whole records. As in LevelDB, one that is cut short at the end does not count."""
    record = b""
    for start in range(0, len(log), _BLOCK_BYTES):
        block, at = log[start : start + _BLOCK_BYTES], 0
        while at + _HEADER.size <= len(block):
            _, length, kind = _HEADER.unpack_from(block, at)
            at += _HEADER.size + length
            if at > len(block) or not kind:
                break
            record = (b"" if kind in (_WHOLE, _FIRST) else record) + block[at - length : at]
            if kind in (_WHOLE, _LAST):
                yield record


def _entries(edit: bytes) -> Iterator[tuple[int, list[int]]]:
    """Yield each entry's tag and fields. A string is skipped, and its length stands for it."""
    stream = BytesIO(edit)
    while stream.tell() < len(edit):
        tag, fields = _varint(stream), []
        for kind in _FIELDS[tag]:
            fields.append(_varint(stream))
            if kind == "s":
                stream.read(min(fields[-1], len(edit)))
        yield tag, fields


def _varint(stream: BytesIO) -> int:
    number = shift = 0
    while (byte := stream.read(1)[0]) & 0x80:
        number, shift = number | (byte & 0x7F) << shift, shift + 7
    return number | byte << shift
