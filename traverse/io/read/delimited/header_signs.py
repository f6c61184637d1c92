"""Signs that a line holds the names of columns, and not a row."""

import re
from collections.abc import Sequence

from traverse.io.read.delimited.headerless import NUMBER
from traverse.io.read.missing_values import AMONG_NUMBERS

_Rows = Sequence[Sequence[str]]


def has_name_above_numbers(first: Sequence[str], below: _Rows, missing: Sequence[str]) -> bool:
    """Say whether a column of numbers starts with a word.

    Where other such columns start with a number, a gap such as NA or a code such as 0345X is no
    name.
    """
    tops = [top for at, top in enumerate(first) if _are_numbers([row[at] for row in below])]
    words = [top for top in tops if top and not NUMBER.fullmatch(top) and top not in missing]
    has_number = any(map(NUMBER.fullmatch, first))
    return any(not (_is_gap(each, has_number) or (has_number and _is_code(each))) for each in words)


def _are_numbers(cells: Sequence[str]) -> bool:
    return any(cells) and all(NUMBER.fullmatch(cell) for cell in cells if cell)


def _is_gap(cell: str, is_beside_number: bool) -> bool:
    """Alone, "na" or "-" may well name a column."""
    return cell in AMONG_NUMBERS and (is_beside_number or cell in ("NA", "N/A", "NULL", "\\N"))


def _is_code(cell: str) -> bool:
    return 2 * sum(map(str.isdigit, cell)) > len(cell)


def is_pandas_default_header(first: Sequence[str], below: _Rows) -> bool:
    """pandas writes `,0,1` above the index and the columns of a frame that has no names."""
    is_counted = len(first) > 2 and list(first) == ["", *map(str, range(len(first) - 1))]
    return is_counted and bool(below) and all(row[0] for row in below)


def is_unlike_rows(names: Sequence[str], rows: _Rows) -> bool:
    """Say whether a line has only words, although some column has digits in every row."""
    if not all(name[:1].isalpha() and not _is_code(name) for name in names):
        return False
    return any(
        not re.search(r"\d\d", name) and all(re.search(r"\d", row[at]) for row in rows)
        for at, name in enumerate(names)
    )


def has_row_numbers(names: Sequence[str], rows: _Rows) -> bool:
    """R's `write.table` starts each row with its number, and leaves that column unnamed."""
    firsts = [row[0] for row in rows if len(row) == len(names) + 1 and row[0].isdigit()]
    is_numbered = 0 < len(set(firsts)) == len(rows) and any(row[-1] for row in rows)
    return is_numbered and all(names) and not any(map(NUMBER.fullmatch, names))


def fit_to_rows(names: list[str], rows: _Rows) -> list[str]:
    """Allow for a delimiter that ends every row but not the header, or the other way round."""
    if len(widths := set(map(len, rows))) != 1:
        return names
    width = widths.pop()
    if width > len(names) and not any(any(row[len(names) :]) for row in rows):
        return names + [""] * (width - len(names))
    return names if any(names[width:]) else names[:width]
