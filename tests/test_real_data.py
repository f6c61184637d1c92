"""Known answers on published data."""

from xml.etree import ElementTree

from examples import recommend
from traverse import __


def test_eight_hops_over_the_grateful_dead(g, real_data):
    root = ElementTree.parse(real_data / "tinkerpop" / "grateful-dead.xml").getroot()
    with g.transaction():
        for node in root.iterfind(".//{*}node"):
            g.add_vertex(node.get("id"))
        for edge in root.iterfind(".//{*}edge"):
            g.add_edge(edge.get("source"), "edge", edge.get("target"))
    assert g.V().repeat(__.out()).times(8).count().next() == 2_505_037_961_767_380


def test_collaborative_path_counts_on_movielens(g, real_data):
    recommend.build(g, real_data / "movielens")
    assert recommend.by_taste(g, "user:1").top(4).id_().scored() == [
        ("film:318", 10_745),
        ("film:589", 10_205),
        ("film:2762", 9_323),
        ("film:858", 8_942),
    ]
