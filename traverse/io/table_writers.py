"""A graph as one table, with Neptune's column names: its vertices, and then its edges."""

import json
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from traverse.arrays import object_array
from traverse.io.contents import Contents, Part
from traverse.io.headers import EXTRAS, KIND, PRESENTED, escaped_name
from traverse.io.restoring import VERSION
from traverse.output.frames import whole
from traverse.output.tables import EXACT_TYPES, with_gaps
from traverse.output.text import FORMULA_START
from traverse.output.typed_json import to_json
from traverse.store.catalog import EDGE, KIND_NAMES, VERTEX
from traverse.store.properties import Found
from traverse.store.quadtree.definition import RECIPES

_OWN = {"id": "~id", "label": "~label", "source": "~from", "target": "~to"}
_CSV_TYPES = {bool: "Bool", int: "Long", float: "Double", str: "String"}
_NEEDS_APOSTROPHE = f"^(?:{FORMULA_START}|')"


class _Field(NamedTuple):
    name: str
    type: type | None
    """`None` is JSON, for values of several types, or of one that the format lacks."""
    key: str | None = None
    """The property that it holds."""


def _fields(contents: Contents, native: Any) -> list[_Field]:
    own, held = contents.types()
    by_key: dict[str, set[type]] = defaultdict(set)
    for (_, key), types in held.items():
        by_key[key] |= types
    fields = [_Field(KIND, str)] if len(contents.kinds) > 1 else []
    for name in _OWN if EDGE in contents.kinds else ("id", "label"):
        fields.append(_Field(_OWN[name], int if own[name] == {int} else str))
    for key, types in by_key.items():
        only = types.pop() if len(types) == 1 else None
        fields.append(_Field(escaped_name(key), only if only in native else None, key))
    if len(contents.kinds) > 1 and contents.view.catalog.presentations:
        fields.append(_Field(PRESENTED, None))
    return fields


def _arrays(contents: Contents, fields: list[_Field]) -> Iterator[list[Any]]:
    for part in contents.parts():
        own = {_OWN[name]: column for name, column in part.own.items()}
        own[KIND] = whole(object_array([KIND_NAMES[part.kind]]).repeat(len(part.data)))
        if part.kind == VERTEX:
            own[PRESENTED] = _presented(contents, part)
        columns = (own.get(f.name) if f.key is None else part.held.get(f.key) for f in fields)
        yield [_array(*pair, len(part.data)) for pair in zip(fields, columns, strict=True)]


def _array(field: _Field, column: Found | None, rows: int) -> Any:
    kind = EXACT_TYPES[field.type or str]
    if column is None:
        return pa.nulls(rows, kind)
    values: Any = column.values
    if field.type is None:
        values = list(map(to_json, values.tolist()))
    elif field.type is str and field.key is None and field.name != KIND and not column.is_text:
        values = list(map(str, values.tolist()))  # "1" names the same element as 1
    return with_gaps(pa.array(values, kind), column)


def _presented(contents: Contents, part: Part) -> Found:
    times: dict[int, list[float]] = defaultdict(list)
    for some, counts, found in contents.view.presentations(part.data):
        rows = np.arange(some.start, some.stop).repeat(counts)
        for row, at in zip(rows.tolist(), found.tolist(), strict=True):
            times[row].append(at)
    present = np.zeros(len(part.data), bool)
    present[list(times)] = True
    return Found(object_array(times.values()), present, False)


def write_parquet(contents: Contents, file: Any) -> None:
    fields, catalog = _fields(contents, EXACT_TYPES), contents.view.catalog
    recipes = {k: v for k, v in catalog.recipes.items() if k != RECIPES or not contents.has_cells}
    extras = {
        "version": VERSION,
        "json": [field.name for field in fields if field.type is None],
        "indexes": sorted(catalog.keys.names[key] for key in catalog.indexed),
        "recipes": recipes,
    }
    types = [(field.name, EXACT_TYPES[field.type or str]) for field in fields]
    schema = pa.schema(types, {EXTRAS: json.dumps(extras)})
    with pq.ParquetWriter(file, schema, compression="zstd", write_page_checksum=True) as writer:
        for arrays in _arrays(contents, fields):
            writer.write_table(pa.table(arrays, schema=schema))


def write_csv(contents: Contents, file: Any) -> None:
    """A column with text that a spreadsheet would run has the type Text, and apostrophes."""
    fields = _fields(contents, _CSV_TYPES)
    risky = set()
    for arrays in _arrays(contents, fields):
        for at, (field, array) in enumerate(zip(fields, arrays, strict=True)):
            pattern = (
                _NEEDS_APOSTROPHE if field.key else rf"{_NEEDS_APOSTROPHE}|^$|^\pZ|[\pZ\pC]$|^\pC"
            )
            if (
                field.type in (str, None)
                and pc.any(pc.match_substring_regex(array, pattern)).as_py()
            ):
                risky.add(at)
    names = [_csv_name(field, at in risky) for at, field in enumerate(fields)]
    schema = pa.schema(
        [(n, EXACT_TYPES[f.type or str]) for n, f in zip(names, fields, strict=True)]
    )
    with pyarrow.csv.CSVWriter(pa.PythonFile(_LeftOpen(file), "w"), schema) as writer:
        for arrays in _arrays(contents, fields):
            for at in risky:
                is_risky = pc.match_substring_regex(arrays[at], _NEEDS_APOSTROPHE)
                escaped = pc.binary_join_element_wise("'", arrays[at], "")
                arrays[at] = pc.if_else(is_risky, escaped, arrays[at])
            writer.write_table(pa.table(arrays, schema=schema))


def _csv_name(field: _Field, is_risky: bool) -> str:
    if field.type is None or is_risky:
        return f"{field.name}:{'Json' if field.type is None else 'Text'}"
    return field.name if field.key is None else f"{field.name}:{_CSV_TYPES[field.type]}"


class _LeftOpen:
    """pyarrow closes what it writes to."""

    closed = False

    def __init__(self, file: Any) -> None:
        self.write = file.write

    def close(self) -> None:
        pass
