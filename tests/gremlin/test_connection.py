"""The real gremlinpython client, on a graph in this process."""

import gc
import sys
from unittest.mock import patch

import pytest
from gremlin_python.process.anonymous_traversal import traversal
from gremlin_python.process.graph_traversal import __
from gremlin_python.process.strategies import SubgraphStrategy
from gremlin_python.process.traversal import Bindings, Cardinality, Direction, Merge, P, T, TextP
from gremlin_python.statics import long
from gremlin_python.structure.graph import Edge, Path, Vertex, VertexProperty

import traverse
from traverse.gremlin import Connection

pytestmark = pytest.mark.in_process


@pytest.fixture
def remote(club):
    connection = Connection(club)
    yield traversal().with_(connection)
    connection.close()


def test_results_are_gremlinpythons_own_types(remote):
    path = remote.V("ann").as_("a").out_e("knows").has("since").in_v().path().next()
    ann, edge, bob = path.objects
    assert (type(path), type(ann), type(edge)) == (Path, Vertex, Edge)
    assert (path["a"], edge.outV, edge.inV, bob.label) == (ann, ann, bob, "person")
    assert {p.key: p.value for p in edge.properties} == {"weight": 0.5, "since": 2019}
    assert type(remote.V(bob).properties("age").next()) is VertexProperty
    assert remote.E(edge).element_map().next()[Direction.IN] == {T.id: "bob", T.label: "person"}
    assert remote.V().group_count().by(__.out("likes")).next() == {Vertex(1): 3}


def test_arguments(remote):
    adults = P.between(long(30), 50).and_(P.not_(P.within([41])))
    assert remote.V().has("age", adults).name.to_list() == ["Ann"]
    assert remote.V().has("name", TextP.starting_with("B")).id_().to_list() == ["bob"]
    assert remote.V(Bindings.of("who", "cy")).in_()[0].id_().promise().result().to_list() == ["ann"]
    assert remote.with_("materializeProperties", "tokens").V("ann").next().properties == []


def test_writes(remote, club):
    eve = (
        remote.add_v("person")
        .property(T.id, "eve")
        .property(Cardinality.single, "n", long(1))
        .next()
    )
    remote.V("ann").add_e("knows").to(eve).iterate()
    remote.merge_v({T.id: "eve"}).option(Merge.on_match, {"n": 2}).iterate()
    assert club.V("ann").out("knows").values("n").to_list() == [2]


@pytest.mark.parametrize(("ending", "expected"), [("commit", 7), ("rollback", 6), ("close", 6)])
def test_a_transaction_is_invisible_until_it_commits(remote, ending, expected):
    tx = remote.tx()
    inside = tx.begin()
    inside.add_v().iterate()
    assert (inside.V().count().next(), remote.V().count().next()) == (7, 6)
    with pytest.raises(traverse.TransactionError, match="one writer"):
        remote.add_v().iterate()
    getattr(tx, ending)()
    assert (remote.V().count().next(), tx.is_open()) == (expected, False)
    with pytest.raises(traverse.StoreClosed):
        inside.V().to_list()
    remote.add_v().iterate()


def test_a_transaction_cannot_write_on_a_stale_read(remote):
    tx = remote.tx()
    inside = tx.begin()
    age = inside.V("ann").values("age").next()
    remote.V("ann").property("age", 50).iterate()
    assert inside.V("ann").values("age").next() == age
    with pytest.raises(traverse.TransactionError, match="retry"):
        inside.V("ann").property("age", age + 1).iterate()
    with pytest.raises(traverse.TransactionError, match="retry"):
        tx.commit()
    tx.rollback()
    assert remote.V("ann").values("age").next() == 50


def test_a_dropped_transaction_rolls_back(remote):
    remote.tx().begin().add_v().iterate()
    gc.collect()
    remote.add_v().iterate()
    assert remote.V().count().next() == 7


@pytest.mark.parametrize(
    ("query", "feature"),
    [
        (
            lambda g: g.with_strategies(SubgraphStrategy(vertex_properties=__.has("k"))).V(),
            "vertex_prop",
        ),
        (lambda g: g.with_("fetchSize", 5).V(), "fetchSize"),
        (lambda g: g.V().program("mine"), "vertex programs"),
        (lambda g: g.V().map(lambda: "it.get()"), "lambdas"),
        (lambda g: g.add_v().property("k", 1, "since", 2), "meta-properties"),
        (lambda g: g.io("graph.xml").read(), "files"),
    ],
)
def test_what_is_out_of_scope_is_named(remote, query, feature):
    with pytest.raises(traverse.UnsupportedStep, match=feature):
        query(remote).to_list()


def test_a_missing_extra_says_how_to_install_it():
    hidden = {name: None for name in sys.modules if name.startswith("gremlin_python")}
    with patch.dict(sys.modules, hidden):
        for name in [name for name in sys.modules if name.startswith("traverse.gremlin")]:
            del sys.modules[name]
        with pytest.raises(ImportError, match=r"pip install 'traverse-graph\[gremlin\]'"):
            __import__("traverse.gremlin")
