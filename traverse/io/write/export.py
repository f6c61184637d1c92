"""`Graph.export`: write one snapshot to one file."""

import gzip
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from traverse._util.files import atomic_file
from traverse._util.progress import progress
from traverse.datatypes.elements import EDGE, VERTEX
from traverse.errors import InvalidValue
from traverse.io.write.contents import ExportContents
from traverse.io.write.documents import write_graphml, write_graphson
from traverse.io.write.neptune import write_neptune
from traverse.io.write.tables import write_csv, write_parquet
from traverse.store import View

_WRITERS: dict[str, Callable[[ExportContents, Any], None]] = {
    "parquet": write_parquet,
    "csv": write_csv,
    "neptune": write_neptune,
    "graphml": write_graphml,
    "graphson": write_graphson,
    "xml": write_graphml,
    "json": write_graphson,
}
_KINDS = {None: (VERTEX, EDGE), "vertices": (VERTEX,), "edges": (EDGE,)}


def export(view: View, path: Path, format: str | None, only: str | None, cells: bool) -> None:
    name = path.name.lower()
    format = name.removesuffix(".gz").rpartition(".")[2] if format is None else str(format).lower()
    if format not in _WRITERS:
        raise InvalidValue(
            f"cannot tell how to write {path.name}; end its name in one of "
            f"{', '.join(f'.{each}' for each in _WRITERS if each != 'neptune')}, "
            "or pass that or 'neptune' as format="
        )
    if only not in tuple(_KINDS) or (only and format not in ("parquet", "csv", "neptune")):
        raise InvalidValue(f"only= is 'vertices' or 'edges', for Parquet and CSV, not {only!r}")
    if format == "neptune" and not only:
        raise InvalidValue(
            "Neptune loads vertices and edges from separate files; export twice, with "
            "only='vertices' and only='edges'"
        )
    with (
        progress(f"Writing {path.name}") as shown,
        atomic_file(path) as file,
        gzip.GzipFile("", "wb", 6, file) if name.endswith(".gz") else nullcontext(file) as stream,
    ):
        _WRITERS[format](ExportContents(view, _KINDS[only], cells, shown), stream)
