"""Arrow columns in the forms that the store takes: ids, weights and encoded values."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traverse._util import sizes
from traverse._util.arrays import NO_ROWS, Array, group, object_array, slices
from traverse.datatypes.elements import (
    EXACT_INT_WEIGHT,
    FLOAT_WEIGHT,
    INT_WEIGHT,
    UNWEIGHTED,
    inline_weight,
)
from traverse.datatypes.ids import canonical_id
from traverse.datatypes.values import LARGEST_VALUE
from traverse.errors import LoadError, TraverseError
from traverse.io.read.table import Arrow, BadRows, ColumnValues, SourceTable, is_text, rows_where
from traverse.io.read.typed_table import split_float_lists
from traverse.store import Values, encode_float_list, encode_value


class DictionaryColumn(NamedTuple):
    """A column as its different values, in order of first use, and a code for each row."""

    values: Array
    """int64, or objects."""
    codes: Array

    def first_row(self, code: int) -> int:
        return int((self.codes == code).argmax())


def dictionary_encode(
    table: SourceTable,
    name: str,
    convert: Callable[[Any], Any] = canonical_id,
    default: str | None = None,
) -> DictionaryColumn:
    """Read a column of ids or labels. Without a `default`, no cell may be empty."""
    column = table.identifiers(name)
    if pa.types.is_nested(column.type):
        raise LoadError(f"{table.name}: {name!r} must hold integers or text, not {column.type}")
    if default is None:
        require_filled(table, name, column)
    if not len(column):
        return DictionaryColumn(NO_ROWS, np.empty(0, np.int32))
    if column.null_count:
        column = column.cast(pa.string()).fill_null(default)
    is_integer = convert is canonical_id and pa.types.is_signed_integer(column.type)
    if is_integer and (dense := _encode_small_integers(column)):
        return dense
    chunks = pc.dictionary_encode(column).chunks
    del column
    codes, values = (
        np.concatenate([chunk.indices.to_numpy() for chunk in chunks]),
        chunks[-1].dictionary,
    )
    if is_integer:
        return DictionaryColumn(values.to_numpy().astype(np.int64), codes)
    result = DictionaryColumn(object_array(values.to_pylist()), codes)
    faults = {}
    for code, value in enumerate(result.values):
        try:
            # pandas saves integers as floats once a column has held a gap
            is_whole = type(value) is float and value.is_integer() and abs(value) < 2**53
            result.values[code] = convert(int(value) if is_whole else value)
        except TraverseError as error:
            faults[code] = str(error)
    if faults:
        rows = np.isin(codes, list(faults)).nonzero()[0]
        raise BadRows(table, rows, lambda row: faults[codes[row]])
    return result


def require_filled(table: SourceTable, name: str, column: Arrow) -> None:
    if column.null_count:
        raise BadRows(
            table,
            rows_where(column.is_null()),
            lambda _: f"the column {name!r} is empty; if that means no value, pass missing=['']",
        )


def _encode_small_integers(column: Arrow) -> DictionaryColumn | None:
    """Encode integers from a small range with a lookup table. Hashing is three times slower."""
    least, most = pc.min_max(column).as_py().values()
    if least < 0 or most > 2 * len(column) or len(column) >= 2**31:
        return None
    table, codes = np.full(most + 1, -1, np.int32), np.empty(len(column), np.int32)
    values, count = [], 0
    for part in slices(len(column), sizes.WRITE_ROWS):
        numbers = column[part].to_numpy().astype(np.int64, copy=False)
        if len(new := numbers[table.take(numbers) < 0]):
            values.append(new.take(np.sort(group(new)[0])))
            table[values[-1]] = np.arange(count, count := count + len(values[-1]))
        codes[part] = table.take(numbers)
    return DictionaryColumn(np.concatenate(values), codes)


def fill_weights(edges: Array, table: SourceTable, name: str) -> None:
    """Set the weights of edge records from a column."""
    column = table.numbers(name)
    is_float = pa.types.is_floating(column.type)
    is_exact = pa.types.is_integer(column.type) and all(
        abs(bound or 0) <= EXACT_INT_WEIGHT for bound in pc.min_max(column).as_py().values()
    )
    for rows in slices(len(edges), sizes.WRITE_ROWS):
        part, chunk = edges[rows], column[rows].combine_chunks()
        if is_float or is_exact:
            part["weight"] = chunk.cast(pa.float64()).fill_null(1.0).to_numpy()
            is_null = chunk.is_null().to_numpy(zero_copy_only=False)
            part["form"] = np.where(is_null, UNWEIGHTED, FLOAT_WEIGHT if is_float else INT_WEIGHT)
        else:
            part["weight"], part["form"] = zip(*map(inline_weight, chunk.to_pylist()), strict=True)
    if not (is_finite := np.isfinite(edges["weight"])).all():
        rows = (~is_finite).nonzero()[0]
        raise BadRows(table, rows, lambda row: f"the weight {column[row]} is not a finite number")


def encode_values(column: ColumnValues, name: str) -> tuple[Array, Values]:
    """Return the rows that have a value, and the stored form of each."""
    if not isinstance(column, np.ndarray):
        return rows_where(column.is_valid()), _encode_column(column.drop_null(), name)
    rows = np.flatnonzero([each is not None for each in column])
    try:
        return rows, list(map(encode_value, column[rows]))
    except TraverseError as error:
        raise LoadError(f"cannot store the column {name!r}: {error}") from None


def _encode_column(column: Arrow, name: str) -> Values:
    kind, types = column.type, pa.types
    if types.is_floating(kind) or (types.is_integer(kind) and kind != pa.uint64()):
        numbers: Array = column.to_numpy()
        return numbers.astype(np.float64 if types.is_floating(kind) else np.int64, copy=False)
    plain = (types.is_integer, types.is_floating, types.is_boolean, is_text, types.is_null)
    try:
        is_long = is_text(kind) and column.nbytes > LARGEST_VALUE
        is_long = is_long and pc.max(pc.binary_length(column)).as_py() > LARGEST_VALUE
        if any(is_kind(kind) for is_kind in plain) and not is_long:
            return column.to_pylist()  # type: ignore[no-any-return]
        if cells := split_float_lists(column):
            return [encode_float_list(each) for each in cells if each is not None]
        if getattr(kind, "unit", None) == "ns":  # Python's clock types end at microseconds
            coarser = pa.time64 if types.is_time(kind) else pa.duration
            column = column.cast(
                pa.timestamp("us", kind.tz) if types.is_timestamp(kind) else coarser("us")
            )
        return list(map(encode_value, column.to_pylist(maps_as_pydicts="strict")))
    except (TraverseError, ValueError, KeyError, OverflowError) as error:
        hint = ". Times end at microseconds, so cast it to that unit" if "[ns" in str(kind) else ""
        raise LoadError(f"cannot store the column {name!r} of type {kind}: {error}{hint}") from None
