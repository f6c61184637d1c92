"""Telling a file's format, by its content where that is sure, and by its name otherwise."""

import re
from pathlib import PurePath

from traverse.errors import LoadError, suggest_name
from traverse.io.read import other_formats
from traverse.io.read.file_content import PACKED_SUFFIXES
from traverse.io.read.parquet.table import PARQUET_MAGIC
from traverse.io.read.xml_parser import find_root_tag

_SUFFIXES = {
    "csv": "csv tsv",
    "parquet": "parquet pq",
    "excel": "",
    "xml": "xml",
    "graphml": "graphml",
    "gexf": "gexf",
    "gml": "gml",
    "pajek": "paj pajek",
    "adjlist": "adjlist",
    "matrix": "",
    "json": "json jsonl ndjson graphson cyjs geojson geojsonl",
    "jsonld": "jsonld",
    "rdfxml": "",
    "nt": "nt ntriples",
    "nq": "nq nquads",
    "ttl": "ttl turtle",
    "trig": "trig",
}
_BY_SUFFIX = {suffix: name for name, each in _SUFFIXES.items() for suffix in each.split()}
_BY_NAME = {
    **{name: name for name in _SUFFIXES},
    **_BY_SUFFIX,
    # Files with these suffixes often hold something else, so they only count as names.
    **dict.fromkeys(("xlsx", "xlsm", "xlsb", "xls", "ods"), "excel"),
    "net": "pajek",
    "rdf": "rdfxml",
    "owl": "rdfxml",
    "json-ld": "jsonld",
}
_BY_ROOT_TAG = {"graphml": "graphml", "gexf": "gexf", "RDF": "rdfxml"}
_XML = rb"\s*<(?:\?xml|!--|!DOCTYPE|(?:\w+:)?(?:graphml|gexf|RDF)\s*>|[\w:.-]+\s+[\w:]+=[\"'])"
_SURE_STARTS = {
    "gml": rb'(?:\s|#.*|(?!graph\b)\w+[ \t]+(?:"[^"]*"|[\d.]+))*+graph\s*\[\s*(?:\w+[\s\[]|[#\]])',
    "pajek": rb"(?i)(?:\s|[%#].*|\*network\b.*)*+\*vertices[ \t]+\d",
}
_STARTS = {
    "json": rb'\s*(?:\[\s*)?\{\s*"',
    "ttl": rb"(?:\s*#.*\n)*\s*(?:@prefix|@base|PREFIX \S*: *<)",
    "nq": rb"(?:\s*#.*\n)*\s*(?:<\w+:[^>\s]*>|_:\S+)\s+<\w+:[^>\s]*>\s+[<\"_].*\.\s*\n",
}


def is_parquet(start: bytes) -> bool:
    return start.startswith(PARQUET_MAGIC + b"\x15")


def named_format(name: str, given: str | None) -> str | None:
    """Return the format that `format=` names, or else the one that the suffix stands for."""
    if given is None:
        return _BY_SUFFIX.get(suffix_of(name))
    if given.lower() not in _BY_NAME:
        hint = suggest_name(given, _BY_NAME)
        raise LoadError(f"the formats are {', '.join(_SUFFIXES)}, not {given!r}{hint}")
    return _BY_NAME[given.lower()]


def suffix_of(name: str) -> str:
    suffixes = [s[1:] for s in PurePath(name.lower()).suffixes if s not in PACKED_SUFFIXES]
    return suffixes[-1] if suffixes else ""


def detect_format(name: str, start: bytes, given: str | None) -> str:
    """Return a format's name. Raise `LoadError` for a format that is known, but not read."""
    named, suffix = named_format(name, given), suffix_of(name)
    if given is not None and named and named != "xml":
        return named
    if is_parquet(start):
        return "parquet"
    is_xml = named in ("xml", "graphml", "gexf") or bool(re.match(_XML, start))
    root_tag = find_root_tag(start) if is_xml else None
    if root_tag in _BY_ROOT_TAG:
        return _BY_ROOT_TAG[root_tag]
    other_formats.refuse_text(name, start, root_tag)
    if root_tag and suffix in ("rdf", "rdfs", "owl"):  # one resource needs no <rdf:RDF> around it
        return "rdfxml"
    if root_tag:
        raise LoadError(
            f"{name}: this XML is <{root_tag}>, not GraphML, GEXF or RDF/XML. If it holds records, "
            "read it with pandas.read_xml, and load that table"
        )
    head = start[:4000].replace(b"\r", b"\n")
    for format, pattern in _SURE_STARTS.items():
        if re.match(pattern, head):
            return format
    if named or is_xml:
        return named if named and named != "xml" else "graphml"
    for format, pattern in _STARTS.items():
        if re.match(pattern, start[:4000]):
            return format
    other_formats.refuse_suffix(name, suffix, start)
    return "pajek" if suffix == "net" and re.search(rb"(?m)^\s*\*", head) else "csv"
