"""The version of the stored format, which a file and a record both state."""

import re
from pathlib import Path

from traverse.errors import StorageError, StoreCorrupt
from traverse.store.format import keys
from traverse_backends.protocol import Reader

FORMAT_VERSION = 2
STAMP_FILE = "TRAVERSE"


def make_stamp(version: int) -> bytes:
    return f"traverse format {version}\n".encode()


def read_version(path: Path, stamp: bytes) -> int:
    """Return the version that a stamp states, or raise if this release cannot read it."""
    if not re.match(rb"\s*traverse format \d", stamp):
        raise StoreCorrupt(f"{path} is not a store, or its file {STAMP_FILE} is damaged")
    for version in range(1, FORMAT_VERSION + 1):
        if stamp.split() == make_stamp(version).split():
            return version
    found = stamp[:40].decode(errors="replace").strip()
    raise StorageError(
        f"{path} is marked {found!r}, and this version reads up to format {FORMAT_VERSION}; "
        "upgrade traverse-graph"
    )


def stored_version(reader: Reader) -> int:
    """Return the version of the records in a store that has been opened."""
    stamp = reader.get(keys.FORMAT)
    return FORMAT_VERSION if stamp is None else int(stamp.split()[-1])
