"""Tables, matrices and networks of other libraries, as parts that can travel."""

from typing import Any

import pyarrow as pa

from traverse.io.read.nodelink import NetworkxParts
from traverse.io.read.objects import FrameColumns


def split_table(value: Any) -> list[Any] | None:
    """Return the name of a value's form and its parts, or `None` if it is none of these."""
    if isinstance(value, pa.Table):
        stream = pa.BufferOutputStream()
        with pa.ipc.new_stream(stream, value.schema) as writer:
            writer.write_table(value)
        return ["table", stream.getvalue().to_pybytes()]
    if isinstance(value, pa.ChunkedArray):
        return ["column", pa.table({"values": value})]
    if isinstance(value, (FrameColumns, NetworkxParts)):
        return [type(value).__name__, *value]
    if hasattr(value, "tocoo"):
        entries = value.tocoo()
        return ["matrix", entries.shape, entries.data, entries.row, entries.col]
    return None


def build_table(name: str, *parts: Any) -> Any:
    return _BUILDERS[name](*parts)


def _read_stream(content: bytes) -> Any:
    table = pa.ipc.open_stream(pa.py_buffer(content)).read_all()
    table.validate(full=True)  # Arrow trusts the offsets in a stream
    return table


def _build_matrix(shape: tuple[int, int], data: Any, rows: Any, columns: Any) -> Any:
    from scipy import sparse

    return sparse.csr_array((data, (rows, columns)), shape=shape)


_BUILDERS: dict[str, Any] = {
    "table": _read_stream,
    "column": lambda table: table.column(0),
    "matrix": _build_matrix,
    "FrameColumns": FrameColumns,
    "NetworkxParts": NetworkxParts,
}
