"""Exact vector search, beside NumPy's product and partition of a matrix in memory."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import traverse
from benchmarks.measure import OURS, Timing, compare, timed
from benchmarks.workspace import Workspace

_COUNT, _DIMENSIONS, _SMALL_CACHE_MB = 100_000, 384, 32


def _numpy_top_ten(matrix: Any, query: Any) -> list[int]:
    """The rows have the length 1, so that their products rank as cosines do."""
    scores = matrix @ query
    best = np.argpartition(scores, -10)[-10:]
    return list(best[np.argsort(-scores[best])].tolist())


def _top_ten(g: Any, query: Any, index: str = "cosine") -> list[int]:
    return list(g.search(index, query, 10).id_().to_list())


def _unit_vectors(count: int, seed: int) -> Any:
    matrix = np.random.default_rng(seed).standard_normal((count, _DIMENSIONS), np.float32)
    return matrix / np.linalg.norm(matrix, axis=1, keepdims=True)


def _time_once(g: Any, matrix: Any, query: Any) -> float:
    seconds, answer = timed(lambda: _top_ten(g, query))
    if answer != _numpy_top_ten(matrix, query):
        raise AssertionError("traverse and NumPy found different vectors")
    return seconds


def top_ten(space: Workspace) -> Iterator[Timing]:
    matrix, queries = _unit_vectors(_COUNT, 0), list(_unit_vectors(20, 1))
    column = pa.FixedSizeListArray.from_arrays(matrix.ravel(), _DIMENSIONS)
    with TemporaryDirectory(dir=space.root) as folder:
        store, file = Path(folder, "graph"), Path(folder, "vectors.parquet")
        pq.write_table(pa.table({"id": np.arange(_COUNT), "vector": column}), file)
        with traverse.open(store) as g:
            yield Timing(f"Loading {_COUNT:,} vectors", {OURS: [timed(lambda: g.load(file))[0]]})
            seconds, _ = timed(lambda: g.create_vector_index("cosine", "vector"))
            yield Timing("Creating the index", {OURS: [seconds]})
        size = sum(each.stat().st_size for each in store.iterdir())
        print(f"The store has {size / 1e6:.0f} MB, {size / matrix.nbytes:.2f}x the raw bytes")
        with traverse.open(store) as g:
            yield Timing("First query after opening", {OURS: [_time_once(g, matrix, queries[0])]})
            yield from _time_warm(g, matrix, queries)
            yield _time_after_writes(g, matrix, queries)
        with traverse.open(store, cache_mb=_SMALL_CACHE_MB) as g:
            times = [_time_once(g, matrix, query) for query in queries[:4]]
            yield Timing(f"Top ten with a cache of {_SMALL_CACHE_MB} MB", {OURS: times[1:]})


def _time_warm(g: Any, matrix: Any, queries: list[Any]) -> list[Timing]:
    for metric in ("dot", "euclidean"):
        g.create_vector_index(metric, "vector", metric)
    engines = {
        "NumPy": lambda query: _numpy_top_ten(matrix, query),
        f"{OURS}, cosine": lambda query: _top_ten(g, query),
        f"{OURS}, dot": lambda query: _top_ten(g, query, "dot"),
        f"{OURS}, euclidean": lambda query: _top_ten(g, query, "euclidean"),
    }
    return compare("Top ten", engines, queries)


def _time_after_writes(g: Any, matrix: Any, queries: list[Any]) -> Timing:
    """Each write changes the answer, in the graph and in `matrix`."""
    seconds = []
    for row, query in zip(range(0, _COUNT, _COUNT // len(queries)), queries, strict=True):
        matrix[row] = query
        g.update_vertex(row, vector=query)
        seconds.append(_time_once(g, matrix, query))
    return Timing("Top ten after one changed vector", {OURS: seconds})
