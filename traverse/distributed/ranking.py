"""Post-processing: normalising and ordering scores that stay spread over the cluster."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traverse._util.arrays import largest_with_ties
from traverse._util.progress import Progress
from traverse.distributed.cluster import Future
from traverse.distributed.partition_set import Partitions
from traverse.distributed.partitions import Frontier, Vertices, rows_by_group
from traverse.distributed.storage import claim, write_table

_ORDER = [("score", "descending"), ("length", "ascending"), ("id", "ascending")]
_SAMPLE = 256


def named(vertices: Vertices, frontier: Frontier) -> Any:
    """Return a table of id, score and bulk."""
    ids = vertices.ids.take(frontier.rows)
    return pa.table({"id": ids, "score": frontier.scores(), "bulk": frontier.counts()})


def ordered(table: Any, count: int | None = None) -> Any:
    """Best first. Ties go by length of id and then by its text, so numbers come in order."""
    keyed = table.append_column("length", pc.utf8_length(table["id"]))
    if count is None or count >= len(table):
        return table.take(pc.sort_indices(keyed, _ORDER))
    return table.take(pc.select_k_unstable(keyed, count, _ORDER))


def top(graph: Partitions, frontier: list[Future], count: int | None) -> list[Future]:
    cluster = graph.cluster
    if count is None:
        return cluster.each(_scaled, frontier, divisor=1.0)
    leaders = cluster.each(_leaders, range(len(graph)), graph.vertices, frontier, count=count)
    best = cluster.each(_best, [leaders], count=count)
    return cluster.each(_own, range(len(graph)), best * len(graph))


def _leaders(partition: int, vertices: Vertices, frontier: Frontier, count: int) -> Any:
    scores = frontier.scores()
    at = largest_with_ties(scores, count) if count and len(scores) else np.arange(0)
    table = named(vertices, Frontier(rows := frontier.rows[at], scores[at]))
    table = table.append_column("row", pa.array(rows, pa.int64()))
    return ordered(table.append_column("partition", pa.array(np.full(len(at), partition))), count)


def _best(leaders: list[Any], count: int) -> Any:
    return ordered(pa.concat_tables(leaders), count)


def _own(partition: int, best: Any) -> Frontier:
    own = best.filter(pc.equal(best["partition"], partition)).sort_by("row")
    return Frontier(own["row"].to_numpy(), own["score"].to_numpy())


def normalised(graph: Partitions, frontier: list[Future], by: str) -> list[Future]:
    found = graph.cluster.gather(graph.cluster.each(_norm, frontier, by=by))
    divisor = max(found) if by == "max" else sum(found)
    return graph.cluster.each(_scaled, frontier, divisor=divisor or 1.0)


def _norm(frontier: Frontier, by: str) -> float:
    sizes = np.abs(frontier.scores())
    return float(sizes.max(initial=0) if by == "max" else sizes.sum())


def _scaled(frontier: Frontier, divisor: float) -> Frontier:
    return Frontier(frontier.rows, frontier.scores() / divisor)


def write_parquet(
    graph: Partitions, frontier: list[Future], directory: str, is_ordered: bool, shown: Progress
) -> None:
    """To order them, each file takes a range of scores. A sample of them sets the ranges."""
    cluster, count = graph.cluster, len(graph)
    cluster.gather(cluster.each(claim, [directory]))
    tables = cluster.each(named, graph.vertices, frontier)
    pieces = [[each] for each in tables]
    if is_ordered:
        sample = np.concatenate(cluster.gather(cluster.each(_sample, frontier)))
        bounds = np.quantile(-sample if len(sample) else [0], np.arange(1, count) / count)
        pieces = cluster.shuffled(cluster.each(_by_range, tables, bounds=bounds), count)
    shown.expect(count)
    cluster.finish(
        cluster.each(_write, range(count), pieces, directory=directory, is_ordered=is_ordered),
        shown,
    )


def _sample(frontier: Frontier) -> Any:
    return frontier.scores()[:: len(frontier.rows) // _SAMPLE + 1].copy()


def _by_range(table: Any, bounds: Any) -> list[Any]:
    ranges = bounds.searchsorted(-table["score"].to_numpy())
    return [table.take(rows) for rows in rows_by_group(ranges, len(bounds) + 1)]


def _write(number: int, pieces: list[Any], directory: str, is_ordered: bool) -> None:
    table = ordered(pa.concat_tables(pieces)) if is_ordered else pa.concat_tables(pieces)
    write_table({"id": table["id"], "score": table["score"]}, directory, f"part-{number:05}")
