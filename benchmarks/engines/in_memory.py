"""SciPy's CSR arrays and NetworkX, which hold the whole graph in memory."""

import heapq
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

import networkx
import numpy as np
import pyarrow.parquet as pq
from scipy import sparse

from benchmarks.engines.base import Ranking
from benchmarks.generate import Dataset
from traverse._util.arrays import Array


class _InMemory:
    def __init__(self, path: Path) -> None:
        pass

    def close(self) -> None:
        pass


def _best(ids: Array, scores: Array) -> Ranking:
    if len(ids) > 10:
        leading = (scores >= np.partition(scores, -10)[-10]).nonzero()[0]
        ids, scores = ids[leading], scores[leading]
    order = np.lexsort((ids, -scores))[:10]
    return list(zip(ids[order].tolist(), scores[order].tolist(), strict=True))


def _matrix(data: Dataset, *, weighted: bool) -> Any:
    tails, heads, weights = (each.to_numpy() for each in pq.read_table(data.edges).columns)
    ends, shape = (tails.astype(np.int32), heads.astype(np.int32)), (data.vertex_count,) * 2
    return sparse.csr_array((weights if weighted else np.ones(len(tails)), ends), shape)


class SciPy(_InMemory):
    """A hop takes the frontier's rows and multiplies by them, which beats a sparse product."""

    def load(self, data: Dataset) -> None:
        self._weights, self._counts = _matrix(data, weighted=True), _matrix(data, weighted=False)
        self._reverse = self._counts.T.tocsr()
        vertices = pq.read_table(data.vertices)
        self._names, self._ages = vertices["name"].to_numpy(), vertices["age"].to_numpy()

    def _row(self, person: int) -> tuple[Array, Array]:
        part = slice(*self._counts.indptr[person : person + 2])
        return self._counts.indices[part], self._counts.data[part]

    def names(self, person: int) -> list[str]:
        ids, counts = self._row(person)
        return self._names[ids.repeat(counts.astype(int))].tolist()  # type: ignore[no-any-return]

    def three_hops(self, person: int) -> int:
        second = self._distinct(self._counts[self._row(person)[0]].indices)
        return len(self._distinct(self._counts[second].indices))

    def _distinct(self, ids: Array) -> Array:
        """Sorting is faster for a few ids, and a mask for many."""
        if len(ids) * 20 < len(self._ages):
            ids = np.sort(ids)
            return np.concatenate((ids[:1], ids[1:][ids[1:] != ids[:-1]]))
        is_reached = np.zeros(len(self._ages), bool)
        is_reached[ids] = True
        return is_reached.nonzero()[0]

    def older_than(self, age: int) -> int:
        return int(np.count_nonzero(self._ages > age))

    def _hop(self, matrix: object, ids: Array, scores: Array) -> tuple[Array, Array]:
        sums = scores @ matrix[ids]  # type: ignore[index]
        return (ids := (sums != 0).nonzero()[0]), sums[ids]

    def collaborative(self, person: int) -> Ranking:
        liked, counts = self._row(person)
        ids, paths = self._hop(self._counts, *self._hop(self._reverse, liked, counts))
        is_new = ~np.isin(ids, liked)
        return _best(ids[is_new], paths[is_new])

    def weighted_hops(self, seeds: list[int]) -> Ranking:
        ids, scores = np.array(seeds), np.ones(len(seeds))
        for _ in range(3):
            ids, scores = self._hop(self._weights, ids, scores)
        return _best(ids, scores)


class SciPyProduct(_InMemory):
    """The textbook way: a dense vector times the whole matrix, for each hop."""

    def load(self, data: Dataset) -> None:
        self._into = _matrix(data, weighted=True).T.tocsr()

    def weighted_hops(self, seeds: list[int]) -> Ranking:
        scores = np.bincount(seeds, minlength=self._into.shape[0]).astype(np.float64)
        for _ in range(3):
            scores = self._into @ scores
        return _best(ids := (scores != 0).nonzero()[0], scores[ids])


class NetworkX(_InMemory):
    """Parallel edges are one edge with a count, which is faster than a `MultiDiGraph`."""

    def load(self, data: Dataset) -> None:
        self._graph = graph = networkx.DiGraph()
        graph.add_nodes_from(
            (each.pop("id"), each) for each in pq.read_table(data.vertices).to_pylist()
        )
        merged = pq.read_table(data.edges).group_by(["source", "target"])
        columns = merged.aggregate([("weight", "sum"), ("weight", "count")]).to_pydict().values()
        graph.add_edges_from(
            (a, b, {"weight": w, "count": n}) for a, b, w, n in zip(*columns, strict=True)
        )

    def names(self, person: int) -> list[str]:
        nodes, edges = self._graph.nodes, self._graph.succ[person].items()
        return [nodes[head]["name"] for head, edge in edges for _ in range(edge["count"])]

    def three_hops(self, person: int) -> int:
        reached = {person}
        for _ in range(3):
            reached = set().union(*map(self._graph.successors, reached))
        return len(reached)

    def older_than(self, age: int) -> int:
        return sum(own > age for _, own in self._graph.nodes(data="age"))

    def _hop(self, lists: object, scores: dict[int, float], key: str) -> dict[int, float]:
        sums: dict[int, float] = defaultdict(float)
        for vertex, score in scores.items():
            for other, edge in lists[vertex].items():  # type: ignore[index]
                sums[other] += score * edge[key]
        return sums

    def _best(self, scores: dict[int, float]) -> Ranking:
        return heapq.nsmallest(10, scores.items(), lambda pair: (-pair[1], pair[0]))

    def collaborative(self, person: int) -> Ranking:
        liked = self._hop(self._graph._succ, {person: 1}, "count")
        paths = self._hop(self._graph._succ, self._hop(self._graph._pred, liked, "count"), "count")
        for item in liked:
            del paths[item]
        return self._best(paths)

    def weighted_hops(self, seeds: list[int]) -> Ranking:
        scores: dict[int, float] = dict(Counter(seeds))
        for _ in range(3):
            scores = self._hop(self._graph._succ, scores, "weight")
        return self._best(scores)
