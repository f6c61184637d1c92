"""Computed values, several values and growing aggregates, where they meet other steps."""

from unittest.mock import patch

import pytest

from traverse import InvalidValue, __
from traverse.engine.column import ListPrefixColumn


def test_dropping_a_computed_property_spares_the_stored_one(club):
    with pytest.raises(InvalidValue, match="computed"):
        club.V("ann").page_rank(property_name="name").properties("name").drop().iterate()
    assert club.vertex("ann")["name"] == "Ann"


def test_tables_and_networks_show_computed_values(club):
    ranked = club.V().page_rank(property_name="age")
    ranks = ranked.values("age").to_list()
    assert ranked.to_arrow()["age"].to_pylist() == ranks
    assert ranked.to_networkx().nodes["ann"]["age"] == ranks[0]


def test_an_sgdb_query_finds_a_vertex_by_one_of_several_values(g):
    g.add_v().property("tag", "a").property("tag", "b").iterate()
    text = "(node(tag='b')); SAProperties: Th:0.1; Decay: 0.8; Types=all; MaxIteration=2"
    assert [each.vertex for each in g.query(text)] == g.V().to_list()


def test_unfolding_a_growing_aggregate_does_not_copy_it(g):
    growing = g.inject(*range(40)).local(__.aggregate("x"))
    with patch.object(ListPrefixColumn, "make_data", side_effect=AssertionError):
        assert growing.map(__.select("x").unfold().limit(1)).to_list() == [0] * 40
        sums = growing.map(__.select("x").unfold().sum_()).to_list()
    assert sums == [n * (n + 1) // 2 for n in range(40)]


def test_a_set_column_of_a_csv_file_gives_several_values(g, file):
    g.load(file("~id,~label,z:String(set)[],list:Int[]\nx,vertex,q;r;r,1;1\ny,vertex,q,\n"))
    assert g.V("x").values("z", "list").to_list() == ["q", "r", [1, 1]]
    assert g.V().has("z", "q").id_().to_list() == ["x", "y"]
    g.load(file("~from,~to,z:String(set)[]\nx,y,q;r\n"))
    assert g.E().values("z").to_list() == [["q", "r"]]
