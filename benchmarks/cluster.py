"""The MapReduce paper's two experiments, with every vertex active, on a local Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyarrow.parquet as pq
from distributed import Client
from scipy import sparse

from benchmarks.generate import Dataset, generate
from benchmarks.measure import Timing, require_equal, timed
from benchmarks.workspace import Workspace
from traverse.activation import Retention
from traverse.distributed import PartitionedGraph, load
from traverse.distributed.cluster import local_cluster

MODEL = Retention(retention=0.5, pulses=5)
"""Unlike the paper's `FireOnce`, it keeps every vertex sending in every pulse."""


def _graph(space: Workspace, millions: float) -> Dataset:
    edges = round(millions * 1_000_000 * space.scale)
    return generate(space.root, edges // 10, edges)


@contextmanager
def _client(workers: int, **settings: Any) -> Iterator[Any]:
    with local_cluster(workers, **settings) as cluster, Client(cluster) as client:
        yield client


@cache
def _expected(data: Dataset, direction: str) -> list[tuple[int, float]]:
    tails, heads, weights = (column.to_numpy() for column in pq.read_table(data.edges).columns)
    size = data.vertex_count
    matrix = sparse.csr_array((weights, (tails, heads)), (size, size))
    matrix = matrix + matrix.T if direction == "both" else matrix
    totals, loops, state = matrix.sum(axis=1), matrix.diagonal(), np.ones(size)
    for _ in range(MODEL.pulses):
        shares = np.divide(state / 2, totals, np.zeros(size), where=totals > 0)
        state = state / np.where(totals > 0, 2, 1) + shares @ matrix - shares * loops
    return [(int(each), state[each]) for each in np.argsort(-state)[:10]]


def _spread(graph: PartitionedGraph, data: Dataset, direction: str = "out") -> float:
    seconds, best = timed(graph.V().spread(MODEL, direction=direction).top(10).id_().scored)
    require_equal("the cluster and SciPy", best, _expected(data, direction))
    print(f"  {graph}: {np.mean(graph.shuffled_bytes) / 1e6:,.0f} MB shuffled in each pulse")
    return seconds


def by_size(space: Workspace) -> Iterator[Timing]:
    times: dict[str, dict[str, list[float]]] = {"load": {}, "five pulses": {}, "both": {}}
    with _client(2) as client:
        for data in [_graph(space, 0.1), _graph(space, 5), _graph(space, 15), _graph(space, 50)]:
            _expected(data, "out")
            loading, graph = timed(lambda: load(data.edges, client))  # noqa: B023
            with graph:
                pulses = _spread(graph, data)
            if data.edge_count > 100_000 * space.scale:  # the first only starts the workers up
                for work, seconds in zip(times, (loading, pulses, loading + pulses), strict=True):
                    times[work][f"{data.edge_count:,} edges"] = [seconds]
    yield from (Timing(f"two workers: {work}", seconds) for work, seconds in times.items())


def by_workers(space: Workspace) -> Iterator[Timing]:
    data = _graph(space, 50)
    seconds: dict[int, list[float]] = {2: [], 1: []}
    with TemporaryDirectory(dir=space.root) as folder:
        with _client(2) as client, load(data.edges, client) as graph:
            graph.save(saved := Path(folder, "graph"))
        for _, workers in product(range(5), seconds):  # in turns, so a slow minute hits both
            with _client(workers) as client, load(saved, client) as graph:
                seconds[workers].append(min(_spread(graph, data) for _ in range(2)))
    by_name = {"2 workers": seconds[2], "1 worker": seconds[1]}
    yield Timing(f"five pulses over {data.edge_count:,} edges", by_name)


def beyond_memory(space: Workspace) -> Iterator[Timing]:
    data, limit = _graph(space, 50), 800_000_000
    with _client(2, memory_limit=limit) as client:
        loading, graph = timed(lambda: load(data.edges, client, partitions=24))
        with graph:
            pulses = _spread(graph, data, "both")
            parts = graph._partitions
            keys = [each.key for each in (*parts.vertices, *parts.outgoing, *parts.incoming)]
            held = sum(client.nbytes(keys, summary=False).values())
        print(
            f"  the graph takes {held / 1e6:,.0f} MB; the workers may have {2 * limit / 1e6:,.0f}"
        )
    yield Timing(
        "beyond the workers' memory", {"load": [loading], "five pulses, both ways": [pulses]}
    )
