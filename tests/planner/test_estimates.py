"""Estimated rows, beside the real ones."""

import math

import numpy as np
import pandas as pd
import pytest

import traverse
from traverse import P, __
from traverse.engine.step import FilterStep
from traverse.planner import optimizer, plan_cache
from traverse.planner.estimates import Estimate, estimate_plan, estimate_step
from traverse.store import NO_STATISTICS, KeyStatistics, Statistics
from traverse.store.stored_view import StoredView


@pytest.fixture(scope="module")
def shop():
    random, people, items = np.random.default_rng(1), np.arange(1000), np.arange(1000, 1200)
    with traverse.open() as g:
        names = [f"p{each}" for each in people]
        g.load(pd.DataFrame({"id": people, "name": names, "city": people % 10}), label="person")
        g.load(pd.DataFrame({"id": items, "price": items % 50}), label="item")
        for heads, label, degree in [(people, "knows", 10), (items, "likes", 4)]:
            edges = {"source": people.repeat(degree), "target": random.choice(heads, degree * 1000)}
            g.load(
                pd.DataFrame({**edges, "stars": random.integers(5, size=degree * 1000)}),
                label=label,
            )
        g.create_index("name")
        yield g


QUERIES = [
    "V()",
    "E().hasLabel('likes').inV().has('price')",
    "V(1, 2).out('knows').out('likes')",
    "V(1001).in('likes')",
    "V().hasLabel('item').both()",
    "V().hasLabel(neq('item')).bothE('knows').otherV()",
    "V().has('city', 3)",
    "V().has('city', within(1, 2, 3)).outE('likes').has('stars', 1).inV()",
    "V().has('city', neq(3))",
    "V().hasNot('city')",
    "V().has('price', gt(33))",
    "V().has('name', 'p7').out('knows')",
    "V().out('knows').hasId(1, 2, 3, 4, 5)",
    "V().values('city').is(4)",
    "V().values('city').dedup()",
    "V().out('likes').dedup()",
    "V().hasLabel('person').dedup().by('city')",
    "V().has('city', 1).as('a').out('knows').select('a').dedup().out('likes')",
    "V().as('a').out('knows').out('knows').out('knows').where(eq('a'))",
    "V().as('a').out('knows').where(eq('a')).by('city')",
    "V().match(__.as('a').out('knows').as('b'), __.as('b').out('knows').as('a'))",
    "V().where(out('likes').has('price', 7))",
    "V().hasLabel('person').not(out('likes').has('price', 7))",
    "V().or(has('city', 1), has('price', 1))",
    "V().has('city', 1).as('a').V().hasLabel('person').where(eq('a')).by('city')",
    "V().limit(50).V().has('city', 2)",
    "V().order().by('city').range(5, 25)",
    "V().out().count()",
    "V().groupCount().by(label)",
    "V(1).union(out('knows'), out('likes'))",
    "V().hasLabel('person').local(out('knows').limit(2))",
    "V().hasLabel('item').coalesce(out('likes'), in('likes'))",
    "V().hasLabel('person').choose(has('city', lt(5)), out('likes'), out('knows'))",
    "V(1).repeat(out('knows')).emit().times(3)",
    "inject(1, 2).constant(3).math('_ + 1')",
]


def plan_of(g, text):
    return g.query(f"g.{text}")._plan(g._store.view())


@pytest.mark.parametrize("text", QUERIES)
def test_an_estimate_is_near_the_truth(shop, text):
    estimates = estimate_plan(plan := plan_of(shop, text), shop._store.view().statistics)
    assert len(estimates) == len(plan)
    assert 1 / 1.6 < estimates[-1].rows / shop.query(f"g.{text}").count().next() < 1.6


def test_values_do_not_count(shop):
    statistics = shop._store.view().statistics
    low, high = (
        estimate_plan(plan_of(shop, f"V().has('city', gt({x}))"), statistics) for x in "09"
    )
    assert low == high


def test_labels_follow_the_rows(shop):
    steps = shop.V().has("city").as_("a").out("likes").select("a")._steps
    _, people, _, items, back = estimate_plan(steps, shop._store.view().statistics)
    assert people.labels == back.labels == {"person": 1} and items.labels == {"item": 1}
    (hop,) = estimate_plan(__.in_("likes")._steps, shop._store.view().statistics, items)
    assert hop.rows == pytest.approx(items.rows * 20)


class Absurd(Statistics):
    is_measured = True

    def __init__(self, number):
        self.number = number

    def label_counts(self, kind):
        return dict.fromkeys(["person", "item", "knows", "likes"], self.number)

    def edge_counts(self, label):
        return {("person", "item"): self.number, ("gone", "person"): self.number}

    def key(self, kind, label, key):
        return KeyStatistics(self.number, self.number, self.number, self.number)


@pytest.mark.parametrize("number", [0, -1, 1e18, 1e-300, math.nan, math.inf, None])
def test_absurd_statistics_give_finite_estimates(shop, number):
    statistics = NO_STATISTICS if number is None else Absurd(number)
    for text in QUERIES:
        assert all(0 <= x.rows < math.inf for x in estimate_plan(plan_of(shop, text), statistics))


def test_a_new_step_has_a_default_and_can_register_its_own():
    class Odd(FilterStep):
        pass

    assert estimate_plan([Odd()], NO_STATISTICS, Estimate(8)) == [Estimate(4)]
    estimate_step.register(Odd, lambda step, before, statistics: before.times(0.25))
    assert estimate_plan([Odd()], NO_STATISTICS, Estimate(8)) == [Estimate(2)]


def test_passes_are_given_the_statistics(shop, monkeypatch):
    seen = []
    monkeypatch.setattr(optimizer, "run_passes", lambda _, steps, x: seen.append(x) or [*steps])
    monkeypatch.setattr(plan_cache, "_plans", {})
    shop.V().has("city", P.gt(1)).count().next()
    assert seen[0].statistics is shop._store.view().statistics


@pytest.mark.parametrize("number", [0, 1e18, math.nan])
def test_absurd_statistics_change_no_result(shop, monkeypatch, number):
    queries = [shop.query(f"g.{text}").count() for text in QUERIES[:18]]
    expected = [query.next() for query in queries]
    monkeypatch.setattr(StoredView, "statistics", Absurd(number))
    assert [query.next() for query in queries] == expected
    assert all(query.profile().steps[-1].estimate <= 1 for query in queries)
