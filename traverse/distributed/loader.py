"""Pre-processing: from chunks of files to partitions, with each id replaced by a number.

Ids go to their partitions, which number them and send the numbers back. Edges then go to the
partitions of their tails.
"""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from traverse._util.arrays import NO_ROWS, Array
from traverse._util.progress import Progress
from traverse.datatypes.elements import DEFAULT_LABELS, VERTEX
from traverse.distributed import file_chunks
from traverse.distributed.cluster import Cluster, Future
from traverse.distributed.partition_set import PartitionSet
from traverse.distributed.partitions import (
    ROW_BITS,
    EdgeBlock,
    PartitionEdges,
    PartitionVertices,
    build_adjacency,
    encode_ids,
    partition_of,
    rows_by_group,
)
from traverse.errors import LimitExceeded, LoadError
from traverse.io.options import SKIP_HINT, LoadNotes, LoadOptions, LoadReport
from traverse.io.read.rdf import NameRules

MOST_PARTITIONS = 4096
_PARTITION_BYTES = 96 << 20
_MOST_LABELS = 1 << 16
_PROBLEMS_KEPT = 100


def load_partitions(
    cluster: Cluster,
    patterns: Sequence[str],
    options: LoadOptions,
    activations: Mapping[str, float] | None,
    count: int | None,
    memory_mb: float | None,
    shown: Progress,
) -> tuple[PartitionSet, LoadReport]:
    """Have the workers read the files and build `count` partitions."""
    (paths,) = cluster.collect(file_chunks.find_files, [list(patterns)])
    cut = cluster.collect(
        file_chunks.split_file, paths, options=options, size=file_chunks.CHUNK_BYTES
    )
    chunks = [chunk for some in cut for chunk in some]
    if count is None:
        turns = sum(chunk.size for chunk in chunks) // _PARTITION_BYTES // cluster.threads + 1
        count = min(turns * cluster.threads, MOST_PARTITIONS)
    shown.expect(len(chunks) + count)
    readers = [partial(file_chunks.read, chunk, options, memory_mb) for chunk in chunks]
    contents = cluster.map_partitions(_read_and_split, readers, count=count)
    labels, report = _review_chunks(
        cluster, chunks, cluster.take_item(contents, count + 1), options, shown
    )

    numbered = cluster.map_partitions(
        _number_vertices, cluster.shuffle(contents, count), rules=activations
    )
    vertices = cluster.take_item(numbered, len(chunks))
    local, numbers = cluster.take_item(contents, count), cluster.shuffle(numbered, len(chunks))
    pieces = cluster.shuffle(
        cluster.map_partitions(_renumber_edges, local, numbers, labels=labels), count
    )
    nothing = [EdgeBlock(NO_ROWS, NO_ROWS, np.empty(0, np.uint16), np.empty(0))]
    lists = cluster.map_partitions(
        build_adjacency, range(count), vertices, [each or nothing for each in pieces]
    )
    del contents, numbered, local, numbers, pieces  # Dask frees each as soon as it has been used
    cluster.wait(lists, shown)
    graph = PartitionSet(cluster, vertices, lists, labels)
    labelled = {options.source_label, options.target_label} - {None, DEFAULT_LABELS[VERTEX]}
    if len(labelled) == 2 and not options.prefix_ids:
        _require_distinct_ends(graph, options)
    vertex_count, edge_count = graph.counts()
    return graph, LoadReport(edge_count, vertex_count, edge_count, *report)


def _require_distinct_ends(graph: PartitionSet, options: LoadOptions) -> None:
    cluster = graph.cluster
    heads = cluster.shuffle(
        cluster.map_partitions(_split_heads, graph.outgoing, count=len(graph)), len(graph)
    )
    for clashes in cluster.collect(_find_head_that_is_tail, graph.vertices, graph.outgoing, heads):
        if clashes:
            raise LoadError(
                f"the id {clashes[0]!r} is both a {options.source_label!r} and a "
                f"{options.target_label!r}. If these are different things, pass prefix_ids=True"
            )


def _split_heads(lists: PartitionEdges, count: int) -> list[Array]:
    return np.split(
        lists.far.astype(np.uint32), lists.far.searchsorted(np.arange(1, count) << ROW_BITS)
    )


def _find_head_that_is_tail(
    vertices: PartitionVertices, lists: PartitionEdges, heads: list[Array]
) -> Any:
    rows = np.concatenate(heads)
    return vertices.ids.take(rows[np.diff(lists.offsets)[rows] > 0][:1]).to_pylist()


def _review_chunks(
    cluster: Cluster,
    chunks: list[file_chunks.FileChunk],
    summaries: list[Future],
    options: LoadOptions,
    shown: Progress,
) -> tuple[list[str], tuple[tuple[str, ...], tuple[str, ...]]]:
    """Raise at the first bad line, unless those are skipped.

    Return the labels, and the notes and skipped lines for the report.
    """
    load_notes, labels, skipped = LoadNotes(options.skip_bad_rows), set(), 0
    lines_before: dict[str, int] = {}
    for chunk, future in zip(chunks, summaries, strict=True):
        (summary,), before = cluster.gather([future]), lines_before.get(chunk.path, 0)
        for problem in summary.problems:
            problem = re.sub(
                r"(?<=, line )\d+", partial(_shift_line_number, before), problem, count=1
            )
            if summary.skipped < 0:
                raise LoadError(problem)
            if not options.skip_bad_rows:
                raise LoadError(problem + SKIP_HINT * bool(summary.labels))
            load_notes.reject(problem)
        lines_before[chunk.path] = before + summary.lines
        labels.update(summary.labels)
        skipped += summary.skipped
        shown.advance(1)
    if len(labels) > _MOST_LABELS:
        raise LimitExceeded(
            f"a graph has at most {_MOST_LABELS:,} edge labels, not {len(labels):,}"
        )
    if skipped:
        load_notes.note(f"{skipped:,} bad lines are skipped")
    for chunk in (each for each in chunks if not each.size):
        load_notes.note(f"{chunk.path} is empty")
    rules = NameRules(options.weights, "weights")
    for label in labels:
        rules(label)
    rules.note_unused(load_notes)
    return sorted(labels), (tuple(load_notes.notes), tuple(load_notes.skipped[:_PROBLEMS_KEPT]))


def _shift_line_number(lines: int, found: re.Match[str]) -> str:
    return str(int(found[0]) + lines)


def _read_and_split(read: Any, count: int) -> list[Any]:
    """Return a chunk's ids for each partition, then its edges by places in those, and a summary."""
    ids, edges, summary = read()
    groups = rows_by_group(partition_of(ids, count), count)
    places = np.empty(len(ids), np.int32)
    places[np.concatenate(groups)] = np.arange(len(ids))
    edges.near, edges.far = places.take(edges.near), places.take(edges.far)
    return [*(ids.take(rows) for rows in groups), [edges, summary.labels], summary]


def _number_vertices(pieces: list[Any], rules: Mapping[str, float] | None) -> list[Any]:
    """Return the row of each id for each chunk, and then the partition's vertices."""
    ids, places = encode_ids(pieces)
    ids = ids.cast(pa.large_string())
    rows = np.split(places, np.cumsum([len(each) for each in pieces], dtype=int))
    return [*rows[:-1], PartitionVertices(ids, file_chunks.initial_activations(ids, rules))]


def _renumber_edges(local: list[Any], rows: list[Array], labels: list[str]) -> list[EdgeBlock]:
    edges, own_labels = local
    numbers = np.concatenate(
        [some.astype(np.int64) | at << ROW_BITS for at, some in enumerate(rows)]
    )
    code_of = {label: code for code, label in enumerate(labels)}
    codes = np.array([code_of[label] for label in own_labels], np.uint16).take(edges.labels)
    ends = numbers.take(edges.near), numbers.take(edges.far)
    return EdgeBlock(*ends, codes, edges.weights, edges.is_set).split_by_partition(len(rows))
