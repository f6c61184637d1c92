"""Decompressing a file, and converting its text to UTF-8."""

import codecs
import io
import re
from collections.abc import Callable, Iterator
from typing import Any

import pyarrow as pa

from traverse.errors import LimitExceeded, LoadError
from traverse.io.read.code_pages import encoding_hint
from traverse.io.read.expansion import ExpansionLimit

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_END_OF_FILE = b"\x1a"  # old Windows programs end a file with it
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["'](?!(?i:utf|ucs|unicode))([\w.-]+)""")
_ARROW_CODECS = {
    b"\x1f\x8b": "gzip",
    b"BZh[1-9](?:1AY&SY|\x17rE8P)": "bz2",
    b"\\(\xb5/\xfd": "zstd",
    b'\x04"M\x18': "lz4",
}
_ZIP = b"PK\3\4"
_LINE_BYTES = 32
"""What a load needs for a line, beside its text."""
PACKED_SUFFIXES = frozenset({".gz", ".bz2", ".zst", ".lz4", ".xz", ".zip"})


def find_decompressor(start: bytes) -> Callable[[Any], Any] | None:
    """Return what turns an open file that starts so into a stream of its content, if packed."""
    for magic, codec in _ARROW_CODECS.items():
        if re.match(magic, start):
            return lambda file: pa.CompressedInputStream(file, codec)
    if start.startswith(b"\xfd7zXZ\0"):
        import lzma

        return lzma.LZMAFile
    return _only_member if start.startswith(_ZIP) else None


def decompress(data: bytes, expansion_limit: ExpansionLimit) -> bytes:
    """Return a file's content. No size in a header is trusted: the content is counted."""
    if not (unpack := find_decompressor(data[:16])):
        return data
    try:
        kept, size, lines = io.BytesIO(), 0, 0
        for piece in _read_pieces(unpack, data):
            size += len(piece)
            lines += piece.count(b"\n") or piece.count(b"\r")
            expansion_limit.require(size, lines * _LINE_BYTES)
            if expansion_limit.is_ordinary(
                size
            ):  # beyond that, hold nothing that may yet be refused
                kept.write(piece)
        if kept.tell() < size:
            kept.seek(0)
            kept.writelines(_read_pieces(unpack, data))
        return kept.getvalue()
    except (MemoryError, LimitExceeded):
        raise
    except Exception as error:  # each codec has errors of its own
        raise LoadError(f"cannot unpack {expansion_limit.name}: {error}") from None


def _read_pieces(unpack: Callable[[Any], Any], data: bytes) -> Iterator[bytes]:
    with unpack(io.BytesIO(data)) as stream:
        # zipfile takes as many bytes of LZMA as it is asked for, and expands them all at once.
        size = 4096 if data.startswith(_ZIP) else 1 << 20
        while piece := stream.read(size):
            yield piece


def zip_members(data: bytes) -> list[str]:
    """Return the names in a zip archive. Anything else has none, and nor has a damaged one."""
    if not data.startswith(_ZIP):
        return []
    import zipfile

    try:
        return zipfile.ZipFile(io.BytesIO(data)).namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OverflowError):
        return []


def _only_member(file: Any) -> Any:
    import zipfile

    archive = zipfile.ZipFile(file)
    names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
    if "[Content_Types].xml" in names or "content.xml" in names:
        raise ValueError("it is a workbook; save the sheet as CSV")
    if len(names) != 1:
        raise ValueError(f"it holds {len(names)} files; unpack it, and load them one by one")
    member = archive.getinfo(names[0])
    if member.compress_type != zipfile.ZIP_BZIP2:
        return archive.open(member)
    import bz2

    # zipfile would expand a few bytes of bzip2 to gigabytes in one call. It has its own checksum.
    member.compress_type, member.file_size = zipfile.ZIP_STORED, member.compress_size
    del member.CRC
    return bz2.BZ2File(archive.open(member))


def as_utf8(data: bytes, name: str, encoding: str | None) -> bytes:
    """Return a file's text without a byte-order mark."""
    encoding = encoding or _encoding_from_bom(data)
    try:
        if encoding is not None:
            data = data.decode(encoding).encode()
        elif not data.isascii():
            data.decode()
    except LookupError:
        raise LoadError(f"there is no text encoding called {encoding!r}") from None
    except UnicodeDecodeError as error:
        line = (data.count(b"\n", 0, error.start) or data.count(b"\r", 0, error.start)) + 1
        if b"\0" not in data[:1000]:
            hint = encoding_hint(data, error.start)
        elif encoding is None:
            hint = "the file is not text, or is in no format that traverse reads"
        else:
            hint = "the file is damaged, or needs another encoding="
        raise LoadError(
            f"{name}, line {line}: {data[error.start : error.end]!r} is not "
            f"{encoding or 'UTF-8'}; {hint}"
        ) from None
    except UnicodeError as error:
        raise LoadError(f"{name} is not in the encoding {encoding!r}: {error}") from None
    while data.startswith(codecs.BOM_UTF8):
        data = data.removeprefix(codecs.BOM_UTF8)
    return data.removesuffix(_END_OF_FILE)


def _encoding_from_bom(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte of every ASCII character.
    even, odd = data[:200:2].count(0), data[1:200:2].count(0)
    if max(even, odd) > len(data[:200]) // 4 and min(even, odd) < max(even, odd) // 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    declared = _DECLARED.match(data[:200])
    return declared[1].decode() if declared else None
