"""Columns of text whose type is declared, by the header or by `types=`."""

import re
from collections.abc import Callable
from datetime import time
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traverse._util.arrays import Array, object_array
from traverse.datatypes.multi_values import pack_values
from traverse.errors import LoadError, suggest_name
from traverse.functions.comparing import identity
from traverse.io.convert.typed_json import from_json
from traverse.io.headers import Header, parse_header
from traverse.io.options import COLUMN_TYPES
from traverse.io.read.delimited import dates, inference
from traverse.io.read.missing_values import suggest_missing
from traverse.io.read.table import Arrow, BadRows, ColumnValues, SourceTable, to_list

_BOOLEANS = {
    **dict.fromkeys(("true", "1", "yes", "y", "t"), True),
    **dict.fromkeys(("false", "0", "no", "n", "f"), False),
}
_FIRST_ROUNDED = 10**11  # a spreadsheet shows, and saves, 123456789012 as 1.23457E+11
_LIST_SEPARATOR = re.compile(r"(?<!\\);")


def _parse_integer(text: str) -> int:
    """Spreadsheets and pandas may save 34 as 34.0 or 3.4E+01."""
    if found := re.fullmatch(r"\s*[+-]?\d+(?:\.0+|(?:\.\d+)?[eE]\+?(\d{1,2}))\s*", text):
        number = Decimal(text)
        if number != int(number) or (found[1] and abs(number) >= _FIRST_ROUNDED):
            raise ValueError(text)
        return int(number)
    return int(text.replace("_", "?"))


def _parse_decimal(text: str) -> Decimal:
    float(text.replace("_", "?"))  # raises the usual error
    return Decimal(text)


READERS: dict[str, Callable[[str], Any]] = {
    "integer": _parse_integer,
    "decimal": _parse_decimal,
    "number": lambda text: float(text.replace("_", "?")),
    "boolean": lambda text: _BOOLEANS[text.strip().lower()],
    "string": str,
    "text": lambda text: text.removeprefix("'"),
    "date": dates.parse_iso,
    "time": lambda text: time.fromisoformat(text.strip()),
    "JSON": lambda text: from_json(text.removeprefix("'")),
}


def find_declared_type(table: SourceTable, name: str) -> str | None:
    """Return the type that `types=` gives a column, under its name or its key."""
    types = table.options.types or {}
    given = types.get(name) or types.get(table.key(name)) or types.get(name.strip())
    return given and COLUMN_TYPES[given.lower()]


def require_declared_columns(table: SourceTable) -> None:
    known = {*table.names, *map(table.key, table.names), *map(str.strip, table.names)}
    for name in (table.options.types or {}).keys() - known:
        hint = suggest_name(name, table.names)
        raise LoadError(f"{table.name} has no column {name!r} for types=, only {table.names}{hint}")


def convert_declared(
    table: SourceTable, name: str, column: Arrow, header: Header, decimal: str
) -> ColumnValues:
    """Convert a column to its declared type. May raise `inference.BadCells`."""
    assert header.type
    if header.type in ("date", "datetime") and not header.is_list:
        return _convert_dates(table, name, inference.trim(column), header.type)
    read = READERS[header.type]
    if header.type in ("string", "text") and not header.is_list:
        return column if header.type == "string" else pc.replace_substring_regex(column, "^'", "")
    if header.is_list:
        has_edges = any(parse_header(each).role == "source" for each in table.names)
        is_set = header.is_set and not has_edges  # an edge has one value for each key

        def items(text: str) -> Any:
            found = [read(each.replace(r"\;", ";")) for each in _LIST_SEPARATOR.split(text) if text]
            return pack_values([*{identity(x): x for x in found}.values()]) if is_set else found

        return convert_each(table, name, column, items, f"list of {header.type}")
    cells = inference.trim(column)
    if header.type in ("integer", "number", "decimal"):
        cells = inference.without_group_marks(cells, table.options.thousands)
    if header.type == "decimal" and decimal == ",":
        cells = pc.replace_substring(cells, ",", ".")
    if header.type == "number":
        return inference.parse_floats(cells, decimal)
    if header.type == "integer" and inference.all_match(cells, "-?[0-9]{1,18}"):
        return cells.cast(pa.int64())
    return convert_each(table, name, cells, read, header.type)


def _convert_dates(table: SourceTable, name: str, cells: Arrow, kind: str) -> Array:
    note, is_option = table.load_notes.note, bool(find_declared_type(table, name))
    try:
        found = dates.to_iso(cells, table.options.day_first)
    except dates.AmbiguousDates as ambiguity:
        cell = cells[ambiguity.row].as_py()
        raise LoadError(
            f"{table.place(ambiguity.row)}: {cell!r} in {name!r} {ambiguity.reason}"
        ) from None
    if found.has_short_years:
        note(f"years of two digits in {name!r} are taken to lie between 1969 and 2068")
    if not is_option:  # in a header, Date stands for both, and numbers are no dates
        return convert_each(table, name, found.cells, dates.parse_iso, kind)
    if cells.null_count < len(cells) and inference.all_match(cells, "1[0-9]{3}|20[0-9]{2}"):
        raise LoadError(f"{table.name}: {name!r} holds years, not dates; give it the type 'int'")
    is_fine = pc.any(pc.match_substring_regex(cells, f"^{dates.IN_MILLISECONDS}$")).as_py()
    read = partial(dates.parse_date_or_number, in_milliseconds=bool(is_fine))
    moments = convert_each(table, name, found.cells, read, kind)
    is_filled = moments != None  # noqa: E711
    filled = list(map(dates.as_datetime, moments[is_filled]))
    if kind == "date" and any(map(dates.has_time_of_day, filled)):
        note(f"{name!r} has times of day, so its values are datetimes")
    elif kind == "date":
        filled = [each.date() for each in filled]  # type: ignore[misc]
    moments[is_filled] = object_array(filled)
    return moments


def describe_bad_cells(
    table: SourceTable, name: str, column: Arrow, bad: inference.BadCells
) -> BadRows:
    reason = bad.reason
    if option := suggest_missing(column.take(bad.rows), table.options.missing):
        reason += f"; if it means no value, pass {option}"
    return BadRows(table, bad.rows, lambda row: f"{column[row].as_py()!r:.80} in {name!r} {reason}")


def as_text(column: ColumnValues) -> Arrow:
    """Return any column as text, which is what the declared types are read from."""
    if isinstance(column, np.ndarray) or pa.types.is_nested(column.type):
        values = to_list(column)
        return pa.chunked_array([[x if x is None else str(x) for x in values]], pa.string())
    return column.cast(pa.string())


def convert_each(
    table: SourceTable, name: str, column: Arrow, read: Callable[[str], Any], kind: str
) -> Array:
    texts, bad = column.to_pylist(), []
    values = np.empty(len(texts), object)
    for row, text in enumerate(texts):
        try:
            values[row] = None if text is None else read(text)
        except (ValueError, KeyError):
            bad.append(row)
    if bad:
        hint = kind == "integer" and inference.suggest_thousands(column, np.array(bad))
        cells = inference.BadCells(np.array(bad), hint or f"is not of type {kind}")
        raise describe_bad_cells(table, name, column, cells)
    return values
