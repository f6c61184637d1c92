import gc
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


def pytest_collection_finish():
    """Spare the garbage collector from walking through all modules and tests again and again."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000)


def pytest_generate_tests(metafunc):
    if "way_in" in metafunc.fixturenames:
        is_local = metafunc.definition.get_closest_marker("in_process")
        metafunc.parametrize("way_in", BACKENDS if is_local else [*BACKENDS, "connect"])


@pytest.fixture
def g(way_in, tmp_path):
    """An empty graph: on each backend, and through a server unless the test is `in_process`."""
    with traverse.open(tmp_path / "db" if way_in == "leveldb" else None) as graph:
        if way_in == "connect":
            with traverse.connect(graph.serve(port=0).url) as remote:
                yield remote
        else:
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


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    """Tables of cases have some with a function in a step. Those stay in this process."""
    try:
        return (yield)
    except traverse.InvalidType as error:
        if item.funcargs.get("way_in") == "connect" and "a function cannot travel" in str(error):
            pytest.skip("a Python function cannot travel to a server")
        raise
