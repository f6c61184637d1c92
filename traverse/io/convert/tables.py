"""Converting a `Frame` to an Arrow table or a pandas DataFrame."""

from contextlib import suppress
from datetime import time
from typing import Any

import numpy as np
import pyarrow as pa

from traverse._util.arrays import object_array
from traverse._util.float_arrays import array_to_list
from traverse.datatypes.columns import PropertyColumn, TextArray
from traverse.errors import requires_extra
from traverse.io.convert.common_types import NUMBERS, TypeProfile, to_common_type
from traverse.io.convert.frames import Frame
from traverse.io.convert.text import json_text, strip_elements, to_json_value


def insert_nulls(values: Any, column: PropertyColumn) -> Any:
    """Spread an Arrow array of a column's values over its rows."""
    if column.present is None:
        return values
    return values.take(pa.array(column.present.cumsum() - 1, mask=~column.present))


def _to_native_array(column: PropertyColumn, *, may_round: bool) -> Any:
    """Return a column's values in the Arrow type that fits them all, or `None`."""
    if isinstance(column.values, TextArray):
        with suppress(pa.ArrowInvalid):  # over 2 GB of text needs several chunks
            return column.values.to_arrow().cast(pa.string())
    profile = TypeProfile().add(column := column.decoded())
    if profile.exact_type:
        return pa.array(column.values, profile.exact_type)
    items = [array_to_list(strip_elements(each)) for each in column.values.tolist()]
    types = set(map(type, items))
    is_partly_naive = profile.has_zones and any(getattr(x, "tzinfo", 1) is None for x in items)
    # Arrow would drop the offsets of times, and take naive datetimes for any zone.
    if len(types) < 2 and types != {time} and not is_partly_naive:
        with suppress(pa.ArrowException, OverflowError, TypeError, ValueError):
            return pa.array(items)
    kind = profile.common_type
    is_exact = not profile.types <= NUMBERS or (float in types and profile.largest <= 2**53)
    return to_common_type(items, kind) if kind and (may_round or is_exact) else None


def to_arrow(frame: Frame) -> Any:
    """A column of unlike types becomes text, in JSON where a value is no string."""
    arrays = {}
    for name, column in frame.columns.items():
        if (values := _to_native_array(column, may_round=True)) is None:
            items = map(to_json_value, column.values.tolist())
            values = pa.array([x if isinstance(x, str) else json_text(x) for x in items])
        arrays[name] = insert_nulls(values, column)
    return pa.table(arrays)


def to_pandas(frame: Frame) -> Any:
    with requires_extra("pandas", "to_pandas()"):
        import pandas

    nullable = {pa.int64(): pandas.Int64Dtype(), pa.bool_(): pandas.BooleanDtype()}
    series = {}
    for name, column in frame.columns.items():
        values = _to_native_array(column, may_round=False)
        if values is None or pa.types.is_nested(values.type):
            objects = np.full(frame.rows, None)
            rows = slice(None) if column.present is None else column.present
            objects[rows] = object_array(list(map(strip_elements, column.values.tolist())))
            series[name] = pandas.Series(objects, dtype=object)
        else:  # pandas would make floats of integers with gaps
            values = insert_nulls(values, column)
            series[name] = values.to_pandas(
                types_mapper=nullable.get if values.null_count else None
            )
    return pandas.DataFrame(series)
