"""JSON records as a table, for where their ids are of several kinds that need labels."""

from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from traverse._util.arrays import object_array
from traverse.io.options import LoadNotes, LoadOptions
from traverse.io.read import id_columns
from traverse.io.read.column_roles import is_header
from traverse.io.read.table import ColumnValues
from traverse.io.read.typed_table import TypedTable


class RecordTable(TypedTable):
    def __init__(self, records: list[tuple[str, Any]], name: str, load_notes: LoadNotes) -> None:
        self._records = records
        super().__init__(name, _keys_of(records), len(records), self._gather, load_notes)

    def _gather(self, key: str) -> ColumnValues:
        values = [record.get(key) for _, record in self._records]
        if {*map(type, values)} - {type(None)} in ({int}, {float}, {str}):
            with suppress(OverflowError, UnicodeError):
                return pa.chunked_array([values])
        return object_array(values)

    def place(self, row: int) -> str:
        return self._records[int(self.positions(np.array(row)))][0]


def have_kinds_of_id(records: list[tuple[str, Any]], options: LoadOptions) -> bool:
    """Say whether the options, or keys such as `userId`, tell kinds of id apart."""
    if not (records and all(isinstance(record, dict) for _, record in records)):
        return False
    if options.prefix_ids or options.source_label or options.target_label:
        return True
    if "id" in (keys := _keys_of(records)):
        return False
    if options.source and options.target:
        kinds = map(id_columns.kind_of_end, (options.source, options.target))
        return id_columns.are_different_kinds(*kinds)
    is_open = id_columns.may_guess_ids(options) and not is_header(keys, options)
    return is_open and id_columns.names_id_columns(keys)


def _keys_of(records: list[tuple[str, Any]]) -> list[str]:
    return list(dict.fromkeys(chain.from_iterable(record for _, record in records)))
