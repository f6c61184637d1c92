"""Refusing a Parquet file that would decode to too much, before it is decoded."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from traverse.io.read.expansion import ExpansionLimit
from traverse.io.read.parquet.pages import DICTIONARY, read_page_headers

_VALUE_BYTES = 8
_ROW_BYTES = 16
"""What a load needs for a row, beside its values."""
_BATCH_ROWS, _BATCH_BYTES = 1 << 16, 32 << 20
_DICTIONARY_ENCODINGS, _PREFIX_ENCODING = (2, 8), 7


@dataclass
class _ColumnChunk:
    """One column of one row group, as its page headers describe it."""

    group: int
    column: int
    path: str
    is_flat: bool
    width: int
    values: int = 0
    page_bytes: int = 0
    longest: int = 0
    """No string is longer than its page, or than the dictionary."""
    shared_values: int = 0
    """Only so many of the first values may repeat a dictionary's entry or another's prefix."""
    has_prefixes: bool = False

    @property
    def least(self) -> int:
        return max(self.page_bytes, self.values * self.width)

    @property
    def most_repeated(self) -> int:
        return self.shared_values * self.longest


def require_room(file: Any, metadata: Any, groups: range, expansion_limit: ExpansionLimit) -> None:
    """Raise `LimitExceeded` unless the row groups fit. Most files need only their headers read."""
    chunks = [
        _describe_chunk(file, metadata, g, c) for g in groups for c in range(metadata.num_columns)
    ]
    rows = sum(max(metadata.row_group(group).num_rows, 0) for group in groups)
    overhead = rows * _ROW_BYTES
    by_column: Counter[int] = Counter()
    for chunk in chunks:
        by_column[chunk.column] += chunk.least
    expansion_limit.require(max([rows * _VALUE_BYTES, *by_column.values()]), overhead)

    size, repeated = by_column.total(), 0
    unmeasured = sum(chunk.most_repeated for chunk in chunks)
    for chunk in sorted(chunks, key=lambda chunk: -chunk.most_repeated):
        if not unmeasured or expansion_limit.allows(size + repeated + unmeasured, overhead):
            break
        for batch in _read_batches(file, metadata, chunk, chunk.shared_values):
            repeated += _string_bytes(batch)
            expansion_limit.require(repeated, overhead)
        unmeasured -= chunk.most_repeated
    if expansion_limit.allows(size + repeated + unmeasured, overhead):
        return

    # Columns are read one at a time, and their nulls are not stored, so those do not add up.
    size = repeated
    for chunk in chunks:
        filled = chunk.values
        if chunk.is_flat:
            batches = _read_batches(file, metadata, chunk, chunk.values)
            filled = sum(len(batch) - batch.null_count for batch in batches)
        size += max(chunk.page_bytes, filled * chunk.width)
        expansion_limit.require(size, overhead)


def _describe_chunk(file: Any, metadata: Any, group: int, column: int) -> _ColumnChunk:
    about = metadata.schema.column(column)
    width = about.length if about.physical_type == "FIXED_LEN_BYTE_ARRAY" else 0
    is_flat = about.path == about.name and not about.max_repetition_level
    chunk = _ColumnChunk(group, column, about.path, is_flat, max(width, _VALUE_BYTES))
    for page in read_page_headers(file, metadata.row_group(group).column(column)):
        if page.type == DICTIONARY:
            chunk.page_bytes += max(page.size, page.values * _VALUE_BYTES)
            chunk.longest = max(chunk.longest, page.size)
            continue
        chunk.page_bytes += page.size
        chunk.values += page.values
        if page.encoding == _PREFIX_ENCODING:
            chunk.has_prefixes, chunk.longest = True, max(chunk.longest, page.size)
        if page.encoding in (*_DICTIONARY_ENCODINGS, _PREFIX_ENCODING):
            chunk.shared_values = chunk.values if about.physical_type == "BYTE_ARRAY" else 0
    return chunk


def _read_batches(file: Any, metadata: Any, chunk: _ColumnChunk, rows: int) -> Iterator[Any]:
    """Yield at least the first `rows` of a chunk, without expanding many repeated strings."""
    is_coded = chunk.shared_values and not chunk.has_prefixes
    reader = pq.ParquetFile(
        file,
        metadata=metadata,
        read_dictionary=[chunk.column] if is_coded else None,
        arrow_extensions_enabled=False,
    ).reader
    step = _BATCH_ROWS
    if chunk.shared_values and not (is_coded and _has_dictionary(reader, chunk)):
        step = max(_BATCH_BYTES // max(chunk.longest, 1), 1) if chunk.is_flat else 1
    for batch in reader.iter_batches(step, [chunk.group], [chunk.column], use_threads=False):
        yield batch.column(0)
        if (rows := rows - len(batch)) <= 0:
            break


def _has_dictionary(reader: Any, chunk: _ColumnChunk) -> bool:
    """An Arrow schema in the file may ask for a type that cannot stay dictionary-encoded."""
    empty = reader.read_row_groups([], [chunk.column], use_threads=False)
    return "dictionary<" in str(empty.schema.types)


def _string_bytes(array: Any) -> int:
    """Return how long the strings of an array are, with a dictionary's entries written out."""
    kind = array.type
    if isinstance(kind, pa.BaseExtensionType):
        return _string_bytes(array.storage)
    if pa.types.is_dictionary(kind):
        return pc.sum(pc.binary_length(array.dictionary).take(array.indices)).as_py() or 0
    if pa.types.is_struct(kind):
        return sum(map(_string_bytes, array.flatten()))
    return _string_bytes(array.values) if pa.types.is_nested(kind) else int(array.nbytes)
