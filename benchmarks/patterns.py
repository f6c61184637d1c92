"""Patterns: one question in several spellings, and counting cycles."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import ladybug
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import traverse
from benchmarks.generate import Dataset, generate
from benchmarks.measure import OURS, Timing, compare, require_equal, timed
from benchmarks.workspace import Workspace

RunCypher = Callable[..., Any]
_PEER = "Ladybug"
_MEMORY_MB = 1536
_JOINED = 200

_SPELLINGS = {
    "Two hops to a name": {
        "from the name": "g.V().has('name', x).in().in().count()",
        "to the name": "g.V().out().out().has('name', x).count()",
        "with match": """g.V().match(__.as('a').out().as('b'), __.as('b').out().as('c'),
            __.as('c').has('name', x)).count()""",
        "with MATCH text": "g.match('MATCH (a)-[]->(b)-[]->(c {name: $x})', ['x': x]).count()",
        _PEER: "MATCH (:V)-[:E]->(:V)-[:E]->(:V {name: $x}) RETURN count(*)",
    },
    "Neighbours of a name": {
        "from the name": "g.V().has('name', x).in().dedup().count()",
        "with where": "g.V().where(out().has('name', x)).count()",
        "with select": "g.V().as('a').out().has('name', x).select('a').dedup().count()",
        _PEER: "MATCH (a:V)-[:E]->(:V {name: $x}) RETURN count(DISTINCT a.id)",
    },
    f"{_JOINED} vertices joined on a value": {
        "with by": "g.V(ids).as('a').V().where(eq('a')).by('team').count()",
        "with two labels": "g.V(ids).as('a').V().as('b').where('a', eq('b')).by('team').count()",
        "with a child": "g.V(ids).values('team').as('t').V().where(values('team').as('t')).count()",
        _PEER: "MATCH (a:V), (b:V) WHERE a.id IN $ids AND a.team = b.team RETURN count(*)",
    },
}
_CYCLES = {
    "Triangles": (
        "g.V().as('a').out().out().out().where(eq('a')).count()",
        "MATCH (a:V)-[:E]->(b:V)-[:E]->(c:V), (c)-[:E]->(a) RETURN count(*)",
    ),
    "Four-cycles": (
        "g.V().as('a').out().out().out().out().where(eq('a')).count()",
        "MATCH (a:V)-[:E]->(b:V)-[:E]->(c:V)-[:E]->(d:V), (d)-[:E]->(a) RETURN count(*)",
    ),
}


def spellings(space: Workspace) -> Iterator[Timing]:
    """On 50,000 vertices and 500,000 edges, with an index on `name`. Ratios are to the first."""
    data = generate(space.root, round(50_000 * space.scale), round(500_000 * space.scale))
    people = space.on(data).people(10 * _JOINED)
    names = [{"x": f"n{each}"} for each in people[:30]]
    groups = [{"ids": people[at::10]} for at in range(10)]
    with _loaded(data, space) as (g, cypher):
        for question, texts in _SPELLINGS.items():
            queries = {
                name: partial(cypher if name == _PEER else partial(_run_gremlin, g), text)
                for name, text in texts.items()
            }
            yield compare(question, queries, names if "$x" in texts[_PEER] else groups)[1]


def cycles(space: Workspace) -> Iterator[Timing]:
    """On a skewed graph with a million edges. Each engine has first read all its edges."""
    data = generate(space.root, round(100_000 * space.scale), round(1_000_000 * space.scale))
    with _loaded(data, space) as (g, cypher):
        g.V().both().dedup().count().next()
        cypher("MATCH (:V)-[:E]-(b:V) RETURN count(DISTINCT b.id)", {})
        for name, (gremlin, text) in _CYCLES.items():
            ours, count = timed(partial(_run_gremlin, g, gremlin, {}))
            theirs, expected = timed(partial(cypher, text, {}))
            require_equal(name, count, expected)
            yield Timing(f"{name} ({count:,})", {OURS: [ours], _PEER: [theirs]})


def _run_gremlin(g: traverse.TraversalSource, text: str, parameters: dict[str, Any]) -> Any:
    return g.query(text, **parameters).next()


@contextmanager
def _loaded(
    data: Dataset, space: Workspace
) -> Iterator[tuple[traverse.TraversalSource, RunCypher]]:
    """Give each vertex a name of its own and one of 1,000 teams, and load both engines."""
    ids = np.arange(data.vertex_count)
    vertices = pa.table({"id": ids, "name": [f"n{each}" for each in ids], "team": ids % 1000})
    edges = pq.read_table(data.edges).select([0, 1]).rename_columns(["source", "target"])
    with TemporaryDirectory(dir=space.root) as folder, traverse.open(Path(folder, OURS)) as g:
        g.load(vertices)
        g.load(edges, on_conflict="add")
        g.create_index("name")
        database = ladybug.Database(str(Path(folder, _PEER)), buffer_pool_size=_MEMORY_MB << 20)
        connection = ladybug.Connection(database, num_threads=1)
        connection.execute("CREATE NODE TABLE V(id INT64 PRIMARY KEY, name STRING, team INT64)")
        connection.execute("CREATE REL TABLE E(FROM V TO V)")
        for name, table in (("V", vertices), ("E", edges)):
            pq.write_table(table, file := Path(folder, f"{name}.parquet"))
            connection.execute(f"COPY {name} FROM '{file}'")

        def cypher(text: str, parameters: dict[str, Any]) -> Any:
            return connection.execute(text, parameters).get_next()[0]

        yield g.with_limits(memory_mb=_MEMORY_MB), cypher
        database.close()
