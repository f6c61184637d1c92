"""Tables whose columns come with types: Parquet files, and those in memory."""

import json
from collections.abc import Callable, Mapping
from typing import Any
from uuid import UUID

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from traverse._util.arrays import object_array
from traverse.errors import LoadError
from traverse.io.convert.common_types import NUMBERS, nearest_float
from traverse.io.convert.typed_json import from_json
from traverse.io.headers import EXACT, EXTRAS, KIND, OF_KIND, VERSION, unescaped_name
from traverse.io.options import Findings
from traverse.io.read.companions import join_exact
from traverse.io.read.delimited.declared_types import each_converted
from traverse.io.read.expansion import Allowance
from traverse.io.read.parquet.size import require_room
from traverse.io.read.table import Arrow, BadRows, Table, Values, is_text, require_distinct

PARQUET_MAGIC = b"PAR1"
_NUMERIC = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_null)


class TypedTable(Table):
    """Reads a column only when it is asked for."""

    def __init__(
        self, name: str, names: list[str], rows: int, read: Callable[[str], Values], found: Findings
    ) -> None:
        require_distinct(names, name)
        self._companions = {EXACT + each for each in names} & set(names) if KIND in names else set()
        super().__init__(
            name, [each for each in names if each not in self._companions], rows, found
        )
        self._read = read

    def key(self, name: str) -> str:
        if KIND in self.names and name.startswith(OF_KIND):
            return unescaped_name(name.partition(".")[2])
        return unescaped_name(name) if self.extras else name

    def has_companion(self, name: str) -> bool:
        return EXACT + name in self._companions

    def values(self, name: str) -> Values:
        column = self._column(name)
        if not self.has_companion(name):
            return column
        return join_exact(self, name, column, self.identifiers(EXACT + name))

    def _column(self, name: str) -> Values:
        column = self._read(name)
        if isinstance(column, np.ndarray):
            return self._shown(column)
        if pa.types.is_dictionary(column.type):
            column = pa.chunked_array(
                [_plain(chunk.dictionary).take(chunk.indices) for chunk in column.chunks]
                or [pa.nulls(0)]
            )
        column = self._shown(_plain(column))
        is_json = name in self.extras.get("json", ())
        return each_converted(self, name, column, from_json, "JSON") if is_json else column

    def identifiers(self, name: str) -> Arrow:
        column = self.values(name)
        if isinstance(getattr(column, "type", None), pa.UuidType):
            column = object_array(column.to_pylist())
        if isinstance(column, np.ndarray):
            self._require(column, name, (int, str, UUID), "is neither an integer nor text")
            return pa.chunked_array([[None if x is None else str(x) for x in column]], pa.string())
        return column

    def numbers(self, name: str) -> Arrow:
        column = self._column(name)
        if isinstance(column, np.ndarray):
            self._require(column, name, tuple(NUMBERS), "is not a number")
            floats = [None if x is None else nearest_float(x) for x in column]
            return pa.chunked_array([floats], pa.float64())
        if not any(is_kind(column.type) for is_kind in _NUMERIC):
            kind = "text" if is_text(column.type) else column.type
            raise LoadError(f"{self.name}: {name!r} must hold numbers, but is {kind}")
        return column

    def _require(self, column: Values, name: str, kinds: tuple[type, ...], otherwise: str) -> None:
        if rows := [row for row, x in enumerate(column) if not (x is None or type(x) in kinds)]:
            raise BadRows(
                self, np.array(rows), lambda row: f"{column[row]!r:.80} in {name!r} {otherwise}"
            )


def _plain(column: Arrow) -> Values:
    """Polars hands over views, which few of Arrow's functions take."""
    if pa.types.is_nested(column.type) and "_view" in str(column.type):
        return object_array(column.to_pylist())
    if pa.types.is_string_view(column.type):
        return column.cast(pa.large_string())
    return column.cast(pa.large_binary()) if pa.types.is_binary_view(column.type) else column


def parquet_table(
    source: Any, allowance: Allowance, findings: Findings, groups: range | None = None
) -> TypedTable:
    """Read all row groups of an open file, or some."""
    name, file = allowance.name, pq.ParquetFile(source, page_checksum_verification=True)
    schema, chosen = file.schema_arrow, range(file.num_row_groups) if groups is None else groups
    require_room(source, file.metadata, chosen, allowance)
    names = [each for each in schema.names if not each.startswith("__index_level_")]  # pandas'
    starts = np.cumsum([0, *(file.metadata.row_group(at).num_rows for at in range(chosen.stop))])
    first, rows = int(starts[chosen.start]), int(starts[-1] - starts[chosen.start])
    indexes = (schema.pandas_metadata or {}).get("index_columns", ())
    ranges = {
        x["name"]: x for x in indexes if isinstance(x, dict) and x["name"] not in (None, *names)
    }

    def read(column: str) -> Arrow:
        if index := ranges.get(column):  # pandas saves a RangeIndex as its bounds alone
            return pa.chunked_array(
                [index["start"] + index["step"] * np.arange(first, first + rows)]
            )
        # Asked for all groups at once, pyarrow would hold their raw bytes as well.
        parts = (file.read_row_group(at, [column], use_threads=False)[column] for at in chosen)
        return pa.chunked_array(
            [c for part in parts for c in part.chunks], schema.field(column).type
        )

    table = TypedTable(name, [*ranges, *names], rows, read, findings)
    table.rows_before = first
    try:
        table.extras = dict(json.loads((schema.metadata or {}).get(EXTRAS.encode(), b"{}")))
    except (ValueError, TypeError):
        raise LoadError(f"{name}: the description of this export is damaged") from None
    if table.extras.get("version", VERSION) not in range(1, VERSION + 1):
        raise LoadError(f"a newer version exported {name}; upgrade traverse-graph")
    return table


def memory_table(columns: Mapping[str, Values], name: str, findings: Findings) -> TypedTable:
    rows = len(next(iter(columns.values()), ()))
    return TypedTable(name, list(columns), rows, columns.__getitem__, findings)
