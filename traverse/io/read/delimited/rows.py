"""Parsing delimited text into rows.

A skipped line is replaced with a blank line, so that errors still give the right line numbers.
"""

import re
from collections.abc import Iterator
from functools import reduce

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from traverse._util.plurals import count_of
from traverse.errors import LoadError
from traverse.io.headers import parse_header
from traverse.io.options import LoadNotes, LoadOptions
from traverse.io.read.delimited import inference
from traverse.io.read.delimited.dialect import MARKERS, Dialect, is_plainly_comment
from traverse.io.read.delimited.fields import BLANKS, records, split
from traverse.io.read.table import Arrow

_OPEN_QUOTE = 'a field opens with a quote that does not close it (inside quotes, write one as "")'
_ESCAPE = r"escape='\\'"
_SPARE_BYTES = bytes([*range(1, 9), *range(14, 26)])


class RowParser:
    def __init__(
        self, data: bytes, name: str, dialect: Dialect, options: LoadOptions, load_notes: LoadNotes
    ) -> None:
        self._name, self._dialect, self._load_notes = name, dialect, load_notes
        self._body = data[dialect.start :]
        self._quoted = options.quotes is not False and b'"' in self._body
        self._written_delimiter = dialect.delimiter
        if is_long := len(dialect.delimiter.encode()) > 1:
            self._body, spare = replace_long_delimiter(
                self._body, dialect.delimiter, self._quoted, options.escape, name
            )
            self._dialect = dialect = dialect._replace(delimiter=spare)
        self._mark = b"\\x%02x" % ord(dialect.delimiter)
        is_seldom_quoted = is_long or dialect.delimiter in ("\t", BLANKS)
        self._may_be_bare = options.quotes is None and is_seldom_quoted
        self._may_have_escapes = options.escape is None
        if options.escape and options.escape.encode() in self._body:
            self._body = replace_escapes(self._body, options.escape, dialect.delimiter)
            self._quoted = self._quoted or b'"' in self._body
        self._lines: list[int] = []
        self._unread: Iterator[tuple[int, int, list[str] | None]] | None = None
        self._blank_comments(options.comment)
        self._tidy_spaces()

    def columns(self) -> list[Arrow]:
        is_sound = not self._quoted or self._has_sound_quotes()
        if not is_sound and self._may_be_bare:
            self._stop_quoting()
        elif not is_sound:
            self._blank_bad_rows()
        try:
            columns = self._parse()
        except pa.ArrowInvalid:
            self._blank_bad_rows()
            columns = self._parse()
        if self._dialect.has_header and self._repeats_header(columns):
            self._blank_bad_rows()
            columns = self._parse()
        return self._without_padding(columns)

    def _without_padding(self, columns: list[Arrow]) -> list[Arrow]:
        """Read `""` as a missing value if every field of the file is quoted.

        A program that quotes every field, even numbers, has no other way to write a missing value.
        """
        field = rb'"(?:[^"]|"")*"'
        if (
            b'""' in self._body
            and self._quoted
            and not all(
                parse_header(name).type or parse_header(name).role for name in self._dialect.names
            )
            and self._dialect.has_quoted_header
            and self._contains(rb"^\s*%b(?:(?:%b|\s+)%b)*\s*$" % (field, self._mark, field))
        ):
            self._load_notes.note(
                'every field is quoted, so "" is read as a missing value; '
                "to keep empty strings, write the column's header as name:String"
            )
            names = self._dialect.names
            return [
                column
                if parse_header(name).type
                else pc.if_else(pc.equal(column, ""), None, column)
                for name, column in zip(names, columns, strict=True)
            ]
        return columns

    def line_of(self, row: int) -> int:
        self._unread = self._unread or self._records()
        while len(self._lines) <= row:
            self._lines.append(next(self._unread)[0])
        return self._dialect.line + self._lines[row] + 1

    def _outside_quotes(self, pattern: bytes) -> "re.Pattern[bytes]":
        """Compile a regex that finds `pattern` outside quotes. Group 1 matches a quoted field."""
        ends = self._mark + (rb"\t" if self._dialect.delimiter == BLANKS else b"") + rb"\r\n"
        quoted = rb'(?<![^ %b])"[^"]*+(?:""[^"]*+)*+"(?= *(?:[%b]|\Z))' % (ends, ends)
        return re.compile(b"(%b)|%b" % (quoted if self._quoted else b"(?!)", pattern))

    def _blank_comments(self, told: str | None) -> None:
        markers = [each.encode() for each in (MARKERS if told is None else told)]
        if not (markers := [each for each in markers if each in self._body]):
            return
        line = rb"(?<![^\r\n]) *(?:%b)[^\r\n]*" % b"|".join(map(re.escape, markers))
        counts = {True: 0, False: 0}

        def replaced(found: "re.Match[bytes]") -> bytes:
            if found[1]:
                return found[1]
            counts[is_comment := told is not None or self._is_comment(found)] += 1
            return b" " if is_comment else found[0]

        self._body = self._outside_quotes(line).sub(replaced, self._body)
        if told is None and counts[True]:
            self._load_notes.note(
                f"skipped {count_of(counts[True], 'comment line')} among the rows"
            )
        if counts[False]:
            self._load_notes.note(
                f"read {count_of(counts[False], 'row')} starting with # or %; if such lines are "
                "comments, pass comment='#' or comment='%'"
            )

    def _is_comment(self, found: "re.Match[bytes]") -> bool:
        dialect, line = self._dialect, found[0].decode()
        fields, is_plain = split(line, dialect.delimiter), is_plainly_comment(line)
        if len(fields) != len(dialect.names):
            return is_plain or (line.count('"') % 2 == 0 and not re.match("%[0-9A-F]{2}", line))
        if not (is_plain or dialect.has_numbered_rows):
            return False
        is_lone = is_plain and not any(fields[1:]) and not dialect.has_header
        if is_lone or dialect.delimiter == BLANKS or not (dialect.has_header or is_plain):
            return True
        number = dialect.line + len(self._body[: found.end()].splitlines())
        raise LoadError(
            f"{self._name}, line {number}: {line!r:.80} may be a comment or a row; "
            f"pass comment={line.lstrip()[0]!r} to skip such lines, or comment='' to read them"
        )

    def _tidy_spaces(self) -> None:
        body = self._body
        if self._dialect.delimiter == BLANKS:
            padded = (b"\t", b"  ", b" \n", b" \r", b"\n ", b"\r ")
            if body.startswith(b" ") or body.endswith(b" ") or any(x in body for x in padded):
                spare = rb"(?<![^\r\n])[ \t]+|[ \t]+(?=[\r\n]|\Z)|([ \t])[ \t]*"
                self._body = self._outside_quotes(spare).sub(
                    lambda m: m[1] or (b" " if m[2] else b""), body
                )
            return
        if self._dialect.is_spaced:
            self._body = self._outside_quotes(b"(?<=%b) +" % self._mark).sub(rb"\1", body)
        ends = self._mark + rb"\r\n"
        if (b' "' in body or b'" ' in body) and self._contains(
            rb'(?:^|[%b]) +"|" +(?:[%b]|$)' % (ends, ends)
        ):
            field = rb'(?<![^%b]) *+("[^"]*+(?:""[^"]*+)*+") *+(?![^%b])' % (ends, ends)
            self._body = re.sub(field, rb"\1", self._body)

    def _contains(self, pattern: bytes) -> bool:
        whole = pa.array([self._body], pa.large_binary())
        return bool(pc.match_substring_regex(whole, pattern.decode())[0].as_py())

    def _has_sound_quotes(self) -> bool:
        """Say whether all quoted fields are well formed. A stray quote makes pyarrow merge rows."""
        ends = self._mark + rb"\r\n"
        inside = b'[^"]'
        if self._may_be_bare and self._rows_fit_unquoted():
            inside = rb'[^"\r\n]'  # stray quotes on different lines must not count as a pair
        field = b'(?:"(?:%b|"")*"|[^"%b][^%b]*|)' % (inside, ends, ends)
        return self._contains(b"^%b(?:[%b]%b)*$" % (field, ends, field))

    def _rows_fit_unquoted(self) -> bool:
        field, more = rb"[^%b\r\n]*" % self._mark, len(self._dialect.names) - 1
        row = b"(?:%b| *)" % (field + (self._mark + field) * more)
        return more > 0 and self._contains(rb"^%b(?:[\r\n]%b)*$" % (row, row))

    def _stop_quoting(self) -> None:
        option = _ESCAPE if self._may_have_escapes and b'\\"' in self._body else "quotes="
        self._load_notes.note(f"quotes seem not to enclose fields, so they are text; see {option}")
        self._quoted = False

    def _parse(self) -> list[Arrow]:
        names = [str(position) for position in range(len(self._dialect.names))]
        if not self._body.strip():
            return [pa.chunked_array([], pa.string()) for _ in names]
        blank = self._dialect.delimiter + ' \t"'
        table = pyarrow.csv.read_csv(
            pa.py_buffer(self._body),
            pyarrow.csv.ReadOptions(column_names=names, block_size=64 << 20),
            pyarrow.csv.ParseOptions(
                delimiter=self._dialect.delimiter,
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
        if inference.trim(table.column(0)).null_count:
            filled = (pc.is_valid(inference.trim(column)) for column in table.columns)
            table = table.filter(reduce(pc.or_, filled))
        return list(table.columns)

    def _repeats_header(self, columns: list[Arrow]) -> bool:
        pairs = zip(columns, self._dialect.names, strict=True)
        return len(columns) > 1 and all(pc.any(pc.equal(*pair)).as_py() for pair in pairs)

    def _records(self) -> Iterator[tuple[int, int, list[str] | None]]:
        """Yield the line range and the fields of each row. This is slow: it parses in Python."""
        return records(self._body, self._dialect.delimiter, self._quoted)

    def _blank_bad_rows(self) -> None:
        dialect, lines = self._dialect, self._body.splitlines(keepends=True)
        model = "the header has" if dialect.has_header else "the rows have"
        for start, stop, fields in self._records():
            if fields is None:
                problem = _OPEN_QUOTE
            elif len(fields) != len(dialect.names):
                problem = f"found {len(fields)} fields where {model} {len(dialect.names)}"
            elif dialect.has_header and len(fields) > 1 and fields == dialect.names:
                problem = "the header is repeated"
            else:
                continue
            text = b"".join(lines[start:stop]).decode().rstrip("\r\n")
            place = f"{self._name}, line {dialect.line + start + 1}"
            is_escaped = '\\"' in text or f"\\{dialect.delimiter}" in text
            hint = f". For backslash escapes, pass {_ESCAPE}" * (
                is_escaped and self._may_have_escapes
            )
            text = text.replace(dialect.delimiter, self._written_delimiter)
            self._load_notes.reject(f"{place}: {problem}: {text!r:.120}{hint}")
            lines[start:stop] = [b" \n"] * (stop - start)
        self._body = b"".join(lines)


def replace_long_delimiter(
    body: bytes, delimiter: str, is_quoted: bool, escape: str | None, file: str
) -> tuple[bytes, str]:
    """Return the text with one unused control character for each delimiter, and that character."""
    spare = next((bytes([each]) for each in _SPARE_BYTES if each not in body), None)
    if spare is None:
        raise LoadError(f"{file} is not text: it holds every control character")
    if not (is_quoted or escape):
        return body.replace(delimiter.encode(), spare), spare.decode()
    mark = re.escape(delimiter.encode())
    escaped = re.escape(escape.encode()) + b"." if escape else b"(?!)"
    starts = rb"(?:(?<![^\r\n])|(?<=%b))" % mark
    quoted = rb'%b *"(?:%b|[^"]|"")*+" *(?=%b|[\r\n]|\Z)' % (starts, escaped, mark)
    kept = quoted + b"|" + escaped if is_quoted else escaped
    pattern = re.compile(b"(%b)|%b" % (kept, mark), re.DOTALL)
    return pattern.sub(lambda found: found[1] or spare, body), spare.decode()


def replace_escapes(body: bytes, escape: str, delimiter: str) -> bytes:
    r"""Return the text with doubled quotes in place of escapes. Others, such as \N, stay."""
    sign, mark = re.escape(escape.encode()), re.escape(delimiter.encode())
    special = re.compile(rb'%b(["\r\n%b%b])' % (sign, sign, mark))
    inside = rb'(?:[^"%b]++|%b.|"")*+' % (sign, sign)
    bare = rb"[^%b%b\r\n]*+" % (sign, mark)
    field = rb'(?<![^%b\r\n])(?: *"(%b)"|(%b(?:%b.%b)++))' % (mark, inside, bare, sign, bare)

    def rewrite(found: "re.Match[bytes]") -> bytes:
        if not special.search(found[0]):
            return found[0]
        if found[1] is None:
            return b'"%b"' % special.sub(rb"\1", found[2]).replace(b'"', b'""')
        return b'"%b"' % special.sub(lambda x: b'""' if x[1] == b'"' else x[1], found[1])

    return re.sub(field, rewrite, body, flags=re.DOTALL)
