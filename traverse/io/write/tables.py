"""A graph as one table, with Neptune's column names: its vertices, and then its edges."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import reduce
from operator import or_
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from traverse._util.arrays import object_array
from traverse.datatypes.columns import PropertyColumn
from traverse.datatypes.elements import EDGE, KIND_NAMES, VERTEX, WEIGHT
from traverse.io.convert.common_types import TypeProfile
from traverse.io.convert.frames import full_column, sparse_column
from traverse.io.convert.tables import insert_nulls
from traverse.io.convert.typed_json import to_json
from traverse.io.headers import EXACT, EXTRAS, KIND, OF_KIND, PRESENTED, VERSION, escape_name
from traverse.io.read.exact_columns import split_exact
from traverse.io.write.contents import ExportBatch, ExportContents
from traverse.io.write.csv_rows import FORMULA_START, add_apostrophes, format_header, format_rows
from traverse.store import QuadtreeIndex

OWN_COLUMNS = {"id": "~id", "label": "~label", "source": "~from", "target": "~to"}
_CSV_TYPES = {
    pa.bool_(): "Bool",
    pa.int64(): "Long",
    pa.float64(): "Double",
    pa.string(): "String",
    pa.time64("us"): "Time",
    **dict.fromkeys((pa.date32(), pa.timestamp("us"), pa.timestamp("us", "UTC")), "Date"),
}
_NEEDS_APOSTROPHE = f"{FORMULA_START}|^'"


class _ExportField(NamedTuple):
    name: str
    type: Any
    """An Arrow type. `None` is JSON, for unlike types, or one that the format lacks."""
    key: str | None = None
    """The property that it holds."""
    has_exact_column: bool = False
    kinds: tuple[int, ...] = (VERTEX, EDGE)


def _fields(
    contents: ExportContents, for_key: Callable[[str, dict[int, TypeProfile]], list[_ExportField]]
) -> list[_ExportField]:
    own, held = contents.profiles()
    fields = [_ExportField(KIND, pa.string())] if len(contents.kinds) > 1 else []
    for name in OWN_COLUMNS if EDGE in contents.kinds else ("id", "label"):
        fields.append(_ExportField(OWN_COLUMNS[name], own[name].exact_type or pa.string()))
    for key, by_kind in held.items():
        fields += for_key(key, by_kind)
    if len(contents.kinds) > 1 and contents.view.may_have_presentations:
        fields.append(_ExportField(PRESENTED, None))
    return fields


def _field(key: str, profile: TypeProfile) -> _ExportField:
    kind = profile.common_type
    return _ExportField(escape_name(key), kind, key, bool(kind and not profile.exact_type))


def _parquet_fields(key: str, by_kind: dict[int, TypeProfile]) -> list[_ExportField]:
    """Vertices and edges get a column each where one for both would have to be JSON."""
    shared = _field(key, reduce(or_, by_kind.values()))
    apart = [_field(key, profile)._replace(kinds=(kind,)) for kind, profile in by_kind.items()]
    is_text = [field.type in (None, pa.string()) for field in apart]
    if shared.type or all(is_text):
        return [shared]
    renamed = EDGE if is_text[EDGE] and key != WEIGHT else VERTEX
    apart[renamed] = apart[renamed]._replace(name=OF_KIND[renamed] + shared.name)
    return apart


def _csv_fields(key: str, by_kind: dict[int, TypeProfile]) -> list[_ExportField]:
    field = _field(key, reduce(or_, by_kind.values()))
    if field.type and pa.types.is_decimal(field.type):
        return [field._replace(type=pa.float64())]
    is_uuid = field.type == pa.string() and field.has_exact_column
    is_typed = field.type in _CSV_TYPES and not is_uuid
    return [field if is_typed else _ExportField(field.name, None, key)]


def _arrays(contents: ExportContents, fields: list[_ExportField]) -> Iterator[list[Any]]:
    """Yield an array for each field, followed by its exact column if it has one."""
    for part in contents.parts():
        own = {OWN_COLUMNS[name]: column for name, column in part.own.items()}
        own[KIND] = full_column(object_array([KIND_NAMES[part.kind]]).repeat(len(part.data)))
        if part.kind == VERTEX:
            own[PRESENTED] = _presentations_column(contents, part)
        arrays = []
        for field in fields:
            column = own.get(field.name) if field.key is None else part.properties.get(field.key)
            if column is None or part.kind not in field.kinds:
                arrays += [pa.nulls(len(part.data), kind) for _, kind in _columns([field])]
            else:
                arrays += [insert_nulls(array, column) for array in _field_arrays(field, column)]
        yield arrays


def _columns(fields: list[_ExportField]) -> Iterator[tuple[str, Any]]:
    for field in fields:
        yield field.name, field.type or pa.string()
        if field.has_exact_column:
            yield EXACT + field.name, pa.string()


def _field_arrays(field: _ExportField, column: PropertyColumn) -> tuple[Any, ...]:
    values: Any = column.values
    if field.has_exact_column:
        return split_exact(values, field.type)
    if field.type is None:
        values = list(map(to_json, values.tolist()))
    elif field.name in OWN_COLUMNS.values() and field.type == pa.string() and not column.is_text:
        values = list(map(str, values.tolist()))  # "1" names the same element as 1
    return (pa.array(values, field.type or pa.string()),)


def _presentations_column(contents: ExportContents, part: ExportBatch) -> PropertyColumn:
    times: dict[int, list[float]] = defaultdict(list)
    for some, counts, found in contents.view.presentations(part.data):
        rows = np.arange(some.start, some.stop).repeat(counts)
        for row, at in zip(rows.tolist(), found.tolist(), strict=True):
            times[row].append(at)
    return sparse_column(times, len(part.data))


def write_parquet(contents: ExportContents, file: Any) -> None:
    fields, view = _fields(contents, _parquet_fields), contents.view
    definitions = {
        k: v
        for k, v in view.definitions.items()
        if k != QuadtreeIndex.type_name or not contents.has_cells
    }
    arrays = [field.name for field in fields if field.type and pa.types.is_list(field.type)]
    is_version_1 = not (arrays or any(x.has_exact_column or len(x.kinds) == 1 for x in fields))
    extras = {
        "version": 1 if is_version_1 else VERSION,
        "json": [field.name for field in fields if field.type is None],
        "indexes": sorted(view.indexed_keys),
        "recipes": definitions,
    }
    if arrays:
        extras["arrays"] = arrays
    if not is_version_1 and len(contents.kinds) == 1:
        fields.insert(
            0, _ExportField(KIND, pa.string())
        )  # without it, old readers ignore the version
        extras["only"] = KIND_NAMES[contents.kinds[0]]
    schema = pa.schema(list(_columns(fields)), {EXTRAS: json.dumps(extras)})
    repetitive = [name for name in schema.names if name not in arrays]
    with pq.ParquetWriter(
        file, schema, compression="zstd", use_dictionary=repetitive, write_page_checksum=True
    ) as writer:
        for columns in _arrays(contents, fields):
            writer.write_table(pa.table(columns, schema=schema))


def write_csv(contents: ExportContents, file: Any) -> None:
    """A column with text that a spreadsheet would run has the type Text, and apostrophes."""
    fields = _fields(contents, _csv_fields)
    columns = []
    for field in fields:  # an exact column repeats the key, which old readers refuse
        columns += [field, field._replace(type=None)] if field.has_exact_column else [field]
    risky, used = set(), set()
    for arrays in _arrays(contents, fields):
        for at, (field, array) in enumerate(zip(columns, arrays, strict=True)):
            pattern = (
                _NEEDS_APOSTROPHE if field.key else rf"{_NEEDS_APOSTROPHE}|^$|^\pZ|[\pZ\pC]$|^\pC"
            )
            if (
                array.type == pa.string()
                and pc.any(pc.match_substring_regex(array, pattern)).as_py()
            ):
                risky.add(at)
            if array.null_count < len(array):
                used.add(at)
    kept = [at for at, field in enumerate(columns) if at in used or not field.has_exact_column]
    file.write(format_header([_csv_name(columns[at], at in risky) for at in kept]))
    for arrays in _arrays(contents, fields):
        for at in risky:
            arrays[at] = add_apostrophes(arrays[at], _NEEDS_APOSTROPHE)
        file.write(format_rows([arrays[at] for at in kept]))


def _csv_name(field: _ExportField, is_risky: bool) -> str:
    if field.type is None or is_risky:
        return f"{field.name}:{'Json' if field.type is None else 'Text'}"
    return field.name if field.key is None else f"{field.name}:{_CSV_TYPES[field.type]}"
