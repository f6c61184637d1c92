"""Ladybug, with prepared statements."""

import warnings
from pathlib import Path
from typing import Any

import ladybug
import pyarrow.parquet as pq

from benchmarks.engines.base import Ranking
from benchmarks.generate import Dataset


class Ladybug:
    def __init__(self, path: Path) -> None:
        self._database = ladybug.Database(str(path))
        self._connection = ladybug.Connection(self._database)
        self._prepared: dict[str, Any] = {}

    def rows(self, query: str, **parameters: Any) -> list[Any]:
        return list(self._execute(query, parameters).get_all())

    def table(self, query: str, **parameters: Any) -> Any:
        return self._execute(query, parameters).get_as_arrow()

    def _execute(self, query: str, parameters: dict[str, Any]) -> Any:
        if query not in self._prepared:
            with warnings.catch_warnings(action="ignore"):  # deprecated, but faster
                self._prepared[query] = self._connection.prepare(query)
        return self._connection.execute(self._prepared[query], parameters)

    def load(self, data: Dataset) -> None:
        is_extended = "city" in pq.read_schema(data.vertices).names
        city, time = (", city STRING", ", ts INT64") if is_extended else ("", "")
        for statement in (
            f"CREATE NODE TABLE person(id INT64 PRIMARY KEY, name STRING, age INT64{city})",
            f"CREATE REL TABLE likes(FROM person TO person, weight DOUBLE{time})",
            f"COPY person FROM '{data.vertices.as_posix()}'",
            f"COPY likes FROM '{data.edges.as_posix()}'",
        ):
            self._connection.execute(statement)

    def close(self) -> None:
        self._connection.close()
        self._database.close()

    def counts(self) -> tuple[int, int]:
        vertices = self.rows("MATCH (a:person) RETURN count(*)")[0][0]
        return vertices, self.rows("MATCH ()-[:likes]->() RETURN count(*)")[0][0]

    def names(self, person: int) -> list[str]:
        query = "MATCH (a:person {id: $id})-[:likes]->(b:person) RETURN b.name"
        return [name for (name,) in self.rows(query, id=person)]

    def three_hops(self, person: int) -> int:
        query = """
            MATCH (a:person {id: $id})-[:likes]->()-[:likes]->()-[:likes]->(d)
            RETURN count(DISTINCT id(d))"""
        return int(self.rows(query, id=person)[0][0])

    def older_than(self, age: int) -> int:
        return int(self.rows("MATCH (a:person) WHERE a.age > $age RETURN count(*)", age=age)[0][0])

    def add_edges(self, edges: list[tuple[int, int, float]]) -> None:
        query = """
            MATCH (a:person {id: $tail}), (b:person {id: $head})
            CREATE (a)-[:likes {weight: $weight}]->(b)"""
        self._connection.execute("BEGIN TRANSACTION")
        for tail, head, weight in edges:
            self.rows(query, tail=tail, head=head, weight=weight)
        self._connection.execute("COMMIT")

    def busy_people(self, degree: int) -> int:
        query = """
            MATCH (a:person)-[:likes]->() WITH id(a) AS person, count(*) AS edges
            WHERE edges > $degree RETURN count(*)"""
        return int(self.rows(query, degree=degree)[0][0])

    def collaborative(self, person: int) -> Ranking:
        liked = self.rows("MATCH (a:person {id: $id})-[:likes]->(i) RETURN i.id", id=person)
        # Written as one pattern with count(*), this misses some paths.
        query = """
            MATCH (a:person {id: $id})-[:likes]->()<-[:likes]-(p)
            WITH p, count(*) AS n MATCH (p)-[:likes]->(j)
            RETURN j.id AS item, sum(n) AS paths ORDER BY paths DESC, item LIMIT $most"""
        seen = {item for (item,) in liked}
        best = self.rows(query, id=person, most=10 + len(seen))
        return [(item, paths) for item, paths in best if item not in seen][:10]

    def weighted_hops(self, seeds: list[int]) -> Ranking:
        query = """
            MATCH (a:person)-[e:likes]->(b) WHERE a.id IN $seeds
            WITH b, sum(e.weight) AS s1 MATCH (b)-[e:likes]->(c)
            WITH c, sum(s1 * e.weight) AS s2 MATCH (c)-[e:likes]->(d)
            RETURN d.id AS item, sum(s2 * e.weight) AS score ORDER BY score DESC, item LIMIT 10"""
        return self.rows(query, seeds=seeds)
