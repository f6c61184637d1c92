"""Quadtrees, against a scan."""

import math
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import traverse
from tests.support import BACKENDS, contents, tiny_sizes
from traverse import P, __
from traverse.activation import FireOnce
from traverse.store.indexes.quadtree import search as quadtree_search
from traverse.store.view import View

# Most of these lie on the borders of cells.
xs = st.sampled_from([-180, -179.5, -90, -1, 0, 0.25, 0.5, 1, 1.001, 3, 45, 90.0, 170, 180])
ys = st.sampled_from([-90, -45, -1, 0, 0.25, 0.5, 1, 3, 45, 89.5, 90])
corners = st.tuples(xs, ys, xs, ys)
changes = st.lists(
    st.lists(
        st.tuples(st.integers(0, 11), st.sampled_from(["remove", "unplace"]) | corners | corners),
        min_size=1,
        max_size=6,
    ),
    min_size=2,
    max_size=6,
)


def as_box(drawn, geographic):
    x0, y0, x1, y1 = drawn
    return (
        x0 if geographic else min(x0, x1),
        min(y0, y1),
        x1 if geographic else max(x0, x1),
        max(y0, y1),
    )


def spans(box):
    return [(box[0], box[2])] if box[0] <= box[2] else [(box[0], 180), (-180, box[2])]


def touch(one, other):
    across = any(a <= d and c <= b for a, b in spans(one) for c, d in spans(other))
    return across and one[1] <= other[3] and other[1] <= one[3]


def away(point, box, geographic):
    measure = quadtree_search.geographic_distance if geographic else quadtree_search.planar_distance
    return min(
        measure(point, *np.array([[a], [box[1]], [b], [box[3]]], float)).item()
        for a, b in spans(box)
    )


def change(g, model, vertex, action, has_boxes, geographic):
    if not g.V(vertex).has_next():
        g.add_vertex(vertex, "place")
    model.pop(vertex, None)
    if action == "remove":
        g.remove_vertex(vertex)
    elif action == "unplace":
        g.update_vertex(vertex, a=None)
    else:
        box = model[vertex] = as_box(action, geographic) if has_boxes else action[:2] * 2
        g.update_vertex(
            vertex,
            **{"a": box[:2], "b": list(box[2:])} if has_boxes else {"a": box[0], "b": box[1]},
        )


@pytest.mark.parametrize("backend", BACKENDS)
@settings(max_examples=settings().max_examples // 2)
@given(
    changes,
    st.booleans(),
    st.booleans(),
    st.integers(0, 1),
    st.lists(corners, min_size=2, max_size=2),
)
def test_searches_agree_with_a_scan(backend, history, has_boxes, geographic, built_at, queries):
    keys = {"bl": "a", "tr": "b"} if has_boxes else {"x": "a", "y": "b"}
    with tiny_sizes(), TemporaryDirectory() as folder:
        g, model = traverse.open(folder if backend == "leveldb" else None, sync=False), {}
        for turn, batch in enumerate(history):
            if turn == built_at:
                g.create_quadtree("t", label="place", geographic=geographic, **keys)
                g.create_quadtree("twin", geographic=geographic, **keys)
            with g.transaction():
                for vertex, action in batch:
                    change(g, model, vertex, action, has_boxes, geographic)
            if backend == "leveldb" and turn % 2:
                g.close()
                g = traverse.open(folder, sync=False)
            for query in queries if turn >= built_at else ():
                check_searches(g.quadtree("t" if turn % 2 else "twin"), model, query, geographic)
        cells = g.V().has_label("quad")
        assert cells.not_(__.out("sub")).to_list() == []
        assert g.E().count().next() == 2 * len(model) + cells.count().next() - 2 * bool(model)
        g.close()


def check_searches(tree, model, query, geographic):
    box, point = as_box(query, geographic), query[:2]
    assert sorted(tree.within(box[:2], box[2:]).id_()) == sorted(
        v for v in model if touch(model[v], box)
    )
    by_distance = {vertex: away(point, model[vertex], geographic) for vertex in model}
    assert tree.nearest(point, 3).distance().to_list() == sorted(by_distance.values())[:3]
    wanted = list(model)[::3]
    passing = tree.nearest(point, 2, where=__.has_id(P.within(wanted)))
    assert passing.distance().to_list() == sorted(by_distance[v] for v in wanted)[:2]
    radius = away(point, query[2:] * 2, geographic)
    found = (
        tree.around(point, radius)
        .project("id", "far")
        .by(traverse.T.id)
        .by(__.distance())
        .to_list()
    )
    assert sorted((each["id"], each["far"]) for each in found) == sorted(
        p for p in by_distance.items() if p[1] <= radius
    )


def haversine(one, other):
    (x0, y0), (x1, y1) = np.radians(one), np.radians(other)
    h = np.sin((y1 - y0) / 2) ** 2 + np.cos(y0) * np.cos(y1) * np.sin((x1 - x0) / 2) ** 2
    return 2 * 6_371_008.8 * np.arcsin(np.sqrt(h.clip(0, 1)))


@given(st.tuples(xs, ys), corners)
def test_the_distance_to_a_box_is_that_of_its_nearest_point(point, drawn):
    box = as_box(drawn, False)
    grid = np.meshgrid(np.linspace(box[0], box[2], 361), np.linspace(box[1], box[3], 181))
    sampled = haversine(point, grid).min()
    assert sampled - 80_000 <= away(point, box, True) <= sampled + 1


@pytest.fixture
def places(g, tmp_path):
    """Three thousand points in the unit square, a thousand of them at one spot."""
    points = np.random.default_rng(0).random((3000, 2))
    points[2000:] = 0.25
    (file := tmp_path / "p.csv").write_text(
        "id,x,y\n" + "".join(f"{n},{x},{y}\n" for n, (x, y) in enumerate(points.tolist()))
    )
    g.create_quadtree("t", label="place", x="x", y="y")
    g.load(file, label="place")
    return g


def test_the_papers_traversal_finds_the_same_and_reads_more(places):
    (x0, y0), (x1, y1) = (0.1, 0.2), (0.9, 0.8)
    overlaps = (
        __.has("bl_x", P.lte(x1))
        .has("bl_y", P.lte(y1))
        .has("tr_x", P.gte(x0))
        .has("tr_y", P.gte(y0))
    )
    inside = __.has("x", P.gte(x0)).has("x", P.lte(x1)).has("y", P.gte(y0)).has("y", P.lte(y1))
    f = __.e_out().has_label("sub").v_in().or_(overlaps, inside)
    found, reads = [], []
    for query in (
        places.quadtree("t").within((x0, y0), (x1, y1)),
        places.quadtree("t").repeat(f).until(__.has_label("place")),
    ):
        with patch.object(
            View, "encoded_values", autospec=True, side_effect=View.encoded_values
        ) as values:
            found.append(sorted(query.id_()))
        reads.append(sum(len(call.args[3]) for call in values.call_args_list))
    assert found[0] == found[1] and len(found[0]) > 1900
    assert reads[0] < reads[1] / 2


def test_the_nearest_that_pass_a_test(places):
    east, point = __.has("x", P.gt(0.9)), (0.25, 0.25)
    everything = places.quadtree("t").nearest(point, 3000)
    expected = everything.where(east).limit(5).id_().to_list()
    assert places.quadtree("t").nearest(point, 5, where=east).id_().to_list() == expected
    text = "g.quadtree('t').nearest([0.25, 0.25], 5, where: __.has('x', gt(0.9))).id()"
    assert places.query(text).to_list() == expected
    assert places.quadtree("t").nearest(point, 5, where=__.has("none")).to_list() == []
    ties = places.quadtree("t").nearest(point, 300, where=__.has_id(P.gt(2100)))
    assert ties.id_().to_list() == everything.has_id(P.gt(2100)).limit(300).id_().to_list()
    others = places.with_strategies(traverse.SubgraphStrategy(vertices=__.has_not_id(expected[0])))
    assert others.quadtree("t").nearest(point, 4, where=east).id_().to_list() == expected[1:]


def test_cells_merge_and_the_root_grows(places):
    cells, root = places.V().has_label("quad").count(), places.quadtree("t").next()
    assert cells.next() > 40 and root["bl"] == [-1, -1]
    assert len(places.quadtree("t").nearest((0.25, 0.25), 1000).distance().is_(0).to_list()) == 1000
    places.add_vertex("far", "place", x=-1e6, y=3)
    assert root["tr"] == [2**20, 2**20]
    assert places.quadtree("t").around((0, 0), 1e7).count().next() == 3001
    places.V(range(10, 3000)).drop().iterate()
    assert cells.next() == 1


def test_other_stages_keep_out_of_the_index(places):
    places.add_edge(1, "sub", 2)
    assert places.V(1).spread(FireOnce(), direction="both").id_().to_set() == {1, 2}
    assert places.V(1).spread(FireOnce(), "sub", "in").has_label("quad").has_next()
    assert places.V(1).shortest_path(3).to_list() == []
    assert places.V(1).shortest_path(3, labels="sub").has_next()


def test_dropping_everything(places):
    places.add_edge(1, "road", 2)
    places.E().drop().iterate()
    assert places.V(1).out().to_list() == [] and places.quadtree("t").nearest((0, 0)).has_next()
    places.V().drop().iterate()
    assert contents(places) == ({}, {}) and places.quadtree("t").nearest((0, 0)).to_list() == []
    places.add_vertex(1, "place", x=1, y=1)
    assert places.query("g.quadtree('t').within([1, 1], [1, 1]).id()").to_list() == [1]
    places.drop_quadtree("t")
    assert (places.quadtrees, places.V().id_().to_list()) == ([], [1])


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda g, _: g.add_vertex("new", "place", x=math.nan, y=0), "'new' has x=nan"),
        (lambda g, _: g.add_vertex("new", "place", x=True), "'new' has x=True"),
        (lambda g, _: g.update_vertex("a", y=91), "'a' has y=91.*-90 to 90"),
        (lambda g, _: g.V("a").property("x", "12").iterate(), "'a' has x='12'"),
        (lambda g, _: g.update_vertex("a", lo=(0, 2), hi=(1, 1)), "'a' has its 'lo' beyond"),
        (lambda g, _: g.create_quadtree("u", x="name", y="y"), "'a' has name='A'"),
        (lambda g, _: g.create_quadtree("t", x="y", y="x"), "drop it first"),
        (lambda g, _: g.create_quadtree("u", x="x", tr="y"), "x= and y="),
        (lambda g, cell: g.remove_vertex(cell), "cell"),
        (lambda g, cell: g.update_vertex(cell, bl=[0, 0]), "cell"),
        (lambda g, cell: g.add_edge(cell, "sub", "a"), "cell"),
        (lambda g, _: g.V("a").e_in().drop().iterate(), "'sub' edge"),
        (lambda g, _: g.quadtree("tt").to_list(), "did you mean 't'"),
        (lambda g, _: g.quadtree("t").around((0, 100), 1).to_list(), "longitude, then"),
        (lambda g, _: g.quadtree("t").within((0, 1), (1, 0)).to_list(), "bottom left"),
        (lambda g, _: g.V().nearest((0, 0)), "right after"),
    ],
)
def test_what_is_refused_changes_nothing(g, write, message):
    g.add_vertex("a", "place", x=1, y=2, name="A")
    g.create_quadtree("t", label="place", x="x", y="y", geographic=True)
    g.create_quadtree("boxes", bl="lo", tr="hi")
    before = contents(g)
    with g.transaction(), pytest.raises(traverse.TraverseError, match=message):
        write(g, g.quadtree("t").next())
    assert (contents(g), g.quadtrees) == (before, ["boxes", "t"])
