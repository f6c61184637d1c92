"""Moving arrays between NumPy and Arrow.

Arrow is imported at the first call, because small queries never need it. These functions work on
buffers, because Arrow's own converters import pandas, which takes longer than most queries.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from traverse._util.arrays import Array


def call(function: str, *arguments: Any, **options: Any) -> Any:
    """Run one of Arrow's compute functions."""
    import pyarrow.compute as pc

    return getattr(pc, function)(*arguments, **options)


def wrap_text(offsets: Array, text: Array | bytes) -> Any:
    """Return the strings between consecutive int64 `offsets` of UTF-8 bytes, without a copy."""
    import pyarrow as pa

    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(text)]
    return pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, buffers)


def unwrap_text(strings: Any) -> tuple[Array, Array]:
    """Return the offsets and the bytes that `wrap_text` takes."""
    _, offsets, text = strings.buffers()
    bounds = np.frombuffer(offsets, np.int64, len(strings) + 1, 8 * strings.offset)
    return bounds, np.frombuffer(text or b"", np.uint8)


def from_strings(strings: Sequence[str]) -> Any | None:
    """Return an Arrow array, or `None` if a string has a lone surrogate, which UTF-8 lacks."""
    try:
        encoded = list(map(str.encode, strings))
    except UnicodeEncodeError:
        return None
    return wrap_text(np.array([0, *map(len, encoded)]).cumsum(), b"".join(encoded))


def take(values: Any, rows: Array) -> Any:
    import pyarrow as pa

    buffer = pa.py_buffer(np.ascontiguousarray(rows, np.int64))
    return values.take(pa.Array.from_buffers(pa.int64(), len(rows), [None, buffer]))


def concat(parts: Sequence[Any]) -> Any:
    import pyarrow as pa

    return pa.concat_arrays(parts)


def to_mask(booleans: Any) -> Array:
    """Return a NumPy mask for an Arrow array that has no nulls."""
    bits = np.frombuffer(booleans.buffers()[1] or b"", np.uint8)
    return np.unpackbits(bits, bitorder="little")[booleans.offset :][: len(booleans)].view(bool)


def to_integers(integers: Any) -> Array:
    """Return int64 for an Arrow array of non-negative integers that has no nulls."""
    width = integers.type.byte_width
    buffer = integers.buffers()[1] or b""
    found = np.frombuffer(buffer, f"i{width}", len(integers), width * integers.offset)
    return found.astype(np.int64)
