"""Arrow columns of lists of floats, read and made without a Python object for each number."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traverse._util.arrays import Array
from traverse.io.read.table import Arrow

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
