"""A `SubgraphStrategy` gives the answer that a copy of that subgraph gives."""

from collections import Counter

from hypothesis import given, seed, settings
from hypothesis import strategies as st

import traverse
from tests.support import tiny_sizes
from traverse import P, SubgraphStrategy, __
from traverse.activation import Energy, FireOnce, PageRank
from traverse.recommend import Popular, RP3beta

SMALL = st.integers(0, 4)
VERTICES = st.lists(st.tuples(st.sampled_from([True, True, False]), SMALL, SMALL), max_size=9)
ENDS = st.integers(0, 10)
EDGES = st.lists(
    st.tuples(ENDS, st.sampled_from("ab"), ENDS, st.integers(1, 3), st.sampled_from([1, 1, 0])),
    max_size=40,
)
QUERIES = [
    lambda g: g.V(),
    lambda g: g.E(),
    lambda g: g.V(*range(11)).value_map(),
    lambda g: g.E(*(f"e{n}" for n in range(40))).both_v(),
    lambda g: g.V().has_label("even").count(),
    lambda g: g.E().has_label("a").count(),
    lambda g: g.V().both().count(),
    lambda g: g.V(0).out().in_().path(),
    lambda g: g.V().both().both().both().dedup(),
    lambda g: g.V().project("id", "degree").by(__.id_()).by(__.both_e("a").count()),
    lambda g: g.V().out_e().has("weight", P.gt(1)).in_v().id_(),
    lambda g: g.V().e_out().weighted().v_in().top(),
    lambda g: g.V().has("x", 2),
    lambda g: g.V().has("x", P.gt(2)).count(),
    lambda g: g.E().has("rank", 1),
    lambda g: g.V(0, 1).spread(FireOnce()),
    lambda g: g.V(0, 1).spread(PageRank(), "a"),
    lambda g: g.V(0).spread(Energy(threshold=0.01, cache=True)),
    lambda g: g.V(0).recommend(RP3beta("a")),
    lambda g: g.V(1).recommend(Popular("a")),
    lambda g: g.V().shortest_path().count(traverse.Scope.local),
    lambda g: g.quadtree("map").within((0, 0), (3, 3)),
    lambda g: g.quadtree("map").around((1, 1), 2),
    lambda g: g.quadtree("map").nearest((2, 2), 2),
]


def build(vertices, edges, *, has_hidden):
    g = traverse.open()
    vertices = [(True, 0, 0), (True, 4, 4), *vertices]
    edges = [(0, "a", 1, 1, 1), (1, "b", 0, 1, 1), *edges]
    kept = {n for n, (shown, _, _) in enumerate(vertices) if shown or has_hidden}
    with g.transaction():
        for n in sorted(kept):
            shown, x, y = vertices[n]
            g.add_vertex(n, "odd" if n % 2 else "even", shown=shown, x=x, y=y)
        for n, (tail, label, head, weight, shown) in enumerate(edges):
            tail, head = tail % len(vertices), head % len(vertices)
            if {tail, head} <= kept and (shown or has_hidden):
                edge = g.V(tail).add_e(label).to(__.V(head)).property(traverse.T.id, f"e{n}")
                edge.property({"weight": weight, "shown": bool(shown), "rank": n % 3}).iterate()
    g.create_index("x")
    g.create_index("rank")
    return g


def answer(traversal):
    return Counter((repr(value), round(score, 6)) for value, score in traversal.scored())


@seed(2024)
@settings(max_examples=40, deadline=None)
@given(VERTICES, EDGES, st.booleans())
def test_a_subgraph_answers_as_its_copy(vertices, edges, is_tiny):
    with tiny_sizes(is_tiny):
        whole, copy = (build(vertices, edges, has_hidden=flag) for flag in (True, False))
        expected = [answer(query(copy)) for query in QUERIES[:-3]]
        for g in (whole, copy):
            g.create_quadtree("map", label="even", x="x", y="y")
        expected += [answer(query(copy)) for query in QUERIES[-3:]]
        shown = __.has("shown", True)
        restricted = whole.with_strategies(SubgraphStrategy(shown, shown))
        for query, wanted in zip(QUERIES, expected, strict=True):
            before = answer(query(whole))  # fills the caches with hidden elements
            assert answer(query(restricted)) == wanted, query(restricted)
            assert answer(query(whole)) == before
