"""A text file's bytes as UTF-8, however it was saved."""

import codecs
from pathlib import Path

import pyarrow as pa

from traverse.errors import LoadError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_END_OF_FILE = b"\x1a"  # old Windows programs end a file with it


def read_utf8(path: Path, encoding: str | None) -> bytes:
    """Return the file's text, decompressed and without a byte-order mark."""
    with pa.input_stream(str(path)) as stream:
        data: bytes = stream.read()
    encoding = encoding or _marked_encoding(data)
    try:
        if encoding is not None:
            data = data.decode(encoding).encode()
        elif not data.isascii():
            data.decode()
    except LookupError:
        raise LoadError(f"there is no text encoding called {encoding!r}") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise LoadError(
            f"{path.name}, line {line}: {data[error.start : error.end]!r} is not "
            f"{encoding or 'UTF-8'}; name the file's encoding, for example encoding='cp1252'"
        ) from None
    while data.startswith(codecs.BOM_UTF8):
        data = data.removeprefix(codecs.BOM_UTF8)
    return data.removesuffix(_END_OF_FILE)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte of every ASCII character.
    even, odd = data[:200:2].count(0), data[1:200:2].count(0)
    if max(even, odd) > len(data[:200]) // 4 and min(even, odd) < max(even, odd) // 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
