"""Post-processing: normalising and ordering scores that stay spread over the cluster."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traverse._util.arrays import largest_with_ties
from traverse._util.progress import Progress
from traverse.distributed.cluster import Future
from traverse.distributed.partition_set import PartitionSet
from traverse.distributed.partitions import Frontier, PartitionVertices, rows_by_group
from traverse.distributed.storage import create_empty_directory, write_table

_ORDER = [("score", "descending"), ("length", "ascending"), ("id", "ascending")]
_SAMPLE = 256


def to_table(vertices: PartitionVertices, frontier: Frontier) -> Any:
    """Return a table of id, score and bulk."""
    ids = vertices.ids.take(frontier.rows)
    return pa.table({"id": ids, "score": frontier.scores(), "bulk": frontier.counts()})


def sort_by_score(table: Any, count: int | None = None) -> Any:
    """Sort the best first.

    Ties go by the length of the id and then by its text, which puts integers in order.
    """
    keyed = table.append_column("length", pc.utf8_length(table["id"]))
    if count is None or count >= len(table):
        return table.take(pc.sort_indices(keyed, _ORDER))
    return table.take(pc.select_k_unstable(keyed, count, _ORDER))


def keep_top(graph: PartitionSet, frontier: list[Future], count: int | None) -> list[Future]:
    cluster = graph.cluster
    if count is None:
        return cluster.map_partitions(_divide_scores, frontier, divisor=1.0)
    leaders = cluster.map_partitions(
        _top_of_partition, range(len(graph)), graph.vertices, frontier, count=count
    )
    best = cluster.map_partitions(_merge_tops, [leaders], count=count)
    return cluster.map_partitions(_rows_of_partition, range(len(graph)), best * len(graph))


def _top_of_partition(
    partition: int, vertices: PartitionVertices, frontier: Frontier, count: int
) -> Any:
    scores = frontier.scores()
    at = largest_with_ties(scores, count) if count and len(scores) else np.arange(0)
    table = to_table(vertices, Frontier(rows := frontier.rows[at], scores[at]))
    table = table.append_column("row", pa.array(rows, pa.int64()))
    return sort_by_score(
        table.append_column("partition", pa.array(np.full(len(at), partition))), count
    )


def _merge_tops(leaders: list[Any], count: int) -> Any:
    return sort_by_score(pa.concat_tables(leaders), count)


def _rows_of_partition(partition: int, best: Any) -> Frontier:
    own = best.filter(pc.equal(best["partition"], partition)).sort_by("row")
    return Frontier(own["row"].to_numpy(), own["score"].to_numpy())


def normalise(graph: PartitionSet, frontier: list[Future], by: str) -> list[Future]:
    found = graph.cluster.collect(_norm, frontier, by=by)
    divisor = max(found) if by == "max" else sum(found)
    return graph.cluster.map_partitions(_divide_scores, frontier, divisor=divisor or 1.0)


def _norm(frontier: Frontier, by: str) -> float:
    sizes = np.abs(frontier.scores())
    return float(sizes.max(initial=0) if by == "max" else sizes.sum())


def _divide_scores(frontier: Frontier, divisor: float) -> Frontier:
    return Frontier(frontier.rows, frontier.scores() / divisor)


def write_parquet(
    graph: PartitionSet, frontier: list[Future], directory: str, is_ordered: bool, shown: Progress
) -> None:
    """Write a file for each partition.

    For ordered output, each file takes one range of scores, and the ranges are chosen from a
    sample.
    """
    cluster, count = graph.cluster, len(graph)
    cluster.collect(create_empty_directory, [directory])
    tables = cluster.map_partitions(to_table, graph.vertices, frontier)
    pieces = [[each] for each in tables]
    if is_ordered:
        sample = np.concatenate(cluster.collect(_sample, frontier))
        bounds = np.quantile(-sample if len(sample) else [0], np.arange(1, count) / count)
        pieces = cluster.shuffle(
            cluster.map_partitions(_split_by_range, tables, bounds=bounds), count
        )
    shown.expect(count)
    cluster.wait(
        cluster.map_partitions(
            _write_file, range(count), pieces, directory=directory, is_ordered=is_ordered
        ),
        shown,
    )


def _sample(frontier: Frontier) -> Any:
    return frontier.scores()[:: len(frontier.rows) // _SAMPLE + 1].copy()


def _split_by_range(table: Any, bounds: Any) -> list[Any]:
    ranges = bounds.searchsorted(-table["score"].to_numpy())
    return [table.take(rows) for rows in rows_by_group(ranges, len(bounds) + 1)]


def _write_file(number: int, pieces: list[Any], directory: str, is_ordered: bool) -> None:
    table = sort_by_score(pa.concat_tables(pieces)) if is_ordered else pa.concat_tables(pieces)
    write_table({"id": table["id"], "score": table["score"]}, directory, f"part-{number:05}")
