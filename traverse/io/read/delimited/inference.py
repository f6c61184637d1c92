"""The type of a column of text. It is a number or a boolean only if every cell is."""

import pyarrow as pa
import pyarrow.compute as pc

from traverse._util.arrays import Array
from traverse.io.options import LoadOptions
from traverse.io.read.missing_values import AMONG_NUMBERS
from traverse.io.read.table import Arrow, rows_where

_INTEGER = r"[+-]?(?:0|[1-9][0-9]*)"  # 007 is a code, not a number
_UNSAFE_IN_FLOAT = r"[+-]?[0-9]{16,}"
_SPACES = " \u00a0\u202f'"
_GROUPED = r"[+-]?[1-9][0-9]{0,2}%s[0-9]{3}"


class BadCells(Exception):
    """A column would be numeric, but for a few cells."""

    def __init__(self, rows: Array, reason: str, is_ambiguous: bool = False) -> None:
        self.rows, self.reason, self.is_ambiguous = rows, reason, is_ambiguous


def trim(column: Arrow) -> Arrow:
    """Strip the cells, and make the empty ones null."""
    column = pc.utf8_trim_whitespace(column)
    is_empty = pc.equal(column, "")
    return pc.if_else(is_empty, None, column) if pc.any(is_empty).as_py() else column


def infer_type(column: Arrow, decimal: str, *, numeric: bool) -> Arrow:
    """Convert a column to the type that all its cells have.

    `decimal` is the mark or, before a "?", the marks to try where they cannot be group marks.
    """
    cells = trim(column)
    if cells.null_count == len(cells):
        return pa.chunked_array([pa.nulls(len(cells))]) if numeric else column
    if not numeric and all_match(cells, r"\+[0-9]{7,}"):  # telephone numbers
        return column
    if all_match(cells, _INTEGER):
        try:
            return pc.utf8_ltrim(cells, "+").cast(pa.int64())
        except pa.ArrowInvalid:
            return column if not numeric else cells.cast(pa.float64())
    if not numeric and all_match(cells, "(?i:true|false)"):
        return pc.equal(pc.utf8_lower(cells), "true")
    cells, decimal = _drop_group_marks(cells, decimal)
    mark = decimal if decimal in (".", ",") else _decimal_mark(cells, decimal.rstrip("?"))
    is_number = _match(cells, _number_pattern(mark, zeros=numeric))
    if not pc.all(is_number).as_py():
        is_nearly = all_match(cells, f"[+-]?[1-9][0-9.,{_SPACES}]*|0[.,][0-9]+")
        is_mostly = 2 * pc.sum(is_number).as_py() > len(cells) - cells.null_count
        is_gappy = pc.any(is_number).as_py() and _are_markers(cells.filter(pc.invert(is_number)))
        if not (numeric or is_nearly or is_mostly or is_gappy):
            return column
        rows, other = rows_where(pc.invert(is_number)), "," if mark == "." else "."
        if hint := suggest_thousands(cells, rows):
            raise BadCells(rows, hint)
        if all_match(cells.take(rows[:1]), _number_pattern(other, zeros=True)) and other in str(
            cells[rows[0]]
        ):
            raise BadCells(rows, f"is a number only with another mark; pass decimal={other!r}")
        raise BadCells(rows, "is not a number")
    if not numeric and (_any_match(cells, _UNSAFE_IN_FLOAT) or not _any_match(cells, ".*[0-9].*")):
        return column
    if not numeric and _has_impossible_exponent(cells):
        return column
    return pc.replace_substring(cells, mark, ".").cast(pa.float64())


def _are_markers(cells: Arrow) -> bool:
    return bool(pc.all(pc.is_in(cells, pa.array(AMONG_NUMBERS))).as_py())


def _has_impossible_exponent(cells: Arrow) -> bool:
    """A hash such as 71e4402918 or 0e462097 looks like a number that no float can hold."""
    long = cells.filter(_match(cells, ".*[eE][+]?[0-9]{3,}"))
    floats = pc.replace_substring(long, ",", ".").cast(pa.float64())
    return bool(pc.any(pc.is_inf(floats)).as_py()) or _any_match(long, "0[eE][1-9][0-9]*")


def without_group_marks(cells: Arrow, thousands: str | None) -> Arrow:
    """Drop the mark from those cells in which it groups the digits of a number."""
    if thousands is None:
        return cells
    marks = " \u00a0\u202f" if thousands == " " else "'\u2019" if thousands == "'" else thousands
    grouped = f"[+-]?[1-9][0-9]{{0,2}}(?:[{marks}][0-9]{{2,3}})*[{marks}][0-9]{{3}}(?:[.,][0-9]+)?"
    plain = pc.replace_substring_regex(cells, f"[{marks}]", "")
    return pc.if_else(_match(cells, rf"\s*{grouped}\s*"), plain, cells)


def suggest_thousands(cells: Arrow, rows: Array) -> str:
    """Say which `thousands=` would make numbers of these rows, if any would."""
    marked = cells.take(rows)
    for mark in ",. '":
        plain = without_group_marks(marked, mark)
        if all_match(plain, _INTEGER) and not pc.any(pc.equal(plain, marked)).as_py():
            return f"has a group mark; pass thousands={mark!r} to read it as {plain[0]}"
    return ""


def decimal_mark(options: LoadOptions, usual: str) -> str:
    """Return the `decimal` for `infer_type`. A group mark settles it too."""
    return options.decimal or {",": ".", ".": ","}.get(options.thousands or "", usual)


def parse_floats(cells: Arrow, decimal: str) -> Arrow:
    if all_match(cells, "-?[0-9]+"):  # by way of integers, -0 would lose its sign
        return cells.cast(pa.float64())
    return infer_type(cells, decimal, numeric=True).cast(pa.float64(), safe=False)


def _drop_group_marks(cells: Arrow, decimal: str) -> tuple[Arrow, str]:
    """Drop group marks, as in 1,250.75, where a fraction in the column tells the marks apart."""
    if not all_match(cells, f"[+-]?[0-9][0-9.,{_SPACES}]*") or all_match(
        cells, _number_pattern(".", zeros=True)
    ):
        return cells, decimal
    readings = []
    for mark, other in ((".", ","), (",", ".")):
        grouped = f"[+-]?[1-9][0-9]{{0,2}}(?:[{other}{_SPACES}][0-9]{{3}})+(?:[{mark}][0-9]+)?"
        if all_match(cells, f"{grouped}|{_number_pattern(mark, zeros=False)}"):
            readings.append(
                (mark, other, _any_match(cells, grouped) and _any_match(cells, f".*[{mark}].*"))
            )
    if len(readings) == 1 and readings[0][2] and readings[0][0] in decimal.replace("?", ".,"):
        mark, other, _ = readings[0]
        return pc.replace_substring_regex(cells, f"[{other}{_SPACES}]", ""), mark
    return cells, decimal


def _decimal_mark(cells: Arrow, marks: str) -> str:
    """Return the first of the `marks` that makes every cell a number. It may group thousands."""
    for mark in marks:
        marked = cells.filter(pc.match_substring(cells, mark))
        if len(marked) and all_match(cells, _number_pattern(mark, zeros=True)):
            if all_match(marked, _GROUPED % f"[{mark}]"):
                rows = rows_where(pc.match_substring(cells, mark))
                reason = (
                    f"may be thousands or a fraction; pass thousands={mark!r} for thousands, or "
                    f"decimal={mark!r} for a fraction"
                )
                raise BadCells(rows, reason, is_ambiguous=True)
            return mark
    return "."


def _number_pattern(mark: str, *, zeros: bool) -> str:
    whole = "[0-9]+" if zeros else "(?:0|[1-9][0-9]*)"
    digits = f"(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]+)?"
    return f"[+-]?(?:{digits}|(?i:nan|inf|infinity))"


def _match(cells: Arrow, pattern: str) -> Arrow:
    return pc.match_substring_regex(cells, f"^(?:{pattern})$")


def all_match(cells: Arrow, pattern: str) -> bool:
    # A glance at the top spares most text columns a full pass.
    parts = (cells[:100], cells)
    return all(pc.all(_match(part, pattern), min_count=0).as_py() for part in parts)


def _any_match(cells: Arrow, pattern: str) -> bool:
    return bool(pc.any(_match(cells, pattern)).as_py())
