"""Moving arrays between NumPy and Arrow.

Arrow is imported at the first call, because small queries never need it. These functions work on
buffers, because Arrow's own converters import pandas, which takes longer than most queries.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from traverse._util.arrays import Array, object_array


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


def to_objects(strings: Any) -> Array:
    """Return an array of Python strings."""
    offsets, text = unwrap_text(strings)
    first, last = offsets.item(0), offsets.item(-1)
    if len(strings) < 64 or not text[first:last].all():
        return object_array(strings.to_pylist())
    # No string has a NUL, so one `split` can make them all, several times faster.
    is_text = np.ones(last - first + len(strings) - 1, bool)
    is_text[offsets[1:-1] - first + np.arange(len(strings) - 1)] = False
    joined = np.zeros(len(is_text), np.uint8)
    joined[is_text] = text[first:last]
    return object_array(str(joined.data, "utf-8").split("\0"))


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
