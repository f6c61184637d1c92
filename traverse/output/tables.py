"""Columns as Arrow and pandas hold them."""

import json
from contextlib import suppress
from datetime import date, datetime
from typing import Any

import numpy as np
import pyarrow as pa

from traverse.arrays import object_array
from traverse.errors import needing
from traverse.output.frames import Frame
from traverse.output.text import for_json, plain
from traverse.store.properties import Found

EXACT_TYPES = {
    bool: pa.bool_(),
    int: pa.int64(),
    float: pa.float64(),
    str: pa.string(),
    bytes: pa.binary(),
    date: pa.date32(),
    datetime: pa.timestamp("us"),
}
"""Python's types that Arrow gives back as they were."""


def types_in(column: Found) -> set[type]:
    """Return the types of the values, with `object` for one that its Arrow type would change."""
    values = column.values
    if column.is_text or values.dtype != object:
        return {str if column.is_text else type(x) for x in values[:1].tolist()}
    types = set(map(type, values))
    if int in types and any(type(x) is int and not -(2**63) <= x < 2**63 for x in values):
        types.add(object)
    if datetime in types and any(type(x) is datetime and (x.tzinfo or x.fold) for x in values):
        types.add(object)
    return types


def with_gaps(values: Any, column: Found) -> Any:
    """Spread an Arrow array of a column's values over its rows."""
    if column.present is None:
        return values
    return values.take(pa.array(column.present.cumsum() - 1, mask=~column.present))


def _natural(column: Found) -> Any:
    """Return a column's values in the Arrow type that fits them all, or `None`."""
    types = types_in(column)
    if len(types) == 1 and (only := EXACT_TYPES.get(next(iter(types)))):
        return pa.array(column.values, only)
    items = list(map(plain, column.values.tolist()))
    if len(types := set(map(type, items))) < 2 or types == {int, float}:
        with suppress(pa.ArrowException, OverflowError, TypeError):
            return pa.array(items)
    return None


def to_arrow(frame: Frame) -> Any:
    """A column of several types becomes text, in JSON where a value is no string."""
    arrays = {}
    for name, column in frame.columns.items():
        if (values := _natural(column)) is None:
            items = map(for_json, column.values.tolist())
            values = pa.array([x if isinstance(x, str) else json.dumps(x) for x in items])
        arrays[name] = with_gaps(values, column)
    return pa.table(arrays)


def to_pandas(frame: Frame) -> Any:
    with needing("pandas", "to_pandas()"):
        import pandas

    nullable = {pa.int64(): pandas.Int64Dtype(), pa.bool_(): pandas.BooleanDtype()}
    series = {}
    for name, column in frame.columns.items():
        values = _natural(column)
        if values is None or pa.types.is_nested(values.type):
            objects = np.full(frame.rows, None)
            rows = slice(None) if column.present is None else column.present
            objects[rows] = object_array(list(map(plain, column.values.tolist())))
            series[name] = pandas.Series(objects, dtype=object)
        else:  # pandas would make floats of integers with gaps
            values = with_gaps(values, column)
            series[name] = values.to_pandas(
                types_mapper=nullable.get if values.null_count else None
            )
    return pandas.DataFrame(series)
