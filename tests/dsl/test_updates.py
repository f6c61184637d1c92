"""`upsert_vertex`, `upsert_edge`, `relabel`, `merge_vertices`, and the placeholder label."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyarrow as pa
import pytest

import traverse
from tests.support import contents
from traverse import AlreadyExists, Cardinality, InvalidType, InvalidValue, Merge, NotFound, T
from traverse.recommend import GraphFilter, Neighbours, Popular, RP3beta
from traverse.store.view import View

WRITES = {
    "upsert_vertex": lambda g: g.upsert_vertex("ann", "person", age=1),
    "upsert_edge": lambda g: g.upsert_edge("ann", "likes", 1, weight=1),
    "relabel": lambda g: g.relabel("ann", "critic"),
    "merge_vertices": lambda g: g.merge_vertices("ann", "bob"),
}


def test_upsert_vertex_adds_and_then_updates(g):
    assert g.upsert_vertex("ann", age=3, city="Oslo", pet=None).label == "vertex"
    assert g.upsert_vertex("ann", "person", age=4).label == "person"
    assert g.upsert_vertex(g.vertex("ann"), city=None).label == "person"
    assert g.upsert_vertex("ann", "vertex").label == "person"
    assert contents(g) == ({"ann": ("person", {"age": 4})}, {})
    assert g.vertex_labels == {"person": 1}


def test_upsert_edge_rates_again(club):
    assert club.upsert_edge("ann", "knows", "bob", weight=5).id == 0
    assert club.edge(0).properties == {"weight": 5, "since": 2019}
    assert club.upsert_edge("ann", "knows", "bob", since=None).properties == {"weight": 5}
    assert club.upsert_edge("bob", "knows", "ann").id == 7
    assert club.upsert_edge("ann", "likes", "bob").id == 8


def test_upsert_edge_updates_every_parallel_edge(club):
    with club.transaction():
        club.add_edge("ann", "likes", 1, weight=1)
        assert club.upsert_edge("ann", "likes", "1", weight=2).id == 3
    assert club.V("ann").out_e("likes").values("weight").to_list() == [2, 2]


def test_upsert_edge_returns_an_edges_own_id(club):
    club.V("di").add_e("likes").to(traverse.__.V(2)).property(T.id, "mine").iterate()
    assert club.upsert_edge("di", "likes", 2, weight=1).id == "mine"


def test_upsert_edge_does_not_read_a_hubs_edges(monkeypatch):
    g, fans = traverse.open(), np.arange(1, 3001)
    g.load(pa.table({"source": np.r_[fans, 0 * fans], "target": np.r_[0 * fans, fans]}), label="e")
    read, original = [], View.incident_edges
    monkeypatch.setattr(
        View, "incident_edges", lambda v, at, *rest: read.extend(at) or original(v, at, *rest)
    )
    g.upsert_edge(7, "e", 0, weight=2)
    g.upsert_edge(0, "e", 7, weight=2)
    assert read == [g._store.view().vertex_number(7)] * 2
    assert g.edge_labels == {"e": 6000}


@pytest.mark.parametrize(
    ("error", "message", "call"),
    [
        (InvalidValue, "relabel", lambda g: g.upsert_vertex("ann", "book", age=1)),
        (InvalidType, "label is a string", lambda g: g.upsert_vertex("ann", 5)),
        (InvalidType, "'age'", lambda g: g.upsert_vertex("new", "person", age={1: Ellipsis})),
        (NotFound, "'zed'", lambda g: g.upsert_edge("ann", "knows", "zed")),
        (InvalidType, "label is a string", lambda g: g.upsert_edge("ann", ["knows"], "bob")),
        (NotFound, "'zed'", lambda g: g.relabel("zed", "person")),
        (InvalidValue, "characters", lambda g: g.relabel("ann", "")),
        (InvalidType, "label is a string", lambda g: g.relabel("ann", None)),
        (InvalidType, "some vertex", lambda g: g.relabel(g.edge(0), "person")),
        (NotFound, "'zed'", lambda g: g.merge_vertices("ann", "zed")),
        (NotFound, "'zed'", lambda g: g.merge_vertices("zed", "ann")),
        (InvalidValue, "itself", lambda g: g.merge_vertices(1, "1")),
        (InvalidValue, "'update'", lambda g: g.merge_vertices(1, 2, on_conflict="updat")),
        (InvalidValue, r"'pages' \(320, 96", lambda g: g.merge_vertices(1, 2, on_conflict="error")),
    ],
)
@pytest.mark.in_process
def test_a_refused_call_changes_nothing(club, error, message, call):
    before = contents(club)
    with club.transaction(), pytest.raises(error, match=message):
        call(club)
    assert contents(club) == before


@pytest.mark.parametrize("write", WRITES.values(), ids=WRITES)
def test_a_rollback_undoes_it(club, write):
    before = contents(club)
    with pytest.raises(ZeroDivisionError), club.transaction():
        write(club)
        assert contents(club) != before
        raise ZeroDivisionError
    assert contents(club) == before


@pytest.mark.parametrize("write", WRITES.values(), ids=WRITES)
def test_a_read_only_graph_refuses_it(write, tmp_path):
    traverse.open(tmp_path).close()
    with traverse.open(tmp_path, read_only=True) as g, pytest.raises(traverse.TransactionError):
        write(g)
    with (
        traverse.example_graph() as g,
        traverse.connect(g.serve(port=0, read_only=True).url) as remote,
        pytest.raises(traverse.TransactionError, match="read_only"),
    ):
        write(remote)


def test_threads_make_each_element_once(g):
    def upsert(thread):
        for each in range(5):
            g.upsert_vertex(each, "thing", **{f"by{thread}": True})
            g.upsert_edge(0, "to", each, weight=thread)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(upsert, range(4)))
    assert (g.vertex_labels, g.edge_labels) == ({"thing": 5}, {"to": 5})
    assert len(g.vertex(4).properties) == 4


def test_merging_moves_edges_and_presentations(club):
    club.present(["cy", "ann", "cy"], at=[1, 2, 3])
    _, edges = contents(club)
    with club.snapshot() as before:
        assert club.merge_vertices("ann", "cy") == {"name": "Cy", "age": 41}
        assert contents(before)[1] == edges
    moved = {i: tuple("ann" if x == "cy" else x for x in edge) for i, edge in edges.items()}
    assert contents(club)[1] == moved
    assert club.presentations("ann") == [1, 2, 3]
    assert club.vertex_labels == {"person": 3, "book": 2}
    club.check()


@pytest.mark.parametrize(
    ("rule", "label", "age", "lost"),
    [
        ("skip", "person", 1, {T.label: "critic", "age": 2}),
        ("update", "critic", 2, {T.label: "person", "age": 1}),
        ("add", "person", [1, 2], {T.label: "critic"}),
    ],
)
def test_merging_settles_conflicts_and_returns_the_losers(g, rule, label, age, lost):
    g.add_vertex("a", "person", age=1, same=[1], tag="y")
    g.add_vertex("b", "critic", age=2, same=[1], tag="x", own=0)
    g.V("b").property(Cardinality.list_, "tag", "y").iterate()
    assert g.merge_vertices("a", "b", on_conflict=rule) == lost
    assert contents(g)[0] == {"a": (label, {"age": age, "same": [1], "tag": ["y", "x"], "own": 0})}
    assert g.V().values("tag").to_list() == ["y", "x"]


def test_equal_arrays_and_nans_are_no_conflict(g):
    for each in "ab":
        g.add_vertex(each, "thing", vector=np.array([1.0, 2.0]), score=float("nan"))
    assert g.merge_vertices("a", "b", on_conflict="error") == {}


def test_hubs_merge():
    g, fans = traverse.open(), np.arange(2, 6002)
    g.load(pa.table({"source": fans, "target": fans % 2, "weight": fans}), label="likes")
    g.merge_vertices(1, 0)
    assert g.V(1).in_e().values("weight").to_list() == fans.tolist()
    g.upsert_edge(4000, "likes", 1, weight=0)
    g.remove_edge(10)
    g.check()


@pytest.fixture
def indexed(g):
    g.create_index("name")
    g.create_quadtree("map", label="place", x="x", y="y")
    g.create_text_index("names", "name", label="place")
    g.create_vector_index("looks", "look", label="place")
    g.add_vertex("oslo", "place", name="Oslo", x=1, y=1, look=[1.0, 0.0])
    g.add_vertex("bare")
    return g


def found_by_indexes(g):
    g.check()
    searches = (
        g.quadtree("map").nearest((1, 1), 5),
        g.search("names", "oslo"),
        g.search("looks", [1.0, 0.0]),
    )
    return [each.id_().to_list() for each in searches]


def test_indexes_follow_labels_and_merges(indexed):
    g = indexed
    assert found_by_indexes(g) == [["oslo"]] * 3
    g.relabel("oslo", "ruin")
    assert found_by_indexes(g) == [[]] * 3
    g.relabel("oslo", "place")
    assert g.merge_vertices("bare", "oslo") == {}
    assert found_by_indexes(g) == [["bare"]] * 3
    assert g.V().has("name", "Oslo").id_().to_list() == ["bare"]


@pytest.mark.parametrize("bad", [{"look": [1.0]}, {"x": "west", "y": 1}])
def test_an_index_refuses_without_ending_the_transaction(indexed, bad):
    g = indexed
    with g.transaction():
        g.update_vertex("bare", **bad)
        before = contents(g)
        for call in (
            lambda: g.relabel("bare", "place"),
            lambda: g.upsert_vertex("bare", "place", name="Bare"),
            lambda: g.merge_vertices("bare", "oslo"),
            lambda: g.merge_vertices("oslo", "bare", on_conflict="add"),
            lambda: g.merge_v({T.id: "bare", T.label: "place"}).iterate(),
        ):
            with pytest.raises(InvalidValue):
                call()
            assert contents(g) == before
        g.upsert_vertex("bare", "place", **dict.fromkeys(bad))
    assert found_by_indexes(g) == [["oslo"]] * 3


def test_the_cells_of_a_quadtree_are_refused(indexed):
    g, cell = indexed, indexed.quadtree("map").next()
    for call in (
        lambda: g.upsert_vertex(cell, note=1),
        lambda: g.upsert_edge(cell, "sub", "oslo"),
        lambda: g.relabel(cell, "place"),
        lambda: g.merge_vertices(cell, "oslo"),
        lambda: g.merge_vertices("oslo", cell),
    ):
        with pytest.raises(InvalidValue, match="quadtree's cell"):
            call()


@pytest.mark.parametrize("model", [Popular("likes"), RP3beta("likes"), GraphFilter("likes")])
def test_cached_models_see_a_merge(model):
    def recommend(g):
        return g.V("ann").recommend(model).top(5).to_list()

    warm, cold = traverse.example_graph(), traverse.example_graph()
    before = recommend(warm)
    for g in (warm, cold):
        g.merge_vertices("comet", "moss")
    assert recommend(warm) == recommend(cold) != before


def test_similarity_edges_move_and_can_be_made_again():
    g = traverse.example_graph()
    count = g.link_similar(RP3beta("likes"))
    g.merge_vertices("comet", "moss")
    assert g.edge_labels["similar"] == count
    assert g.V("ann").recommend(Neighbours("likes")).id_().to_list() == ["comet"]
    assert g.link_similar(RP3beta("likes")) == 2


def test_merge_v_replaces_the_placeholder_label(g):
    g.load(pa.table({"source": ["ann"], "target": ["bob"]}))
    merge = g.merge_v({T.id: "ann", T.label: "person", "name": "Ann"})
    ann = merge.option(Merge.on_match, {"seen": 1}).option(Merge.on_create, {"new": 1}).next()
    assert (ann.label, ann.properties) == ("person", {"name": "Ann", "seen": 1})
    assert g.vertex_labels == {"person": 1, "vertex": 1}
    g.check()


def test_merge_v_replaces_labels_in_the_order_of_its_rows(g):
    g.add_vertex("a")
    pairs = [("a", "vertex"), ("b", "vertex"), ("a", "x"), ("b", "y"), ("c", "y"), ("a", "x")]
    rows = [{T.id: each, T.label: label} for each, label in pairs]
    assert g.inject(*rows).merge_v().id_().to_list() == list("ababca")
    assert g.vertex_labels == {"x": 1, "y": 2}


@pytest.mark.parametrize(
    "rows", [[{T.label: "x", "age": 2}], [{T.label: "x"}, {T.label: "y"}]], ids=["value", "label"]
)
def test_merge_v_overwrites_no_value_and_no_real_label(g, rows):
    g.add_vertex("a", age=1)
    with pytest.raises(AlreadyExists):
        g.inject(*({T.id: "a", **row} for row in rows)).merge_v().iterate()
    assert contents(g)[0] == {"a": ("vertex", {"age": 1})}
