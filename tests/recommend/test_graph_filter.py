"""`GraphFilter` and `tune` on graphs large enough for the iterations to stop early."""

import logging
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest

import traverse
from examples import recommend
from traverse.activation import PageRank
from traverse.recommend import (
    Collaborative,
    GraphFilter,
    Hybrid,
    Popular,
    RP3beta,
    Spreading,
    evaluate,
    recommend_all,
    tune,
)

PEOPLE, ITEMS = 300, 200


@pytest.fixture(scope="module")
def likes():
    """Invented: each person likes popular items, and items near their own taste."""
    chance = np.random.default_rng(0)
    distances = np.abs(chance.random((PEOPLE, 1)) - chance.random(ITEMS))
    return (
        chance.random((PEOPLE, ITEMS)) < np.exp(-12 * distances) * chance.random(ITEMS) ** 2 + 0.01
    )


@pytest.fixture(scope="module")
def shop(likes):
    person, item = likes.nonzero()
    with traverse.open() as g:
        g.load(pa.table({"source": person + ITEMS, "target": item}), label="likes")
        yield g


def exact(likes, person, model, rows=slice(None)):
    dp, di = likes.sum(1).clip(1), likes.sum(0).clip(1)
    n = (likes * dp[:, None] ** -model.alpha * di**-model.beta)[rows]
    ridge = np.linalg.solve(n.T @ n + model.shrink * np.eye(ITEMS), n.T @ n)
    return (likes[person] * di**-model.gamma) @ ridge * di**model.gamma


@pytest.mark.parametrize("in_32_bits", [False, True])
@pytest.mark.parametrize("shrink", [0.1, 1, 1000])
def test_the_best_scores_are_within_a_percent(shop, likes, shrink, in_32_bits, monkeypatch):
    if in_32_bits:
        monkeypatch.setattr("traverse.recommend.likes_matrix._LIKES_FOR_SINGLE_PRECISION", 0)
    model = GraphFilter("likes", shrink, min_weight=-in_32_bits)  # another name in the cache
    table = recommend_all(shop, model, 5, range(ITEMS, ITEMS + 40)).to_pylist()
    for person in range(0, 40, 4):
        best = shop.V(ITEMS + person).recommend(model).top(5)
        found, scores = dict(best.id_().scored()), exact(likes, person, model)
        assert found == pytest.approx({item: scores[item] for item in found}, rel=0.01)
        together = {row["item"]: row["score"] for row in table if row["person"] == ITEMS + person}
        assert together == pytest.approx(found, rel=1e-6)
        for why in [*best.why(), *best.why(via=True)]:
            assert sum(x for _, x in why["because"]) == pytest.approx(found[why["item"].id])


def test_likes_of_several_labels_stay_with_their_person(likes):
    factors = np.where(np.arange(ITEMS) % 2, 3, 1)
    model = GraphFilter({"views": 1, "buys": 3}, tolerance=1e-9)
    with traverse.open() as g:
        for label, factor in model.likes.items():
            person, item = (likes * factors == factor).nonzero()
            g.load(pa.table({"source": person + ITEMS, "target": item}), label=label)
        found = dict(g.V(ITEMS).recommend(model).top(5).id_().scored())
    scores = exact(likes * factors, 0, model)
    assert len(found) == 5
    assert found == pytest.approx({item: scores[item] for item in found})


def test_the_bounded_form_filters_on_the_most_alike_people(shop, likes):
    model = GraphFilter("likes", neighbours=30, tolerance=1e-9)
    evidence = likes[0] * likes.sum(0).clip(1) ** -(model.beta + model.gamma)
    alike = np.argsort(-(likes @ evidence) * likes.sum(1).clip(1) ** -model.alpha)[:30]
    found = dict(shop.V(ITEMS).recommend(model).id_().scored())
    scores = exact(likes, 0, model, alike)
    assert len(found) > 10 and found == pytest.approx({x: scores[x] for x in found}, abs=1e-7)


@pytest.mark.parametrize(
    "start",
    [
        GraphFilter("likes", shrink=0.01),
        RP3beta("likes", beta=1.2),
        Hybrid({RP3beta("likes"): 1, Popular("likes"): 4}),
    ],
)
def test_tuning_improves_a_poor_start_within_its_budget(shop, start, caplog):
    caplog.set_level(logging.INFO, "traverse.recommend")
    best = tune(shop, start, trials=6, sample=150)
    assert len(caplog.records) == 6 and type(best) is type(start)
    before, after = evaluate(shop, [start, best], seed=1).values()
    assert after.ndcg > 1.1 * before.ndcg


def test_tuning_keeps_what_it_does_not_search(shop):
    start = RP3beta(["likes"], beta=1.2, cap=50)
    assert replace(best := tune(shop, start, trials=3), beta=1.2) == start != best
    assert best == tune(shop, start, trials=3)
    assert tune(shop, start, seconds=0) == start
    assert tune(shop, Collaborative("likes")) == Collaborative("likes")
    assert tune(shop, Spreading(PageRank(), "likes"), trials=2, sample=5).likes == "likes"


def test_known_answers_on_movielens(real_data):
    with traverse.open() as g:
        recommend.build(g, real_data / "movielens")
        films = [f"film:{n}" for n in (589, 1200, 1036, 318, 2762)]
        best = g.V("user:1").recommend(GraphFilter("likes")).top(5)
        assert best.id_().to_list() == films
        expected = [0.4893, 0.4661, 0.4411, 0.3897, 0.3792]
        assert [score for _, score in best.scored()] == pytest.approx(expected, rel=0.003)
        held_out = [(e.tail, e.head) for e in g.E(list(range(4, 100_836, 5)))]
        assert evaluate(g, GraphFilter("likes"), held_out)["GraphFilter"].ndcg >= 0.37
