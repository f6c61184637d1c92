"""The type of a column of text. It is a number or a boolean only if every cell is."""

import pyarrow as pa
import pyarrow.compute as pc

from traverse.io.table import Arrow

_INTEGER = r"[+-]?(?:0|[1-9][0-9]*)"  # 007 is a code, not a number
_UNSAFE_IN_FLOAT = r"[+-]?[0-9]{16,}"
_GROUPED = r"[+-]?[1-9][0-9]{0,2}%s[0-9]{3}"


class BadCell(Exception):
    """A cell keeps its column from being numeric."""

    def __init__(self, row: int, reason: str, is_fatal: bool) -> None:
        self.row, self.reason, self.is_fatal = row, reason, is_fatal


def trimmed(column: Arrow) -> Arrow:
    """Strip the cells, and make the empty ones null."""
    column = pc.utf8_trim_whitespace(column)
    is_empty = pc.equal(column, "")
    return pc.if_else(is_empty, None, column) if pc.any(is_empty).as_py() else column


def typed(column: Arrow, decimal: str | None, *, numeric: bool) -> Arrow:
    """Convert a column to the type that all its cells have. `decimal=None` finds the mark."""
    cells = trimmed(column)
    if cells.null_count == len(cells):
        return pa.chunked_array([pa.nulls(len(cells))]) if numeric else column
    if _all(cells, _INTEGER):
        try:
            return pc.utf8_ltrim(cells, "+").cast(pa.int64())
        except pa.ArrowInvalid:
            return column if not numeric else cells.cast(pa.float64())
    if not numeric and _all(cells, "(?i:true|false)"):
        return pc.equal(pc.utf8_lower(cells), "true")
    mark = decimal or _decimal_mark(cells)
    is_number = _matching(cells, _number(mark, zeros=numeric))
    if not pc.all(is_number).as_py():
        if not numeric and 2 * pc.sum(is_number).as_py() <= len(cells) - cells.null_count:
            return column
        row = pc.index(is_number, False).as_py()
        other = "," if mark == "." else "."
        is_other = _all(cells[row : row + 1], _number(other, zeros=True))
        hint = (
            f" with decimal={mark!r}; pass decimal={other!r}"
            if is_other and other in cells[row].as_py()
            else ""
        )
        raise BadCell(row, f"is not a number{hint}", numeric)
    if not numeric and (_any(cells, _UNSAFE_IN_FLOAT) or not _any(cells, ".*[0-9].*")):
        return column
    return pc.replace_substring(cells, mark, ".").cast(pa.float64())


def _decimal_mark(cells: Arrow) -> str:
    """Between semicolons either mark is usual, and either may also group thousands."""
    for mark in ",.":
        marked = cells.filter(pc.match_substring(cells, mark))
        if len(marked) and _all(cells, _number(mark, zeros=True)):
            if _all(marked, _GROUPED % f"[{mark}]"):
                row = pc.index(pc.match_substring(cells, mark), True).as_py()
                reason = f"may be a fraction or thousands; pass decimal={mark!r} for a fraction"
                raise BadCell(row, reason, True)
            return mark
    return "."


def _number(mark: str, *, zeros: bool) -> str:
    whole = "[0-9]+" if zeros else "(?:0|[1-9][0-9]*)"
    digits = f"(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]+)?"
    return f"[+-]?(?:{digits}|(?i:nan|inf|infinity))"


def _matching(cells: Arrow, pattern: str) -> Arrow:
    return pc.match_substring_regex(cells, f"^(?:{pattern})$")


def _all(cells: Arrow, pattern: str) -> bool:
    # A glance at the top spares most text columns a full pass.
    parts = (cells[:100], cells)
    return all(pc.all(_matching(part, pattern), min_count=0).as_py() for part in parts)


def _any(cells: Arrow, pattern: str) -> bool:
    return bool(pc.any(_matching(cells, pattern)).as_py())
