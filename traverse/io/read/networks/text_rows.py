"""Cutting text into rows that need not be equally long."""

import io
import re
from collections.abc import Iterator
from typing import NamedTuple

from traverse.io.options import LoadOptions
from traverse.io.read.delimited.dialect import is_plainly_comment
from traverse.io.read.delimited.fields import BLANKS, split

_SAMPLE_CHARACTERS = 100_000


class Row(NamedTuple):
    place: str
    """Such as "line 7"."""
    cells: list[str]


def content_lines(data: bytes, comment: str | None) -> Iterator[tuple[int, str]]:
    """Yield the lines that are neither empty nor comments, with their numbers."""
    is_networkx = b"\n# GMT " in data[:1000]  # it starts a file with "#script.py"
    for number, line in enumerate(io.TextIOWrapper(io.BytesIO(data), "utf-8"), 1):
        if comment is None:
            is_comment = is_plainly_comment(line.rstrip()) or (number == 1 and is_networkx)
        else:
            is_comment = line.lstrip().startswith(tuple(comment))
        if line.strip(' \t\n,;"') and not is_comment and not re.fullmatch(r'"?sep=."?\s*', line):
            yield number, line.rstrip("\n")


def split_rows(data: bytes, options: LoadOptions) -> Iterator[Row]:
    delimiter = options.delimiter or _find_delimiter(data, options)
    for number, line in content_lines(data, options.comment):
        yield Row(f"line {number}", split(line, delimiter))


def _find_delimiter(data: bytes, options: LoadOptions) -> str:
    """Choose the mark that most lines have, unless more lines have only blanks."""
    sample = data[:_SAMPLE_CHARACTERS].decode(errors="ignore").encode()
    lines = [
        re.sub(r'"[^"]*"', "x", x).strip(" ") for _, x in content_lines(sample, options.comment)
    ]
    counts = {mark: sum(mark in line for line in lines) for mark in "\t;,|"}
    best = max(counts, key=counts.__getitem__)
    spaced = sum(" " in line and best not in line for line in lines)
    return best if counts[best] > spaced else BLANKS
