"""`Graph.load`: open a file as a table, and add it in one transaction."""

from pathlib import Path

import pyarrow as pa

from traverse.errors import InvalidType, LoadError, MissingFile, TraverseError
from traverse.io import parquet
from traverse.io.delimited import DelimitedTable
from traverse.io.layout import is_header, layout_of
from traverse.io.options import LoadOptions, LoadReport
from traverse.io.progress import progress
from traverse.io.table import Table
from traverse.io.tabular import TableLoad
from traverse.store.catalog import EDGE, VERTEX
from traverse.store.store import Store


def load(store: Store, path: Path, options: LoadOptions) -> LoadReport:
    for name, value in options._asdict().items():
        if not isinstance(value, bool if name == "prefix_ids" else str | None):
            wanted = "True or False" if name == "prefix_ids" else "a string"
            raise InvalidType(f"load() takes {wanted} for {name}=, not {value!r}")
    if not path.exists():
        raise MissingFile(f"there is no file {path}")
    try:
        with progress(f"Loading {path.name}") as shown, store.transaction() as transaction:
            table = _open_table(path, options)
            layout = layout_of(table.names, options, path.name)
            with transaction.writing() as writer:
                before = writer.view().catalog
                TableLoad(writer, table, layout, options, shown).run()
                added = [writer.catalog.count(kind) - before.count(kind) for kind in (VERTEX, EDGE)]
    except TraverseError:
        raise
    except (OSError, pa.ArrowException) as error:
        raise LoadError(f"cannot read {path}: {error}") from error
    return LoadReport(table.rows, added[VERTEX], added[EDGE], tuple(table.notes))


def _open_table(path: Path, options: LoadOptions) -> Table:
    with path.open("rb") as file:
        is_parquet = file.read(len(parquet.MAGIC)) == parquet.MAGIC
    if is_parquet or path.suffix.lower() == ".parquet":
        return parquet.ParquetTable(path)
    return DelimitedTable(path, options, lambda names: is_header(names, options))
