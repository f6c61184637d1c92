"""Each step on a small graph, with the answers written out."""

import math

import pytest

import traverse
from traverse import InvalidType, InvalidValue, Order, P, T, __

ANSWERS = [
    (lambda g: g.V([]).count(), [0]),
    (lambda g: g.V("zed", "cy", "ann").id_(), ["cy", "ann"]),
    (lambda g: g.V("ann").e_out().has_not_label("knows").v_in().values("title"), ["Tides"]),
    (lambda g: g.V("ann").out([]).count(), [0]),
    (lambda g: g.V("di").values(), ["Di"]),
    (lambda g: g.V().has("person", "age", P.between(27, 41)).id_(), ["ann", "bob"]),
    (lambda g: g.V().has("age", 34.0).id_(), ["ann"]),
    (lambda g: g.V().has_label("person").has_not("age", P.gt(30)).id_(), ["bob", "di"]),
    (lambda g: g.V().has("title", P.containing("id").or_(P.regex("^M"))).id_(), [1, 2]),
    (lambda g: g.V().has_id("1", g.vertex("cy")).id_(), ["cy", 1]),
    (lambda g: g.V().filter(lambda v: v.get("pages", 0) > 100).id_(), [1]),
    (lambda g: g.V().values("age").filter(P.gt(30)), [34, 41]),
    (lambda g: g.V().where(__.in_("likes").count().is_(P.gt(1))).id_(), [1]),
    (lambda g: g.V("ann").as_("me").out("likes").in_().where(P.neq("me")).id_(), ["bob", "cy"]),
    (
        lambda g: g.V().as_("a").out().as_("b").where("a", P.gt("b")).by("age").id_(),
        ["bob"],
    ),
    (lambda g: g.V().out("likes").dedup().id_(), [1, 2]),
    (lambda g: g.V().dedup().by(T.label).id_(), ["ann", 1]),
    (lambda g: g.V().out("likes").group_count().by("title"), [{"Tides": 3, "Moss": 1}]),
    (lambda g: g.V().order().by("age", Order.desc).id_(), ["cy", "ann", "bob"]),
    (lambda g: g.V().id_().order().limit(3), [1, 2, "ann"]),
    (lambda g: g.V().skip(4).id_(), [1, 2]),
    (lambda g: g.V("ann").repeat(__.out("knows")).emit().id_(), ["bob", "cy", "di"]),
    (lambda g: g.V("ann").times(0).repeat(__.out()).id_(), ["ann"]),
    (lambda g: g.V("di").repeat(__.both().dedup()).until(__.has("pages", 96)).id_(), [2]),
    (
        lambda g: g.V("cy").as_("a").out("knows").as_("b").select("a", "b").by("name"),
        [{"a": "Cy", "b": "Di"}],
    ),
    (
        lambda g: g.V("bob").e_out().v_in().path().by(T.id).by("weight"),
        [traverse.Path(["bob", 2, 1]), traverse.Path(["bob", 5, 2])],
    ),
]


@pytest.mark.parametrize(("query", "expected"), ANSWERS)
def test_answers(club, query, expected):
    assert query(club).to_list() == expected
    assert list(query(club)) == expected


def test_scores_flow_and_top_sums_them(club):
    liked = club.seeds({"ann": 0.5, "bob": 2}).e_out("likes").weighted().v_in()
    assert liked.id_().scored() == [(1, 2.0), (1, 4.0), (2, 10.0)]
    assert liked.top().values("title").scored() == [("Moss", 10.0), ("Tides", 6.0)]
    assert club.seeds(liked.top(1).scored()).in_().id_().scored() == [("bob", 10.0)]


def test_ties_in_top_follow_creation_or_value(club):
    assert club.V(2, "di", "ann").top().id_().to_list() == ["ann", "di", 2]
    assert club.V(2, "di", "ann").id_().top().to_list() == [2, "ann", "di"]


def test_a_traversal_is_a_value(club):
    start = club.V("ann")
    knows, likes = start.out("knows"), start.out("likes")
    assert (knows.count().next(), likes.count().next(), start.id_().next()) == (2, 1, "ann")
    assert knows.next() == knows.next() == knows.next(5)[0]
    assert (likes.has_next(), likes.out().has_next()) == (True, False)


def test_multiplicities_beyond_64_bits_are_exact(g):
    g.add_vertex(1)
    for _ in range(10):
        g.add_edge(1, "loop", 1)
    assert g.V().repeat(__.out()).times(70).count().next() == 10**70
    assert g.V().repeat(__.out()).times(30).group_count().by(T.id).next() == {1: 10**30}
    assert g.V().repeat(__.out()).times(30).id_().next(3) == [1, 1, 1]
    with pytest.raises(traverse.LimitExceeded, match="count"):
        g.V().repeat(__.out()).times(30).to_list()


@pytest.mark.parametrize("weight", [math.nan, math.inf, "heavy"])
def test_weighted_names_an_edge_it_cannot_use(club, weight):
    club.update_edge(1, weight=weight)
    for query in (club.E().weighted(), club.V("ann").e_out().weighted().v_in()):
        with pytest.raises(InvalidValue, match=r"e\[1\]\[ann-knows->cy\]"):
            query.to_list()


@pytest.mark.parametrize(
    ("query", "error", "message"),
    [
        (lambda g: g.V().v_in(), InvalidType, r"needs edges.*e_out\(\)"),
        (lambda g: g.V().values("age").out(), InvalidType, "needs vertices, but got 34"),
        (lambda g: g.seeds({"zed": 1}), traverse.NotFound, "'zed'"),
        (lambda g: g.seeds({"ann": math.nan}), InvalidValue, "'ann'"),
        (lambda g: g.V().top(-1), InvalidValue, "at least 0"),
        (lambda g: g.V().limit("3"), InvalidType, "whole number"),
        (lambda g: g.V().out().by("age"), InvalidValue, "by"),
        (lambda g: g.V().times(2), InvalidValue, "repeat"),
        (lambda g: g.V().then(g.V()), InvalidValue, "starts with __"),
        (lambda g: __.out(), InvalidValue, "no graph"),
        (lambda g: g.V().has_lable("x"), AttributeError, "did you mean 'has_label'"),
        (lambda g: g.V("zed").next(), traverse.NoResult, "no results"),
    ],
)
def test_mistakes_are_named(club, query, error, message):
    with pytest.raises(error, match=message) as caught:
        query(club).to_list()
    assert isinstance(caught.value, traverse.TraverseError)


@pytest.mark.parametrize(
    "child",
    [
        "age",
        "name",
        "pages",
        __.out("likes").values("title"),
        __.out("knows").values("age"),
        __.select("v").values("age"),
        __.select("unknown").values("age"),
        __.coalesce(__.values("age"), __.values("title")),
        __.coalesce(__.values("pages"), __.out().count()),
        __.until(__.has_label("book")).repeat(__.out()).id_(),
    ],
)
def test_one_traverser_alone_gives_what_it_gives_among_others(club, child):
    def rows(*ids):
        return club.V(*ids).as_("v").project("x", "id").by(child).by(traverse.T.id).to_list()

    ids = ["ann", "bob", "cy", "di", 1, 2]
    assert rows(*ids * 500)[:6] == [row for each in ids for row in rows(each)]
