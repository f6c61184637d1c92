"""Warnings for properties that were meant as an id, a label or an end."""

import warnings

import pytest
from gremlin_python.driver.client import Client

import traverse
from traverse import Direction, Merge, T, __

ENDS = {Direction.OUT: "ann", Direction.IN: "bob"}
SLIPS = [
    (r"add_vertex\('ann', 'person'\)", lambda g: g.add_vertex("x", label="person")),
    ("id= in add_vertex", lambda g: g.add_vertex("person", id="x")),
    ("label= in upsert_vertex", lambda g: g.upsert_vertex("x", label="person")),
    ("T.id", lambda g: g.add_edge("ann", "knows", "bob", id="e")),
    ("merge_e", lambda g: g.upsert_edge("ann", "knows", "bob", id="e")),
    ("relabel", lambda g: g.update_vertex("ann", label="critic")),
    ("add a new one", lambda g: g.update_edge(0, label="loves")),
    ("T.id and T.label", lambda g: g.merge_v({"id": "x", "label": "person"}).iterate()),
    ("T.label", lambda g: g.V(1).merge_v({T.id: "x", "label": "person"}).iterate()),
    ("T.id", lambda g: g.V(1).local(__.merge_v({"id": "x"})).iterate()),
    ("T.id", lambda g: g.merge_v({"n": 1}).option(Merge.on_create, {"id": "x"}).iterate()),
    ("T.label", lambda g: g.merge_e({**ENDS, "label": "knows"}).iterate()),
    ("Direction.OUT and Direction.IN", lambda g: g.merge_e({"from": 1, "to": 2}).explain()),
    ("T.id", lambda g: g.query("g.mergeV(['id': 'x'])").iterate()),
]


@pytest.mark.parametrize(("advice", "call"), SLIPS)
def test_a_slip_warns_once_at_the_callers_line(club, advice, call):
    with pytest.warns(UserWarning, match=advice) as caught:
        call(club)
    places = [(each.filename, each.lineno) for each in caught if each.category is UserWarning]
    assert places == [(__file__, call.__code__.co_firstlineno)]


def test_the_call_still_sets_a_property(g):
    with pytest.warns(UserWarning, match="label="):
        vertex = g.add_vertex("x", label="person")
    assert (vertex.label, type(vertex.label), vertex["label"]) == ("vertex", str, "person")


def test_a_warning_that_is_an_error_stops_the_write(g):
    with pytest.raises(UserWarning):
        g.add_vertex("x", label="person")
    assert g.vertex_labels == {}


def test_a_loop_warns_once():
    g = traverse.open()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        for each in range(3):
            g.add_vertex(each, label=f"kind {each}")
    assert len(caught) == 1


def test_deliberate_uses_do_not_warn(club):
    club.add_vertex("a", "person", label="A", id=7)
    club.add_vertex("b", "vertex", label="B")
    club.add_vertex("c", id="c", label=3)
    club.upsert_vertex("ann", "person", label="Ann")
    club.upsert_vertex("ann", label=None, id=None)
    club.update_vertex("a", label="AA")
    club.update_edge(club.add_edge("a", "knows", "b", label="old"), label="new", id=4)
    club.merge_v({T.label: "person", "id": 7, "label": "AA"}).iterate()
    club.merge_v({T.id: "z", "id": 7, "from": 1990}).iterate()
    club.merge_e({T.label: "met", **ENDS}).option(Merge.on_create, {"from": 1, "to": 2}).iterate()


def test_a_server_does_not_warn_for_a_gremlin_driver():
    with traverse.open() as g:
        client = Client(g.serve(port=0).url, "g", pool_size=1)
        try:
            assert client.submit("g.mergeV(['id': 'x']).count()").all().result() == [1]
        finally:
            client.close()
