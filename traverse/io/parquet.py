"""Parquet tables, read a column at a time."""

from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from traverse.errors import LoadError
from traverse.io.table import Arrow

MAGIC = b"PAR1"


class ParquetTable:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._file = pq.ParquetFile(path, page_checksum_verification=True)
        self.names: list[str] = self._file.schema_arrow.names
        self.rows: int = self._file.metadata.num_rows
        self.notes: list[str] = []

    def values(self, name: str) -> Arrow:
        column = self._file.read([name]).column(name)
        return (
            column.cast(column.type.value_type) if pa.types.is_dictionary(column.type) else column
        )

    identifiers = values

    def numbers(self, name: str) -> Arrow:
        column = self.values(name)
        numeric = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_null)
        if not any(is_kind(column.type) for is_kind in numeric):
            raise LoadError(f"{self._path.name}: {name!r} must hold numbers, but is {column.type}")
        return column

    def place(self, row: int) -> str:
        return f"{self._path.name}, row {row + 1}"
