"""Two other embedded Gremlin engines, both in Rust. They get graphs with no parallel edges."""

import heapq
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import graphersal
import pyarrow.parquet as pq
import rocksgraph

import traverse
from benchmarks.engines.base import Ranking
from benchmarks.generate import Dataset


def _best_new(paths: Mapping[Any, int], liked: list[Any]) -> Ranking:
    seen = set(liked)
    new = ((int(item), count) for item, count in paths.items() if item not in seen)
    return heapq.nsmallest(10, new, lambda pair: (-pair[1], pair[0]))


class Graphersal:
    """It runs in memory."""

    def __init__(self, path: Path) -> None:
        self._file = path.with_suffix(".graphml")

    def load(self, data: Dataset) -> None:
        if not self._file.exists():
            with traverse.open() as g:
                g.load(data.vertices, label="person")
                g.load(data.edges, label="likes")
                g.export(self._file)
        self._run: Any = graphersal.Graph.from_graphml(str(self._file)).execute

    def close(self) -> None:
        pass

    def _from(self, person: int, steps: str) -> Any:
        return self._run(f'g.V(person).out("likes").{steps}', {"person": str(person)})

    def names(self, person: int) -> list[str]:
        return list(self._from(person, 'values("name").to_list()'))

    def three_hops(self, person: int) -> int:
        return int(self._from(person, 'out("likes").dedup().out("likes").dedup().count().next()'))

    def older_than(self, age: int) -> int:
        return int(self._run('g.V().has("age", P.gt(age)).count().next()', {"age": age}))

    def collaborative(self, person: int) -> Ranking:
        steps = 'in("likes").barrier().out("likes").barrier().id().group_count().next()'
        return _best_new(self._from(person, steps), self._from(person, "id().to_list()"))


class RocksGraph:
    """It has no `collaborative`: walking each path alone takes it seconds for one person."""

    def __init__(self, path: Path) -> None:
        self._graph: Any = rocksgraph.Graph(str(path))
        self._reader = self._graph.read()

    def load(self, data: Dataset) -> None:
        vertices, edges = (pq.read_table(each).to_pylist() for each in (data.vertices, data.edges))
        with self._graph.open_bulk_loader() as loader:
            loader.load_vertices(
                [rocksgraph.BulkVertex(v.pop("id"), "person", v) for v in vertices]
            )
            loader.load_edges(
                [rocksgraph.BulkEdge(e.pop("source"), e.pop("target"), "likes", e) for e in edges]
            )

    def close(self) -> None:
        self._reader.close()
        self._graph.close()

    def _liked(self, person: int) -> Any:
        return self._reader.g().V(person).out("likes")

    def names(self, person: int) -> list[str]:
        return list(self._liked(person).values("name").to_list())

    def three_hops(self, person: int) -> int:
        return int(self._liked(person).out("likes").dedup().out("likes").dedup().count().next())

    def older_than(self, age: int) -> int:
        return int(self._reader.g().V().has("age", rocksgraph.P.gt(age)).count().next())
