"""`Graph.load`: open a file as a table, and add it in one transaction."""

from pathlib import Path

import pyarrow as pa

from traverse.errors import InvalidType, LoadError, MissingFile, TraverseError
from traverse.io import parquet
from traverse.io.delimited import DelimitedTable
from traverse.io.document import Document, DocumentLoad
from traverse.io.graphml import read_graphml
from traverse.io.graphson import json_values, read_graphson
from traverse.io.layout import is_header, layout_of
from traverse.io.options import LoadOptions, LoadReport
from traverse.io.table import Table
from traverse.io.tabular import TableLoad
from traverse.io.text import read_utf8
from traverse.progress import progress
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
            content = _read(path, options)
            with transaction.writing() as writer:
                before = writer.view().catalog
                if isinstance(content, Document):
                    DocumentLoad(writer, content, options).run()
                else:
                    layout = layout_of(content.names, options, path.name)
                    TableLoad(writer, content, layout, options, shown).run()
                added = [writer.catalog.count(kind) - before.count(kind) for kind in (VERTEX, EDGE)]
    except TraverseError:
        raise
    except (OSError, pa.ArrowException) as error:
        raise LoadError(f"cannot read {path}: {error}") from error
    return LoadReport(content.rows, added[VERTEX], added[EDGE], tuple(content.notes))


def _read(path: Path, options: LoadOptions) -> Table | Document:
    with path.open("rb") as file:
        is_parquet = file.read(len(parquet.MAGIC)) == parquet.MAGIC
    if is_parquet or path.suffix.lower() == ".parquet":
        return parquet.ParquetTable(path)
    if {".xml", ".graphml"} & set(path.suffixes):
        return read_graphml(read_utf8(path, options.encoding), path.name, "utf-8")
    if {".json", ".graphson"} & set(path.suffixes):
        return read_graphson(
            list(json_values(read_utf8(path, options.encoding).decode(), path.name))
        )
    return DelimitedTable(path, options, lambda names: is_header(names, options))
