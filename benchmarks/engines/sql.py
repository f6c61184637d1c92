"""DuckDB, with the edges stored twice: in order of source, and in order of target."""

from pathlib import Path
from typing import Any

import duckdb

from benchmarks.engines.base import Ranking
from benchmarks.generate import Dataset


class DuckDB:
    def __init__(self, path: Path) -> None:
        self._connection = duckdb.connect(str(path))

    def rows(self, query: str, **parameters: Any) -> list[Any]:
        return list(self._connection.execute(query, parameters).fetchall())

    def table(self, query: str, **parameters: Any) -> Any:
        return self._connection.sql(query, params=parameters or None).to_arrow_table()

    def load(self, data: Dataset) -> None:
        self.rows("CREATE TABLE person AS FROM read_parquet($file)", file=str(data.vertices))
        for table, key in (("likes", "source"), ("liked_by", "target")):
            query = f"CREATE TABLE {table} AS FROM read_parquet($file) ORDER BY {key}"
            self.rows(query, file=str(data.edges))

    def close(self) -> None:
        self._connection.close()

    def counts(self) -> tuple[int, int]:
        (vertices,), (edges,) = (
            self.rows(f"SELECT count(*) FROM {table}")[0] for table in ("person", "likes")
        )
        return vertices, edges

    def names(self, person: int) -> list[str]:
        query = "SELECT name FROM likes JOIN person ON id = target WHERE source = $id"
        return [name for (name,) in self.rows(query, id=person)]

    def three_hops(self, person: int) -> int:
        query = """
            SELECT count(DISTINCT target) FROM likes WHERE source IN (
                SELECT target FROM likes WHERE source IN (
                    SELECT target FROM likes WHERE source = $id))"""
        return int(self.rows(query, id=person)[0][0])

    def older_than(self, age: int) -> int:
        return int(self.rows("SELECT count(*) FROM person WHERE age > $age", age=age)[0][0])

    def busy_people(self, degree: int) -> int:
        query = (
            "SELECT count(*) FROM (SELECT 1 FROM likes GROUP BY source HAVING count(*) > $degree)"
        )
        return int(self.rows(query, degree=degree)[0][0])

    def collaborative(self, person: int) -> Ranking:
        query = """
            WITH liked AS (SELECT target FROM likes WHERE source = $id),
                 alike AS (SELECT source, count(*) AS n FROM liked JOIN liked_by USING (target)
                           GROUP BY source)
            SELECT target, sum(n) AS paths FROM alike JOIN likes USING (source)
            GROUP BY target HAVING target NOT IN (FROM liked)
            ORDER BY paths DESC, target LIMIT 10"""
        return self.rows(query, id=person)

    def weighted_hops(self, seeds: list[int]) -> Ranking:
        hop = "SELECT target id, sum(s * weight) s FROM {} JOIN likes ON source = id GROUP BY 1"
        query = f"""
            WITH h0 AS (SELECT unnest($seeds) AS id, 1.0::DOUBLE AS s),
                 h1 AS ({hop.format("h0")}), h2 AS ({hop.format("h1")}), h3 AS ({hop.format("h2")})
            SELECT id, s FROM h3 ORDER BY s DESC, id LIMIT 10"""
        return self.rows(query, seeds=seeds)
