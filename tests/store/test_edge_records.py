"""Edges keep their records and their ids when other edges are written."""

from unittest.mock import patch

import pyarrow as pa
import pytest

from tests.support import contents, scratch_graph
from traverse import T, __
from traverse._util import sizes


@pytest.mark.parametrize("last", [3, 5, 9])
def test_rewriting_a_run_of_edges_leaves_the_rest_of_their_pages(last):
    changed = range(2, last + 1)  # on one, two or three pages
    with patch.object(sizes, "EDGE_PAGE_BITS", 2), scratch_graph("memory") as g:
        g.load(pa.table({"source": range(12), "target": range(1, 13), "weight": range(12)}))
        g.E(*changed).property("weight", -1).iterate()
        assert contents(g)[1] == {
            n: (n, "edge", n + 1, {"weight": -1 if n in changed else n}) for n in range(12)
        }
        g.check()


def add_named_edge(g, name):
    g.V("a").add_e("named").to(__.V("a")).property(T.id, name).iterate()


def test_a_new_edge_does_not_take_the_id_of_a_named_edge(g):
    g.add_vertex("a")
    add_named_edge(g, 1)  # the number of the next edge
    added = g.add_edge("a", "new", "a")
    assert added.id != 1
    assert [g.edge(each).label for each in (1, added.id)] == ["named", "new"]


@pytest.mark.in_process
def test_an_id_that_a_load_generates_is_not_that_of_a_named_edge(g):
    g.add_vertex("a")
    upcoming = g.add_v().id_().next() + 1  # generated ids count up
    for name in (upcoming, 2):
        add_named_edge(g, name)
    g.load(pa.table({"source": ["a"], "target": ["a"]}), label="loaded")
    assert len(set(g.E().id_())) == 3 and g.edge(upcoming).label == "named"
    g.check()
