"""Gremlin's steps where TinkerPop's scenarios are silent: scores, order, chance and functions."""

from collections import Counter
from datetime import UTC, datetime

import pytest

import traverse
from traverse import Column, Operator, Order, P, Scope, T, __

CARRIES_SCORE = [
    __.union(__.out("knows"), __.identity()),
    __.union(__.out().limit(1)),
    __.choose(__.has("age"), __.out(), __.identity()),
    __.choose(T.label).option("person", __.out()),
    __.coalesce(__.in_(), __.out()),
    __.optional(__.in_()),
    __.local(__.out().count()),
    __.local(__.out().fold()).unfold(),
    __.map(__.out().values("age").sum_()),
    __.flat_map(lambda vertex: [1, 2]),
    __.match(__.as_("a").out().as_("b")).select("b"),
    __.project("n").by("name").select("n").to_upper().split("N"),
    __.value_map().select(Column.keys),
    __.properties().element().aggregate("x").barrier().sample(1).tail(),
    __.sack(Operator.assign).by("age").math("_ + 1").by(__.sack()),
    __.V("bob").shortest_path("di"),
    __.add_v().property("n", 1).add_e("e").to(__.V("ann")),
    __.merge_v({"name": "Bob"}),
]


@pytest.mark.parametrize("steps", CARRIES_SCORE, ids=lambda steps: repr(steps)[11:50])
def test_scores_flow_through(club, steps):
    assert {score for _, score in club.seeds({"ann": 0.25}).then(steps).scored()} == {0.25}


def test_weights_multiply_inside_children(club):
    hop, start = __.e_out("knows").weighted().v_in(), club.seeds({"ann": 2})
    for nested in (__.local(hop), __.flat_map(hop), __.union(hop), __.optional(hop)):
        assert start.then(nested).id_().scored() == [("bob", 1.0), ("cy", 2.0)]
    assert club.V().local(hop.top(1)).id_().to_list() == ["cy", "di"]


@pytest.mark.parametrize(
    "step",
    [
        __.choose(__.has("age", P.gt(30)), __.values("name"), __.id_()),
        __.coalesce(__.has("age", P.gt(30)).values("name"), __.id_()),
        __.union(__.has("age", P.lt(30)).id_(), __.has("age", P.gt(30)).values("name")),
        __.optional(__.has("age", P.gt(30)).values("name")).map(lambda v: getattr(v, "id", v)),
    ],
)
def test_a_sorted_order_survives_branches(club, step):
    assert club.V().order().by("name", Order.desc).has("age").then(step).to_list() == [
        "Cy",
        "bob",
        "Ann",
    ]


def test_a_side_effect_counts_every_traverser_although_equal_ones_merge(g):
    g.add_vertex(1)
    for _ in range(20):
        g.add_edge(1, "loop", 1)
    walks, calls = g.V().out().out().out(), []
    assert walks.local(__.group_count("n").by(T.id)).cap("n").next() == {1: 8000}
    assert len(walks.side_effect(__.aggregate("all")).cap("all").next()) == 8000
    walks.side_effect(calls.append).iterate()
    assert len(calls) == 8000


def test_the_visited_set_idiom(club):
    unseen = __.both().where(P.without("seen")).dedup().aggregate("seen")
    assert club.V("di").aggregate("seen").repeat(unseen).emit().count().next() == 5


def test_sample_and_coin_go_by_bulk_and_weight(g):
    with g.transaction():
        g.add_vertex("hub"), g.add_vertex("a", w=1), g.add_vertex("b", w=3)
        for head in "a" * 3000 + "b" * 1000:
            g.add_edge("hub", "to", head)
    merged = g.V("hub").out().both().has_id("hub").dedup().out().local(__.identity())
    assert 2700 < merged.coin(0.75).count().next() < 3300
    assert 60 < Counter(merged.sample(400).id_())["b"] < 140
    assert 140 < Counter(merged.sample(400).by("w").id_())["b"] < 260
    assert Counter(merged.sample(9999).id_()) == {"a": 3000, "b": 1000}
    steps = g.V("a", "b").in_().limit(100).local(__.out().sample(1)).id_()
    assert set(steps) == {"a", "b"}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("inject(2).math('-_ ^ 2 + 2 ^ 3 ^ 2 % 5 * sqrt(_ * 8)')", 4.0),
        ("inject(9223372036854775807, 1).sum()", 2**63),
        ("inject(null, null).sum()", None),
        ("inject(1, 2.5, 1.5m).max()", 2.5),
        ("withSack(-7).inject(2).sack(div).sack()", -3),
        (
            "inject([1.0e10, 0.5, true, null, [a: 1]]).asString()",
            "[1.0E10, 0.5, true, null, {a=1}]",
        ),
        ("inject('a,,b,').split(',')", ["a", "b", ""]),
        ("inject('2024-01-31').asDate().dateAdd(day, 1)", datetime(2024, 2, 1, tzinfo=UTC)),
        (
            "inject([b: 1, c: 3, a: 2]).order(local).by(values).select(keys).unfold().fold()",
            list("bac"),
        ),
        ("inject([a: 1], [b: 2]).order().by('a').fold()", [{"b": 2}, {"a": 1}]),
    ],
)
def test_functions_of_values(text, expected):
    assert repr(traverse.open().query(f"g.{text}").next()) == repr(expected)


def test_a_subgraph_is_a_graph_to_traverse(club):
    part = club.E().has_label("knows").subgraph("s").cap("s").next()
    club.remove_vertex("cy")
    assert part.V("ann").out().out().values("name").to_list() == ["Di"]
    assert part.edge(0).properties == {"weight": 0.5, "since": 2019}
    with pytest.raises(traverse.TransactionError, match="only be read"):
        part.V().drop().iterate()


@pytest.mark.parametrize(
    ("query", "error", "message"),
    [
        (lambda g: g.V().where(P.neq("typo")), traverse.NotFound, "'typo'"),
        (lambda g: g.V().aggregate("seen").cap("sean"), traverse.NotFound, "did you mean 'seen'"),
        (lambda g: g.V().values("name").sum_(), traverse.InvalidType, r"sum\(\) needs numbers"),
        (lambda g: g.V().to_upper(), traverse.InvalidType, r"to_upper\(\) needs a string"),
        (lambda g: g.V().math("_ +"), traverse.InvalidValue, "ends too early"),
        (lambda g: g.inject(0).math("1 / _"), traverse.InvalidValue, "divides by zero"),
        (lambda g: g.V().limit(Scope.local), traverse.InvalidType, "arguments"),
        (lambda g: g.V().out().option(1, __.out()), traverse.InvalidValue, "cannot follow"),
        (lambda g: g.V().count().from_("a"), traverse.InvalidValue, "cannot follow"),
        (lambda g: g.V().out().with_("k"), NotImplementedError, "'k'"),
        (lambda g: g.V().program(), NotImplementedError, "vertex programs"),
        (lambda g: g.V().properties().property("k", 1), NotImplementedError, "meta-properties"),
        (lambda g: g.V().fail("stop here"), traverse.Failed, "stop here"),
    ],
)
def test_mistakes_are_named(club, query, error, message):
    with pytest.raises(error, match=message) as caught:
        query(club).to_list()
    assert isinstance(caught.value, traverse.TraverseError)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("V('ann', 'alone').where(repeat(both()).until(hasId('di'))).id()", ["ann"]),
        ("V('ann', 'alone').local(repeat(both()).emit().limit(9)).count()", [9]),
        ("V('ann', 'alone').map(repeat(both()).until(hasId('di')).path().count(local))", [3]),
        ("V('ann').repeat(both()).until(hasId('di')).both().id().limit(1)", ["cy"]),
        ("V('ann').where(repeat(both()).emit().dedup().hasId('di')).id()", ["ann"]),
        ("V('ann', 'bob').flatMap(repeat(both()).until(hasId('di'))).id().limit(1)", ["di"]),
    ],
)
def test_an_endless_loop_stops_once_it_has_given_what_is_asked(club, text, expected):
    club.add_vertex("alone")
    assert club.query(f"g.{text}").to_list() == expected


def test_an_edge_remembers_which_end_it_was_reached_from(club):
    assert club.V("cy").e_both("knows").fold().unfold().other_v().id_().to_list() == ["di", "ann"]
    assert club.V("di").add_e("e").from_(__.V("bob")).other_v().id_().to_list() == ["bob"]


def test_no_result_inside_a_function_is_not_taken_for_the_end(club):
    for step in (__.map, __.filter):
        with pytest.raises(traverse.NotFound, match="no results"):
            club.V().then(step(lambda vertex: club.V(vertex).out().next())).to_list()
