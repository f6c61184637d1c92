import os
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import HealthCheck, settings

import traverse
from tests.support import BACKENDS

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=100,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile(
    "deep", settings.get_profile("quick"), derandomize=False, max_examples=2000
)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.fixture(params=BACKENDS)
def g(request, tmp_path):
    """An empty graph, on each backend."""
    with traverse.open(tmp_path / "db" if request.param == "leveldb" else None) as graph:
        yield graph


@pytest.fixture
def club(g):
    """Four invented people and the two books they like."""
    with g.transaction():
        for name, age in (("ann", 34), ("bob", 27), ("cy", 41), ("di", None)):
            g.add_vertex(name, "person", name=name.title(), age=age)
        g.add_vertex(1, "book", title="Tides", pages=320)
        g.add_vertex(2, "book", title="Moss", pages=96)
        g.add_edge("ann", "knows", "bob", weight=0.5, since=2019)
        g.add_edge("ann", "knows", "cy", weight=1.0)
        g.add_edge("cy", "knows", "di")
        g.add_edge("ann", "likes", 1, weight=4)
        g.add_edge("bob", "likes", 1, weight=2)
        g.add_edge("bob", "likes", 2, weight=5)
        g.add_edge("cy", "likes", 1, weight=3)
    return g


@pytest.fixture(scope="session")
def real_data():
    """The folder of published data sets, which the repository does not hold."""
    if not (folder := os.environ.get("TRAVERSE_DATA")):
        pytest.skip("set TRAVERSE_DATA to a folder with movielens/ and tinkerpop/")
    return Path(folder)


@pytest.fixture
def file(tmp_path):
    """Writes text, bytes or, given columns, Parquet."""

    def write(content, name="table.csv"):
        path = tmp_path / name
        if isinstance(content, dict):
            pq.write_table(pa.table(content), path := path.with_suffix(".parquet"))
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write
