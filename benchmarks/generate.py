"""The seeded power-law graph that the benchmarks run on, as two Parquet files."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from traverse._util.arrays import Array

SEED = 20100
TAIL_EXPONENT, HEAD_EXPONENT = 0.5, 0.75


@dataclass(frozen=True)
class Dataset:
    """Vertices have `id`, `name` and `age`; edges have `source`, `target` and `weight`."""

    folder: Path
    vertex_count: int
    edge_count: int

    @property
    def vertices(self) -> Path:
        return self.folder / "vertices.parquet"

    @property
    def edges(self) -> Path:
        return self.folder / "edges.parquet"


def generate(root: Path, vertex_count: int, edge_count: int) -> Dataset:
    """Write the graph under `root`, unless it is there already."""
    data = Dataset(root / f"{vertex_count}-{edge_count}", vertex_count, edge_count)
    if data.edges.exists():
        return data
    data.folder.mkdir(parents=True, exist_ok=True)
    random = np.random.default_rng(SEED)
    vertices = {
        "id": np.arange(vertex_count),
        "name": [f"person {number}" for number in range(vertex_count)],
        "age": random.integers(18, 90, vertex_count),
    }
    pq.write_table(pa.table(vertices), data.vertices)
    edges = {
        "source": _by_rank(random, vertex_count, edge_count, TAIL_EXPONENT),
        "target": _by_rank(random, vertex_count, edge_count, HEAD_EXPONENT),
        "weight": random.random(edge_count),
    }
    unfinished = data.edges.with_suffix(".partial")
    pq.write_table(pa.table(edges), unfinished)
    unfinished.rename(data.edges)
    return data


def _by_rank(random: np.random.Generator, vertex_count: int, draws: int, exponent: float) -> Array:
    """Draw vertices with probability proportional to rank ** -exponent, the ranks shuffled."""
    chances = np.arange(1, vertex_count + 1) ** -exponent
    ranks = random.choice(vertex_count, draws, p=chances / chances.sum())
    return random.permutation(vertex_count).take(ranks)


def with_cities_and_times(data: Dataset) -> Dataset:
    """Return the same graph with a `city` on each vertex, and a time `ts` on each edge."""
    more = Dataset(data.folder / "workload", data.vertex_count, data.edge_count)
    if not more.edges.exists():
        more.folder.mkdir(exist_ok=True)
        random = np.random.default_rng(SEED + 1)
        cities = pa.array([f"city {number}" for number in range(500)])
        city = cities.take(random.integers(len(cities), size=data.vertex_count))
        pq.write_table(pq.read_table(data.vertices).append_column("city", city), more.vertices)
        times = pa.array(random.integers(1_500_000_000, 1_700_000_000, data.edge_count))
        unfinished = more.edges.with_suffix(".partial")
        pq.write_table(pq.read_table(data.edges).append_column("ts", times), unfinished)
        unfinished.rename(more.edges)
    return more
