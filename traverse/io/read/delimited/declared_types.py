"""Columns of text whose type the header declares."""

import re
from collections.abc import Callable
from datetime import date, datetime, time
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traverse._util.arrays import Array
from traverse.functions.comparing import identity
from traverse.io.convert.typed_json import from_json
from traverse.io.headers import Header, parse_header
from traverse.io.read.delimited import inference
from traverse.io.read.table import Arrow, BadRows, ColumnValues, Table
from traverse.store.format.several import pack_values

_BOOLEANS = {"true": True, "false": False, "1": True, "0": False}
_LIST_SEPARATOR = re.compile(r"(?<!\\);")


def _parse_date(text: str) -> date:
    text = text.strip().partition("[")[0]  # Neo4j may add the zone's name
    return (
        date.fromisoformat(text) if len(text) <= len("2000-01-01") else datetime.fromisoformat(text)
    )


READERS: dict[str, Callable[[str], Any]] = {
    "integer": lambda text: int(re.sub(r"(?<=\d)\.0\s*$", "", text).replace("_", "?")),
    "number": lambda text: float(text.replace("_", "?")),
    "boolean": lambda text: _BOOLEANS[text.strip().lower()],
    "string": str,
    "text": lambda text: text.removeprefix("'"),
    "date": _parse_date,
    "time": lambda text: time.fromisoformat(text.strip()),
    "JSON": lambda text: from_json(text.removeprefix("'")),
}


def convert_declared(
    table: Table, name: str, column: Arrow, header: Header, decimal: str
) -> ColumnValues:
    """Convert a column to its declared type. May raise `inference.BadCells`."""
    assert header.type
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
    if header.type == "number":
        return inference.parse_floats(cells, decimal)
    if header.type == "integer" and inference.all_match(cells, "-?[0-9]{1,18}"):
        return cells.cast(pa.int64())
    return convert_each(table, name, cells, read, header.type)


def convert_each(
    table: Table, name: str, column: Arrow, read: Callable[[str], Any], kind: str
) -> Array:
    texts, bad = column.to_pylist(), []
    values = np.empty(len(texts), object)
    for row, text in enumerate(texts):
        try:
            values[row] = None if text is None else read(text)
        except (ValueError, KeyError):
            bad.append(row)
    if bad:
        raise BadRows(
            table,
            np.array(bad),
            lambda row: f"{texts[row]!r:.80} in {name!r} is not of type {kind}",
        )
    return values
