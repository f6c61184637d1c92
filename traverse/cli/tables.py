"""Tables that fit a terminal. A number is never broken; a column is left out instead."""

import os
import re
import sys
from collections.abc import Sequence
from decimal import Decimal
from functools import cache
from typing import Any

from traverse.elements import Edge, Path, Vertex
from traverse.errors import NotFound
from traverse.io.convert.frames import SCORE
from traverse.io.convert.text import NAMING_KEYS, format_for_display, is_reason, name_of

_GAP, _LEAST_FOR_TEXT, _WITHOUT_TERMINAL, _MOST_ITEMS = 3, 24, 10_000, 100


def print_table(header: Sequence[str], rows: Sequence[Sequence[Any]], question: str) -> list[str]:
    """Print the columns that fit, and return the names of the others.

    Columns that the `question` mentions are among the last to be left out.
    """
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    has_width = sys.stdout.isatty() or "COLUMNS" in os.environ
    console, show = Console(width=None if has_width else _WITHOUT_TERMINAL), _CellFormatter()
    formats = [show.format_reasons if name == "because" else show.format for name in header]
    lines = [[Text(show.format(name)) for name in header]]
    lines += [[Text(form(cell)) for form, cell in zip(formats, row, strict=True)] for row in rows]
    widths = [max(cell.cell_len for cell in column) for column in zip(*lines, strict=True)]
    are_numbers = [all(map(_is_number_or_blank, column)) for column in zip(*rows, strict=True)]
    first = {"id", SCORE, *NAMING_KEYS, *re.findall(r"\w+", question)}
    ranks = [_rank([cell.plain for cell in column], first) for column in zip(*lines, strict=True)]
    fitted = _fit_columns(ranks, widths, are_numbers, console.width)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for at, width in fitted.items():
        justify: Any = "right" if are_numbers[at] else "left"
        table.add_column(lines[0][at], justify=justify, overflow="fold", width=width)
    for line in lines[1:]:
        table.add_row(*(line[at] for at in fitted))
    console.print(table)
    return [name for at, name in enumerate(header) if at not in fitted]


def _is_number_or_blank(cell: Any) -> bool:
    return type(cell) in (int, float, Decimal) or (isinstance(cell, str) and not cell)


def _rank(column: list[str], first: set[str]) -> int:
    """A column that repeats one value matters least."""
    name, *cells = column
    if len(cells) > 1 and len(set(cells)) == 1:
        return 2
    return int(name not in first)


def _fit_columns(
    ranks: list[int], widths: list[int], are_numbers: list[bool], room: int
) -> dict[int, int]:
    """Return the width of each column that stays, by position. Low ranks get room first."""
    kept: dict[int, int] = {}
    room += _GAP
    for at in sorted(range(len(ranks)), key=ranks.__getitem__):
        least = widths[at] if are_numbers[at] else min(widths[at], _LEAST_FOR_TEXT)
        if least + _GAP <= room or not kept:
            kept[at], room = least, room - least - _GAP
    for at in sorted(kept, key=widths.__getitem__):
        extra = min(widths[at] - kept[at], max(room, 0))
        kept[at], room = kept[at] + extra, room - extra
    return dict(sorted(kept.items()))


class _CellFormatter:
    """Shows a vertex inside a cell by its name, which it reads once."""

    def __init__(self) -> None:
        self._name = cache(_read_name)

    def format(self, value: Any) -> str:
        return format_for_display(self._with_names(value) if _has_elements(value) else value)

    def format_reasons(self, value: Any) -> str:
        """Show the pairs of `why` as names with their shares. Any other value is shown as usual."""
        if not (isinstance(value, list) and value and all(map(is_reason, value))):
            return self.format(value)
        reasons = (
            f"{'the rest' if vertex is None else self._name(vertex)}: {share:.3g}"
            for vertex, share in value[:_MOST_ITEMS]
        )
        return format_for_display("; ".join(reasons))

    def _with_names(self, value: Any) -> str:
        match value:
            case Vertex():
                return self._name(value)
            case Edge():
                return f"{self._name(value.tail)} -{value.label}→ {self._name(value.head)}"
            case Path():
                steps = (f"[{x.label}]" if isinstance(x, Edge) else x for x in value)
                return " → ".join(map(self._with_names, steps))
            case dict():
                items = (": ".join(map(self._with_names, pair)) for pair in value.items())
                return f"{{{', '.join(items)}}}"
            case list() | tuple():
                return f"[{', '.join(map(self._with_names, value[:_MOST_ITEMS]))}]"
        return format_for_display(value)


def _has_elements(value: Any) -> bool:
    if isinstance(value, dict):
        return any(map(_has_elements, value.items()))
    if isinstance(value, (list, tuple)):
        return any(map(_has_elements, value))
    return isinstance(value, (Vertex, Edge, Path))


def _read_name(vertex: Vertex) -> str:
    try:
        return format_for_display(name_of(vertex.properties, vertex.id), 60)
    except NotFound:  # the query has removed it
        return format_for_display(vertex.id)
