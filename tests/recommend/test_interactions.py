"""Several labels, dislikes, half-lives, `edges=` and fallbacks, in every model."""

from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import traverse
from tests.recommend.test_models import (
    ITEMS,
    PEOPLE,
    graph_of,
    item_matrix,
    items,
    nearly,
    people,
    single_models,
    vector,
    weights,
    worlds,
)
from traverse import P, __
from traverse.activation import FireOnce, PageRank
from traverse.recommend import (
    Collaborative,
    GraphFilter,
    Hybrid,
    Neighbours,
    Popular,
    RP3beta,
    Spreading,
    evaluate,
    recommend_all,
)

FACTORS = {"viewed": 0.5, "bought": 4, "disliked": -2, "skipped": 0}
events = st.lists(
    st.tuples(
        people, st.sampled_from(list(FACTORS)), items, weights, st.none() | st.integers(0, 9)
    ),
    min_size=8,
    max_size=20,
)


def strength(model, label, weight):
    factor = FACTORS[label]
    if factor > 0 and model.dislike_below is not None and weight < model.dislike_below:
        return factor * (weight - model.dislike_below if model.weighted else -1)
    if factor > 0 and model.min_weight is not None and weight < model.min_weight:
        return 0
    return factor * (weight if model.weighted else 1)


def own_row(model, own):
    """Add up the strengths of some events by item, each halved for its age among them."""
    row, counted = np.zeros(ITEMS), [e for e in own if strength(model, e[1], e[3])]
    newest = max((at for *_, at in counted if at is not None), default=0)
    for _, label, item, weight, at in counted:
        age = 0 if at is None or model.half_life is None else (newest - at) / model.half_life
        row[item] += strength(model, label, weight) * 0.5**age
    return row


def expected_scores(world, history, model, person):
    if isinstance(model, Popular):
        return own_row(model, history).clip(0)
    strengths = [(p, item, strength(model, label, w)) for p, label, item, w, _ in history]
    tags = [(item, tag, w if model.weighted else 1) for item, tag, w in world["tag"]]
    linked = world | {"likes": [each for each in strengths if each[2] > 0], "tag": tags}
    row = own_row(model, [each for each in history if each[0] == person])
    scores = row @ item_matrix(linked, replace(model, weighted=True, min_weight=None), person)
    if isinstance(model, GraphFilter):
        return scores * (row.max() > 0)
    return scores.clip(0)


@given(
    worlds,
    events,
    single_models,
    st.fixed_dictionaries(
        {"dislike_below": st.sampled_from([None, 1, 2.5]), "half_life": st.sampled_from([None, 3])}
    ),
    people,
    st.booleans(),
)
def test_labels_dislikes_and_ages_follow_the_rule(world, history, model, more, person, exclude):
    model = replace(model, likes=FACTORS, time="day", **more)
    seen = {item for p, _, item, _, _ in history if p == person and exclude}
    expected = expected_scores(world, history, model, person)
    with graph_of(world) as g:
        g.update_vertex(0, day=0)
        for p, label, item, weight, day in history:
            g.add_edge(f"p{p}", label, item, weight=weight, day=day)
        found = g.V(f"p{person}").recommend(model, exclude)
        assert vector(found) == nearly([x * (j not in seen) for j, x in enumerate(expected)])
        for why, score in [*found.why(1).scored(), *found.why(via=True).scored()]:
            assert why["score"] == nearly(score) == sum(share for _, share in why["because"])


steered = single_models | st.sampled_from(
    [
        Spreading(FireOnce(0), "likes", ["tag"]),
        Spreading(FireOnce(0), ["likes"], half_life=1, time="weight"),
        GraphFilter("likes", neighbours=PEOPLE),
        Hybrid({RP3beta("likes"): 1, Popular("likes", half_life=2, time="weight"): 0.5}),
    ]
)


@given(worlds, steered, weights, people)
def test_edges_that_fail_the_test_might_as_well_be_gone(world, model, banned, person):
    def ask(g, **options):
        person_, basket = g.V(f"p{person}"), g.V(0, 1)
        return vector(person_.recommend(model, **options)) + vector(
            basket.similar(model, **options)
        )

    with graph_of(world) as g:
        ask(g)  # whatever this caches must not be used with a test
        steered = ask(g, edges=__.has("weight", P.neq(banned)))
        g.E().has("weight", banned).drop().iterate()
        assert steered == nearly(ask(g))


@given(worlds, single_models, st.integers(1, 3), st.lists(people, min_size=1), st.booleans())
def test_reasons_add_up_under_a_cap(world, model, cap, group, exclude):
    with graph_of(world) as g:
        found = g.V([f"p{n}" for n in group]).recommend(replace(model, cap=cap), exclude)
        for why, score in [*found.why().scored(), *found.top(2).why(via=True).scored()]:
            assert why["score"] == nearly(score)


@pytest.fixture
def cinema(g):
    """Invented: horror fans like two horror films, and comedy fans like two comedies."""
    with g.transaction():
        for vertex in ("me", "horror 1", "horror 2", "comedy 1", "comedy 2"):
            g.add_vertex(vertex)
        for genre in ("horror", "comedy"):
            for fan in range(3):
                for film in (1, 2):
                    g.merge_v({traverse.T.id: f"{genre} fan {fan}"}).iterate()
                    g.add_edge(f"{genre} fan {fan}", "likes", f"{genre} {film}", weight=5)
    return g


KINDS = [RP3beta, GraphFilter, lambda *given, **named: Spreading(PageRank(), *given, **named)]


@pytest.mark.parametrize("kind", KINDS)
def test_nothing_is_recommended_because_of_a_dislike(cinema, kind):
    model = kind({"likes": 1, "hates": -2})
    ask = cinema.V("me").recommend(model, fallback=Popular("likes")).top().id_().scored
    cinema.add_edge("me", "hates", "horror 1")
    assert ask() == [("horror 2", 3), ("comedy 1", 3), ("comedy 2", 3)]
    cinema.add_edge("me", "likes", "comedy 1")
    assert [film for film, score in ask() if score > 0] == ["comedy 2"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("old", "new"),
    [
        (0, 86_400 * 7),
        (date(1990, 1, 1), date(1990, 1, 8)),
        (datetime(2020, 1, 1, tzinfo=UTC), datetime(2020, 1, 8, tzinfo=UTC)),
        (date(2020, 1, 1), datetime(2020, 1, 8)),
    ],
)
def test_a_like_one_half_life_older_counts_half(cinema, kind, old, new):
    cinema.add_edge("me", "likes", "horror 1", timestamp=old)
    cinema.add_edge("me", "likes", "comedy 1", timestamp=new)
    found = cinema.V("me").recommend(kind("likes", half_life=timedelta(7))).top().id_().scored
    (best, high), (_, low) = found()
    assert best == "comedy 2" and 0.35 < low / high < 0.7
    cinema.add_edge("me", "likes", "comedy 1", timestamp="yesterday")
    with pytest.raises(traverse.InvalidValue, match=r"me-likes->comedy 1.*'yesterday'"):
        found()


@pytest.mark.parametrize("model", [RP3beta("likes"), GraphFilter("likes"), PageRank()])
def test_a_new_user_and_a_new_store_fall_back(g, model):
    def ask(*ids, fallback=Popular("likes")):  # noqa: B008
        return g.V(list(ids)).recommend(model, fallback=fallback).id_().to_list()

    assert ask("new") == g.V("new").recommend(model).to_list() == []
    g.add_edge(g.add_vertex("ann"), "knows", g.add_vertex("bob"))
    assert ask("new") == ask("bob") == []
    g.add_edge("ann", "likes", g.add_vertex("film"))
    assert ask("new") == ask("new", fallback=Hybrid({Popular("likes"): 1, model: 1})) == ["film"]
    assert g.V("new").similar(model, fallback=Popular("likes")).why().next()["score"] == 1
    served = __.recommend(model, fallback=Popular("likes")).id_()
    assert g.V().has("email", "new").then(served).to_list() == ["film"]
    assert g.V("bob").has("banned").then(served).to_list() == []
    assert (
        g.V("bob").out().then(served).to_list()
        == g.V().local(__.out("no").then(served)).to_list()
        == []
    )
    table = recommend_all(g, model, people=[1, "bob", 2], fallback=Popular("likes")).to_pylist()
    assert [(row["person"], row["rank"]) for row in table] == [("bob", 1), ("1", 1), ("2", 1)]


def test_a_fallback_leaves_out_what_its_own_labels_have_seen(cinema):
    cinema.add_edge("me", "likes", "horror 1")
    found = cinema.V("me").recommend(GraphFilter("viewed"), fallback=Popular("likes"))
    assert found.id_().to_list() == ["horror 2", "comedy 1", "comedy 2"]


def test_a_label_without_edges_changes_no_score(cinema):
    cinema.add_edge("me", "likes", "horror 1")
    plain, with_more = (Spreading(FireOnce(), likes) for likes in ("likes", {"likes": 1, "no": -1}))
    assert cinema.V("me").recommend(plain).scored() == cinema.V("me").recommend(with_more).scored()


def test_settings_may_be_any_kind_of_number(cinema):
    cinema.add_edge("me", "likes", "horror 1", timestamp=1, weight=4)
    odd = {"alpha": Decimal(1), "dislike_below": Decimal(2), "half_life": np.timedelta64(1, "D")}
    for kind in (RP3beta, GraphFilter):
        assert cinema.V("me").recommend(kind("likes", weighted=True, **odd)).next().id == "horror 2"


def test_what_is_cached_follows_every_write_and_each_snapshot(club):
    def ask(source):
        models = (GraphFilter("likes", weighted=True), Popular("likes", half_life=1, time="day"))
        return [dict(source.V("ann").recommend(model).id_().scored()) for model in models]

    def afresh():
        with traverse.open() as copy:
            copy.load(club.to_networkx())
            return [nearly(scores) for scores in ask(copy)]

    edge = club.add_edge("cy", "likes", 2, weight=1, day=0)
    then, first = club.snapshot(), ask(club)
    for write in (
        lambda: club.add_edge("di", "likes", 2, day=1),
        lambda: club.update_edge(edge, weight=9),
        lambda: club.update_edge(edge, day=-5),
        lambda: club.remove_vertex("bob"),
    ):
        before = ask(club)
        write()
        assert before != ask(club) == afresh() and ask(then) == first


def test_evaluation_hides_every_kind_of_edge_and_predicts_the_shared_labels(club):
    club.add_edge("bob", "viewed", 2)
    club.add_edge("cy", "viewed", 2)
    models = {"likes": Collaborative("likes"), "both": Collaborative(["likes", "viewed"])}
    result = evaluate(club, models, [("bob", 2)])
    assert (result["likes"].recall, result["both"].recall) == (0, 1)
    assert evaluate(club, models, fraction=0.5, likes="knows").people == 1
    assert evaluate(club, Popular("likes", dislike_below=3), [("bob", 1), ("cy", 1)]).people == 1
    assert evaluate(club, Popular("likes"), [("bob", 1), ("cy", 1)], sample=1).people == 1


def test_links_are_stored_for_the_filter_and_for_several_labels(cinema):
    model = GraphFilter({"likes": 2, "hates": -1}, half_life=timedelta(1))
    assert cinema.link_similar(model) == 4
    cinema.add_edge("me", "likes", "horror 1")
    assert recommend_all(cinema, Neighbours("likes"), people=["me"])["item"].to_pylist() == [
        "horror 2"
    ]
    assert evaluate(cinema, Neighbours("likes"), [("horror fan 0", "horror 2")])[
        "Neighbours"
    ].recall
