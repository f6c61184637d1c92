"""Formats that traverse does not read: how to recognise each, and what to do with it."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from traverse.errors import LoadError


class _Format(NamedTuple):
    what: str
    advice: str
    start: bytes = b"(?!)"
    """A pattern for the first bytes, strict enough that no table matches it."""
    suffixes: str = ""
    """Only suffixes that nobody gives to a table."""


def _read_with(reader: str, result: str) -> str:
    return f"read it with {reader}, and load that {result}"


_QUERY = "export its tables as CSV or Parquet, or load the result of a query as a data frame"
_UNPACK = "unpack it, and load the files one by one"
_NO_DATA = "load the data that it was made from"
_SHAPEFILE = _Format(
    "a shapefile", "convert it to GeoJSON, for example with ogr2ogr", rb"\0\0\x27\x0a\0{20}", "shp"
)
_NUMPY = _Format(
    "a NumPy file",
    _read_with("numpy.load or scipy.sparse.load_npz", "matrix"),
    rb"\x93NUMPY",
    "npy npz",
)
_GEPHI = _Format("a Gephi project", "export the graph from Gephi as GEXF", suffixes="gephi")
_DOCUMENT = _Format("a text document or presentation", _NO_DATA, rb"\{\\rtf1", "doc docx odt pptx")
_BINARY = (
    _Format("an SQLite database", _QUERY, rb"SQLite format 3\0"),
    _Format("a DuckDB database", _QUERY, rb".{8}DUCK.\0\0\0"),
    _Format(
        "a Python pickle",
        "opening one can run any code. If you trust it, unpickle it yourself and load the object",
        rb"\x80[\x02-\x05]",
        "pkl pickle gpickle",
    ),
    _Format("a MATLAB file", _read_with("scipy.io.loadmat", "matrix"), rb"MATLAB \d\.\d MAT-file"),
    _Format("an HDF5 file", _read_with("h5py or pandas.read_hdf", "table"), rb"\x89HDF\r\n"),
    _Format("an Avro file", _read_with("polars.read_avro", "table"), rb"Obj\x01"),
    _Format("an ORC file", _read_with("pyarrow.orc.read_table", "table"), rb"ORC[\0-\x08]", "orc"),
    _Format(
        "a Feather or Arrow IPC file",
        _read_with("pyarrow.feather.read_table", "table"),
        rb"ARROW1\0\0|FEA1\0",
    ),
    _Format(
        "an Arrow IPC stream",
        _read_with("pyarrow.ipc.open_stream", "stream"),
        rb"\xff{4}..\0\0",
    ),
    _Format(
        "an R data file", "save it from R with write.csv", rb"RD[XA][23]\n|X\n\0\0\0[\x02\x03]"
    ),
    _Format("a Stata file", _read_with("pandas.read_stata", "table"), rb"<stata_dta>"),
    _Format("an SPSS file", _read_with("pandas.read_spss", "table"), rb"\$FL[23]@\(#\)"),
    _Format("a SAS file", _read_with("pandas.read_sas", "table"), suffixes="sas7bdat"),
    _Format("an Access database", "export its tables as CSV", rb"\0\x01\0\0Standard (?:Jet|ACE)"),
    _Format("a tar archive", _UNPACK, rb".{257}ustar(?:\0|  \0)"),
    _Format("a 7z archive", _UNPACK, rb"7z\xbc\xaf"),
    _Format("a RAR archive", _UNPACK, rb"Rar!\x1a\x07"),
    _Format(
        "TinkerPop's Gryo",
        "write the graph from TinkerPop as GraphSON or GraphML",
        rb"gio\0",
        "kryo gryo",
    ),
    _Format("a graph-tool file", "save it from graph-tool as GraphML", rb"\xe2\x9b\xbe gt"),
    _Format("an HDT file", "convert it to N-Triples with hdt2rdf", rb"\$HDT\x01"),
    _Format("a PDF document", _NO_DATA, rb"%PDF-\d\.\d"),
    _Format(
        "an image",
        _NO_DATA,
        rb"\x89PNG|\xff\xd8\xff|GIF8[79]a.{0,8}[\0-\x08\x80-\xff]|II\*\0|MM\0\*|RIFF.{4}WEBP",
    ),
    _Format("a Numbers spreadsheet", "export it as .xlsx or CSV", suffixes="numbers"),
    _Format("a Cytoscape session", "export the network as GraphML", suffixes="cys"),
    _SHAPEFILE,
    _NUMPY,
    _GEPHI,
    _DOCUMENT,
)
_HTML = _Format(
    "an HTML page",
    "a download may have saved an error page or a preview, so fetch the raw file. For a table in "
    "the page, use pandas.read_html",
    rb"(?i:\s*<!DOCTYPE html|\s*<(?:html|head|body|table)\b[^>]*>\s*<\w+[^>]*>.*</)",
    "html htm",
)
_TEXT = (
    _HTML,
    _Format(
        "a Git LFS pointer",
        "fetch the real file with `git lfs pull`",
        rb"version https://git-lfs\.github\.com/spec/",
    ),
    _Format(
        "Graphviz DOT",
        _read_with("networkx.nx_pydot.read_dot", "graph"),
        rb"(?:\s|//[^\n]*|#[^\n]*|/\*.*?\*/)*+(?i:strict\s+)?(?i:di)?(?i:graph)"
        rb'(?:\s+\w+|\s*"[^"]*")?\s*\{(?![\'}])',
        "dot gv",
    ),
    _Format(
        "graph6 or sparse6",
        _read_with("networkx.read_graph6 or read_sparse6", "graph"),
        rb">>(?:graph|sparse|digraph)6<<",
        "g6 s6 d6 graph6 sparse6",
    ),
    _Format(
        "a DIMACS file",
        "keep the lines that start with 'a' or 'e', remove that letter, and load the edge list",
        rb"(?:\s|c\b[^\n]*)*+p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+\s*\n\s*(?:[acen]\b|\d)",
    ),
    _Format(
        "a UCINET DL file",
        "export it from UCINET or Gephi as Pajek or CSV",
        rb"(?i:\s*dl[\s,]+n[rcm]?\s*=\s*\d)",
    ),
    _Format("a LEDA graph", _read_with("networkx.read_leda", "graph"), rb"(?:\s|#[^\n]*)*+LEDA\.G"),
    _Format(
        "a GDF file", "open it in Gephi, and export it as GEXF", rb"(?i:\s*nodedef>\s*name)", "gdf"
    ),
    _Format("a Tulip file", "export it from Tulip as GML", rb'\s*\(tlp "'),
    _Format(
        "Trivial Graph Format",
        "split it at the line '#' into a file of vertices and a file of edges, and load those "
        "with columns=",
        suffixes="tgf",
    ),
    _Format(
        "a Cypher script",
        "run it in Neo4j, and export the graph with apoc.export.json.all",
        rb"(?:\s|//[^\n]*)*+(?::begin\s|(?:CREATE|MERGE|MATCH)\s*\(\w*\s*[:{])",
        "cypher cql",
    ),
    _Format(
        "an SQL script",
        "run it in a database, and export the tables as CSV or Parquet",
        rb"(?:[\s;]|--[^\n]*|/\*.*?\*/)*+(?:(?:CREATE|DROP) TABLE |INSERT INTO |PRAGMA \w+=)",
        "sql",
    ),
    _Format("YAML", "convert it to JSON", rb"%YAML 1|---\s*\n(?:- )?\w+:\s", "yaml yml"),
    _Format("an OBO ontology", "load its OWL edition", rb"format-version: 1\.\d\s", "obo"),
    _Format(
        "OWL in functional or Manchester syntax",
        "save it from Protégé as RDF/XML or Turtle",
        rb"(?:\s|#[^\n]*)*+Prefix(?:\(\w*:=<|: \w*: <)",
    ),
)
_METIS = _Format(
    "a METIS graph",
    "remove its first line, put each vertex's number before its line, and pass format='adjlist'",
    suffixes="metis",
)
_BY_ROOT_TAG = {
    "html": _HTML,
    "svg": _Format("an SVG image", _NO_DATA),
    "Ontology": _Format("OWL/XML", "save it from Protégé as RDF/XML or Turtle"),
    "Workbook": _Format("an Excel 2003 XML workbook", "save it as .xlsx"),
    "osm": _Format("OpenStreetMap XML", _read_with("osmnx.graph_from_xml", "graph")),
    "graph": _Format("XGMML or a similar XML graph", "export it from Cytoscape as GraphML"),
    "gxl": _Format("GXL", "convert it to GML with Graphviz's gxl2gv and gv2gml"),
    **dict.fromkeys(
        ("kml", "gpx", "FeatureCollection"), _SHAPEFILE._replace(what="geographic XML")
    ),
}
_BY_MEMBER = {
    ".shp": _SHAPEFILE._replace(what="a zipped shapefile"),
    ".npy": _NUMPY,
    "Project_xml": _GEPHI,
    "word/document.xml": _DOCUMENT,
    "ppt/presentation.xml": _DOCUMENT,
}


def refuse_binary(name: str, start: bytes) -> None:
    _refuse_by_start(name, start, _BINARY)


def refuse_text(name: str, start: bytes, root_tag: str | None) -> None:
    if root_tag in _BY_ROOT_TAG:
        raise _refusal(name, _BY_ROOT_TAG[root_tag])
    _refuse_by_start(name, start, _TEXT)


def refuse_suffix(name: str, suffix: str, data: bytes) -> None:
    if suffix == "graph" and _is_metis(data):
        raise _refusal(name, _METIS)
    for format in (*_BINARY, *_TEXT, _METIS):
        if suffix in format.suffixes.split():
            raise _refusal(name, format)


def refuse_zip(name: str, members: list[str]) -> None:
    for ending, format in _BY_MEMBER.items():
        if any(member.endswith(ending) for member in members):
            raise _refusal(name, format)


def _is_metis(data: bytes) -> bool:
    """Edge lists are called .graph too. METIS counts the vertices, and gives each one line."""
    if not (found := re.match(rb"(?:%.*\n)*[ \t]*(\d{1,12})[ \t]+\d+[ \t\d]*\r?\n", data)):
        return False
    lines = data[found.end() :].splitlines()
    return len(lines) == int(found[1]) and len({len(x.split()) for x in lines[:1000]}) > 1


def _refuse_by_start(name: str, start: bytes, formats: Iterable[_Format]) -> None:
    for format in formats:
        if re.match(format.start, start[:20_000], re.DOTALL):
            raise _refusal(name, format)


def _refusal(name: str, format: _Format) -> LoadError:
    return LoadError(f"{name} is {format.what}, which traverse does not read; {format.advice}")
