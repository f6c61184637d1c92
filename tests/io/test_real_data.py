"""Known answers on published data."""

import csv
from xml.etree import ElementTree

import pytest

import traverse
from examples import recommend
from traverse import __
from traverse.recommend import Collaborative, Neighbours, Popular, RP3beta, evaluate


def test_eight_hops_over_the_grateful_dead(g, real_data):
    root = ElementTree.parse(real_data / "tinkerpop" / "grateful-dead.xml").getroot()
    with g.transaction():
        for node in root.iterfind(".//{*}node"):
            g.add_vertex(node.get("id"))
        for edge in root.iterfind(".//{*}edge"):
            g.add_edge(edge.get("source"), "edge", edge.get("target"))
    assert g.V().repeat(__.out()).times(8).count().next() == 2_505_037_961_767_380


@pytest.mark.in_process
def test_collaborative_path_counts_on_movielens(g, real_data):
    recommend.build(g, real_data / "movielens")
    assert recommend.by_taste(g, "user:1").top(4).id_().scored() == [
        ("film:318", 10_745),
        ("film:589", 10_205),
        ("film:2762", 9_323),
        ("film:858", 8_942),
    ]


def test_recommenders_on_movielens_with_every_fifth_rating_held_out(real_data):
    with (real_data / "movielens" / "ratings.csv").open() as file:
        rows = list(csv.DictReader(file))
    held_out = [(f"user:{row['userId']}", f"film:{row['movieId']}") for row in rows[4::5]]
    g = traverse.open()
    recommend.build(g, real_data / "movielens")
    assert g.V("user:1").recommend(Collaborative("likes")).top(1).id_().scored() == [
        ("film:318", 10_745)
    ]
    result = evaluate(g, [Popular("likes"), Collaborative("likes"), RP3beta("likes")], held_out)
    g.E().has_id(list(range(4, len(rows), 5))).drop().iterate()
    g.link_similar(RP3beta("likes", alpha=0.412579, beta=0.605005), keep=479)
    result |= evaluate(g, Neighbours("likes", "similar"), held_out)
    assert {name: metrics[:3] for name, metrics in result.items()} == {
        "Popular": pytest.approx((0.156, 0.071, 0.185), abs=0.002),
        "Collaborative": pytest.approx((0.211, 0.112, 0.250), abs=0.002),
        "RP3beta": pytest.approx((0.278, 0.160, 0.331), abs=0.002),
        "Neighbours": pytest.approx((0.274, 0.154, 0.321), abs=0.002),
    }


@pytest.mark.parametrize(
    ("files", "vertices", "edges"),
    [
        ("wikispeedia/articles.tsv wikispeedia/links.tsv", 4604, 119_882),
        ("air-routes/nodes.csv air-routes/edges.csv", 3749, 57_645),
        ("tinkerpop/tinkerpop-modern.json", 6, 6),
        ("tinkerpop/tinkerpop-modern.xml", 6, 6),
        ("tinkerpop/tinkerpop-sink.json", 3, 3),
        ("tinkerpop/grateful-dead.xml", 808, 8049),
        ("rdf/schemaorg-current-https.nt", 3471, 11_975),
        ("rdf/schemaorg-current-https.ttl", 3471, 11_975),
        ("graphml/yed-nested.graphml", 7, 4),
        ("graphml/gephi-miserables.graphml", 77, 254),
        ("graphml/networkx-opcendo.graphml", 23, 29),
    ],
)
def test_a_published_graph_loads_with_no_options(real_data, files, vertices, edges):
    with traverse.open() as g:
        reports = [g.load(real_data / name) for name in files.split()]
        assert (g.V().count().next(), g.E().count().next()) == (vertices, edges)
        assert not files.startswith("rdf") or reports[0].rows == 17_949
        g.check()


def test_the_visited_set_on_air_routes(real_data):
    with traverse.open() as g:
        for name in ("nodes", "edges"):
            g.load(real_data / "air-routes" / f"{name}.csv")
        search = "repeat(out('route').where(without('seen')).local(aggregate('seen'))).times(3)"
        assert g.query(f"g.V().has('code', 'OSL').{search}.count()").next() == 1516
