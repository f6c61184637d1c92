"""Each model of `spread`, against plain loops, NetworkX and the papers' own tables."""

import math
from contextlib import contextmanager
from dataclasses import dataclass, replace
from unittest.mock import patch

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import traverse
from tests.model import plain_activation as plain
from tests.model.naive import Model
from tests.support import BACKENDS, scratch_graph, tiny_sizes
from traverse import P, __
from traverse.activation import (
    ActivationVector,
    ActR,
    Energy,
    EnergyCache,
    FireOnce,
    PageRank,
    PulseModel,
    Retention,
    Threshold,
)

# Powers of two keep every sum exact, so that both sides meet a threshold in the same way.
POSITIVE = [0.25, 0.5, 1.0, 2.0]
vertices = st.integers(0, 6)
fractions = st.sampled_from([0, 0.25, 0.5, 1])
firing = (fractions, fractions, st.integers(0, 4))
energies = st.builds(Energy, st.sampled_from([0, 1 / 64, 1 / 8, 1]), st.integers(0, 4))

# Each argument of `spread`, and the same for the plain models.
EDGE_TESTS = {
    "new": (__.has_not("old"), lambda _, properties: "old" not in properties),
    "label": (__.has_label("a"), lambda label, _: label == "a"),
    "heavy": (__.has("weight", P.gte(1)), lambda _, properties: properties.get("weight", 0) >= 1),
}
WEIGHTS = {
    "own": ("weight", "weight"),
    "key": ("strength", "strength"),
    "computed": (
        __.values("strength").math("_ * 2"),
        lambda properties: 2 * properties.get("strength", 0.5),
    ),
}


@st.composite
def cases(draw, numbers=(*POSITIVE, 0.0, -1.0)):
    number = st.sampled_from(numbers)
    edge = st.tuples(
        vertices,
        st.sampled_from("ab"),
        vertices,
        st.fixed_dictionaries(
            {}, optional={"weight": number, "strength": number, "old": st.just(True)}
        ),
    )
    edges = [(0, "a", 1, {}), (2, "b", 3, {}), *draw(st.lists(edge, min_size=4, max_size=14))]
    constraints = draw(
        st.fixed_dictionaries(
            {"direction": st.sampled_from(["out", "in", "both"])},
            optional={
                "labels": st.sampled_from(
                    [["a"], {"a": 0.5, "b": 2}, {"b": 1, "a": 1}, {"a": 2, "unused": 1}, ["unused"]]
                ),
                "barred": st.lists(vertices, max_size=2),
                "max_degree": st.integers(1, 4),
                "edges": st.sampled_from(list(EDGE_TESTS)),
                "weight": st.sampled_from(list(WEIGHTS)),
            },
        )
    )
    model = Model({vertex: ("v", {}) for vertex in range(7)}, dict(enumerate(edges)))
    seeds = draw(st.dictionaries(vertices, number, min_size=1, max_size=3))
    return model, seeds, constraints, draw(st.sampled_from(BACKENDS)), draw(st.booleans())


@contextmanager
def prepared(case):
    """Yield the graph, a function that spreads from some seeds, the plain network and the seeds."""
    model, seeds, constraints, backend, tiny = case
    options = {key: value for key, value in constraints.items() if key != "barred"}
    if "barred" in constraints:
        options["through"] = __.has_not_id(constraints["barred"])
    constraints = dict(constraints)
    for name, choices in (("edges", EDGE_TESTS), ("weight", WEIGHTS)):
        if name in options:
            options[name], constraints[name] = choices[options[name]]
    with tiny_sizes(tiny), scratch_graph(backend) as g:
        model.write_to(g)
        yield (
            g,
            lambda rule, start=seeds: g.seeds(start).spread(rule, **options),
            plain.network(model, **constraints),
            seeds,
        )


def scores(traversal):
    pairs = traversal.id_().scored()
    assert len(dict(pairs)) == len(pairs)
    return dict(pairs)


@pytest.mark.parametrize(
    ("rules", "reference", "numbers"),
    [
        (st.builds(Threshold, *firing), plain.threshold, ()),
        (st.builds(FireOnce, *firing), plain.fire_once, ()),
        (
            st.builds(Retention, fractions, fractions, st.sampled_from([0, 0.013]), firing[2]),
            plain.retention,
            (POSITIVE,),
        ),
        (energies, plain.energy, ()),
    ],
    ids=["Threshold", "FireOnce", "Retention", "Energy"],
)
@given(data=st.data())
def test_a_model_agrees_with_plain_loops(rules, reference, numbers, data):
    rule = data.draw(rules)
    with prepared(data.draw(cases(*numbers))) as (_, spread, edges, seeds):
        expected = pytest.approx(dict(reference(rule, edges, seeds)))
        for _ in range(2):  # the second time, the lists are in the cache
            assert scores(spread(rule)) == expected
        table = spread(rule).pulses().to_list()
        assert {
            r["id"]: r["activation"] for r in table if r["pulse"] == table[-1]["pulse"]
        } == expected
        assert spread(rule).reach() >= len(scores(spread(rule)))


@given(cases(), st.builds(ActivationVector, *firing))
def test_activation_vectors(case, rule):
    with prepared(case) as (_, spread, edges, seeds):
        expected = plain.vectors(rule, edges, seeds)
        found = spread(rule).partials().scored()
        assert len(found) == len(expected)
        for each, score in found:
            by_seed = [expected[each.vertex.id].get(seed, [0, 0, None]) for seed in seeds]
            assert [each.partials, each.impulses, each.distances] == list(
                zip(*by_seed, strict=True)
            )
            assert score == each.activation == sum(each.partials)


@given(cases(), st.lists(st.tuples(vertices, st.integers(-3, 9))), fractions)
def test_act_r(case, history, decay):
    rule = ActR(1.5, decay, now=8, created=-1, log_base=2)
    with prepared(case) as (g, spread, edges, seeds):
        g.present([vertex for vertex, _ in history[1:]], [at for _, at in history[1:]] or 0)
        for vertex, at in history[:1]:
            g.present(vertex, at)
        assert scores(spread(rule)) == pytest.approx(dict(plain.act_r(rule, edges, seeds, history)))
        shares = dict.fromkeys(seeds, 1 / len(seeds))
        assert scores(spread(rule, list(seeds))) == pytest.approx(
            dict(plain.act_r(rule, edges, shares, history))
        )


@given(
    cases(POSITIVE),
    st.sampled_from([0, 0.5, 0.85]),
    st.sampled_from([0.3, 1e-2, 1e-9]),
    st.sampled_from([0, 1000]),
    st.sampled_from([0, 100, 1 << 30]),
)
def test_page_rank_is_within_its_tolerance_of_networkx(case, damping, tolerance, many, room):
    with (
        prepared(case) as (_, spread, edges, seeds),
        patch("traverse.activation.models.pagerank._CHEAP_FIRINGS", 0),
        patch("traverse.activation.models.pagerank._MANY_VERTICES", many),
        patch("traverse.activation.transitions._MOST_BYTES", room),
    ):
        graph = nx.MultiDiGraph()
        graph.add_nodes_from(edges)
        graph.add_weighted_edges_from((near, *edge) for near in edges for edge in edges[near])
        exact = nx.pagerank(graph, damping, seeds, max_iter=1000, tol=1e-14)
        found = scores(spread(PageRank(damping, tolerance)))
        assert sum(abs(found.get(vertex, 0) - rank) for vertex, rank in exact.items()) <= tolerance
        found = scores(spread(PageRank(damping)))
        assert {vertex: found.get(vertex, 0) for vertex in exact} == pytest.approx(
            exact, rel=0.02, abs=1e-11
        )


@given(
    cases(POSITIVE),
    st.lists(st.tuples(energies, vertices, st.sampled_from([0.5, 1, 3])), min_size=6),
)
def test_cached_energy_is_uncached_energy(case, queries):
    cache = EnergyCache()
    with prepared(case) as (_, spread, _, seeds):
        for rule, seed, amount in queries:
            for start in ({seed: amount}, seeds):
                cached = scores(spread(replace(rule, cache=cache), start))
                assert cached == pytest.approx(scores(spread(rule, start)))


@pytest.fixture
def philosophers(g):
    """Figure 1 of the SemMemDB paper."""
    links = {
        "FB": "A P C JL",
        "A": "P C Ph",
        "P": "A C Ph",
        "C": "A P JL Ph",
        "JL": "C M",
        "Ph": "",
        "M": "",
    }
    with g.transaction():
        for name in links:
            g.add_vertex(name, name=name)
        for tail, heads in links.items():
            for head in heads.split():
                g.add_edge(tail, "link", head)
        g.present(["FB", "FB", "P", "A"], [1, 3, 3, 6])
    return g


def test_semmemdbs_tables(philosophers):
    rule, query = ActR(strength=2, now=8, log_base=10), philosophers.seeds({"FB": 1.0})
    first = {"A": 0.4161, "P": 0.2941, "C": -0.0610, "JL": -0.0610}
    second = {"A": 0.5728, "P": 0.5256, "C": 0.3199, "Ph": -0.0395, "JL": -0.0848, "M": -0.5065}
    assert scores(query.spread(rule)) == pytest.approx(first, abs=2e-4)
    fed_back = query.union(__.identity(), __.spread(rule))
    assert scores(fed_back.spread(rule)) == pytest.approx(second, abs=2e-4)


def test_spreadrs_example(g):
    g.add_edge(g.add_vertex(1), "link", g.add_vertex(2))
    table = g.seeds({1: 20}).spread(Retention(retention=0.5, decay=0.5, pulses=3)).pulses()
    assert table.select("activation").to_list() == [20, 5, 5, 1.25, 3.75, 0.3125, 2.1875]


def test_recording_presents_the_seeds_and_what_was_returned(philosophers):
    g = philosophers
    assert g.V("FB").spread(ActR(now=8)).top(1).record().id_().to_list() == ["A"]
    assert [g.presentations(each) for each in ("FB", "A", "P")] == [[1, 3, 8], [6, 8], [3]]
    g.remove_vertex("A")
    assert g.presentations(g.add_vertex("A")) == []


def test_only_the_candidates_history_is_read(tmp_path):
    with traverse.open(tmp_path) as g:
        g.inject(*range(2000)).add_v().property(traverse.T.id, __.identity()).iterate()
        g.add_edge(0, "link", 1)
        g.present([*range(2000), *[2] * 5000], 1)
    with traverse.open(tmp_path) as g:
        assert g.V(0).spread(ActR(now=2)).profile().reads == 3


@pytest.mark.in_process
def test_the_energy_cache_is_reused_bounded_and_reset(philosophers):
    g, cache, stale = philosophers, EnergyCache(max_mb=0.01), EnergyCache(stale=True)

    def search(seed, kept):
        return scores(g.V(seed).spread(Energy(0.01, cache=kept)))

    for seed in ("C", "C", "FB"):
        before = search(seed, cache)
        search(seed, stale), search(seed, True)
    assert (cache.misses, cache.hits - cache.hits_on_the_way) == (2, 1)
    assert cache.hits_on_the_way > 0 and EnergyCache.of(g).hit_ratio == cache.hit_ratio
    for seed in g.V():
        search(seed, cache)
        assert 0 < cache.size <= 0.01 * 2**20
    g.remove_vertex("Ph")
    assert search("FB", cache) == pytest.approx(search("FB", False))
    assert search("FB", stale) == {key: value for key, value in before.items() if key != "Ph"}


def test_a_cycle_of_single_edges_ends_at_max_depth(g):
    g.add_edge(g.add_vertex(1), "loop", 1)
    assert scores(g.V(1).spread(Energy(0.5, max_depth=9))) == {1: 10}


def test_seeds_are_bulk_times_score_and_each_origin_spreads_alone(club):
    rule = FireOnce(0, 1, 1)
    assert scores(club.V("ann", "bob", "cy").out("likes").spread(rule)) == {1: 3, 2: 1}
    each = club.V("ann", "bob").local(__.spread(rule, "likes").top(1)).id_().scored()
    assert each == [(1, 4), (2, 5)]
    assert club.V([]).spread(rule).to_list() == []


@pytest.mark.in_process
def test_a_model_of_ones_own(club):
    @dataclass(frozen=True)
    class Strongest(PulseModel):
        pulses: int

        def fire(self, state, pulse):
            return state["activation"]

        def receive(self, state, inputs, pulse):
            state["activation"] = np.maximum(state["activation"], inputs)

    assert scores(club.V("ann").spread(Strongest(2), "knows")) == {
        "ann": 1,
        "bob": 0.5,
        "cy": 1,
        "di": 1,
    }


def test_the_sgdb_query(philosophers):
    philosophers.create_index("name")
    query = philosophers.query(
        "(node(name='FB'); node(name=other)); SAProperties: Th:0.4; Decay: 0.8; Types=all; "
        "Incoming=true; MaxIteration=2",
        other="M",
    )
    assert str(query.next()) == "(C; 7.40; [5.8, 1.6, ]; [7, 2, ]; [1,2,])"
    assert "reads the index" in query.explain()
    assert query.reach() == query.count().next() == 7
    by_text = philosophers.query("g.V('FB').spread(FireOnce(0.1, decay=0.5), direction: 'in')")
    assert (
        by_text.explain()
        == philosophers.V("FB").spread(FireOnce(0.1, 0.5), direction="in").explain()
    )


def test_connections(philosophers):
    (best, score), *others = philosophers.V("Ph", "M").connections(3).scored()
    assert (best["vertex"].id, score, len(others)) == ("C", 7, 2)
    assert [[v.id for v in path] for path in best["paths"]] == [["Ph", "C"], ["M", "JL", "C"]]
    through_best = others[0][0]["paths"][0]
    assert [v.id for v in through_best] == ["Ph", "C", "FB"]


@pytest.mark.parametrize(
    ("query", "message"),
    [
        (lambda g: FireOnce(decay=1.5), "decay"),
        (lambda g: Threshold(threshold=math.nan), "threshold"),
        (lambda g: Retention(pulses=2.5), "pulses"),
        (lambda g: PageRank(damping=1), "damping"),
        (lambda g: PageRank(tolerance=0), "tolerance"),
        (lambda g: Energy(max_depth=-1), "max_depth"),
        (lambda g: ActR(now=0), "created"),
        (lambda g: g.V().spread(FireOnce), "takes a model"),
        (lambda g: g.V().spread(FireOnce(), "nkows"), "did you mean 'knows'"),
        (lambda g: g.V().spread(FireOnce(), {"knows": math.inf}), "factor of 'knows'"),
        (lambda g: g.V().spread(FireOnce(), direction="up"), "direction"),
        (lambda g: g.E().spread(FireOnce()), "needs vertices"),
        (lambda g: g.seeds({"ann": -1}).spread(PageRank()), "seed scores"),
        (lambda g: g.V("di").spread(PageRank()), r"0 or more, but e\[7\]"),
        (lambda g: g.V("di").spread(Retention()), r"0 or more, but e\[7\]"),
        (lambda g: g.V(2).spread(Threshold()), r"e\[8\].*nan"),
        (lambda g: g.V(1).spread(FireOnce()).partials(), "ActivationVector"),
        (lambda g: g.present("zed"), "'zed'"),
        (lambda g: g.present("ann", math.nan), "at must be finite"),
        (lambda g: g.query("(node(a=1)); SAProperties: Thr: 1"), "column 28.*did you mean 'Th'"),
    ],
)
def test_bad_input_is_named(club, query, message):
    club.add_edge("di", "knows", "ann", weight=-1)
    club.add_edge(2, "cites", 1, weight=math.nan)
    with pytest.raises(traverse.TraverseError, match=message):
        query(club).to_list()
