"""A sheet as a table. It is written out as CSV, so that all the rules for headers apply to it."""

import re
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np

from traverse._util.arrays import object_array
from traverse.errors import LoadError
from traverse.io.headers import parse_header
from traverse.io.options import LoadNotes, LoadOptions
from traverse.io.read.delimited.declared_types import find_declared_type
from traverse.io.read.delimited.dialect import Sniffer
from traverse.io.read.delimited.table import DelimitedTable
from traverse.io.read.missing_values import without_missing
from traverse.io.read.networks.text_rows import Row
from traverse.io.read.table import ColumnValues, is_text
from traverse.io.read.workbook.sheets import Sheet

_LINE_BREAK = re.compile(r"\r\n?|\n")
_NEEDS_QUOTES = re.compile(r'[",\r\n]|^ | $')


def text_rows(sheet: Sheet) -> Iterator[Row]:
    for number, cells in sheet.rows.items():
        yield Row(f"row {number}", [_as_text(cell, ".").strip() for cell in cells])


class SheetTable(DelimitedTable):
    header_hint = ". If that row is not a header, pass header=False"

    def __init__(self, sheet: Sheet, options: LoadOptions, load_notes: LoadNotes) -> None:
        self._mark = options.decimal or ("," if options.thousands == "." else ".")
        options = options._replace(delimiter=",", quotes=True, comment=options.comment or "")
        rows = list(sheet.rows.values())
        lines = [",".join(_quote(_as_text(x, self._mark)) for x in cells) for cells in rows]
        # The sniffer takes a line for a row, and a header's text may be wrapped.
        unwrapped = [_LINE_BREAK.sub(" ", line) for line in lines]
        self._row_of_line = list(sheet.rows)
        try:
            sniffed = "\n".join(unwrapped).encode()
            dialect = Sniffer(sniffed, sheet.name, options, LoadNotes(True)).dialect()
            lines[: dialect.line] = unwrapped[: dialect.line]
            self._row_of_line = [
                number
                for number, line in zip(sheet.rows, lines, strict=True)
                for _ in _LINE_BREAK.split(line)
            ]
            super().__init__("\n".join([*lines, ""]).encode(), sheet.name, options, load_notes)
        except LoadError as error:
            raise type(error)(self._name_rows(str(error))) from None
        load_notes.notes = dict.fromkeys(map(self._name_rows, load_notes.notes))
        load_notes.skipped[:] = map(self._name_rows, load_notes.skipped)
        titles = (title or f"column {at}" for at, title in enumerate(dialect.names, 1))
        self._cells = dict(zip(titles, zip(*rows[dialect.line :], strict=True), strict=False))

    def values(self, name: str) -> ColumnValues:
        """Correct what CSV's rules infer, where the sheet says which type the cells have."""
        column, options = super().values(name), self.options
        if parse_header(name).type or find_declared_type(self, name):
            return column
        gaps = {"", *(options.missing or ())}
        cells = [x for x in self._cells.get(name, ()) if x not in gaps]
        if isinstance(column, np.ndarray) or not cells:
            return column
        if moments := [x for x in cells if isinstance(x, date | time | timedelta)]:
            return self._restore_moments(name, column, moments)
        if is_text(column.type) or options.decimal or options.thousands:
            return column
        if all(type(x) is str for x in cells):
            self.load_notes.note(f"the cells of {name!r} are text, and stay text; see types=")
            return without_missing(self.cells(name), options.missing)
        return column

    def _restore_moments(self, name: str, column: ColumnValues, moments: list[Any]) -> ColumnValues:
        by_text = {_as_text(x, self._mark): x for x in moments}
        if any(isinstance(x, datetime) for x in moments):  # a cell at midnight is read as a date
            days = ((text, x) for text, x in by_text.items() if type(x) is date)
            by_text |= {text: datetime.combine(x, time()) for text, x in days}
        values = [by_text.get(text, text) for text in column.to_pylist()]
        for row in [at for at, x in enumerate(values) if type(x) is str][:1]:
            self.load_notes.note(
                f"{self.place(row)}: {values[row]!r:.80} in {name!r} is text among dates or times"
            )
        return object_array(values)

    def _position_name(self, position: int) -> str:
        return self._name_rows(super()._position_name(position))

    def _name_rows(self, message: str) -> str:
        """Replace the first mention of a line of the CSV with its row of the sheet."""

        def replace(found: re.Match[str]) -> str:
            rows = self._row_of_line[int(found[1]) - 1 : int(found[1])]
            return f"row {rows[0]}" if rows else found[0]

        return re.sub(r"\bline (\d+)\b(?!')", replace, message, count=1)


def _as_text(cell: Any, decimal: str) -> str:
    if type(cell) is float:  # a sheet stores whole numbers as floats too
        is_whole = cell.is_integer() and abs(cell) < 2**53
        return str(int(cell)) if is_whole else repr(cell).replace(".", decimal)
    return cell.isoformat() if isinstance(cell, date | time) else str(cell)


def _quote(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
