"""The experiments of the SGDB and SemMemDB papers, on generated graphs of their sizes."""

import multiprocessing
import shutil
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.parquet as pq

import traverse
from benchmarks.activation import ACT_R, with_history
from benchmarks.generate import Dataset, generate
from benchmarks.measure import OURS, Timing, compare, one_pass, ranking, require_equal
from benchmarks.workspace import Workspace
from traverse.engine.limits import process_memory


def _watched(work: Callable[[], Any]) -> tuple[Any, float]:
    peak = [0]

    def watch() -> None:
        while True:
            peak[0] = max(peak[0], process_memory())
            time.sleep(0.01)

    threading.Thread(target=watch, daemon=True).start()
    return work(), peak[0] / 1e6


def _in_new_process(work: Callable[[], Any]) -> tuple[Any, float]:
    """Return the result, and the most anonymous memory that the process had, in MB. Linux only."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_watched, work).result()


def _sized(space: Workspace, vertices: float, edges: float) -> Workspace:
    return space.on(generate(space.root, round(vertices * space.scale), round(edges * space.scale)))


def _sgdb_queries(
    store: Path, data: Dataset
) -> tuple[list[Timing], list[tuple[Any, float]], float]:
    random, timings, samples = np.random.default_rng(6), {}, []
    with traverse.open(store, cache_mb=256) as g:

        def weights(ids: list[int]) -> float:
            return float(g.V(ids).e_both().values("weight").sum_().next())

        for size in (10, 100, 1000, 10_000):
            lists = [random.choice(data.vertex_count, size, False).tolist() for _ in range(10)]
            timings[f"{size:,} vertices"], sums = one_pass(weights, lists)
            samples.append((lists[0], sums[0]))
        pairs = random.choice(data.vertex_count, (100, 2), False).tolist()
        seconds, found = one_pass(lambda pair: g.V(pair).connections(10).to_list(), pairs)
    connecting = Timing(
        "connections of two random vertices", {OURS: seconds, "mean": [float(np.mean(seconds))]}
    )
    return (
        [Timing("weighted edges, both ways, of", timings), connecting],
        samples,
        np.mean(list(map(bool, found))),
    )  # type: ignore[return-value]


def sgdb(space: Workspace) -> Iterator[Timing]:
    large, seconds = _sized(space, 3.3e6, 91e6), {}
    for each in (space, large):
        loading, peak = _in_new_process(partial(each.load, OURS))
        seconds[f"{each.data.edge_count:,} edges"] = [loading]
        print(f"  loading {each.data.edge_count:,} edges takes {peak:,.0f} MB")
    yield Timing("load from Parquet", seconds)
    (timings, samples, share), peak = _in_new_process(
        partial(_sgdb_queries, large.folder(OURS) / "db", large.data)
    )
    edges = pq.read_table(large.data.edges)
    for ids, total in samples:
        times = sum(
            np.isin(edges[end].to_numpy(), ids).astype(float) for end in ("source", "target")
        )
        require_equal("summed weights", total, float(times @ edges["weight"].to_numpy()))
    yield from timings
    print(f"  {share:.0%} of pairs connect; with a 256 MB cache the process takes {peak:,.0f} MB")


def semmemdb(space: Workspace) -> Iterator[Timing]:
    """The paper varies the query's depth, the network's size, and the query's size."""
    for share in (0.2, 0.5, 1):
        own = _sized(space, 3.9e6 * share, 13.8e6 * share)
        with with_history(own, round(7.9e6 * share * space.scale)) as (g, queries):
            for size in (1, 10, 100, 1000, 10_000) if share == 1 else (1000,):
                work = f"ActR on {own.data.edge_count:,} edges from {size:,} seeds"
                yield from compare(
                    work, queries, [own.people(size, seed) for seed in range(10)], tidy=ranking
                )[1:]
            if share == 1:
                yield _iterations(g, own)
        shutil.rmtree(own.folder(OURS))


def _iterations(g: traverse.Graph, space: Workspace) -> Timing:
    """Each query is the three seeds and the whole result of the one before."""
    firsts = [dict.fromkeys(space.people(3, seed), 1.0) for seed in range(10)]
    queries, timings = firsts, {}
    for turn in (1, 2, 3):
        for _ in range(2):
            seconds, found = one_pass(
                lambda seeds: g.seeds(seeds).spread(ACT_R).top().id_().scored(), queries
            )
        timings[f"{turn}: {np.median(list(map(len, found))):,.0f} results"] = seconds
        queries = [dict(result) | first for result, first in zip(found, firsts, strict=True)]
    return Timing("ActR from three seeds, fed back, warm", timings)
