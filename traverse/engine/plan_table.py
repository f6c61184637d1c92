"""Laying out the text of `explain` and `profile`, within 100 columns."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import accumulate, takewhile
from typing import NamedTuple
from unicodedata import east_asian_width

from traverse.functions.metering import check_limits

WIDTH = 100
_DEEPEST_INDENT = 24
_LEAST_ROUNDED = 10**9


class Line(NamedTuple):
    lead: str
    """The indentation, which may end with a mark."""
    text: str
    cells: Sequence[str] = ()
    """The numbers at the right. A line without any may use the whole width."""


def format_count(count: float) -> str:
    return f"{round(count):,}" if count < _LEAST_ROUNDED else f"{Decimal(count):.2e}"


def format_table(lines: Sequence[Line]) -> str:
    """Align the cells, and wrap any text that does not fit beside them."""
    columns = zip(*(line.cells for line in lines if line.cells), strict=True)
    widths = [max(map(len, column)) for column in columns]
    room = WIDTH - sum(widths) - 2 * len(widths)
    wrapped = [(list(_wrap(line, room if line.cells else WIDTH)), line.cells) for line in lines]
    widest = max((_width(texts[0]) for texts, cells in wrapped if cells), default=0)
    result = []
    for (first, *rest), cells in wrapped:
        padded = first + " " * (widest - _width(first))
        result += ["  ".join([padded, *map(str.rjust, cells, widths)]).rstrip(), *rest]
    return "\n".join(result)


def _width(text: str) -> int:
    return len(text) + (0 if text.isascii() else sum(east_asian_width(x) in "WF" for x in text))


def _wrap(line: Line, room: int) -> Iterator[str]:
    """Break after a space, or before a chained call, where there is one."""
    check_limits()
    lead, text = line.lead[-_DEEPEST_INDENT:], line.text
    later = lead if lead.endswith("# ") else " " * (len(lead) + 4)
    while _width(lead + text) > room:
        free = max(room - len(lead), 2)
        fits = len(list(takewhile(free.__ge__, accumulate(map(_width, text)))))
        cut = max(text.rfind(" ", 0, fits + 1), text.rfind(").", 0, fits + 1) + 1)
        cut = cut if cut > fits // 3 else fits
        yield lead + text[:cut].rstrip()
        lead, text = later, text[cut:].lstrip()
    yield lead + text
