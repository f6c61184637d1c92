"""The one writer of CSV, for exports and for the command."""

from collections.abc import Sequence
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

FORMULA_START = r"^(?:[\s\pZ\v\x1c-\x1f\x85]*[=+\-@]|[\t\r])"
"""A spreadsheet runs a cell that starts so, unless an apostrophe comes first."""
# In some countries a spreadsheet ends a cell at a semicolon, and some end one at a tab.
_NEEDS_QUOTES = r'[",;\pC\p{Zl}\p{Zp}]|^$|^\pZ|\pZ$'


def add_apostrophes(texts: Any, pattern: str = FORMULA_START) -> Any:
    """Put an apostrophe before each string in an Arrow array that matches `pattern`."""
    texts = texts.cast(pa.large_string())
    return pc.if_else(pc.match_substring_regex(texts, pattern), _join("'", texts), texts)


def format_rows(columns: Sequence[Any], *, quotes_all_text: bool = True) -> bytes:
    """Return the lines for some Arrow arrays, in UTF-8. Only a null becomes a blank field."""
    fields = [_format_fields(column, quotes_all_text) for column in columns]
    if len(fields) == 1:  # readers skip a blank line
        fields = [fields[0].fill_null('""')]
    lines = _join(_join(*(each.fill_null("") for each in fields), separator=","), "\n")
    whole = pa.LargeListArray.from_arrays([0, len(lines)], lines)
    return bytes(pc.binary_join(whole, pa.scalar("", pa.large_string()))[0].as_buffer())


def format_header(names: Sequence[str], *, quotes_all_text: bool = True) -> bytes:
    return format_rows([pa.array([name]) for name in names], quotes_all_text=quotes_all_text)


def _format_fields(column: Any, quotes_all_text: bool) -> Any:
    if pa.types.is_timestamp(column.type):  # Arrow would put a space before the time
        naive = column.cast(pa.timestamp(column.type.unit)).cast(pa.large_string())
        column = _join(pc.replace_substring(naive, " ", "T"), "Z" if column.type.tz else "")
    texts = column.cast(pa.large_string())
    if column.type not in (pa.string(), pa.large_string()):
        return texts
    quoted = _join('"', pc.replace_substring(texts, '"', '""'), '"')
    if quotes_all_text:
        return quoted
    return pc.if_else(pc.match_substring_regex(texts, _NEEDS_QUOTES), quoted, texts)


def _join(*parts: Any, separator: str = "") -> Any:
    typed = (pa.scalar(x, pa.large_string()) if type(x) is str else x for x in (*parts, separator))
    return pc.binary_join_element_wise(*typed)
