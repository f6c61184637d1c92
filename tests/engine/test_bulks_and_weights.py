"""Hops that add up by vertex give what following each edge gives."""

import math

import pytest

import traverse
from tests.support import scratch_graph, tiny_sizes
from traverse import InvalidValue, __
from traverse.engine.kernels import sparse

weighted_hop = __.e_out().weighted().v_in()


def test_a_second_hop_counts_every_path_of_the_first(g):
    with g.transaction():
        for name in ("a", "b", "c", "hub", "side", "x", "y"):
            g.add_vertex(name)
        for tail, head in [("a", "hub"), ("b", "hub"), ("c", "hub"), ("a", "side")]:
            g.add_edge(tail, "to", head)
        for tail, head in [("hub", "x"), ("side", "y"), ("side", "y")]:
            g.add_edge(tail, "to", head)
    assert g.V().out().out().top(2).id_().scored() == [("x", 3), ("y", 2)]


@pytest.fixture
def wide():
    """Two vertices with an edge to each of four others. That is wide enough for SciPy's loops."""
    sparse.compiled_loops()
    with tiny_sizes(), scratch_graph("memory") as g:
        for n in range(6):
            g.add_vertex(n)
        for tail in (0, 1):
            for head in range(2, 6):
                g.add_edge(tail, "to", head, weight=head)
        yield g


@pytest.mark.parametrize("weights", [(0, 0), (2, -2)])
def test_a_wide_hop_reaches_a_vertex_whose_weights_add_up_to_zero(wide, weights):
    for edge, weight in zip(wide.V(2).e_in().to_list(), weights, strict=True):
        wide.update_edge(edge, weight=weight)
    found = wide.V(0, 1).then(weighted_hop).top().id_().scored()
    assert found == [(5, 10), (4, 8), (3, 6), (2, 0)]


@pytest.mark.parametrize("weight", [math.inf, math.nan, "heavy"])
def test_a_wide_hop_refuses_a_weight_that_is_no_finite_number(wide, weight):
    wide.update_edge(wide.V(2).e_in().next(), weight=weight)
    with pytest.raises(InvalidValue, match="needs finite numbers"):
        wide.V(0, 1).then(weighted_hop).top().to_list()


def test_a_hop_filters_its_edges_by_weight(club):
    liked = club.V().e_out("likes").has("weight", traverse.P.gte(3)).v_in()
    assert liked.top().id_().scored() == [(1, 2), (2, 1)]
