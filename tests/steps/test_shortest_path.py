"""`shortest_path`, against listing every simple path."""

import math
from collections import Counter
from unittest.mock import patch

import pytest
from hypothesis import given
from hypothesis import strategies as st

import traverse
from tests.support import scratch_graph, tiny_sizes
from traverse import T, __

vertices = st.integers(0, 6)
edge_lists = st.lists(
    st.tuples(vertices, vertices, st.sampled_from([0, 0.5, 1, 1, 2, 3])), max_size=14
)


def simple_paths(steps, path, length):
    yield path, length
    for edge, near, far, weight in steps:
        if near == path[-1] and far not in path[::2]:
            yield from simple_paths(steps, (*path, edge, far), length + weight)


@pytest.mark.parametrize("few_targets", [0, 16], ids=["from the source", "from both ends"])
@given(
    edges=edge_lists,
    direction=st.sampled_from(["out", "in", "both"]),
    weight=st.sampled_from([None, "weight", "cost"]),
    limit=st.sampled_from([math.inf, 2]),
    with_edges=st.booleans(),
    barred=st.sampled_from([None, 0, 1]),
)
def test_exactly_the_shortest_paths(
    few_targets, edges, direction, weight, limit, with_edges, barred
):
    forward = [
        (n, tail, head, w if weight else 1)
        for n, (tail, head, w) in enumerate(edges)
        if w != barred
    ]
    backward = [(n, head, tail, w) for n, tail, head, w in forward]
    steps = {"out": forward, "in": backward, "both": forward + backward}[direction]
    every = [found for source in range(3) for found in simple_paths(steps, (source,), 0)]
    best = {}
    for path, length in every:
        best[path[0], path[-1]] = min(length, best.get((path[0], path[-1]), limit))
    expected = {p if with_edges else p[::2] for p, length in every if length == best[p[0], p[-1]]}
    with (
        tiny_sizes(),
        scratch_graph("memory") as g,
        patch("traverse.steps.map.shortest_path._FEW_TARGETS", few_targets),
    ):
        for vertex in range(7):
            g.add_vertex(vertex)
        for tail, head, w in edges:
            g.add_edge(tail, "to", head, weight=w, cost=w)
        options = {
            "direction": direction,
            "weight": weight,
            "max_distance": limit,
            "include_edges": with_edges,
            "edges": None if barred is None else __.not_(__.has("cost", barred)),
        }
        found = g.V(0, 1, 2).shortest_path(range(7), **options)
        assert Counter(tuple(each.id for each in path) for path in found) == Counter(expected)


@pytest.fixture
def grid(tmp_path):
    """Sixty by sixty, with edges to the right and down."""
    cells = [(x, y) for x in range(60) for y in range(60)]
    lines = [f"{x}_{y},{x + dx}_{y + 1 - dx}" for x, y in cells for dx in (0, 1)]
    (file := tmp_path / "grid.csv").write_text("\n".join(["source,target", *lines]))
    with traverse.open(cache_mb=0) as g:
        g.load(file)
        yield g


def test_one_of_astronomically_many_ties_comes_at_once(grid):
    assert len(grid.V("0_0").shortest_path("59_59", direction="out").next()) == 119


def test_an_unreachable_target_ends_at_once(grid):
    grid.add_vertex("island")
    search = grid.V("30_30").shortest_path("island")
    assert search.to_list() == []
    assert search.profile().reads < 15


def test_targets_and_labels(club):
    routes = club.V("di").shortest_path(__.has("pages", 96), labels=["knows", "likes"])
    assert [[v.id for v in path] for path in routes] == [
        ["di", "cy", "ann", "bob", 2],
        ["di", "cy", 1, "bob", 2],
    ]
    assert club.V("di").shortest_path(2, labels="knows").to_list() == []


def test_edges_must_pass_the_argument_and_the_option(club):
    text = "g.V('ann').shortestPath('bob', edges: __.hasNot('since')).by(T.id)"
    assert [list(path) for path in club.query(text)] == [["ann", 1, "bob"]]
    search = club.V("ann").shortest_path("bob", edges=__.has_not("since"))
    light = __.e_both().has("weight", traverse.P.lt(4))
    paths = search.with_(traverse.ShortestPath.edges, light).by(T.id)
    assert [list(path) for path in paths] == [["ann", "cy", 1, "bob"]]


@pytest.mark.parametrize("weight", [-1, math.nan, "far"])
def test_a_bad_length_is_named(club, weight):
    club.update_edge(2, weight=weight)
    with pytest.raises(traverse.InvalidValue, match=r"e\[2\]"):
        club.V("di").shortest_path("ann", weight="weight").to_list()


def test_edges_of_no_length_lead_into_no_dead_ends(g):
    g.inject(*range(30)).add_v().property(T.id, __.identity()).iterate()
    g.V().as_("a").V().add_e("free").from_("a").property("weight", 0).iterate()
    g.add_edge(0, "paid", g.add_vertex("goal"), weight=0.1 + 0.2)
    paths = g.V(0).shortest_path("goal", weight="weight", max_distance=0.3)
    assert [len(path) for path in paths] == [2]


@given(edge_lists, st.booleans(), st.sampled_from([None, "weight", __.values("weight")]))
def test_by_and_the_length_agree_with_the_plain_paths(edges, include_edges, weight):
    with tiny_sizes(), scratch_graph("memory") as g:
        for each in range(7):
            g.add_vertex(each, odd=each if each % 2 else None)
        for tail, head, length in edges:
            g.add_edge(tail, "road", head, weight=length)
        for path in g.V(0).shortest_path(weight=weight, include_edges=True):
            assert path.length == sum(1 if weight is None else e["weight"] for e in path[1::2])
        search = g.V(0, 1).shortest_path(weight=weight, include_edges=include_edges)
        reads = [lambda each: each.id, lambda each: each.label, lambda each: each.id]
        assert [(list(p), p.length) for p in search.by(T.id).by(T.label).by(T.id)] == [
            ([reads[at % 3](each) for at, each in enumerate(p)], p.length) for p in search
        ]
        assert list(map(list, search.by("odd"))) == [
            [each["odd"] for each in p] for p in search if all("odd" in each for each in p)
        ]


def test_later_steps_can_read_the_length(club):
    text = "g.V('ann').shortestPath('di', weight: 'weight').with(ShortestPath.includeLength)"
    club.V("cy").out_e("knows").property("weight", 2).iterate()
    assert club.query(f"{text}.by('name')").to_list() == [
        {"path": traverse.Path(["Ann", "Cy", "Di"]), "length": 3}
    ]
    assert club.query(f"{text}.select('length')").to_list() == [3]
    assert club.V("ann").path().next().length is None
