"""CSV and its relatives as a table. Cells are read as text, so one rule types a whole column."""

import pyarrow.compute as pc

from traverse.errors import LoadError
from traverse.io import headers
from traverse.io.options import LoadNotes, LoadOptions
from traverse.io.read.companions import join_exact
from traverse.io.read.delimited import inference
from traverse.io.read.delimited.declared_types import convert_declared
from traverse.io.read.delimited.dialect import Dialect, Sniffer
from traverse.io.read.delimited.rows import RowParser
from traverse.io.read.table import Arrow, BadRows, ColumnValues, Table

_DECIMALS = {";": ",.?", "\t": ",?", "|": ",?", " ": ",?"}


class DelimitedTable(Table):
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
        dialect = dialect or Sniffer(data, name, options, load_notes).dialect()
        self._rows = RowParser(data, name, dialect, options, load_notes)
        self._decimal = options.decimal or _DECIMALS.get(dialect.delimiter, ".")
        self._columns: dict[str, Arrow] = {}
        self._companions: dict[str, Arrow] = {}
        columns = self._rows.columns()
        for position, (title, column) in enumerate(zip(dialect.names, columns, strict=True), 1):
            if not title and inference.trim(column).null_count == len(column):
                continue
            if not title:
                load_notes.note(f"{(title := f'column {position}')} has no name in the header")
            if _is_companion(title, main := next(reversed(self._columns), "")):
                self._companions[main] = pc.replace_substring_regex(column, "^'", "")
                continue
            if title in self._columns:
                raise LoadError(f"{name}: two columns are called {title!r}; rename one")
            self._columns[title] = column
        if dialect.rows not in (None, found := len(columns[0]) + len(load_notes.skipped)):
            raise LoadError(f"{name} says that it has {dialect.rows:,} entries, but has {found:,}")
        super().__init__(name, list(self._columns), len(columns[0]), load_notes)

    def key(self, name: str) -> str:
        return headers.parse_header(name).key

    def has_companion(self, name: str) -> bool:
        return name in self._companions

    def identifiers(self, name: str) -> Arrow:
        column = self._select_rows(self._columns[name])
        if headers.parse_header(name).type == "text":
            return pc.replace_substring_regex(column, "^'", "")
        column = inference.trim(column)
        if headers.parse_header(name).type or not inference.all_match(
            column, r"(?:0|-?[1-9][0-9]*)\.0"
        ):
            return column
        if column.null_count < len(column):  # pandas saves integers so once they have had a gap
            self.load_notes.note(f"{name!r} has whole numbers such as 2.0, which are read as 2")
        return pc.utf8_slice_codeunits(column, 0, -2)

    def numbers(self, name: str) -> Arrow:
        header = headers.parse_header(name)
        is_float = header.type == "number" and not header.is_list
        return self._convert(name, header if is_float else headers.Header(name), numeric=True)

    def values(self, name: str) -> ColumnValues:
        column = self._convert(name, headers.parse_header(name), numeric=False)
        if not self.has_companion(name):
            return column
        return join_exact(
            self, name, column, inference.trim(self._select_rows(self._companions[name]))
        )

    def _convert(self, name: str, header: headers.Header, *, numeric: bool) -> ColumnValues:
        column = self._select_rows(self._columns[name])
        try:
            if header.type:
                return convert_declared(self, name, column, header, self._decimal)
            return inference.infer_type(column, self._decimal, numeric=numeric)
        except inference.BadCells as bad:
            reason = bad.reason
            rows = BadRows(
                self, bad.rows, lambda row: f"{column[row].as_py()!r:.80} in {name!r} {reason}"
            )
            if bad.is_ambiguous:
                raise LoadError(next(rows.problems())) from None
            if numeric or header.type:
                raise rows from None
            self.load_notes.note(f"{next(rows.problems())}, so the column is text")
            return column

    def _position_name(self, position: int) -> str:
        return f"line {self._rows.line_of(position)}"


def _is_companion(title: str, previous: str) -> bool:
    """In an export, `weight:Json` after `weight:Double` makes that column's values exact."""
    main = headers.parse_header(previous)
    is_approximate = main.type in ("number", "date", "time")
    return is_approximate and headers.parse_header(title) == main._replace(type="JSON")
