"""The methods of a graph that load and export files."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from traverse._util import validation
from traverse.engine.binding import Binding
from traverse.errors import LoadWarning
from traverse.io.options import LoadOptions, LoadReport
from traverse.store import Store, require_outside_stores


class FileMethods:
    _store: Store
    _binding: Binding

    def load(
        self,
        data: Any,
        *,
        source: str | None = None,
        target: str | None = None,
        weight: str | None = None,
        id: str | None = None,
        label: str | None = None,
        source_label: str | None = None,
        target_label: str | None = None,
        prefix_ids: bool = False,
        format: str | None = None,
        delimiter: str | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
        header: bool | None = None,
        columns: Sequence[str] | None = None,
        comment: str | None = None,
        quotes: bool | None = None,
        weights: Mapping[str, float] | None = None,
        skip_bad_rows: bool = False,
        on_conflict: str = "add",
        strict: bool = False,
        types: Mapping[str, Any] | None = None,
        missing: Sequence[str] | None = None,
        label_column: str | None = None,
        thousands: str | None = None,
        day_first: bool | None = None,
        escape: str | None = None,
        sheet: str | None = None,
        records: str | None = None,
    ) -> LoadReport:
        """Add a file, a data frame, a NetworkX graph or a sparse matrix to the graph.

        The load is atomic: it adds everything or nothing. An edge table creates the vertices that
        it mentions. A vertex table creates vertices, or adds properties to those that exist.
        Columns with no special meaning become properties. Most files need no option, and the
        report's notes say what was assumed.

        Args:
            data: The path of a CSV, edge-list, Parquet, Excel, GraphML, GEXF, GML, Pajek, JSON or
                RDF file, which may be compressed; a pandas, Polars or Arrow table; a NetworkX
                graph; or an adjacency matrix from SciPy or NumPy.
            source: The column of an edge table that holds the tails. By default it is "source",
                "from", "src" or the like.
            target: The column that holds the heads, by default "target", "to", "dst" or the like.
            weight: The column or attribute that holds the weights, by default "weight".
            id: The id column of a vertex table, by default "id".
            label: The label of every row. In a document such as GraphML, it labels the edges (or
                else the vertices) that have no label.
            source_label: The label of the vertices in the `source` column.
            target_label: The label of the vertices in the `target` column.
            prefix_ids: Whether to put the label before each id, so that film 1 becomes "film:1".
            format: "csv", "parquet", "excel", "graphml", "gexf", "gml", "pajek", "adjlist",
                "matrix", "json", "jsonld", "rdfxml", "nt", "nq", "ttl" or "trig".
            delimiter: The text between fields. " " stands for any run of blanks.
            encoding: The text encoding, if it is not UTF-8, UTF-16 or what the XML declares.
            decimal: The decimal mark, "." or ",".
            header: Whether the first row names the columns.
            columns: Names for the first columns, or for all of them.
            comment: The characters that start a comment line.
            quotes: Whether quotes enclose fields.
            weights: For RDF, the weight of edges by predicate. A key is a predicate, or a regular
                expression that matches a whole predicate.
            skip_bad_rows: Whether to leave out the rows that would stop the load, and list them in
                the report.
            on_conflict: What to do with an edge or a value that the graph already has. "add" adds
                the edge again and replaces the value. "update" changes both in place, "skip"
                leaves the element alone, and "error" refuses the load. An edge is the same if
                its id is, or else its tail, label and head.
            strict: Whether to refuse an edge to a vertex that is neither stored nor described.
            types: The types of columns by name: "int", "float", "decimal", "bool",
                "string", "date", "datetime", "time" or "json". A class such as `int` works too.
            missing: The cells that stand for no value, such as ["NA", "NULL"].
            label_column: The column that holds each row's label.
            thousands: The mark that groups digits, such as "," in 52,000.
            day_first: Whether the day stands before the month in dates such as 04/03/1990.
            escape: The character that makes a quote or a delimiter part of a field, usually a
                backslash.
            sheet: The name of the sheet to read from a workbook.
            records: The key under which a JSON object has its list of records.

        Returns:
            A `LoadReport` of what was added, assumed and skipped.

        Raises:
            MissingFile: If the file does not exist.
            LoadError: If the data is malformed or ambiguous, or an option does not apply to it.
            LimitExceeded: If a compressed file expands beyond the memory limit.
            MissingExtra: If the format needs a package that is not installed.

        Example:
            >>> import traverse
            >>> import pyarrow
            >>> g = traverse.open()
            >>> ratings = pyarrow.table({"user": [1, 1], "film": [1, 2], "stars": [4, 5]})
            >>> report = g.load(
            ...     ratings, source="user", target="film", weight="stars", label="likes",
            ...     source_label="user", target_label="film", prefix_ids=True,
            ... )
            >>> report.vertices, report.edges
            (3, 2)
            >>> g.V("user:1").out("likes").to_list()
            [v[film:1], v[film:2]]
        """
        options = LoadOptions(**{k: v for k, v in locals().items() if k in LoadOptions._fields})
        is_path = isinstance(data, (str, os.PathLike))
        data = validation.require_path(data, "load") if is_path else data
        report = self._load(data, options.normalize())
        for text in report.warnings:
            warnings.warn(text, LoadWarning, stacklevel=2)
        return report

    def _load(self, data: Any, options: LoadOptions) -> LoadReport:
        from traverse.io.ingest.load import load  # pyarrow takes long to import

        return load(self._store, data, options, self._binding.settings.limits.memory_mb)

    def export(
        self,
        path: str | os.PathLike[str],
        *,
        format: str | None = None,
        only: str | None = None,
        quadtree_cells: bool = False,
    ) -> None:
        """Write the graph to one file that `load` reads back.

        The file holds one snapshot, and is written completely or not at all. Parquet loses nothing,
        so use it for a dump that you may restore from.

        Args:
            path: The file to write or replace. A further suffix ".gz" compresses it.
            format: "parquet", "csv", "graphml" or "graphson". By default the suffix decides.
                "neptune" is the CSV of Amazon Neptune's loader. It needs `only`, and does not guard
                against text that a spreadsheet would run as a formula.
            only: "vertices" or "edges", to write only those. It applies to Parquet and CSV.
            quadtree_cells: Whether to write the cells of quadtrees too.

        Raises:
            InvalidValue: If the format is unknown, `only` does not apply to it, or it cannot hold a
                key or a label.
            StorageError: If `path` is inside a store, or cannot be written.

        Example:
            >>> import tempfile
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> with tempfile.TemporaryDirectory() as directory, traverse.open() as copy:
            ...     g.export(f"{directory}/films.parquet")
            ...     report = copy.load(f"{directory}/films.parquet")
            >>> report.vertices, report.edges
            (6, 8)
        """
        require_outside_stores(file := validation.require_path(path, "export"))
        self._export(file, format, only, bool(quadtree_cells))

    def _export(self, path: Path, format: str | None, only: str | None, cells: bool) -> None:
        from traverse.io.write.export import export

        export(self._store.view(), path, format, only, cells)
