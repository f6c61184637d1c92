"""Tables whose columns already have types, as in Parquet files and data frames."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from uuid import UUID

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traverse._util.arrays import Array, object_array
from traverse.errors import LoadError
from traverse.io.convert.common_types import NUMBERS, nearest_float
from traverse.io.convert.typed_json import from_json
from traverse.io.headers import EXACT, KIND, OF_KIND, Header, unescape_name
from traverse.io.options import LoadNotes
from traverse.io.read.delimited import inference
from traverse.io.read.delimited.declared_types import (
    as_text,
    convert_declared,
    convert_each,
    describe_bad_cells,
    find_declared_type,
)
from traverse.io.read.exact_columns import join_exact
from traverse.io.read.missing_values import without_missing
from traverse.io.read.table import (
    Arrow,
    BadRows,
    ColumnValues,
    SourceTable,
    is_text,
    require_distinct,
)

_NUMERIC = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_null)


class TypedTable(SourceTable):
    """A table of typed columns, each of which is read only when it is asked for."""

    def __init__(
        self,
        name: str,
        names: list[str],
        rows: int,
        read: Callable[[str], ColumnValues],
        found: LoadNotes,
    ) -> None:
        require_distinct(names, name)
        self._exact_columns = (
            {EXACT + each for each in names} & set(names) if KIND in names else set()
        )
        super().__init__(
            name, [each for each in names if each not in self._exact_columns], rows, found
        )
        self._read = read

    def key(self, name: str) -> str:
        if KIND in self.names and name.startswith(OF_KIND):
            return unescape_name(name.partition(".")[2])
        return unescape_name(name) if self.extras else name

    def has_exact_column(self, name: str) -> bool:
        return EXACT + name in self._exact_columns

    def values(self, name: str) -> ColumnValues:
        column = self._column(name)
        if not self.has_exact_column(name):
            return column
        return join_exact(self, name, column, self.identifiers(EXACT + name))

    def _column(self, name: str) -> ColumnValues:
        column = without_missing(self.cells(name), self.options.missing)
        if not (declared := find_declared_type(self, name)):
            return column
        is_written = isinstance(column, np.ndarray) or is_text(column.type)
        decimal = inference.decimal_mark(self.options, ".") if is_written else "."
        try:
            return convert_declared(
                self, name, as_text(column), Header(name, type=declared), decimal
            )
        except inference.BadCells as bad:
            raise describe_bad_cells(self, name, as_text(column), bad) from None

    def cells(self, name: str) -> ColumnValues:
        column = self._read(name)
        if isinstance(column, np.ndarray):
            return self._select_rows(column)
        if pa.types.is_dictionary(column.type):
            column = pa.chunked_array(
                [_cast_views(chunk.dictionary).take(chunk.indices) for chunk in column.chunks]
                or [pa.nulls(0)]
            )
        column = self._select_rows(_cast_views(column))
        if name in self.extras.get("arrays", ()) and (cells := split_float_lists(column)):
            return object_array(cells)
        is_json = name in self.extras.get("json", ())
        return convert_each(self, name, column, from_json, "JSON") if is_json else column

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

    def _require(
        self, column: ColumnValues, name: str, kinds: tuple[type, ...], otherwise: str
    ) -> None:
        if rows := [row for row, x in enumerate(column) if not (x is None or type(x) in kinds)]:
            raise BadRows(
                self, np.array(rows), lambda row: f"{column[row]!r:.80} in {name!r} {otherwise}"
            )


def _cast_views(column: Arrow) -> ColumnValues:
    """Convert Arrow's view types, which Polars uses, because few Arrow functions accept them."""
    if pa.types.is_nested(column.type) and "_view" in str(column.type):
        return object_array(column.to_pylist())
    if pa.types.is_string_view(column.type):
        return column.cast(pa.large_string())
    return column.cast(pa.large_binary()) if pa.types.is_binary_view(column.type) else column


_LIST_TYPES = (pa.ListType, pa.LargeListType, pa.FixedSizeListType)


def split_float_lists(column: Arrow) -> list[Array | None] | None:
    """Return an array for each cell that is not null, or `None` unless all items are floats."""
    if not (isinstance(column.type, _LIST_TYPES) and pa.types.is_floating(column.type.value_type)):
        return None
    cells: list[Array | None] = []
    for chunk in getattr(column, "chunks", [column]):
        if (items := chunk.flatten()).null_count:
            return None
        floats, lengths = items.to_numpy(), pc.list_value_length(chunk).fill_null(0).to_numpy()
        bounds = pairwise([0, *lengths.cumsum().tolist()])
        pairs = zip(bounds, chunk.is_valid().to_pylist(), strict=True)
        cells += [floats[start:stop] if is_valid else None for (start, stop), is_valid in pairs]
    return cells


def join_float_lists(cells: Sequence[Array | None]) -> Arrow:
    """Reverse `split_float_lists`. The items get the widest of their types."""
    items = np.concatenate([np.empty(0, np.float32), *(x for x in cells if x is not None)])
    offsets = np.cumsum([0, *(0 if x is None else len(x) for x in cells)])
    is_null = pa.array([x is None for x in cells])
    return pa.chunked_array([pa.LargeListArray.from_arrays(offsets, items, mask=is_null)])
