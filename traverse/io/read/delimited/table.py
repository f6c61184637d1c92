"""CSV and its relatives as a table. Cells are read as text, so one rule types a whole column."""

import math
import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traverse.errors import LoadError
from traverse.io import headers
from traverse.io.options import LoadNotes, LoadOptions
from traverse.io.read.delimited import dates, inference
from traverse.io.read.delimited.declared_types import (
    as_text,
    convert_declared,
    describe_bad_cells,
    find_declared_type,
)
from traverse.io.read.delimited.dialect import Dialect, Sniffer
from traverse.io.read.delimited.rows import RowParser
from traverse.io.read.exact_columns import join_exact
from traverse.io.read.id_columns import kind_of_id, may_guess_ids, without_recbole_type
from traverse.io.read.missing_values import (
    AMONG_NUMBERS,
    AMONG_TEXT,
    find_markers,
    suggest_missing,
    without_missing,
)
from traverse.io.read.table import Arrow, ColumnValues, SourceTable, is_text

_DECIMALS = {";": ",.?", "\t": ",?", "|": ",?", " ": ",?"}
_TOTAL = re.compile(
    r"(?:(?:grand|sub)[- ]?)?(?:totals?|sum|summe|gesamt|totaal|totale|totalt|итого|合计|合計|总计)"
    r"\s*:?",
    re.IGNORECASE,
)
_NUMBER = r"-?[0-9]+(?:[.,][0-9]+)?"


class DelimitedTable(SourceTable):
    header_hint = ". If that line is a row, pass header=False"

    def __init__(
        self,
        data: bytes,
        name: str,
        options: LoadOptions,
        load_notes: LoadNotes,
        dialect: Dialect | None = None,
    ) -> None:
        if b"\0" in data[:1000].split(b"\n")[0]:
            raise LoadError(f"{name} is not text, or is in no format that traverse reads")
        is_whole_file = dialect is None
        dialect = dialect or Sniffer(data, name, options, load_notes).dialect()
        self._rows = RowParser(data, name, dialect, options, load_notes)
        self._decimal = inference.decimal_mark(options, _DECIMALS.get(dialect.delimiter, "."))
        self.options, self.is_bipartite = options, dialect.is_bipartite
        self._columns: dict[str, Arrow] = {}
        self._exact_columns: dict[str, Arrow] = {}
        columns = self._rows.columns()
        if is_whole_file and dialect.has_header:
            columns = self._without_total_row(columns, name, load_notes)
        titles = _without_recbole_types(dialect.names) if may_guess_ids(options) else dialect.names
        for position, (title, column) in enumerate(zip(titles, columns, strict=True), 1):
            if not title and inference.trim(column).null_count == len(column):
                continue
            if not title:
                load_notes.note(f"{(title := f'column {position}')} has no name in the header")
            if _is_exact_column(title, main := next(reversed(self._columns), "")):
                self._exact_columns[main] = pc.replace_substring_regex(column, "^'", "")
                continue
            if title in self._columns and kind_of_id(title):
                title += ".1"  # both ends of LDBC's edges may be called Person.id
            if title in self._columns:
                raise LoadError(f"{name}: two columns are called {title!r}; rename one")
            self._columns[title] = column
        if dialect.rows not in (None, found := len(columns[0]) + len(load_notes.skipped)):
            raise LoadError(f"{name} says that it has {dialect.rows:,} entries, but has {found:,}")
        super().__init__(name, list(self._columns), len(columns[0]), load_notes)

    def _without_total_row(
        self, columns: list[Arrow], file: str, load_notes: LoadNotes
    ) -> list[Arrow]:
        if not (word := find_total_word(columns)) or word in (self.options.missing or ()):
            return columns
        place = f"{file}, {self._position_name(len(columns[0]) - 1)}"
        if is_surely_total(columns):
            load_notes.note(f"{place}: the last row, {word!r}, holds totals and is left out")
            return [column[:-1] for column in columns]
        load_notes.note(
            f"{place}: the last row, {word!r}, is read like the others; if it holds totals, "
            f"remove it or pass missing={[word]}"
        )
        return columns

    def key(self, name: str) -> str:
        key = headers.parse_header(name).key
        return key if headers.KIND in self.names else key.replace("\\:", ":")  # as Neptune has it

    def cells(self, name: str) -> Arrow:
        return self._select_rows(self._columns[name])

    def has_exact_column(self, name: str) -> bool:
        return name in self._exact_columns

    def identifiers(self, name: str) -> Arrow:
        if find_declared_type(self, name) not in (None, "string"):
            return as_text(self.values(name))
        column = without_missing(self.cells(name), self.options.missing)
        if headers.parse_header(name).type == "text":
            return pc.replace_substring_regex(column, "^'", "")
        column = inference.trim(column)
        if self.options.missing is None:
            are_numbers = pc.sum(pc.utf8_is_digit(column[:100]), min_count=0).as_py()
            self._note_markers(name, column, 2 * are_numbers >= len(column[:100]))
        if headers.parse_header(name).type or not inference.all_match(
            column, r"(?:0|-?[1-9][0-9]*)\.0"
        ):
            return column
        if column.null_count < len(column):  # pandas saves integers so once they have had a gap
            self.load_notes.note(f"{name!r} has whole numbers such as 2.0, which are read as 2")
        return pc.utf8_slice_codeunits(column, 0, -2)

    def numbers(self, name: str) -> Arrow:
        header = headers.parse_header(name)
        is_float = (
            find_declared_type(self, name) or header.type
        ) == "number" and not header.is_list
        return self._convert(
            name, headers.Header(name, type="number" if is_float else None), numeric=True
        )

    def values(self, name: str) -> ColumnValues:
        declared = find_declared_type(self, name)
        header = headers.Header(name, type=declared) if declared else headers.parse_header(name)
        column = self._convert(name, header, numeric=False)
        if not self.has_exact_column(name):
            return column
        return join_exact(
            self, name, column, inference.trim(self._select_rows(self._exact_columns[name]))
        )

    def _convert(self, name: str, header: headers.Header, *, numeric: bool) -> ColumnValues:
        column = without_missing(self.cells(name), self.options.missing)
        try:
            if header.type:
                return convert_declared(self, name, column, header, self._decimal)
            if not numeric and (respelt := self._respell_dates(name, column)) is not None:
                return respelt
            plain = inference.without_group_marks(column, self.options.thousands)
            typed = inference.infer_type(plain, self._decimal, numeric=numeric)
        except inference.BadCells as bad:
            rows = describe_bad_cells(self, name, column, bad)
            if bad.is_ambiguous:
                raise LoadError(next(rows.problems())) from None
            if numeric or header.type:
                raise rows from None
            self.load_notes.note(f"{next(rows.problems())}. The column is kept as text")
            return column
        if is_text(typed.type) and self.options.missing is None:
            self._note_markers(name, column, is_numeric=False)
        return column if is_text(typed.type) else typed

    def _respell_dates(self, name: str, column: Arrow) -> Arrow | None:
        """Return a column of dates in the ISO spelling, which sorts rightly, or else `None`."""
        if not dates.starts_with_dates(column) or dates.are_iso(cells := inference.trim(column)):
            return None
        try:
            found = dates.to_iso(cells, self.options.day_first)
        except dates.AmbiguousDates as ambiguity:
            raise inference.BadCells(np.array([ambiguity.row]), ambiguity.reason) from None
        if (row := found.first_changed) is None:
            return column
        if len(found.other_rows):
            raise inference.BadCells(found.other_rows, "is not a date like the others")
        if found.has_short_years:
            reason = f"may be a date; to read it as one, pass types={{{name!r}: 'date'}}"
            raise inference.BadCells(np.array([row]), reason)
        self.load_notes.note(
            f"dates in {name!r} are kept as ISO text, so {cells[row]} is {found.cells[row]}; "
            f"for real dates, pass types={{{name!r}: 'date'}}, or 'string' to keep the spelling"
        )
        return found.cells

    def _note_markers(self, name: str, column: Arrow, is_numeric: bool) -> None:
        rows = find_markers(column, AMONG_NUMBERS if is_numeric else AMONG_TEXT)
        if len(rows):
            self.load_notes.note(
                f"{self.place(int(rows[0]))}: {column[rows[0]].as_py()!r} in {name!r} is kept as "
                f"text; if it means no value, pass {suggest_missing(column.take(rows), None)}"
            )

    def _position_name(self, position: int) -> str:
        return f"line {self._rows.line_of(position)}"


def _without_recbole_types(names: list[str]) -> list[str]:
    """RecBole's files have headers such as `user_id:token`, `genres:token_seq` and `age:float`."""
    is_recbole = all(re.search(":(?:token|float)(?:_seq)?$", name) for name in names)
    return list(map(without_recbole_type, names)) if is_recbole else names


def _is_exact_column(title: str, previous: str) -> bool:
    """In an export, `weight:Json` after `weight:Double` makes that column's values exact."""
    main = headers.parse_header(previous)
    is_approximate = main.type in ("number", "date", "time")
    return is_approximate and headers.parse_header(title) == main._replace(type="JSON")


def find_total_word(columns: Sequence[Arrow]) -> str | None:
    """Return the word, such as "Total", with which the last of several rows starts."""
    if len(columns[0]) < 2:
        return None
    word = next(filter(None, ((column[-1].as_py() or "").strip() for column in columns)), "")
    return word if _TOTAL.fullmatch(word) else None


def is_surely_total(columns: Sequence[Arrow]) -> bool:
    """A company may be called Total. But its row has other text, or does not add up a column."""
    cells = [(x, text) for x in columns if (text := (x[-1].as_py() or "").strip())]
    (first, _), *others = ((inference.trim(column[:-1]), text) for column, text in cells)
    if not all(re.fullmatch(_NUMBER, text) for _, text in others):
        return False
    follows_numbers = _are_numbers(first)
    has_sum = any(_are_numbers(above) and _is_sum(above, text) for above, text in others)
    return (has_sum and len(first) > 1) or (follows_numbers and (has_sum or not others))


def _are_numbers(cells: Arrow) -> bool:
    return cells.null_count < len(cells) and inference.all_match(cells, _NUMBER)


def _is_sum(cells: Arrow, text: str) -> bool:
    total = pc.sum(pc.replace_substring(cells, ",", ".").cast(pa.float64())).as_py()
    return bool(total) and math.isclose(total, float(text.replace(",", ".")), rel_tol=1e-6)
