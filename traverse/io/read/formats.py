"""Reading a file: unpack it, tell its format, and pass it to that format's reader."""

import os
import re
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from traverse._util.files import require_file
from traverse.errors import LoadError
from traverse.io.options import FOR_DELIMITED, FOR_TABLES, FOR_VALUES, LoadNotes, LoadOptions
from traverse.io.read import other_formats, rdf
from traverse.io.read.delimited.dialect import has_networkx_data
from traverse.io.read.delimited.table import DelimitedTable
from traverse.io.read.detection import detect_format, is_parquet, named_format, suffix_of
from traverse.io.read.document import Document
from traverse.io.read.expansion import ExpansionLimit
from traverse.io.read.file_content import as_utf8, decompress, zip_members
from traverse.io.read.graphml import GraphMLReader
from traverse.io.read.graphson import json_values
from traverse.io.read.json_forms.json_ld import check_contexts, is_json_ld
from traverse.io.read.json_forms.layout import read_json, read_json_adjacency
from traverse.io.read.networks import adjacency_list
from traverse.io.read.networks.adjacency_matrix import find_matrix, read_matrix
from traverse.io.read.networks.edge_arrays import FOR_EDGE_ARRAYS
from traverse.io.read.networks.gexf import GexfReader
from traverse.io.read.networks.gml import read_gml
from traverse.io.read.networks.named_nodes import use_as_ids
from traverse.io.read.networks.pajek import PajekReader
from traverse.io.read.networks.text_rows import split_rows
from traverse.io.read.nodelink import read_networkx_edges
from traverse.io.read.parquet.table import read_parquet
from traverse.io.read.table import SourceTable
from traverse.io.read.workbook.sheets import is_workbook, read_sheet
from traverse.io.read.workbook.table import SheetTable, text_rows
from traverse.store import View

_FOR_DOCUMENTS = FOR_VALUES | {"encoding", "weight"}
_FOR_LISTS = FOR_EDGE_ARRAYS | {"header"}
_FOR_MATRICES = _FOR_LISTS | {"decimal", "thousands", "missing"}
_FOR_TEXT = frozenset({"encoding", "delimiter", "comment"})


def read_file(
    path: Path, options: LoadOptions, view: View, found: LoadNotes, memory_mb: float | None
) -> SourceTable | Document:
    name, data = path.name, None
    require_file(path)
    named = named_format(name, options.format)
    with path.open("rb") as file:
        start = file.read(8)
        if not (path.is_file() and is_parquet(start)):
            data = start + file.read()
    limit = ExpansionLimit(name, path.stat().st_size if data is None else len(data), memory_mb)
    reader = _FileReader(name, options, view, found, limit)
    if data is not None:
        if not is_workbook(data):
            if members := zip_members(data):
                other_formats.refuse_zip(name, members)
                other_formats.refuse_suffix(name, suffix_of(name), b"")
            data = start = decompress(data, limit)
        other_formats.refuse_binary(name, data)
        if is_workbook(data) or named == "excel":
            return reader.read_workbook(data, named)
    if named == "parquet" or (is_parquet(start) and not options.format):
        other_formats.refuse_text(name, start, None)  # as when a download has gone wrong
        options.allow_only({*FOR_TABLES, "prefix_ids"}, "Parquet")
        source = pa.OSFile(os.fsencode(path)) if data is None else pa.BufferReader(data)
        return read_parquet(source, limit, found)
    return reader.read_text(path.read_bytes() if data is None else data)


class _FileReader(NamedTuple):
    name: str
    options: LoadOptions
    view: View
    notes: LoadNotes
    limit: ExpansionLimit

    def read_workbook(self, data: bytes, format: str | None) -> SourceTable | Document:
        options, notes = self.options, self.notes
        sheet = read_sheet(data, options.sheet, self.limit, notes)
        if format == "adjlist":
            options.allow_only({*_FOR_LISTS, "sheet"}, "an adjacency list")
            return adjacency_list.read_neighbours(text_rows(sheet), sheet.name, options, notes)
        if format == "matrix" or (self._may_guess() and find_matrix(text_rows(sheet), notes)):
            options.allow_only({*_FOR_MATRICES, "sheet"}, "an adjacency matrix")
            return read_matrix(text_rows(sheet), sheet.name, options, notes)
        allowed = {*FOR_TABLES, "prefix_ids", "sheet", "header", "columns", "comment"}
        options.allow_only(allowed, "a workbook")
        return _with_matrix_hint(SheetTable(sheet, options, notes))

    def read_text(self, raw: bytes) -> SourceTable | Document:
        name, options, _, notes, limit = self
        try:
            data = as_utf8(raw, name, options.encoding)
        except LoadError:
            detect_format(name, raw, options.format)  # no encoding helps a format that is not read
            raise
        match format := detect_format(name, data, options.format):
            case "csv":
                return self._read_delimited(data)
            case "json" | "jsonld":
                return self._read_json(data, format)
            case "adjlist":
                return self._read_adjacency_list(data)
            case "matrix":
                options.allow_only(_FOR_MATRICES | _FOR_TEXT, "an adjacency matrix")
                return read_matrix(split_rows(data, options), name, options, notes)
            case "graphml":
                options.allow_only(_FOR_DOCUMENTS, "GraphML")
                return GraphMLReader(name, notes).read(data)
            case "gexf":
                options.allow_only({*_FOR_DOCUMENTS, "id"}, "GEXF")
                document = GexfReader(name, notes).read(data)
            case "gml":
                options.allow_only({*_FOR_DOCUMENTS, "id"}, "GML")
                document = read_gml(_with_newlines(data), name, options, notes)
            case "pajek":
                options.allow_only({*_FOR_DOCUMENTS, "id", "source_label", "target_label"}, "Pajek")
                document = PajekReader(limit, options, notes).read(_with_newlines(data))
            case _:
                return self._read_rdf(data, format)
        self._require_content(document, "it has no nodes and no edges")
        return use_as_ids(document, options.id)

    def _may_guess(self) -> bool:
        """An option that describes a table says that the file is one."""
        options = self.options
        described = (options.source, options.target, options.id, options.weight, options.columns)
        is_told = options.format is not None and named_format("", options.format) != "excel"
        return not (is_told or any(described) or options.header is not None)

    def _read_delimited(self, data: bytes) -> SourceTable | Document:
        name, options, _, notes, _ = self
        if options.delimiter is None and has_networkx_data(data):
            options.allow_only(_FOR_DOCUMENTS, "NetworkX's edge list")
            return read_networkx_edges(data.decode(), name, options, notes)
        if may_guess := self._may_guess() and not data.startswith(b"%%MatrixMarket"):
            if options.delimiter is None and adjacency_list.is_adjacency_list(data):
                return self._read_adjacency_list(data)
            if rows := find_matrix(split_rows(data, options), notes):
                options.allow_only(_FOR_MATRICES | _FOR_TEXT, "an adjacency matrix")
                return read_matrix(rows, name, options, notes)
        allowed = {*FOR_TABLES, *FOR_DELIMITED, "prefix_ids", "encoding"}
        options.allow_only(allowed, "delimited text")
        try:
            return _with_matrix_hint(DelimitedTable(data, name, options, notes))
        except LoadError as error:
            if not (may_guess and adjacency_list.may_be_adjacency_list(data, options)):
                raise
            hint = "If each line is a vertex and its neighbours, pass format='adjlist'"
            raise type(error)(f"{error}. {hint}") from None

    def _read_adjacency_list(self, data: bytes) -> SourceTable | Document:
        name, options, _, notes, _ = self
        if re.match(rb'\s*\{\s*"', data):
            values = [value for _, value in json_values(data.decode(), name, notes)]
            return read_json_adjacency(
                values[0] if len(values) == 1 else None, name, options, notes
            )
        options.allow_only(_FOR_LISTS | _FOR_TEXT, "an adjacency list")
        rows = adjacency_list.read_rows(data, options)
        return adjacency_list.read_neighbours(rows, name, options, notes)

    def _read_json(self, data: bytes, format: str) -> SourceTable | Document:
        name, options, _, notes, _ = self
        values = list(json_values(data.decode(), name, notes))
        may_guess = self._may_guess() and options.records is None and len(values) == 1
        if format == "jsonld" or (may_guess and is_json_ld(values[0][1])):
            check_contexts([value for _, value in values], name, notes)
            return self._read_rdf(data, "jsonld")
        return read_json(values, name, options, notes)

    def _read_rdf(self, data: bytes, format: str) -> Document:
        self.options.allow_only({"encoding", "weights"}, "RDF")
        if self.options.label is not None:
            raise LoadError("label= does not apply to RDF, whose predicates are the labels")
        weights = rdf.NameRules(self.options.weights, "weights")
        # With any other policy, the load itself compares the triples with the graph.
        merged = self.view if self.options.on_conflict == "add" else None
        document = rdf.read_rdf(data, self.limit, format, weights, merged, self.notes)
        if format == "jsonld":
            self._require_content(document, "no key is an IRI or is defined by an '@context'")
        elif format == "rdfxml":
            self._require_content(document, "it has no triples")
        return document

    def _require_content(self, document: Document, reason: str) -> None:
        if not (document.rows or self.notes.skipped):
            raise LoadError(f"nothing can be loaded from {self.name}: {reason}")


def _with_matrix_hint(table: SourceTable) -> SourceTable:
    if table.names[:1] == ["column 1"]:  # the corner of a matrix has no name
        table.header_hint += ". For a matrix, pass format='matrix'"
    return table


def _with_newlines(data: bytes) -> str:
    return re.sub(r"\r+\n?", "\n", data.decode())
