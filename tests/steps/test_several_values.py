"""Several values for one key: reading, writing, indexes, files and the stored format."""

import json
import shutil
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import pytest
from gremlin_python.process import traversal as gremlin
from gremlin_python.process.anonymous_traversal import traversal

import traverse
from traverse import Cardinality, Merge, P, T, __
from traverse.gremlin import Connection

LIST, SET, SINGLE = Cardinality.list_, Cardinality.set_, Cardinality.single
ODD = [1, 1.0, True, "x" * 300, [1, 2], {"a": (1,)}, date(2020, 1, 2), Decimal("1.5"), b"\0"]


def add(g, vertex, key, values):
    for value in values:
        g.V(vertex).property(LIST, key, value).iterate()


@pytest.fixture
def tagged(g):
    g.add_vertex("a", "p")
    g.add_vertex("b", "p", tag="y")
    g.add_vertex("c", "p", tag=["x", "y"])
    add(g, "a", "tag", "xyx")
    return g


def test_reading(tagged):
    g = tagged
    assert g.V().values("tag").to_list() == ["x", "y", "x", "y", ["x", "y"]]
    assert g.V().has("tag", "y").id_().to_list() == ["a", "b"]
    assert g.V().has("tag", "x").has("tag", "y").count().next() == 1
    assert g.V().has("tag", P.eq("x").and_(P.eq("y"))).to_list() == []
    assert g.V().has("tag", ["x", "y"]).id_().to_list() == ["c"]
    maps = [{"tag": ["x", "y", "x"]}, {"tag": ["y"]}, {"tag": [["x", "y"]]}]
    assert g.V().value_map().to_list() == g.V().value_map("tag").by(__.identity()).to_list() == maps
    assert g.V("a").element_map().next()["tag"] == "x"
    assert [p.value for p in g.V("a").property_map().next()["tag"]] == list("xyx")
    assert g.V("a", "a").properties().dedup().id_().to_list() == ["a/tag", "a/tag/1", "a/tag/2"]
    assert g.vertex("a")["tag"] == g.vertex("a").properties["tag"] == list("xyx")
    assert g.V("a", "b").to_pandas()["tag"].tolist() == [list("xyx"), "y"]
    assert g.V("a").to_arrow()["tag"].to_pylist() == [list("xyx")]
    assert g.V("a").project("t").by(__.values("tag")).next() == {"t": "x"}
    assert g.V("a").project("t").by(__.values("tag").is_("y")).next() == {"t": "y"}
    with pytest.raises(traverse.InvalidValue, match="several for 'tag'"):
        g.V().order().by("tag").to_list()


def test_values_keep_their_types_and_readers_get_copies(g):
    g.add_vertex("a")
    for value in ODD * 2:
        g.V("a").property(SET, "k", value).iterate()
    g.V("a").values("k").to_list()[4].append(3)
    assert repr(g.V("a").values("k").to_list()) == repr(ODD)
    g.check()


def test_a_new_vertex_keeps_a_repeated_key(g):
    assert g.query("g.addV('p').property('t','a').property('t','b').values('t')").to_list() == [
        "a",
        "b",
    ]
    assert g.add_v().property(SINGLE, "t", 1).property(SINGLE, "t", 2).values().to_list() == [2]
    assert g.add_v().property(SET, "t", 1).property(SET, "t", 1).values().to_list() == [1]
    assert g.V().property("t", 3).property("t", 4).values().to_list() == [4, 4, 4]


def test_each_traverser_adds(tagged):
    assert tagged.V("b", "b").property(LIST, "tag", "z").limit(1).values().to_list() == list("yzz")
    assert tagged.V("b").property(SET, "tag", None).values().to_list() == list("yzz")
    assert tagged.V("b").property("tag", None).values().to_list() == []


def test_dropping_one_value(tagged):
    tagged.V("a", "a").properties("tag").has_id("a/tag/2").drop().iterate()
    assert tagged.vertex("a")["tag"] == ["x", "y"]
    tagged.V("a").properties("tag").has_value("x").drop().iterate()
    assert tagged.vertex("a")["tag"] == "y"
    add(tagged, "a", "tag", "yzy")
    tagged.V("a").properties().side_effect(__.drop()).iterate()
    assert "tag" not in tagged.vertex("a")


def test_merges(tagged):
    searches = tagged.inject({"tag": "x"}, {"tag": "y"})
    assert searches.merge_v().id_().to_list() == ["a", "a", "b"]
    tagged.merge_v({T.id: "b"}).option(Merge.on_match, {"tag": "z"}, SET).iterate()
    assert tagged.vertex("b")["tag"] == ["y", "z"]
    replacing = searches.merge_v().option(Merge.on_match, {"tag": "x"})
    assert replacing.id_().to_list() == ["a", "b"]


def test_an_index_finds_a_vertex_by_any_value(g):
    with g.transaction():
        for n in range(500):
            g.add_vertex(n, n=n)
    g.create_index("n")
    query = g.V().has("n", P.lt(1)).has("n", P.gt(498)).id_()
    assert query.to_list() == []
    add(g, 0, "n", [600, 600])
    assert query.to_list() == g.V().has("n", 600).id_().to_list() == [0]
    g.V(0).properties("n").has_value(600).limit(1).drop().iterate()
    assert query.to_list() == [0]
    g.check()
    g.V(0).drop().iterate()
    g.check()


def test_edges_and_ids_have_one_value(club):
    for query in (
        lambda: club.E().property(LIST, "k", 1),
        lambda: club.V("ann").add_e("x").to(__.V("bob")).property(SET, "k", 1),
        lambda: club.add_v().property(LIST, T.id, 1),
        lambda: club.merge_e({}).option(Merge.on_match, {"k": 1}, LIST),
    ):
        with pytest.raises(traverse.InvalidValue, match="only the properties of vertices"):
            query().iterate()


def test_a_quadtree_refuses_a_second_coordinate(g):
    g.add_vertex("a", x=1, y=2)
    g.create_quadtree("places", x="x", y="y")
    with pytest.raises(traverse.InvalidValue, match="quadtree"):
        add(g, "a", "x", [3])
    assert g.vertex("a")["x"] == 1


def test_meta_properties_read_as_empty(club):
    ages = club.V("ann").properties("age")
    assert ages.value_map().to_list() == ages.property_map().to_list() == [{}]
    assert ages.properties().to_list() == ages.values().to_list() == ages.has("k").to_list() == []
    outline = {T.id: "ann/age", T.key: "age", T.value: ages.value().next()}
    assert ages.element_map().next() == ages.value_map(True).next() == outline
    with pytest.raises(traverse.UnsupportedStep, match="meta-properties"):
        ages.property("since", 2020).iterate()


def test_a_subgraph_keeps_them(tagged):
    tagged.add_edge("a", "to", "c")
    copy = tagged.E().subgraph("s").cap("s").next()
    assert copy.V().values("tag").to_list() == ["x", "y", "x", ["x", "y"]]


@pytest.mark.in_process
def test_gremlinpython(tagged):
    remote = traversal().with_(Connection(tagged))
    remote.V("b").property(gremlin.Cardinality.set_, "tag", "z").iterate()
    added = {"tag": gremlin.CardinalityValue.list_("z")}
    vertex = remote.merge_v({gremlin.T.id: "b"}).option(gremlin.Merge.on_match, added).next()
    assert [(p.id, p.value) for p in vertex.properties] == [
        ("b/tag", "y"),
        ("b/tag/1", "z"),
        ("b/tag/2", "z"),
    ]


@pytest.mark.parametrize("suffix", ["parquet", "csv", "graphml", "graphson"])
def test_exports_load_back(tagged, tmp_path, suffix):
    add(tagged, "b", "odd", [1, 1.0, [2], datetime(2020, 1, 2), "=x"])
    tagged.export(file := tmp_path / f"graph.{suffix}")
    with traverse.open() as copy:
        copy.load(file)
        assert repr(copy.V().value_map().to_list()) == repr(tagged.V().value_map().to_list())
        assert copy.V().has("tag", "x").id_().to_list() == ["a"]
        copy.check()


def test_graphml_with_a_repeated_key(g, tmp_path):
    (file := tmp_path / "g.graphml").write_text(
        '<graphml><key id="n" attr.type="int"/><graph><node id="a">'
        '<data key="n">1</data><data key="n">2</data><data key="n">1</data>'
        "</node></graph></graphml>"
    )
    g.load(file)
    assert g.V().values("n").to_list() == [1, 2, 1]


def test_a_file_cannot_give_an_edge_several_values(g, tmp_path):
    several = {"@type": "traverse:Several", "@value": [1, 2]}
    vertex = {"id": "a", "outE": {"to": [{"inV": "a", "properties": {"k": several}}]}}
    (file := tmp_path / "g.json").write_text(json.dumps(vertex))
    with pytest.raises(traverse.TraverseError, match="an edge cannot have several"):
        g.load(file)


def test_a_format_1_store_is_marked_first(tmp_path):
    (stamp,) = (Path(__file__).parents[1] / "format1").rglob("TRAVERSE")
    path = shutil.copytree(stamp.parent, tmp_path / "store")
    with traverse.open(path) as g:
        g.V("all").property("new", [0]).iterate()
        assert "format 1" in (path / "TRAVERSE").read_text()
        add(g, "all", "new", [1])
        assert "format 2" in (path / "TRAVERSE").read_text()
    with traverse.open(path) as g:
        assert g.V("all").values("new").to_list() == [[0], 1]
        g.check()


def test_repair_and_compaction_keep_them(tmp_path):
    with traverse.open(tmp_path / "store") as g:
        g.add_vertex("a")
        g.create_index("k")
        add(g, "a", "k", ODD)
        g.check(repair=True)
        g.compact()
        g.check()
        assert repr(g.V().has("k", "x" * 300).values("k").to_list()) == repr(ODD)
