"""Splitting delimited text into fields in Python, to detect the dialect and to find bad rows.

The `csv` module is not used, because it reads long fields only if a process-wide limit is raised.
"""

import re
from collections.abc import Iterator
from functools import cache

BLANKS = " "
"""The delimiter that stands for any run of spaces and tabs."""
_INSIDE_QUOTES = '[^"]*+(?:""[^"]*+)*+'
_WORD = re.compile(r'"((?:[^"]|"")*)"(?![^ \t])|([^ \t]+)')


def split(line: str, delimiter: str) -> list[str]:
    """Return the stripped fields of one line. Misplaced quotes are tolerated."""
    if delimiter == BLANKS:
        return [bare or quoted.replace('""', '"') for quoted, bare in _WORD.findall(line)]
    return [field.strip() for field in _fields(line, delimiter, " *")] if line else []


def records(
    body: bytes, delimiter: str, is_quoted: bool
) -> Iterator[tuple[int, int, list[str] | None]]:
    """Yield `(start, stop, fields)` for each row that is not blank.

    The row covers the lines from `start` up to, but not including, `stop`. `fields` is `None` if
    the row's quotes are malformed.
    """
    mark = re.escape(delimiter)
    field = f'(?:"{_INSIDE_QUOTES}"|[^"{mark}\r\n][^{mark}\r\n]*+|)'
    record = re.compile(f"{field}(?:{mark}{field})*+(?=[\r\n]|\\Z)".encode())
    position = stop = 0
    for start, line in enumerate(body.splitlines(keepends=True)):
        offset, position = position, position + len(line)
        if start < stop:
            continue
        fields, stop = None, start + 1
        if not (is_quoted and b'"' in line):
            fields = line.decode().rstrip("\r\n").split(delimiter)
        elif found := record.match(body, offset):
            fields = _fields(found[0].decode(), delimiter, "")
            stop = start + len(found[0].splitlines())
        if fields is None or "".join(fields).strip():
            yield start, stop, fields


def _fields(text: str, delimiter: str, padding: str) -> list[str]:
    if '"' not in text:
        return text.split(delimiter)
    found = _field_pattern(delimiter, padding).findall(delimiter + text)
    return [quoted.replace('""', '"') + bare for quoted, bare in found]


@cache
def _field_pattern(delimiter: str, padding: str) -> re.Pattern[str]:
    mark = re.escape(delimiter)
    return re.compile(f'{mark}{padding}(?:"({_INSIDE_QUOTES})"?)?((?:(?!{mark})(?s:.))*)')
