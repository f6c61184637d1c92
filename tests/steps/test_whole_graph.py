"""`connected_component`, `page_rank` and `peer_pressure`, against plain versions."""

from collections import Counter

import pytest
from gremlin_python.process import traversal as gremlin
from gremlin_python.process.anonymous_traversal import traversal
from gremlin_python.process.graph_traversal import __ as anonymous
from hypothesis import given
from hypothesis import strategies as st

import traverse
from tests.support import scratch_graph, tiny_sizes
from traverse import Order, P, T, __
from traverse.gremlin import Connection

IDS = [9, 10, 2, -1, 100, "b", "a", "é"]
EDGES = {  # what is given to the step; the directions and the test that it stands for
    "out": ("out", "o", lambda label, weight: True),
    "both": ("both", "oi", lambda label, weight: True),
    "in a": (__.in_e("a"), "i", lambda label, weight: label == "a"),
    "both a": (__.both("a"), "oi", lambda label, weight: label == "a"),
    "heavy": (__.both_e().has("weight", 2), "oi", lambda label, weight: weight == 2),
    "heavy hop": (__.out_e().has("weight", 2).in_v(), "o", lambda label, weight: weight == 2),
    "union": (__.union(__.out("b"), __.in_("b")), "oi", lambda label, weight: label == "b"),
}


@st.composite
def cases(draw):
    ids = draw(st.permutations(IDS[: draw(st.integers(2, len(IDS)))]))
    vertices = st.sampled_from(ids)
    edge = st.tuples(vertices, st.sampled_from("ab"), vertices, st.integers(1, 2))
    edges, removed = draw(st.lists(edge, max_size=14)), draw(st.sets(vertices, max_size=1))
    seeds = draw(st.none() | st.lists(vertices, min_size=1, max_size=5))
    return ids, edges, removed, draw(st.sampled_from(list(EDGES))), seeds


def run(case, step, **options):
    """Return the step's values, and the vertices, arrows and seeds for a plain version."""
    ids, edges, removed, choice, seeds = case
    argument, directions, passes = EDGES[choice]
    with tiny_sizes(), scratch_graph("memory") as g:
        for each in ids:
            g.add_vertex(each)
        for tail, label, head, weight in edges:
            g.add_edge(tail, label, head, weight=weight)
        for each in removed:
            g.remove_vertex(each)
        start = g.V() if seeds is None else g.V(seeds).has_label("vertex")
        computed = getattr(start, step)(edges=argument, property_name="x", **options)
        found = dict(computed.fold().V().project("id", "x").by(T.id).by("x").map(_pair))
    pairs = [(t, h) for t, label, h, w in edges if passes(label, w) and not {t, h} & removed]
    arrows = pairs * ("o" in directions) + [pair[::-1] for pair in pairs] * ("i" in directions)
    ids = [each for each in ids if each not in removed]
    return found, ids, arrows, seeds and Counter(seeds)


def _pair(row):
    return row["id"], row["x"]


@given(cases())
def test_components_are_the_least_id_that_reaches_a_vertex(case):
    found, ids, arrows, _ = run(case, "connected_component")
    least = {each: str(each) for each in ids}
    for _ in ids:
        for tail, head in arrows:
            least[head] = min(least[head], least[tail])
    assert found == least


@given(cases(), st.sampled_from([0, 0.5, 0.85, 1]), st.sampled_from([0, 1, 2, 20]))
def test_page_rank_is_as_the_plain_version(case, alpha, times):
    found, ids, arrows, seeds = run(case, "page_rank", alpha=alpha, times=times)
    ranks = {each: seeds[each] if seeds else 1 / len(ids) for each in ids}
    degrees = Counter(tail for tail, _ in arrows)
    for _ in range(times):
        spare = sum(rank * (1 - alpha if degrees[each] else 1) for each, rank in ranks.items())
        before, ranks = ranks, dict.fromkeys(ids, spare / len(ids))
        for tail, head in arrows:
            ranks[head] += alpha * before[tail] / degrees[tail]
        if sum(abs(ranks[each] - before[each]) for each in ids) < 1e-5:
            break
    assert found == pytest.approx(ranks)


@given(cases(), st.sampled_from([0, 1, 2, 30]))
def test_peer_pressure_is_as_the_plain_version(case, times):
    found, ids, arrows, seeds = run(case, "peer_pressure", times=times)
    clusters = {each: each for each in ids}
    for _ in range(times):
        votes = {each: Counter() for each in ids}
        for tail, head in [*arrows, *zip(ids, ids, strict=True)]:
            votes[head][clusters[tail]] += seeds[tail] if seeds else 1
        clusters = {
            each: min(((-n, str(c), c) for c, n in own.items() if n), default=[each])[-1]
            for each, own in votes.items()
        }
    assert found == clusters


def test_later_steps_read_the_values_and_the_store_is_unchanged(club):
    before = club.V().element_map().to_list()
    parts = club.V().connected_component(edges=__.both_e("knows"), property_name="c")
    assert parts.group_count().by("c").next() == {"ann": 4, "1": 1, "2": 1}
    assert parts.has("c", P.neq("ann")).order().by("c", Order.desc).id_().to_list() == [2, 1]
    di = parts.has_id("di")
    assert di.value_map().next() == {"name": ["Di"], "c": ["ann"]}
    assert di.element_map().next()["c"] == di.properties("c").value().next() == "ann"
    assert di.values().to_list() == ["Di", "ann"]
    assert di.in_e().values("c").to_list() == []
    assert di.union(__.identity(), __.in_e()).values("c").to_list() == ["ann"]
    assert club.V().element_map().to_list() == before


def test_a_value_hides_a_stored_one_from_later_steps_only(club):
    club.create_index("name")
    parts = club.V().has("name", "Bob").connected_component(property_name="name")
    assert parts.values("name").to_list() == ["1"]
    assert parts.V().has("name", "1").count().next() == 6
    assert club.V("bob").values("name").next() == "Bob"


def test_values_can_be_stored_and_new_vertices_have_none(club):
    ranked = club.V().page_rank(property_name="r")
    ranked.property("rank", __.values("r")).iterate()
    assert club.V().values("rank").sum_().next() == pytest.approx(1)
    assert ranked.limit(1).add_v().values("r").to_list() == []


def test_labels_paths_and_scores_pass_through(club):
    start = club.V("ann").as_("a").e_out("knows").weighted().v_in()
    ranked = start.page_rank(property_name="r")
    assert ranked.path().to_list() == start.path().to_list()
    assert ranked.top().scored() == start.top().scored()
    assert ranked.select("a").has("r").id_().to_list() == ["ann", "ann"]


def test_merged_traversers_are_all_counted(club):
    start = club.V().both().both().both()
    ranked = start.page_rank(property_name="r").dedup().values("r").sum_()
    assert ranked.next() == pytest.approx(start.count().next())


def test_quadtree_cells_take_no_part(g):
    for n in range(40):
        g.add_vertex(n, "place", x=n, y=n)
    g.create_quadtree("map", label="place", x="x", y="y")
    for edges in ("both", __.both().identity().dedup()):
        parts = g.V().connected_component(edges=edges, property_name="c")
        assert sorted(parts.values("c")) == sorted(map(str, range(40)))


def test_an_empty_graph_has_no_results(g):
    assert g.V().connected_component().page_rank().peer_pressure().to_list() == []


@pytest.mark.in_process
def test_text_and_gremlinpython_take_the_options(club):
    expected = club.V().page_rank(0.5, edges=__.in_e(), times=2, property_name="r").values("r")
    options = "with(PageRank.edges, inE()).with(PageRank.times, 2).with(PageRank.propertyName, 'r')"
    text = club.query(f"g.withComputer().V().pageRank(0.5).{options}.values('r')")
    remote = traversal().with_(Connection(club)).with_computer()
    sent = remote.V().page_rank(0.5).with_(gremlin.PageRank.edges, anonymous.in_e())
    sent = sent.with_(gremlin.PageRank.times, 2).with_(gremlin.PageRank.property_name, "r")
    assert text.to_list() == sent.values("r").to_list() == expected.to_list()
    text = "g.V('di').connectedComponent().values(ConnectedComponent.component)"
    (held,) = remote.V("di").connected_component().next().properties[1:]
    assert (held.key, held.value) == (gremlin.ConnectedComponent.component, club.query(text).next())
    text = "g.V('di').peerPressure().with(PeerPressure.times, 0).valueMap()"
    assert club.query(text).next()["gremlin.peerPressureVertexProgram.cluster"] == ["di"]
    filtered = traversal().with_(Connection(club)).with_computer(vertices=anonymous.has("age"))
    with pytest.raises(traverse.UnsupportedStep, match="cannot filter vertices"):
        filtered.V().to_list()


@pytest.mark.parametrize(
    ("query", "message"),
    [
        (lambda g: g.V().page_rank(1.5), "alpha"),
        (lambda g: g.V().page_rank(times=-1), "times"),
        (lambda g: g.V().peer_pressure(property_name=""), "empty"),
        (lambda g: g.V().peer_pressure(property_name=3), "a string"),
        (lambda g: g.V().page_rank(edges="knows"), "direction"),
        (lambda g: g.V().page_rank(edges=__.values("age")), "edges or vertices"),
        (lambda g: g.V().page_rank(edges=__.out().out_e()), "does not touch"),
        (lambda g: g.V().page_rank(edges=__.out_e().drop()), "cannot write"),
        (lambda g: g.V().connected_component().with_("~tinkerpop.pageRank.times", 1), "option"),
        (lambda g: g.E().connected_component(), "needs vertices"),
        (lambda g: g.V().local(__.page_rank()), "inside another step"),
        (lambda g: g.V().repeat(__.page_rank()).times(2), "inside another step"),
    ],
)
def test_bad_input_is_named(club, query, message):
    with pytest.raises(traverse.TraverseError, match=message):
        query(club).to_list()


def test_endless_rounds_stop_at_the_time_limit(g):
    g.add_vertex(1), g.add_vertex(2)
    g.add_edge(1, "a", 2), g.add_edge(2, "a", 1)
    swinging = g.with_limits(timeout=0.05).V(1).out().page_rank(1, times=10**12)
    with pytest.raises(traverse.LimitExceeded, match="page_rank"):
        swinging.to_list()
