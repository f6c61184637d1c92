"""Files that stream to and from a client. They lie in temporary directories of the server."""

import shutil
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from pathlib import PureWindowsPath
from typing import Any

from traverse.errors import InvalidValue, LimitExceeded, StorageError
from traverse.protocol.messages import CHUNK_BYTES
from traverse_backends.scratch import ScratchDirectory

_FREE_BYTES_TO_LEAVE = 64 << 20


class Upload:
    """One file on its way in."""

    def __init__(self, name: Any, max_bytes: int) -> None:
        name = _require_bare_name(name)
        self._bytes_left = self._max_bytes = max_bytes
        self._directory = ScratchDirectory()
        self.path = self._directory.path / name

    def append(self, chunk: bytes) -> None:
        self._bytes_left -= len(chunk)
        if self._bytes_left < 0:
            raise LimitExceeded(
                f"the server takes files of at most {self._max_bytes:,} bytes; see max_upload_mb"
            )
        try:
            # The store may be on the same disk, and its writes must not fail.
            if shutil.disk_usage(self.path.parent).free < len(chunk) + _FREE_BYTES_TO_LEAVE:
                raise OSError(0, "its disk is full")
            with self.path.open("ab") as file:
                file.write(chunk)
        except OSError as error:
            raise StorageError(f"the server cannot keep the file: {error.strerror}") from None

    def discard(self) -> None:
        self._directory.close()


def export_chunks(graph: Any, name: Any, *options: Any) -> Iterator[bytes]:
    """Export to a file of this name, and yield its content."""
    with closing(ScratchDirectory()) as directory:
        graph._export(path := directory.path / _require_bare_name(name), *options)
        with path.open("rb") as file:
            yield from iter(partial(file.read, CHUNK_BYTES), b"")


def backup_chunks(graph: Any) -> Iterator[Any]:
    """Yield the format version of the last commit, and then its records in packed groups."""
    version, groups = graph._store.records()
    yield version
    for group in groups:
        fields = [field for record in group for field in record]
        yield list(map(len, fields)), b"".join(fields)


def _require_bare_name(name: Any) -> str:
    """The name tells a file's format. It must not be able to lead out of the directory."""
    is_bare = isinstance(name, str) and PureWindowsPath(name).name == name
    if (
        not is_bare
        or name in ("", "..")
        or "\0" in name
        or len(name.encode(errors="replace")) > 255
    ):
        raise InvalidValue(f"a request gives only the name of a file, and not {name!r:.80}")
    return str(name)
