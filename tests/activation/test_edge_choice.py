"""`edges=` and `weight=`, and labels that no edge has yet."""

import math
from collections import Counter

import pytest

import traverse
from traverse import P, __
from traverse.activation import (
    ActivationVector,
    ActR,
    Energy,
    EnergyCache,
    FireOnce,
    PageRank,
    Retention,
    Threshold,
)

MODELS = [
    Threshold(),
    ActivationVector(),
    FireOnce(),
    Energy(),
    Energy(cache=True),
    ActR(now=5),
    Retention(),
    PageRank(),
]
ONE_HOP = FireOnce(0, 1, 1)


def scores(traversal):
    return dict(traversal.id_().scored())


def test_an_edge_that_fails_is_as_good_as_absent(club):
    def run(**options):
        common = {"direction": "both", "max_degree": 2, **options}
        spreads = [club.V("ann").spread(model, **common) for model in MODELS]
        connections = club.V("ann", "bob").connections(**common).scored()
        return [*map(scores, spreads), {each["vertex"].id: x for each, x in connections}]

    before, tested = run(), run(edges=__.has_not("since"))
    reach = club.V("ann").spread(ONE_HOP, edges=__.has_not("since")).reach()
    club.E().has("since").drop().iterate()
    assert before != tested == [pytest.approx(each) for each in run()]
    assert reach == club.V("ann").spread(ONE_HOP).reach() == 3


def test_weights_in_text_and_under_a_strategy(club):
    text = "g.V('ann').spread(FireOnce(0, 1, 1), edges: __.hasLabel('knows'), weight: 'since')"
    assert scores(club.query(text)) == {"ann": 1, "bob": 2019, "cy": 1}
    part = club.with_strategies(traverse.SubgraphStrategy(vertices=__.has_not_id("cy")))
    found = part.V("ann").spread(
        ONE_HOP,
        {"knows": 2, "likes": 1},
        edges=__.has("weight", P.lt(4)),
        weight=__.v_in().values("age"),
    )
    assert scores(found) == {"ann": 1, "bob": 54}


@pytest.mark.in_process
@pytest.mark.parametrize("model", [PageRank(), Retention(), Threshold()])
def test_each_edge_is_tested_and_weighed_once(club, model):
    tested, weighed = Counter(), Counter()
    test = __.filter_(lambda edge: tested.update([edge.id]) or edge.label == "knows")
    weight = __.map(lambda edge: weighed.update([edge.id]) or 2)
    club.V("ann").spread(model, None, "both", max_degree=9, edges=test, weight=weight).iterate()
    assert list(tested.values()) == [1] * 7 and list(weighed.values()) == [1] * 3


@pytest.mark.in_process
def test_the_energy_cache_tells_tests_apart(club):
    cache, tests = EnergyCache(), [None, __.has_label("knows"), __.has_label("likes")]
    for test in tests * 2:
        cached = club.V("ann").spread(Energy(cache=cache), edges=test)
        assert scores(cached) == pytest.approx(scores(club.V("ann").spread(Energy(), edges=test)))
    assert (cache.misses, cache.hits) == (3, 3)


@pytest.mark.parametrize("value", [math.nan, math.inf, "high", 10**400, [1], -1])
def test_a_bad_weight_names_its_edge(club, value):
    club.update_edge(2, strength=value)
    with pytest.raises(traverse.InvalidValue, match=r"weight= gives .* for e\[2\]"):
        club.V("ann").spread(PageRank(), weight="strength").to_list()
    others = club.V("ann").spread(PageRank(), weight="strength", edges=__.has_not("strength"))
    assert sum(scores(others).values()) == pytest.approx(1)


def test_a_misspelt_key_gets_a_hint_and_a_new_one_weighs_1(club):
    with pytest.warns(traverse.UnknownNameWarning, match="did you mean 'since'"):
        club.V("ann").spread(ONE_HOP, weight="snice").to_list()
    with pytest.raises(traverse.InvalidType, match="key or a traversal"):
        club.V("ann").spread(ONE_HOP, weight=2)
    assert set(scores(club.V("ann").spread(ONE_HOP, weight="strength")).values()) == {1}


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_labels_that_no_edge_has_yet(g, model):
    alone = {} if isinstance(model, ActR) else {1: pytest.approx(1)}
    g.add_vertex(1)
    for other in (2, 3):  # without any edge, and then with one of another label
        for options in ({}, {"max_degree": 1, "edges": __.has_not("old"), "weight": "strength"}):
            spread = g.V(1).spread(model, ["synonym", "antonym"], "both", **options)
            assert scores(spread) == alone and spread.reach() == 1
            assert {row["id"] for row in spread.pulses()} == {1}
        assert g.V(1).connections(labels="synonym").to_list() == []
        g.add_edge(1, "mentions", g.add_vertex(other))
    both = g.V(1).spread(model, ["mentions", "synonym"])
    assert scores(both) == scores(g.V(1).spread(model, "mentions")) != alone


@pytest.mark.in_process
@pytest.mark.parametrize("wrap", [lambda test: test, __.filter])
def test_the_energy_cache_does_not_remember_what_a_function_said(club, wrap):
    allowed = {"knows"}
    test = wrap(lambda edge: edge.label in allowed)
    reached = club.V("ann").spread(Energy(cache=True), edges=test).count()
    assert reached.next() == 4
    allowed.clear()
    assert reached.next() == 1
