"""CSV and its relatives: finding the header and the delimiter, and cutting rows into text."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from functools import reduce
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from traverse.errors import LoadError
from traverse.io import inference
from traverse.io.options import LoadOptions
from traverse.io.table import Arrow
from traverse.io.text import read_utf8

_DELIMITERS = ",\t;|"
_MOST_LINES_ABOVE_HEADER = 100
_LINE = re.compile(rb"[^\r\n]*(?:\r+\n|\r|\n)|[^\r\n]+")


class _Header(NamedTuple):
    names: list[str]
    delimiter: str
    line: int
    end: int
    """The position of the first byte after it."""
    is_spaced: bool
    """Whether a space follows every delimiter, as when people type a table."""


class DelimitedTable:
    """Reads every cell as text first, so that one rule decides a whole column's type."""

    def __init__(
        self, path: Path, options: LoadOptions, is_header: Callable[[list[str]], bool]
    ) -> None:
        self._name = path.name
        self.notes: list[str] = []
        if options.delimiter is not None and len(options.delimiter.encode()) != 1:
            raise LoadError(f"delimiter is one ASCII character, not {options.delimiter!r}")
        if options.decimal not in (None, ".", ","):
            raise LoadError(f"decimal is '.' or ',', not {options.decimal!r}")
        data = read_utf8(path, options.encoding)
        self._header = self._find_header(data, options.delimiter or _DELIMITERS, is_header)
        self._body = data[self._header.end :]
        del data
        self._decimal = options.decimal or (None if self._header.delimiter == ";" else ".")
        self._quoted = b'"' in self._body and self._has_sound_quotes()
        if self._header.is_spaced:
            quoted = b'"[^"]*"' if self._quoted else b"(?!)"
            spaces = b"(%b)|(?<=%b) +" % (quoted, re.escape(self._header.delimiter).encode())
            self._body = re.sub(spaces, rb"\1", self._body)
        self._columns = self._named(self._parse())
        self.names = list(self._columns)

    def identifiers(self, name: str) -> Arrow:
        return inference.trimmed(self._columns[name])

    def numbers(self, name: str) -> Arrow:
        return self._typed(name, numeric=True)

    def values(self, name: str) -> Arrow:
        return self._typed(name, numeric=False)

    def place(self, row: int) -> str:
        line, _ = next(islice(self._records(), row, None))
        return f"{self._name}, line {line}"

    def _typed(self, name: str, *, numeric: bool) -> Arrow:
        column = self._columns[name]
        try:
            return inference.typed(column, self._decimal, numeric=numeric)
        except inference.BadCell as bad:
            found = f"{self.place(bad.row)}: {column[bad.row].as_py()!r} in {name!r} {bad.reason}"
            if bad.is_fatal:
                raise LoadError(found) from None
            self.notes.append(f"{found}, so the column is text")
            return column

    def _find_header(
        self, data: bytes, delimiters: str, is_header: Callable[[list[str]], bool]
    ) -> _Header:
        """Take the first line with the columns we look for, if only titles stand above it."""
        above: list[list[_Header]] = []
        for number, line in enumerate(islice(_LINE.finditer(data), _MOST_LINES_ABOVE_HEADER), 1):
            text = line[0].decode().rstrip("\r\n")
            if not text.strip(_DELIMITERS + " "):
                continue
            readings = [
                _Header(_split(text, each), each, number, line.end(), _is_spaced(text, each))
                for each in delimiters
            ]
            readings.sort(key=lambda reading: -len(reading.names))
            for reading in readings:
                titles = [t for some in above for t in some if t.delimiter == reading.delimiter]
                if is_header(reading.names) and all(_is_title(t, reading) for t in titles):
                    if titles:
                        self.notes.append(
                            f"the header is on line {number}; what is above is skipped"
                        )
                    return reading
            above.append(readings)
        if not above:
            raise LoadError(f"{self._name} is empty: it has no header")
        return above[0][0]

    def _has_sound_quotes(self) -> bool:
        """Say whether quotes enclose fields. pyarrow would let a stray one swallow rows."""
        delimiter = re.escape(self._header.delimiter)
        padded = re.compile(f'(?:^|[{delimiter}\r\n]) +"|" +(?:[{delimiter}\r\n]|$)'.encode())
        if (
            (b' "' in self._body or b'" ' in self._body)
            and delimiter != r"\ "
            and padded.search(self._body)
        ):
            field = f'(?<![^{delimiter}\r\n]) *("[^"]*(?:""[^"]*)*") *(?![^{delimiter}\r\n])'
            self._body = re.sub(field.encode(), rb"\1", self._body)
        mark = f"\\x{ord(self._header.delimiter):02x}"
        field = f'(?:"(?:[^"]|"")*"|[^"{mark}\r\n][^{mark}\r\n]*|)'
        whole = pa.array([self._body], pa.large_binary())
        if pc.match_substring_regex(whole, f"^{field}(?:[{mark}\r\n]{field})*$")[0].as_py():
            return True
        if self._header.delimiter == "\t":
            self.notes.append("quotes do not enclose fields here, so they are part of the text")
            return False
        self._quoted = True
        raise self._first_bad_record("its quotes do not pair up")

    def _parse(self) -> list[Arrow]:
        names = [str(position) for position in range(len(self._header.names))]
        if not self._body.strip():
            self.rows = 0
            return [pa.chunked_array([], pa.string()) for _ in names]
        blank = self._header.delimiter + " \t"
        try:
            table = pyarrow.csv.read_csv(
                pa.py_buffer(self._body),
                pyarrow.csv.ReadOptions(column_names=names, block_size=64 << 20),
                pyarrow.csv.ParseOptions(
                    delimiter=self._header.delimiter,
                    quote_char='"' if self._quoted else False,
                    newlines_in_values=self._quoted,
                    invalid_row_handler=lambda row: "error" if row.text.strip(blank) else "skip",
                ),
                pyarrow.csv.ConvertOptions(
                    column_types=dict.fromkeys(names, pa.string()),
                    null_values=[""],
                    strings_can_be_null=True,
                    quoted_strings_can_be_null=False,
                ),
            )
        except pa.ArrowInvalid as error:
            raise self._first_bad_record(str(error)) from None
        if inference.trimmed(table.column(0)).null_count:
            filled = (pc.is_valid(inference.trimmed(column)) for column in table.columns)
            table = table.filter(reduce(pc.or_, filled))
        self.rows = table.num_rows
        return list(table.columns)

    def _named(self, columns: list[Arrow]) -> dict[str, Arrow]:
        named = {}
        for position, (name, column) in enumerate(zip(self._header.names, columns, strict=True), 1):
            if not name and inference.trimmed(column).null_count == len(column):
                continue
            if not name:
                name = f"column {position}"
                self.notes.append(f"{name} has no name in the header")
            if name in named:
                raise LoadError(f"{self._name}: two columns are called {name!r}; rename one")
            named[name] = column
        return named

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        """Yield the rows that are not blank, with the line each starts on. Slow: for errors."""
        lines = io.TextIOWrapper(io.BytesIO(self._body), "utf-8", newline="")
        quoting: Any = csv.QUOTE_MINIMAL if self._quoted else csv.QUOTE_NONE
        reader = csv.reader(lines, delimiter=self._header.delimiter, quoting=quoting, strict=True)
        start = self._header.line + 1
        limit = csv.field_size_limit(2**31 - 1)
        try:
            for fields in reader:
                if "".join(fields).strip():
                    yield start, fields
                start = self._header.line + reader.line_num + 1
        except csv.Error:
            raise LoadError(
                f"{self._name}, line {start}: a field opens with a quote that does not close it; "
                'a quote inside a quoted field is written ""'
            ) from None
        finally:
            csv.field_size_limit(limit)

    def _first_bad_record(self, otherwise: str) -> LoadError:
        wanted = len(self._header.names)
        for line, fields in self._records():
            if len(fields) != wanted:
                return LoadError(
                    f"{self._name}, line {line}: found {len(fields)} fields where the header has "
                    f"{wanted}: {self._header.delimiter.join(fields)!r:.120}"
                )
        return LoadError(f"{self._name} cannot be read as a table: {otherwise}")


def _split(line: str, delimiter: str) -> list[str]:
    try:
        fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=delimiter != " "))
    except csv.Error:
        fields = [line]
    return [field.strip() for field in fields]


def _is_spaced(line: str, delimiter: str) -> bool:
    return delimiter != " " and 0 < line.count(delimiter) == line.count(f"{delimiter} ")


def _is_title(line: _Header, header: _Header) -> bool:
    filled = sum(map(bool, line.names))
    return filled < sum(map(bool, header.names)) or line.names[0].startswith(("#", "%", "sep="))
