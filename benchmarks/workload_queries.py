"""The questions of an application, as each engine's expert would write them."""

from collections.abc import Callable
from typing import Any, NamedTuple

from traverse import Graph, Order, P, __

Parameters = dict[str, Any]
"""`a` and `b` are vertices, `name` is a vertex's name, and `digits` is four digits."""


class Query(NamedTuple):
    """One question. `tidy` gives all engines' answers one form, and is not timed."""

    title: str
    gremlin: Callable[[Graph, Parameters], Any]
    cypher: str | None = None
    sql: str | None = None
    tidy: Callable[[Any], Any] = lambda rows: rows
    is_scan: bool = False
    gives_table: bool = False


def _as_rows(results: list[Any]) -> list[tuple[Any, ...]]:
    """Turn maps, value maps, rows and single values into tuples."""

    def fields(result: Any) -> Any:
        if isinstance(result, dict):
            return [each[0] if isinstance(each, list) else each for each in result.values()]
        return result if isinstance(result, (list, tuple)) else [result]

    return [tuple(fields(result)) for result in results]


def _sorted_rows(results: list[Any]) -> list[tuple[Any, ...]]:
    return sorted(_as_rows(results))


def _second_column(results: list[Any]) -> list[float]:
    """Which rows take the places of a tie is left open."""
    return [float(row[1]) for row in _as_rows(results)]


def _table_rows(table: Any) -> list[Any]:
    ordered = table.select(["id", "name", "age", "city"]).sort_by("id")
    return [column.to_pylist() for column in ordered.columns]


def _path_lengths(results: list[Any]) -> list[int]:
    return [row[0] if isinstance(row, list) else len(row) - 1 for row in results]


_RECENT_HOP = __.out_e("likes").has("ts", P.gt(1.56e9)).in_v()
_FROM_A = "MATCH (a:person {id: $a})"

QUERIES = {
    1: Query(
        "a vertex's properties",
        lambda g, p: g.V(p["a"]).value_map().to_list(),
        f"{_FROM_A} RETURN a.name, a.age, a.city",
        "SELECT name, age, city FROM person WHERE id = $a",
        _as_rows,
    ),
    2: Query(
        "neighbours' names",
        lambda g, p: g.V(p["a"]).out("likes").values("name").to_list(),
        f"{_FROM_A}-[:likes]->(b) RETURN b.name",
        tidy=_sorted_rows,
    ),
    3: Query(
        "the five newest edges",
        lambda g, p: (
            g.V(p["a"])
            .out_e("likes")
            .order()
            .by("ts", Order.desc)
            .limit(5)
            .project("n", "t")
            .by(__.in_v().values("name"))
            .by("ts")
            .to_list()
        ),
        f"{_FROM_A}-[e:likes]->(b) RETURN b.name, e.ts ORDER BY e.ts DESC LIMIT 5",
        tidy=_as_rows,
    ),
    4: Query(
        "a filtered, sorted page at two hops",
        lambda g, p: (
            g.V(p["a"])
            .out("likes")
            .out("likes")
            .has("age", P.gt(60))
            .dedup()
            .order()
            .by("name")
            .limit(20)
            .value_map("name", "age")
            .to_list()
        ),
        f"""{_FROM_A}-[:likes]->()-[:likes]->(c) WHERE c.age > 60
            RETURN DISTINCT c.name AS name, c.age ORDER BY name LIMIT 20""",
        tidy=_as_rows,
    ),
    5: Query(
        "collaborative top ten over recent edges",
        lambda g, p: (
            g.V(p["a"])
            .out("likes")
            .in_e("likes")
            .has("ts", P.gt(1.68e9))
            .out_v()
            .out("likes")
            .top(10)
            .id_()
            .scored()
        ),
        f"""{_FROM_A}-[:likes]->()<-[e:likes]-(p) WHERE e.ts > 1680000000
            WITH p, count(*) AS n MATCH (p)-[:likes]->(j)
            RETURN j.id AS item, sum(n) AS paths ORDER BY paths DESC, item LIMIT 10""",
        """WITH liked AS (SELECT target FROM likes WHERE source = $a),
                alike AS (SELECT source, count(*) AS n FROM liked JOIN liked_by USING (target)
                          WHERE ts > 1680000000 GROUP BY source)
           SELECT target, sum(n) AS paths FROM alike JOIN likes USING (source)
           GROUP BY target ORDER BY paths DESC, target LIMIT 10""",
        _second_column,
    ),
    6: Query(
        "cycles of three edges",
        lambda g, p: g.V(p["a"]).as_("a").out().out().out().where(P.eq("a")).count().to_list(),
        f"{_FROM_A}-[:likes]->()-[:likes]->()-[:likes]->(a) RETURN count(*)",
        tidy=_as_rows,
    ),
    7: Query(
        "one name, with no index",
        lambda g, p: g.V().has("name", p["name"]).id_().to_list(),
        "MATCH (a:person) WHERE a.name = $name RETURN a.id",
        "SELECT id FROM person WHERE name = $name",
        _as_rows,
        is_scan=True,
    ),
    8: Query(
        "names that contain four digits",
        lambda g, p: g.V().has("name", P.containing(p["digits"])).count().to_list(),
        "MATCH (a:person) WHERE a.name CONTAINS $digits RETURN count(*)",
        "SELECT count(*) FROM person WHERE contains(name, $digits)",
        _as_rows,
        is_scan=True,
    ),
    9: Query(
        "mean age by city",
        lambda g, p: list(g.V().group().by("city").by(__.values("age").mean()).next().items()),
        "MATCH (a:person) RETURN a.city, avg(a.age)",
        "SELECT city, avg(age) FROM person GROUP BY city",
        _sorted_rows,
        is_scan=True,
    ),
    10: Query(
        "the first ten by name",
        lambda g, p: g.V().order().by("name").limit(10).id_().to_list(),
        "MATCH (a:person) RETURN a.id ORDER BY a.name LIMIT 10",
        "SELECT id FROM person ORDER BY name LIMIT 10",
        _as_rows,
        is_scan=True,
    ),
    11: Query(
        "count of recent edges",
        lambda g, p: g.E().has("ts", P.gt(1.69e9)).count().to_list(),
        "MATCH ()-[e:likes]->() WHERE e.ts > 1690000000 RETURN count(*)",
        "SELECT count(*) FROM likes WHERE ts > 1690000000",
        _as_rows,
        is_scan=True,
    ),
    12: Query(
        "filtered vertices as an Arrow table",
        lambda g, p: g.V().has("age", P.gt(80)).to_arrow(),
        """MATCH (a:person) WHERE a.age > 80
           RETURN a.id AS id, a.name AS name, a.age AS age, a.city AS city""",
        "FROM person WHERE age > 80",
        _table_rows,
        is_scan=True,
        gives_table=True,
    ),
    13: Query(
        "a shortest path",
        lambda g, p: g.V(p["a"]).shortest_path(p["b"], direction="out").limit(1).to_list(),
        f"{_FROM_A}-[e:likes* SHORTEST 1..30]->(b:person {{id: $b}}) RETURN length(e)",
        tidy=_path_lengths,
    ),
    14: Query(
        "the ten with most incoming edges",
        lambda g, p: g.V().order().by(__.in_e().count(), Order.desc).limit(10).id_().to_list(),
        """MATCH (a:person)<-[:likes]-() WITH a.id AS id, count(*) AS n
           ORDER BY n DESC, id LIMIT 10 RETURN id""",
        "SELECT target FROM liked_by GROUP BY target ORDER BY count(*) DESC, target LIMIT 10",
        _as_rows,
    ),
}


def three_hops(g: Graph, person: int, *, is_filtered: bool) -> int:
    """Query 15, and the same hops without its filter."""
    hop = _RECENT_HOP if is_filtered else __.out("likes")
    return int(g.V(person).repeat(hop).times(3).dedup().count().next())


FILTERED_HOPS_SQL = """
    SELECT count(DISTINCT target) FROM likes WHERE ts > 1560000000 AND source IN (
        SELECT target FROM likes WHERE ts > 1560000000 AND source IN (
            SELECT target FROM likes WHERE ts > 1560000000 AND source = $a))"""
