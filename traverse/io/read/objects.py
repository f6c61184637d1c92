"""Other libraries' objects as tables or documents. Those libraries need not be installed."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from traverse._util.arrays import object_array
from traverse._util.float_arrays import is_float_array
from traverse.errors import InvalidType, LoadError
from traverse.io.options import FOR_TABLES, LoadNotes, LoadOptions, not_square_error
from traverse.io.read.document import Document
from traverse.io.read.nodelink import NetworkxParts, read_networkx, require_storable_cell
from traverse.io.read.table import ColumnValues, SourceTable
from traverse.io.read.typed_table import TypedTable, join_float_lists


class FrameColumns(NamedTuple):
    """A pandas data frame without pandas."""

    names: list[str]
    rows: int
    columns: Sequence[ColumnValues]


def read_object(given: Any, options: LoadOptions, load_notes: LoadNotes) -> SourceTable | Document:
    match portable := to_portable(given):
        case NetworkxParts():
            options.allow_only({"weight"}, "a NetworkX graph")
            return read_networkx(portable, options, load_notes)
        case FrameColumns(names, rows, columns):
            options.allow_only({*FOR_TABLES, "prefix_ids"}, "a data frame")
            return TypedTable(
                "the data frame", names, rows, lambda name: columns[names.index(name)], load_notes
            )
        case pa.Table(column_names=names, num_rows=rows):
            options.allow_only({*FOR_TABLES, "prefix_ids"}, "a table")
            return TypedTable("the table", names, rows, portable.column, load_notes)
    options.allow_only({"source_label", "target_label", "prefix_ids"}, "a sparse matrix")
    return _read_matrix(portable, options, load_notes)


def to_portable(given: Any) -> Any:
    """Return data to load in a form that a server can read without the library that made it."""
    bases = {(each.__module__.split(".")[0], each.__name__) for each in type(given).__mro__}
    if isinstance(given, (NetworkxParts, FrameColumns)):
        return given
    if ("networkx", "Graph") in bases:
        return NetworkxParts(given.is_directed(), given.nodes(data=True), given.edges(data=True))
    if isinstance(given, np.ndarray) and given.ndim == 2 and given.dtype.kind in "biuf":
        given = _to_sparse(given)
    if hasattr(given, "tocoo"):
        if given.ndim != 2 or given.dtype.kind not in "biuf":
            raise LoadError(
                f"a matrix of {given.ndim} dimensions and type {given.dtype} is no graph"
            )
        return given
    if ("polars", "LazyFrame") in bases:
        given = given.collect()
    if ("polars", "DataFrame") in bases and "Object" in map(str, given.dtypes):
        raise LoadError("a Polars column of type Object cannot be read; give it another type")
    if ("pandas", "DataFrame") in bases:
        frame = given.reset_index() if any(given.index.names) else given
        columns = [_read_series(series) for _, series in frame.items()]
        return FrameColumns(list(map(str, frame.columns)), len(frame), columns)
    if hasattr(given, "__arrow_c_stream__"):
        return pa.table(given)
    raise InvalidType(
        "load() takes a path, a pandas, Polars or Arrow table, a NetworkX graph, or a NumPy or "
        f"SciPy matrix, not {type(given).__name__}"
    )


def require_storable_sizes(portable: Any) -> None:
    """Refuse a Python value that is too large to store, before it is copied for a server."""
    cells: Iterable[tuple[Any, Any]] = ()
    if isinstance(portable, NetworkxParts):
        cells = (x for each in chain(portable.nodes, portable.edges) for x in each[-1].items())
    elif isinstance(portable, FrameColumns):
        columns = zip(portable.names, portable.columns, strict=True)
        cells = ((name, x) for name, each in columns if isinstance(each, np.ndarray) for x in each)
    for key, value in cells:
        require_storable_cell(key, value)


def _to_sparse(dense: Any) -> Any:
    from scipy import sparse

    rows, columns = dense.shape
    if rows != columns and min(rows, columns) <= 3:
        raise LoadError(
            f"an array of {rows} by {columns} may be a list of edges or a matrix. Load edges as a "
            "table with the columns source and target, or a matrix as scipy.sparse.coo_array(array)"
        )
    is_half = dense.dtype == np.float16  # which SciPy cannot hold
    return sparse.coo_array(dense.astype(np.float32) if is_half else dense)


def _read_series(series: Any) -> ColumnValues:
    """NaN is pandas' gap. Arrow would make mixed objects alike, so those stay as they are."""
    if str(series.dtype).startswith(("period", "interval")):
        series = series.astype(str).mask(series.isna())
    if series.dtype == object and set(map(type, series.dropna())) - {str}:
        gaps = series.isna().tolist()
        cells = [None if gap else x for x, gap in zip(series, gaps, strict=True)]
        for array in (x for x in cells if isinstance(x, np.ndarray)):
            require_storable_cell(series.name, array)
        if all(x is None or is_float_array(x) for x in cells):
            return join_float_lists(cells)
        items = (x.tolist() if isinstance(x, (np.ndarray, np.number)) else x for x in cells)
        return object_array(list(items))
    column = pa.array(series, from_pandas=True)
    return column if isinstance(column, pa.ChunkedArray) else pa.chunked_array([column])


def _read_matrix(matrix: Any, options: LoadOptions, load_notes: LoadNotes) -> SourceTable:
    """Row i and column j are the ids of an edge's ends, and the entry is its weight."""
    rows, columns = matrix.shape
    if rows != columns and not options.prefix_ids:
        raise not_square_error(rows, columns)
    entries = matrix.tocsr(copy=True)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    entries = entries.tocoo()
    named = {"source": entries.row, "target": entries.col}
    if matrix.dtype.kind != "b":
        named["weight"] = entries.data
    held = {name: pa.chunked_array([each]) for name, each in named.items()}
    table = TypedTable("the matrix", list(held), entries.nnz, held.__getitem__, load_notes)
    table.lone_vertices = [(options.source_label, rows), (options.target_label, columns)]
    return table
