"""Reading a Parquet file as a `TypedTable`."""

import json
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from traverse.errors import LoadError
from traverse.io.headers import EXTRAS, VERSION
from traverse.io.options import LoadNotes
from traverse.io.read.expansion import ExpansionLimit
from traverse.io.read.parquet.size import require_room
from traverse.io.read.table import Arrow
from traverse.io.read.typed_table import TypedTable

PARQUET_MAGIC = b"PAR1"


def read_parquet(
    source: Any, expansion_limit: ExpansionLimit, load_notes: LoadNotes, groups: range | None = None
) -> TypedTable:
    """Read all row groups of an open file, or some."""
    name, file = expansion_limit.name, pq.ParquetFile(source, page_checksum_verification=True)
    schema, chosen = file.schema_arrow, range(file.num_row_groups) if groups is None else groups
    require_room(source, file.metadata, chosen, expansion_limit)
    names = [each for each in schema.names if not each.startswith("__index_level_")]  # pandas'
    starts = np.cumsum([0, *(file.metadata.row_group(at).num_rows for at in range(chosen.stop))])
    first, rows = int(starts[chosen.start]), int(starts[-1] - starts[chosen.start])
    indexes = (schema.pandas_metadata or {}).get("index_columns", ())
    ranges = {
        x["name"]: x for x in indexes if isinstance(x, dict) and x["name"] not in (None, *names)
    }

    def read(column: str) -> Arrow:
        if index := ranges.get(column):  # pandas saves a RangeIndex as its bounds alone
            return pa.chunked_array(
                [index["start"] + index["step"] * np.arange(first, first + rows)]
            )
        # Asked for all groups at once, pyarrow would hold their raw bytes as well.
        parts = (file.read_row_group(at, [column], use_threads=False)[column] for at in chosen)
        return pa.chunked_array(
            [c for part in parts for c in part.chunks], schema.field(column).type
        )

    table = TypedTable(name, [*ranges, *names], rows, read, load_notes)
    table.rows_before = first
    try:
        table.extras = dict(json.loads((schema.metadata or {}).get(EXTRAS.encode(), b"{}")))
    except (ValueError, TypeError):
        raise LoadError(f"{name}: the description of this export is damaged") from None
    if table.extras.get("version", VERSION) not in range(1, VERSION + 1):
        raise LoadError(f"a newer version exported {name}; upgrade traverse-graph")
    return table
