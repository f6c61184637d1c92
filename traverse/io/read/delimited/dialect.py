"""Detecting the dialect of a delimited file: its delimiter, its first row and its columns."""

import re
from collections import Counter
from collections.abc import Callable
from itertools import islice
from typing import NamedTuple

from traverse.errors import LoadError
from traverse.io.options import UNDIRECTED, LoadNotes, LoadOptions
from traverse.io.read.column_roles import is_edge_table, is_header
from traverse.io.read.delimited import header_signs, matrix_market
from traverse.io.read.delimited.fields import BLANKS, split
from traverse.io.read.delimited.headerless import NUMBER, fill_names, guess_names, lacks_weights
from traverse.io.read.delimited.long_delimiters import find_long_delimiter
from traverse.io.read.id_columns import may_guess_ids, names_id_columns, split_words

MARKERS = "#%"
_DELIMITERS = "\t,;|"
_LINES_TO_SEE = 1000
_MOST_WIDE_TITLES = 2  # below more lines than this, "from,to" may be a row and not a header
_LINE = re.compile(rb"[^\r\n]*(?:\r+\n|\r|\n)|[^\r\n]+")
_PLAINLY_COMMENT = re.compile(r" *(?:[#%](?: |$)|##|%%)")
_KONECT = re.compile(r"%\s*(bip|sym|asym)\b")
_SNAP_UNDIRECTED = re.compile(r"# Undirected graph\b")
_NETWORKX_DATA = re.compile(r"\S+ \S+ \{.*\}")


class Dialect(NamedTuple):
    delimiter: str
    names: list[str]
    has_header: bool
    line: int
    """The number of lines before the first row."""
    start: int
    """The byte offset of the first row."""
    is_spaced: bool = False
    """Whether a space follows every delimiter, as when people type a table."""
    rows: int | None = None
    """The number of rows that the file declares, as a Matrix Market file does."""
    has_quoted_header: bool = False
    has_numbered_rows: bool = False
    """Whether every sampled row starts with a number. If so, no id starts with # or %."""
    is_bipartite: bool = False


class _Line(NamedTuple):
    text: str
    number: int
    start: int
    end: int


def is_plainly_comment(line: str) -> bool:
    """Say whether a line looks like a comment, and not like a row that starts with # or %.

    An id can start with a comment marker, as "#tag" and "%C3%89ire" do. A line is plainly a comment
    if its marker is doubled, is followed by a space, or is alone on the line.
    """
    return bool(_PLAINLY_COMMENT.match(line))


def has_networkx_data(data: bytes) -> bool:
    """Say whether the first row looks like `1 2 {'weight': 3}`, NetworkX's default edge list."""
    lines = (line.text for line in _first_lines(data[:10_000]) if not line.text.startswith("#"))
    return bool(_NETWORKX_DATA.fullmatch(next(lines, "")))


def _first_lines(data: bytes) -> list[_Line]:
    found = enumerate(islice(_LINE.finditer(data), _LINES_TO_SEE), 1)
    lines = [_Line(m[0].decode(errors="replace").rstrip("\r\n"), n, *m.span()) for n, m in found]
    return [line for line in lines if line.text.strip(_DELIMITERS + ' "')]


def _tell_other_roles(names: list[str], rows: list[list[str]]) -> bool:
    """Say whether columns with these names cannot be a source, a target and a weight."""
    is_named = bool({"name", "title"}.intersection(split_words(names[1])[-1:]))
    return (is_named and names_id_columns(names[:1])) or lacks_weights(rows)


class Sniffer:
    """Works out a file's `Dialect` from its first lines."""

    def __init__(self, data: bytes, name: str, options: LoadOptions, load_notes: LoadNotes) -> None:
        self._data, self._name, self._options, self._load_notes = data, name, options, load_notes
        self._lines = _first_lines(data)
        if options.escape:  # an escaped quote or delimiter must not end a field
            escaped = re.compile(re.escape(options.escape) + r'[",;|\t\\]')
            self._lines = [x._replace(text=escaped.sub("_", x.text)) for x in self._lines]
        self._markers = tuple(MARKERS if options.comment is None else options.comment)
        given = options.delimiter
        if self._lines and (declared := re.fullmatch(r'"?sep=([,;|\t])"?', self._lines[0].text)):
            given, self._lines = given or declared[1], self._lines[1:]
        self._rows = [line for line in self._lines if not self._is_comment(line)]
        texts, least = [x.text for x in self._rows[:100]], len(options.columns or ())
        if not given and (given := find_long_delimiter(texts, least)):
            load_notes.note(f"the delimiter is taken to be {given!r}")
        self._delimiters = [given] if given else list(_DELIMITERS)

    def dialect(self) -> Dialect:
        options = self._options
        if matrix_market.has_header(texts := [line.text for line in self._lines]):
            return self._matrix_market(texts)._replace(has_numbered_rows=True)
        may_search = options.header is not False and options.columns is None
        found = (self._by_row_numbers() or self._by_header()) if may_search else None
        found = found or self._by_first_row()
        konect = _KONECT.match(self._lines[0].text)
        if (konect and konect[1] == "sym") or _SNAP_UNDIRECTED.match(self._lines[0].text):
            self._load_notes.note(UNDIRECTED)
        rows = [line for line in self._rows if line.start >= found.start]
        firsts = [split(line.text, found.delimiter) for line in rows if not self._is_marked(line)]
        is_numbered = bool(firsts) and all(each and NUMBER.fullmatch(each[0]) for each in firsts)
        if found.has_header:
            found = found._replace(names=header_signs.fit_to_rows(found.names, firsts))
        is_bipartite = bool(konect and konect[1] == "bip")
        return found._replace(has_numbered_rows=is_numbered, is_bipartite=is_bipartite)

    def _is_marked(self, line: _Line) -> bool:
        return line.text.lstrip(" ").startswith(self._markers)

    def _is_comment(self, line: _Line) -> bool:
        is_told = self._options.comment is not None
        return self._is_marked(line) and (is_told or is_plainly_comment(line.text))

    def _dialect_with_header(self, line: _Line, delimiter: str, names: list[str]) -> Dialect:
        is_spaced = 0 < line.text.count(delimiter) == line.text.count(f"{delimiter} ")
        return Dialect(
            delimiter,
            names,
            True,
            line.number,
            line.end,
            is_spaced,
            None,
            line.text.startswith('"'),
        )

    def _by_row_numbers(self) -> Dialect | None:
        if len(lines := self._rows[:100]) < 2 or not all(x.text.startswith('"') for x in lines):
            return None
        line, delimiter = lines[0], self._delimiter(lines[1:])
        names, *rows = (split(x.text, delimiter) for x in lines)
        if len(names) < 2 or not header_signs.has_row_numbers(names, rows):
            return None
        self._load_notes.note(
            "the rows have one field more than the header, so the first is taken as a row number"
        )
        return self._dialect_with_header(line, delimiter, ["", *names])

    def _by_header(self) -> Dialect | None:
        options = self._options
        found = self._by_line_where(lambda names, *_: is_header(names, options))
        found = found or self._by_commented_header()
        return found or (self._by_line_where(self._names_ids) if may_guess_ids(options) else None)

    def _names_ids(self, names: list[str], line: _Line, delimiter: str) -> bool:
        if not names_id_columns(names):
            return False
        below = next((split(x.text, delimiter) for x in self._rows if x.number > line.number), [])
        is_like_row = any(  # as "user_1" is like "user_2"
            re.search(r"\d", name) and re.sub(r"\d+", "0", name) == re.sub(r"\d+", "0", cell)
            for name, cell in zip(names, below, strict=False)
        )
        return not (is_like_row or self._recurs(names[:2], line, delimiter))

    def _by_line_where(self, fits: Callable[[list[str], _Line, str], bool]) -> Dialect | None:
        """Use the first line that `fits` as the header, if it has only titles or comments above."""
        for at, line in enumerate(self._lines[:100]):
            if self._is_marked(line):
                continue
            for delimiter in self._candidate_delimiters(line):
                names = split(line.text, delimiter)
                if fits(names, line, delimiter) and self._are_titles(at, delimiter, names):
                    if not all(map(self._is_marked, self._lines[:at])):
                        self._load_notes.note(
                            f"the header is on line {line.number}; earlier lines are skipped"
                        )
                    return self._dialect_with_header(line, delimiter, names)
        return None

    def _candidate_delimiters(self, line: _Line) -> list[str]:
        widths = {each: len(split(line.text, each)) for each in self._delimiters}
        widest = sorted(widths, key=lambda each: -widths[each])
        if max(widths.values()) > 1 or self._options.delimiter:
            return [each for each in widest if widths[each] > 1] or widest
        below = [each for each in self._rows if each.number > line.number][:5]
        words = {len(split(each.text, BLANKS)) for each in (line, *below)}
        is_table = len(words) == 1 and not any(d in x.text for x in below for d in "\t;|")
        return [BLANKS, ","] if is_table and words != {1} else [","]

    def _are_titles(self, count: int, delimiter: str, header: list[str]) -> bool:
        if count <= _MOST_WIDE_TITLES and is_edge_table(header, LoadOptions()):
            return True
        above = (line for line in self._lines[:count] if not self._is_marked(line))
        width = sum(map(bool, header))
        return all(sum(map(bool, split(line.text, delimiter))) < width for line in above)

    def _by_commented_header(self) -> Dialect | None:
        """Look for column names in the last comment before the rows, where SNAP files have them."""
        first = next((line for line in self._lines if not self._is_marked(line)), None)
        above = [line for line in self._lines if not first or line.number < first.number]
        if above:
            delimiter = self._delimiter([first] if first else above[-1:])
            text = above[-1].text
            written, bare = split(text, delimiter), text.lstrip("".join(self._markers) + " ")
            for names in (written, split(bare, delimiter))[delimiter == BLANKS :]:
                fits = not first or len(names) == len(split(first.text, delimiter))
                is_prose = delimiter == BLANKS and not is_edge_table(names, self._options)
                if fits and is_header(names, self._options) and not is_prose:
                    self._load_notes.note(f"line {above[-1].number} names the columns: {names}")
                    return self._dialect_with_header(above[-1], delimiter, names)._replace(
                        is_spaced=False
                    )
        return None

    def _delimiter(self, lines: list[_Line]) -> str:
        """Choose the delimiter that gives the most lines the same width. A tab wins a tie."""
        if len(self._delimiters) == 1:
            return self._delimiters[0]
        shapes = {}
        for each in (*self._delimiters, BLANKS):
            width, count = Counter(len(split(x.text, each)) for x in lines).most_common(1)[0]
            if width > 1 and 2 * count > len(lines):
                shapes[each] = (count, each == "\t", each != BLANKS, width)
        words = (word for line in lines for word in split(line.text, BLANKS))
        if BLANKS in shapes and all(NUMBER.fullmatch(each) and each[-1] != "," for each in words):
            return "\t" if shapes.get("\t", (0,))[-1] >= shapes[BLANKS][-1] else BLANKS
        is_delimited = re.search(r"\.[ct]sv\b", self._name.lower())
        if is_delimited and BLANKS in shapes and shapes[BLANKS][0] < len(lines):
            del shapes[BLANKS]  # a list of names, most of which happen to have two words
        lone = "\t" if is_delimited else BLANKS
        return max(shapes, key=shapes.__getitem__, default=lone)

    def _by_first_row(self) -> Dialect:
        if not self._rows:
            raise LoadError(f"{self._name} is empty: it has no header and no rows")
        options, lines = self._options, self._rows[:100]
        plain = [line for line in lines if not self._is_marked(line)] or lines
        delimiter = self._delimiter(plain)
        rows = [split(line.text, delimiter) for line in plain]
        width = Counter(map(len, rows)).most_common(1)[0][0]
        first = next(at for at, row in enumerate(rows) if len(row) == width)
        table = [row for row in rows[first:] if len(row) == width]
        if options.columns and all(len(row) < len(options.columns) for row in rows):
            raise LoadError(
                f"columns= has {len(options.columns)} names, but the rows of {self._name} have "
                f"{width} fields, such as {table[0]!r:.120}"
            )
        top = lines[0]
        if commented := self._commented_names(table, plain[first], delimiter):
            line, names = commented
            if options.header or (not options.columns and _tell_other_roles(names, table)):
                self._load_notes.note(f"line {line.number} names the columns: {names}")
                names = fill_names(options.columns or (), width, names)
                return self._dialect_with_header(line, delimiter, names)._replace(is_spaced=False)
            hint = "; to use them, name some with source= and target=, or with id="
            self._load_notes.note(
                f"line {line.number} is taken as a comment that names the columns {names}"
                + hint * (not options.columns)
            )
            top = plain[first]
        elif options.header or (
            options.header is None and self._is_header(table, plain[first], delimiter)
        ):
            if options.columns:
                self._load_notes.note(f"columns= replaces the header {table[0]}")
            names = fill_names(options.columns or (), width, table[0])
            return self._dialect_with_header(plain[first], delimiter, names)
        if options.columns:
            names = fill_names(options.columns, width)
        else:
            names = guess_names(table, self._name, self._load_notes)
        is_spaced = self._dialect_with_header(plain[first], delimiter, names).is_spaced
        return Dialect(delimiter, names, False, top.number - 1, top.start, is_spaced)

    def _commented_names(
        self, table: list[list[str]], first: _Line, delimiter: str
    ) -> tuple[_Line, list[str]] | None:
        """Find a header such as `#Drug<tab>Gene`, whose names say nothing of their roles."""
        above = [line for line in self._lines if line.number < first.number]
        if self._options.header is False or not above or not all(map(self._is_marked, above)):
            return None
        line = above[-1]
        is_comment = self._is_comment(line)
        names = split(line.text.lstrip("".join(self._markers) + " "), delimiter)
        is_prose = is_comment and (delimiter == BLANKS or f"{delimiter} " in line.text)
        if is_prose or not 1 < len(names) == len(table[0]):
            return None
        if not header_signs.is_unlike_rows(names, table):
            return None
        if header_signs.has_name_above_numbers(table[0], table[1:], ()):
            return None
        may_be_row = (
            not is_comment
            and (  # an id may be a hashtag
                sum(map(self._is_marked, self._rows)) > 1
                or not (self._options.header or len(table) > 1)
                or self._recurs([split(line.text, delimiter)[0], *names[1:]], line, delimiter)
            )
        )
        return None if may_be_row else (line, names)

    def _matrix_market(self, texts: list[str]) -> Dialect:
        header = matrix_market.read_header(texts, self._name, self._options, self._load_notes)
        size = self._lines[header.size_line]
        return Dialect(BLANKS, header.names, False, size.number, size.end, rows=header.entries)

    def _is_header(self, table: list[list[str]], line: _Line, delimiter: str) -> bool:
        """Decide whether the first line is a header with unusual names, or a row of data."""
        options, (first, *below) = self._options, table
        if options.columns is not None and (
            first == list(options.columns) or is_header(first, options)
        ):
            return True
        if header_signs.has_name_above_numbers(first, below, options.missing or ()):
            return True
        if header_signs.is_pandas_default_header(first, below):
            return True
        if any(map(NUMBER.fullmatch, first)) or self._recurs(first[:2], line, delimiter):
            return False
        if options.columns:
            if self._names_ids(first, line, delimiter) or is_header(first, LoadOptions()):
                return True
            if not self._recurs(first, line, delimiter) and not re.search(r"\d", line.text):
                self._load_notes.note(
                    f"line {line.number} is taken as a row; if {first} is a header, "
                    "pass header=True"
                )
            return False
        if any(getattr(options, role) for role in ("source", "target", "id", "weight")):
            return True
        ids = [cell for row in below for cell in row[:2]]
        if (delimiter == BLANKS and len(set(ids)) == len(ids)) or self._lines[
            0
        ].number < line.number:
            return False
        raise LoadError(
            f"{self._name}, line {line.number}: {first} may be a header or a row. Name the columns "
            "with source= and target= for edges, or with id= for vertices; or pass header=False "
            "if it is a row"
        )

    def _recurs(self, cells: list[str], line: _Line, delimiter: str) -> bool:
        """Say whether any of the cells occurs again later. Ids often do, but column names don't."""
        ends = re.escape(delimiter + '\r\n\t"').encode()
        named = b"|".join(re.escape(cell.encode()) for cell in cells if cell)
        field = re.compile(b"[%b] ?(?:%b)(?![^%b])" % (ends, named, ends))
        return bool(named and field.search(self._data, line.end - 1))
