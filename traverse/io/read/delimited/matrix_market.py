"""The banner and the line of sizes that start a Matrix Market file."""

import re
from typing import NamedTuple

from traverse.errors import LoadError
from traverse.io.options import UNDIRECTED, LoadNotes, LoadOptions, not_square_error

_BANNER = "%%MatrixMarket"
_ANY_BANNER = re.compile(r"%+ ?MatrixMarket", re.IGNORECASE)
_SIZES = re.compile(r"%?\s*(\d{1,18})\s+(\d{1,18})\s+(\d{1,18})\s*")


class MatrixHeader(NamedTuple):
    names: list[str]
    size_line: int
    """The position of the line of sizes, after which the entries start."""
    entries: int


def has_header(lines: list[str]) -> bool:
    """Some collections misspell the banner. Their files count if they have a line of sizes."""
    if not lines or not _ANY_BANNER.match(lines[0]):
        return False
    return lines[0].startswith(_BANNER) or _find_sizes(lines) is not None


def read_header(
    lines: list[str], file: str, options: LoadOptions, load_notes: LoadNotes
) -> MatrixHeader:
    banner, at = lines[0].lower().split(), _find_sizes(lines) or _skip_comments(lines)
    sizes = _SIZES.fullmatch(lines[at]) if at < len(lines) else None
    if sizes and sizes[1] != sizes[2] and not options.prefix_ids:
        raise not_square_error(sizes[1], sizes[2])
    is_real = not {"complex", "skew-symmetric", "hermitian"} & set(banner)
    if not (sizes and is_real and "coordinate" in banner):
        raise LoadError(
            f"{file}: this kind of Matrix Market file is not supported; "
            "read it with scipy.io.mmread, and load that matrix"
        )
    if "symmetric" in banner:
        load_notes.note(UNDIRECTED)
    names = ["source", "target", "weight"][: 2 if "pattern" in banner else 3]
    if len(given := options.columns or ()) > len(names):
        raise LoadError(
            f"columns= has {len(given)} names, but the rows of {file} have {len(names)} fields"
        )
    return MatrixHeader([*given, *names[len(given) :]], at, int(sizes[3]))


def _skip_comments(lines: list[str]) -> int:
    return next((at for at, line in enumerate(lines) if not line.startswith("%")), len(lines))


def _find_sizes(lines: list[str]) -> int | None:
    """Find the matrix's sizes, which bound all ids. Some collections make them a comment."""
    first = _skip_comments(lines)
    for at in (first, first - 1) if lines[0].startswith(_BANNER) else (first,):
        if at < len(lines) and (sizes := _SIZES.fullmatch(lines[at])):
            rows = [line.split() for line in lines[at + 1 :] if not line.startswith("%")]
            ids = [int(x) for row in rows for x in row[:2] if re.fullmatch("[0-9]{1,18}", x)]
            is_bound = max(ids, default=0) <= max(int(sizes[1]), int(sizes[2]))
            if is_bound and len(rows) <= int(sizes[3]):
                return at
    return None
