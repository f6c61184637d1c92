"""A pattern has one answer, however it is spelled and whatever the statistics say."""

import math
from collections import Counter
from contextlib import nullcontext
from itertools import product
from unittest.mock import patch

import pytest
from hypothesis import given
from hypothesis import strategies as st

import traverse
from tests.support import tiny_sizes, unoptimized
from traverse import P, __
from traverse._util import sizes
from traverse.store import KeyStatistics, Statistics
from traverse.store.stored_view import StoredView

VERTICES = range(6)
OPPOSITE = {"out": "in_", "in_": "out", "both": "both"}
TESTS = {
    "any": (lambda t: t, lambda v: True),
    "n": (lambda t: t.has("n", 1), lambda v: v % 3 == 1),
    "range": (lambda t: t.has("n", P.gte(1)), lambda v: v % 3 >= 1),
    "id": (lambda t: t.has_id(0, 4), lambda v: v in (0, 4)),
    "label": (lambda t: t.has_label("even"), lambda v: v % 2 == 0),
    "other": (lambda t: t.has_not_id(2), lambda v: v != 2),
}
vertices = st.sampled_from(VERTICES)
graphs = st.lists(st.tuples(vertices, st.sampled_from("xy"), vertices), min_size=8, max_size=24)
hops = st.tuples(st.sampled_from(list(OPPOSITE)), st.sampled_from([(), (), ("x",), ("y",)]))


@st.composite
def patterns(draw):
    """Return a test for each variable, and edges that connect them, perhaps in cycles."""
    names = "abcd"[: draw(st.integers(2, 4))]
    tests = {name: draw(st.sampled_from(["any", "any", "any", *TESTS])) for name in names}
    ends = [(draw(st.sampled_from(names[:at][::-1])), names[at]) for at in range(1, len(names))]
    ends += draw(st.lists(st.tuples(*[st.sampled_from(names[::-1])] * 2), max_size=2))
    return tests, [(start, *draw(hops), end) for start, end in ends]


def solve(edges, tests, links):
    """Count the ways to choose an edge for each link, for each choice of vertices."""
    found = Counter()
    for chosen in product(*([v for v in VERTICES if TESTS[x][1](v)] for x in tests.values())):
        at, ways = dict(zip(tests, chosen, strict=True)), 1
        for start, direction, labels, end in links:
            pairs = [(t, h) for t, label, h in edges if label in (labels or "xy")]
            out, back = pairs.count((at[start], at[end])), pairs.count((at[end], at[start]))
            ways *= {"out": out, "in_": back, "both": out + back}[direction]
        found[chosen] = ways
    return +found


def hop(t, direction, labels, by_edges):
    if not by_edges:
        return getattr(t, direction)(*labels)
    return getattr(t, f"e_{direction.strip('_')}")(*labels).as_("edge").other_v()


def as_chain(g, tests, links, random):
    """Start anywhere, and follow the links in any order, going back with `select`."""
    current = random.choice(list(tests))
    t, bound, left = TESTS[tests[current]][0](g.V()).as_(current), {current}, list(links)
    while left:
        ways = [(x, *x) for x in left] + [(x, x[3], OPPOSITE[x[1]], x[2], x[0]) for x in left]
        ways = [way for way in ways if way[1] in bound]
        link, start, direction, labels, end = random.choice(
            [way for way in ways if way[1] == current] or ways
        )
        left.remove(link)
        t = hop(
            t if start == current else t.select(start), direction, labels, random.random() < 0.2
        )
        if end not in bound:
            t = TESTS[tests[end]][0](t).as_(end)
        else:
            t = t.where(P.eq(end)) if random.random() < 0.6 else t.as_("z").where(end, P.eq("z"))
        bound, current = bound | {end}, end
    return t


def as_match(g, tests, links, random):
    parts = [hop(__.as_(a), direction, labels, False).as_(b) for a, direction, labels, b in links]
    parts += [TESTS[test][0](__.as_(name)) for name, test in tests.items() if test != "any"]
    return g.V().as_("a").match(*random.sample(parts, len(parts)))


class Absurd(Statistics):
    def __init__(self, random):
        self.draw = lambda: random.choice([0, 1, 1e4, 1e18, math.nan])

    def label_counts(self, kind):
        return {label: self.draw() for label in (("even", "odd"), "xy")[kind]}

    def edge_counts(self, label):
        return {ends: self.draw() for ends in product(("even", "odd"), repeat=2)}

    def key(self, kind, label, key):
        return KeyStatistics(self.draw(), self.draw())


def filled(edges, indexed):
    g = traverse.open()
    for v in VERTICES:
        g.add_vertex(v, ("even", "odd")[v % 2], n=v % 3)
    stale = g._binding.source.view().statistics
    for tail, label, head in edges:
        g.add_edge(tail, label, head)
    if indexed:
        g.create_index("n")
    return g, stale


def eager_joins(tiny):
    return tiny_sizes() if tiny else patch.object(sizes, "FEW_EDGES", 0)


@pytest.mark.parametrize("known", ["true", "stale", "absurd"])
@given(graphs, patterns(), st.booleans(), st.booleans(), st.randoms(use_true_random=True))
def test_every_spelling_gives_the_same_answer(known, edges, pattern, indexed, tiny, random):
    expected, names = solve(edges, *pattern), list(pattern[0])
    with eager_joins(tiny):
        g, stale = filled(edges, indexed)
        given = {"stale": stale, "absurd": Absurd(random)}.get(known)
        with patch.object(StoredView, "statistics", given) if given else nullcontext():
            for spell in (as_chain, as_chain, as_match):
                t = spell(g, *pattern, random)
                rows = t.select(*names).by(traverse.T.id)
                assert Counter(tuple(row.values()) for row in rows) == expected
                assert t.count().next() == expected.total()
                by_last = Counter(chosen[-1] for chosen in expected.elements())
                assert t.select(names[-1]).id_().group_count().next() == by_last
                assert t.select(names[-1]).dedup().count().next() == len(by_last)


PATHS = st.lists(st.tuples(hops, st.sampled_from(["any", "any", *TESTS])), min_size=1, max_size=3)


def along(t, path):
    for (direction, labels), test in path:
        t = TESTS[test][0](hop(t, direction, labels, False))
    return t


@given(graphs, PATHS, PATHS.map(lambda path: path[:2]), st.booleans(), st.booleans())
def test_narrowing_and_joins_keep_the_order(edges, path, other, indexed, tiny):
    """Merging may change the order, so it is left out on both sides."""
    back = along(__, other).as_("a")
    queries = [
        lambda g: along(g.V(), path),
        lambda g: along(g.V(3, 1, 3), path).path(),
        lambda g: along(along(g.V(), path).dedup(), other),
        lambda g: along(along(g.V().as_("a"), path).dedup().select("a"), other),
        lambda g: along(g.V().where(along(__, other)), path),
        lambda g: along(g.V(), path).not_(along(__, other)),
        lambda g: g.V().and_(along(__, path), along(__, other).count()),
        lambda g: along(g.V().as_("a").both(), path).where(P.eq("a")),
        lambda g: g.V().as_("a").both().map(along(__, path).where(back).count()),
        lambda g: g.V().as_("a").both().filter(along(__, path).where(back)),
        lambda g: along(g.V().as_("a"), path).where(back),
    ]
    with eager_joins(tiny), patch("traverse.steps.barrier.bulking.BulkBarrier.run", unmerged):
        g, _ = filled(edges, indexed)
        for query in queries:
            assert query(g).to_list() == query(unoptimized(g)).to_list()


def unmerged(step, batches, scope):
    return batches


VALUES = [1, 1.0, True, 2, -0.0, 0, math.nan, "1", "a", [1], [1.0], 2**70, float(2**70), None]


@given(st.lists(st.tuples(*[st.sampled_from(VALUES)] * 2), min_size=1, max_size=8), st.booleans())
def test_a_join_on_values_gives_what_the_cross_product_does(pairs, tiny):
    queries = [
        lambda t: t.as_("a").V().where(P.eq("a")).by("k"),
        lambda t: t.as_("a").V().where(P.eq("a")).by("k").by("j"),
        lambda t: t.as_("a").V().has("j").as_("b").where("a", P.eq("b")).by("k").by("j"),
        lambda t: t.values("j").as_("a").V().where(__.values("k", "j").as_("a")),
        lambda t: t.values("j").as_("a").V().has("k", __.where(P.eq("a"))),
        lambda t: t.as_("a").V().where(P.eq("a")),
    ]
    with tiny_sizes(tiny), traverse.open() as g:
        for number, (k, j) in enumerate(pairs):
            g.add_vertex(number, k=k, j=j)
        for query in queries:
            found, expected = (query(x.V().as_("s")).path().from_("s") for x in (g, unoptimized(g)))
            assert Counter(map(repr, found)) == Counter(map(repr, expected))
