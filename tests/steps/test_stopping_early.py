"""A `limit` in a child stops each parent row's work, and a growing list is cheap to read."""

from unittest.mock import patch

import pytest

import traverse
from tests.support import TINY
from traverse import Scope, __
from traverse._util import sizes


def _start(path):
    return path[0].id


@pytest.fixture(scope="module")
def dense():
    """A complete graph of 40 vertices, a chain of two that leads into it, and a lone vertex."""
    with traverse.open() as g:
        with g.transaction():
            for vertex in range(43):
                g.add_vertex(vertex)
            for tail in range(40):
                for head in set(range(40)) - {tail}:
                    g.add_edge(tail, "to", head)
            g.add_edge(40, "to", 0)
            g.add_edge(41, "to", 40)
        yield g.with_limits(timeout=10, memory_mb=1500)


@pytest.mark.parametrize(
    ("child", "expected"),
    [
        ("repeat(out().simplePath()).emit().times(7).hasId(7).limit(1)", 41),
        ("repeat(out().simplePath()).times(7).limit(2)", 82),
        ("out().out().out().out().out().out().path().range(1, 3)", 82),
    ],
)
@pytest.mark.parametrize("parent", ["local", "flatMap"])
def test_each_traverser_stops_when_it_has_enough(dense, parent, child, expected):
    assert dense.query(f"g.V().not(hasId(7)).{parent}({child}).count()").next() == expected


@pytest.mark.parametrize(
    "search",
    [
        "repeat(out().simplePath()).emit().times(2).hasId(gt(37))",
        "out().out().hasId(gt(20))",
    ],
)
def test_stopping_early_keeps_the_first_results(dense, search):
    start = "g.V(39, 0, 40, 41, 42)"
    whole = dense.query(f"{start}.local({search}.path().fold())").to_list()
    limited = dense.query(f"{start}.local({search}.path().limit(3))")
    expected = [path for paths in whole for path in paths[:3]]
    assert limited.to_list() == expected
    policies = {name: size for name, size in TINY.items() if not name.endswith("PAGE_BITS")}
    with patch.multiple(sizes, **policies):  # different traversers' results may then interleave
        assert sorted(limited, key=_start) == sorted(expected, key=_start)


def test_a_growing_list_is_not_copied_to_be_counted(dense):
    counts = dense.inject(*range(5000)).local(__.aggregate("x")).select("x").count(Scope.local)
    assert counts.to_list() == list(range(1, 5001))


def test_each_reader_of_a_growing_list_gets_that_moment(dense):
    source = dense.with_side_effect("x", start := [0])
    growing = source.inject(1, 2).local(__.aggregate("x")).select("x")
    assert growing.to_list() == growing.fold().next() == [[0, 1], [0, 1, 2]]
    assert start == [0]


def test_a_search_from_each_of_many_airports(real_data):
    if not (folder := real_data / "air-routes").exists():
        pytest.skip("needs air-routes/ in TRAVERSE_DATA")
    search = "repeat(out('route').simplePath()).emit().times(5).has('code', 'LHR').limit(1)"
    text = f"g.V().has('airport', 'code', neq('LHR')).limit(500).local({search}).count()"
    with traverse.open() as g:
        g.load(folder / "nodes.csv")
        g.load(folder / "edges.csv")
        assert g.with_limits(timeout=10, memory_mb=1500).query(text).next() == 498
