"""Telling a file's format, by its content where that is sure, and by its name otherwise."""

import os
import re
from pathlib import Path, PurePath

import pyarrow as pa

from traverse._util.files import require_file
from traverse.errors import LoadError, suggest_name
from traverse.io.options import FOR_DELIMITED, FOR_TABLES, LoadNotes, LoadOptions
from traverse.io.read import rdf
from traverse.io.read.delimited.dialect import has_networkx_data
from traverse.io.read.delimited.table import DelimitedTable
from traverse.io.read.document import Document
from traverse.io.read.expansion import ExpansionLimit
from traverse.io.read.file_content import PACKED_SUFFIXES, as_utf8, decompress
from traverse.io.read.graphml import read_graphml
from traverse.io.read.graphson import is_graphson, json_values, read_graphson
from traverse.io.read.nodelink import (
    is_node_link,
    read_networkx_edges,
    read_node_link,
    read_records,
)
from traverse.io.read.parquet.table import PARQUET_MAGIC, read_parquet
from traverse.io.read.table import Table
from traverse.store.view import View

_NAMES = {
    **dict.fromkeys(("csv", "tsv"), "csv"),
    **dict.fromkeys(("parquet", "pq"), "parquet"),
    **dict.fromkeys(("graphml", "xml"), "graphml"),
    **dict.fromkeys(("json", "jsonl", "ndjson", "graphson", "cyjs"), "json"),
    **{name: name for name in rdf.FORMATS},
    "ntriples": "nt",
    "nquads": "nq",
    "turtle": "ttl",
}
_STARTS = {
    "graphml": rb"\s*<(?:\?xml|!--|!DOCTYPE|(?:\w+:)?graphml)",
    "json": rb'\s*(?:\[\s*)?\{\s*"',
    "ttl": rb"(?:\s*#.*\n)*\s*(?:@prefix|@base|PREFIX \S*: *<)",
    "nq": rb"(?:\s*#.*\n)*\s*(?:<\w+:[^>\s]*>|_:\S+)\s+<\w+:[^>\s]*>\s+[<\"_].*\.\s*\n",
}
_OTHER_FORMATS = {"xls": "save the sheet as CSV", "gml": "", "gexf": "", "dot": "", "net": ""}


def detect_format(name: str, start: bytes, given: str | None) -> str:
    """Return "csv", "parquet", "graphml", "json" or one of `rdf.FORMATS`."""
    if given is not None:
        if given.lower() not in _NAMES:
            hint = suggest_name(given, _NAMES)
            raise LoadError(f"the formats are {', '.join(_NAMES)}, not {given!r}{hint}")
        return _NAMES[given.lower()]
    suffixes = [s[1:] for s in PurePath(name.lower()).suffixes if s not in PACKED_SUFFIXES]
    suffix = suffixes[-1] if suffixes else ""
    if start.startswith(PARQUET_MAGIC + b"\x15"):
        return "parquet"
    if suffix in _OTHER_FORMATS:
        way_out = _OTHER_FORMATS[suffix] or "read it with NetworkX, and load that graph"
        raise LoadError(f"traverse does not read .{suffix} files such as {name}; {way_out}")
    by_content = (each for each, pattern in _STARTS.items() if re.match(pattern, start[:4000]))
    return _NAMES.get(suffix) or next(by_content, "csv")


def read_file(
    path: Path, options: LoadOptions, view: View, found: LoadNotes, memory_mb: float | None
) -> Table | Document:
    name, data = path.name, None
    require_file(path)
    with path.open("rb") as file:
        start = file.read(len(PARQUET_MAGIC) + 1)
        if not (path.is_file() and start.startswith(PARQUET_MAGIC + b"\x15")):
            data = start + file.read()
    expansion_limit = ExpansionLimit(
        name, path.stat().st_size if data is None else len(data), memory_mb
    )
    if data is not None:
        data = start = decompress(data, expansion_limit)
    if detect_format(name, start, options.format) == "parquet":
        options.allow_only({*FOR_TABLES, "prefix_ids"}, "Parquet")
        source = pa.OSFile(os.fsencode(path)) if data is None else pa.BufferReader(data)
        return read_parquet(source, expansion_limit, found)
    data = as_utf8(path.read_bytes() if data is None else data, name, options.encoding)
    format = detect_format(name, data, options.format)
    if format in rdf.FORMATS:
        options.allow_only({"encoding", "weights"}, "RDF")
        if options.label is not None:
            raise LoadError("label= does not apply to RDF, whose predicates are the labels")
        return rdf.read_rdf(
            data, name, format, rdf.NameRules(options.weights, "weights"), view, found
        )
    if format == "graphml":
        options.allow_only({"encoding", "weight"}, "GraphML")
        return read_graphml(data, name, found)
    if format == "json":
        return _read_json(data.decode(), name, options, found)
    if options.delimiter is None and has_networkx_data(data):
        options.allow_only({"encoding", "weight"}, "NetworkX's edge list")
        return read_networkx_edges(data.decode(), name, options, found)
    options.allow_only({*FOR_TABLES, *FOR_DELIMITED, "prefix_ids", "encoding"}, "delimited text")
    return DelimitedTable(data, name, options, found)


def _read_json(text: str, name: str, options: LoadOptions, load_notes: LoadNotes) -> Document:
    options.allow_only({"encoding", "weight", "source", "target", "id"}, "JSON")
    values = list(json_values(text, name, load_notes))
    if len(values) == 1 and is_node_link(values[0][1]):
        return read_node_link(values[0][1], name, options, load_notes)
    if len(values) == 1 and isinstance(values[0][1], list):
        values = [(f"{name}, item {at}", item) for at, item in enumerate(values[0][1], 1)]
    if any(is_graphson(value) for _, value in values):
        options.allow_only({"encoding", "weight"}, "GraphSON")
        return read_graphson(values, load_notes)
    return read_records(values, options, load_notes)
