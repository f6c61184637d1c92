"""Cutting files into chunks, and reading one. The workers do both, with the embedded readers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import PurePath
from typing import Any, NamedTuple

import fsspec
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from traverse._util.arrays import Array
from traverse.datatypes.elements import DEFAULT_LABELS, EDGE, KIND_NAMES, NEW_EDGE, UNWEIGHTED
from traverse.distributed.partitions import EdgeBlock, encode_ids
from traverse.errors import LoadError, MissingFile, TraverseError
from traverse.io.headers import KIND, parse_header
from traverse.io.ingest import columns
from traverse.io.options import FOR_DELIMITED, FOR_TABLES, LoadNotes, LoadOptions
from traverse.io.read import rdf
from traverse.io.read.column_roles import assign_roles
from traverse.io.read.delimited.dialect import Dialect, Sniffer
from traverse.io.read.delimited.table import DelimitedTable
from traverse.io.read.detection import detect_format
from traverse.io.read.expansion import ExpansionLimit
from traverse.io.read.file_content import as_utf8, decompress, find_decompressor
from traverse.io.read.parquet.table import read_parquet
from traverse.io.read.table import Arrow, SourceTable, is_text, retry_without_bad_rows, rows_where

CHUNK_BYTES = 32 << 20
_BYTES_PER_ROW = 16
_PROBLEMS_KEPT = 20
_OPEN_QUOTE = re.compile(rb'^[^"\n]*(?:"[^"\n]*"[^"\n]*)*"[^"\n]*\n', re.MULTILINE)


class FileChunk(NamedTuple):
    """Some bytes of a text file, or some row groups of a Parquet file."""

    path: str
    format: str
    size: int
    part: range | None = None
    """`None` is the whole of a file that cannot be cut."""
    dialect: Dialect | None = None
    blank_prefix: str = ""


@dataclass
class ChunkSummary:
    """What the client learns about one chunk of a file."""

    lines: int
    labels: list[str]
    skipped: int
    problems: list[str]
    """The first few. Their line numbers count from the chunk's start."""


class ChunkContent(NamedTuple):
    """The edges of a chunk.

    Their ends are indexes into `ids`, and their labels are indexes into `summary.labels`.
    """

    ids: Any
    edges: EdgeBlock
    summary: ChunkSummary


def find_files(patterns: Sequence[str]) -> list[str]:
    found = []
    for pattern in patterns:
        system, path = fsspec.core.url_to_fs(pattern)
        if system.isdir(path):
            paths = [
                each for each in system.find(path) if not PurePath(each).name.startswith(("_", "."))
            ]
        else:
            paths = [path] if system.exists(path) else system.glob(path)
        if not paths:
            raise MissingFile(f"the workers find no file {pattern}")
        found += [system.unstrip_protocol(each) for each in sorted(paths)]
    return list(dict.fromkeys(found))


def _open_file(path: str) -> Any:
    system, own = fsspec.core.url_to_fs(path)
    return system.open(own, "rb")


def split_file(path: str, options: LoadOptions, size: int) -> list[FileChunk]:
    name = PurePath(path).name
    with _open_file(path) as file:
        start, length = file.read(rdf.FILE_START), file.seek(0, 2)
        if (format := detect_format(name, start, options.format)) == "parquet":
            return _split_row_groups(path, file, size)
    if find_decompressor(start) or b"\0" in start[:200] or not start.strip():
        return [FileChunk(path, format, 5 * length)]
    dialect, first = None, 0
    if format == "csv":
        marked = 3 * start.startswith(b"\xef\xbb\xbf")
        head = start[marked : start.rfind(b"\n") + 1]
        if length <= size or (not head.isascii() and options.encoding) or _OPEN_QUOTE.search(head):
            return [FileChunk(path, format, length)]
        dialect = Sniffer(head, name, options, LoadNotes(False)).dialect()
        first = marked + dialect.start
    parts = (range(at, min(at + size, length)) for at in range(first, length, size))
    prefix = rdf.blank_prefix(start, length)
    return [FileChunk(path, format, len(part), part, dialect, prefix) for part in parts]


def _split_row_groups(path: str, file: Any, size: int) -> list[FileChunk]:
    try:
        metadata = pq.read_metadata(file)
    except (OSError, pa.ArrowException) as error:
        raise LoadError(f"cannot read {path}: {error}") from None
    chunks, first, held = [], 0, 0
    for at in range(metadata.num_row_groups):
        held += metadata.row_group(at).num_rows * _BYTES_PER_ROW
        if held >= size or at == metadata.num_row_groups - 1:
            chunks.append(FileChunk(path, "parquet", held, range(first, at + 1)))
            first, held = at + 1, 0
    return chunks


def read(chunk: FileChunk, options: LoadOptions, memory_mb: float | None = None) -> ChunkContent:
    name, load_notes = PurePath(chunk.path).name, LoadNotes(skips=True)
    try:
        with _open_file(chunk.path) as file:
            expansion_limit = ExpansionLimit(name, file.seek(0, 2), memory_mb)
            file.seek(0)
            if chunk.format == "parquet":
                options.allow_only({*FOR_TABLES, "prefix_ids", "weights"}, "Parquet")
                return _read_table(
                    read_parquet(file, expansion_limit, load_notes, chunk.part), options, 0
                )
            data = (
                _read_lines(file, chunk.part)
                if chunk.part
                else decompress(file.read(), expansion_limit)
            )
        lines = data.count(b"\n")
        if chunk.format in ("nt", "nq"):  # a stray byte spoils one line, not the file
            is_plain = options.encoding is None and b"\0" not in data[:200]
            data = (
                data.removeprefix(b"\xef\xbb\xbf")
                if is_plain
                else as_utf8(data, name, options.encoding)
            )
            return _read_triples(
                data, name, chunk.blank_prefix or rdf.blank_prefix(data, len(data)), options
            )
        if chunk.format != "csv":
            raise LoadError(f"a cluster reads N-Triples, N-Quads, Parquet and CSV, but not {name}")
        options.allow_only(
            {*FOR_TABLES, *FOR_DELIMITED, "prefix_ids", "encoding", "weights"}, "CSV"
        )
        dialect = chunk.dialect and chunk.dialect._replace(start=0)
        if not data.strip():
            return _build_content([], [], [], None, options, ChunkSummary(lines, [], 0, []))
        table = DelimitedTable(
            as_utf8(data, name, options.encoding), name, options, load_notes, dialect
        )
        return _read_table(table, options, lines)
    except LoadError as error:  # this cannot be skipped, so the client will raise it
        return _build_content([], [], [], None, options, ChunkSummary(0, [], -1, [str(error)]))
    except TraverseError:
        raise
    except (OSError, pa.ArrowException) as error:
        raise LoadError(f"cannot read {chunk.path}: {error}") from None


def _read_lines(file: Any, part: range) -> bytes:
    """Return the lines that start in `part`."""
    file.seek(max(part.start - 1, 0))
    if part.start:
        file.readline()
    data: bytes = file.read(max(part.stop - file.tell(), 0))
    return data + file.readline() if data and not data.endswith(b"\n") else data


def _summarize(lines: int, load_notes: LoadNotes) -> ChunkSummary:
    return ChunkSummary(lines, [], len(load_notes.skipped), load_notes.skipped[:_PROBLEMS_KEPT])


def _read_triples(data: bytes, name: str, prefix: str, options: LoadOptions) -> ChunkContent:
    oxigraph, load_notes = rdf.import_oxigraph(), LoadNotes(skips=True)
    tails, labels, heads, lone = [], [], [], []
    resources = (oxigraph.NamedNode, oxigraph.BlankNode)
    for subject, predicate, value, _ in rdf.parse_quads(
        data, "nq", partial(rdf.reject, load_notes, name)
    ):
        if type(value) in resources:
            tails.append(rdf.id_of(subject, prefix))
            heads.append(rdf.id_of(value, prefix))
            labels.append(predicate.value)
        else:
            lone.append(rdf.id_of(subject, prefix))
    summary = _summarize(data.count(b"\n"), load_notes)
    content = _build_content([tails, heads], lone, labels, None, options, summary)
    content.edges.is_set = True
    return content


def _read_table(table: SourceTable, options: LoadOptions, lines: int) -> ChunkContent:
    roles = assign_roles(table.names, options, table.name, table.header_hint)
    table.options = options
    if table.is_bipartite and not options.prefix_ids:
        raise LoadError(
            f"{table.name} says that it is bipartite; pass source_label=, target_label= "
            "and prefix_ids=True"
        )

    def attempt(table: SourceTable) -> ChunkContent:
        vertices = edges = table
        if KIND in table.names:
            kinds = table.identifiers(KIND)
            vertices, edges = (table.only(rows_where(pc.equal(kinds, each))) for each in KIND_NAMES)
        lone, ends, records = [], [], None
        labels: Any = []
        if roles.id and (KIND in table.names or not roles.source):
            lone = _read_ids(vertices, roles.id, options, options.label)
        if roles.source and roles.target:
            ends.append(_read_ids(edges, roles.source, options, options.source_label))
            ends.append(_read_ids(edges, roles.target, options, options.target_label))
            labels = roles.label and edges.identifiers(roles.label).cast(pa.string())
        if roles.weight:
            columns.fill_weights(records := np.empty(edges.rows, NEW_EDGE), edges, roles.weight)
        return _build_content(
            ends, lone, labels, records, options, _summarize(lines, table.load_notes)
        )

    return retry_without_bad_rows(table, attempt)


def _read_ids(table: SourceTable, name: str, options: LoadOptions, label: str | None) -> Arrow:
    column = table.identifiers(name)
    columns.require_filled(table, name, column)
    if not (is_text(column.type) or pa.types.is_integer(column.type)):
        found = columns.dictionary_encode(table, name)
        column = pa.chunked_array([pa.array(map(str, found.values), pa.string()).take(found.codes)])
    if options.prefix_ids and label is None:
        raise LoadError("prefix_ids puts a label before each id, so it needs the labels")
    for prefix in filter(None, (parse_header(name).group, options.prefix_ids and label)):
        column = pc.binary_join_element_wise(prefix, column.cast(pa.string()), ":")
    return column


def _build_content(
    ends: list[Any],
    lone: Any,
    labels: Any,
    records: Array | None,
    options: LoadOptions,
    summary: ChunkSummary,
) -> ChunkContent:
    given = [
        x if isinstance(x, pa.ChunkedArray) else pa.chunked_array([x], pa.string())
        for x in (*ends, lone)
    ]
    ids, places = encode_ids(given)
    count = len(ends[0]) if ends else 0
    default = options.label or DEFAULT_LABELS[EDGE]
    if labels is None:
        summary.labels, codes = [default] * bool(count), np.zeros(count, np.int32)
    else:
        named = pa.chunked_array([labels], pa.string()) if isinstance(labels, list) else labels
        named = named.fill_null(default).combine_chunks().dictionary_encode()
        summary.labels, codes = named.dictionary.to_pylist(), named.indices.to_numpy()
    weights = _apply_rules(options.weights, summary.labels, 1.0, "weights").take(codes)
    if records is not None:
        weights = np.where(records["form"] == UNWEIGHTED, weights, records["weight"])
    edges = EdgeBlock(places[:count], places[count : 2 * count], codes, weights)
    return ChunkContent(ids, edges, summary)


def _apply_rules(
    given: Mapping[str, float] | None, names: list[str], default: float, option: str
) -> Array:
    found = map(rdf.NameRules(given, option), names)
    return np.array([default if each is None else each for each in found], np.float64)


def initial_activations(ids: Any, rules: Mapping[str, float] | None) -> Array | None:
    return None if rules is None else _apply_rules(rules, ids.to_pylist(), 0.0, "activations")
