"""Each recommender against its matrix formula, and explaining and judging them."""

import math
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import traverse
from tests.support import BACKENDS, contents, scratch_graph, tiny_sizes
from traverse import __
from traverse.activation import FireOnce, PageRank
from traverse.recommend import (
    Collaborative,
    ContentBased,
    GraphFilter,
    Hybrid,
    Neighbours,
    Popular,
    RP3beta,
    Spreading,
    evaluate,
    recommend_all,
    tune,
)

PEOPLE, ITEMS, TAGS = 4, 6, 3
weights, powers = st.sampled_from([0.5, 1, 2.0, 4.5]), st.sampled_from([0, 0.5, 1.3])
people, items = st.integers(0, PEOPLE - 1), st.integers(0, ITEMS - 1)
worlds = st.fixed_dictionaries(
    {
        "likes": st.lists(st.tuples(people, items, weights), min_size=6, max_size=16),
        "tag": st.lists(
            st.tuples(items, st.integers(0, TAGS - 1), weights), min_size=3, max_size=8
        ),
        "near": st.lists(st.tuples(items, items, weights), min_size=1, max_size=8),
        "backend": st.sampled_from(BACKENDS),
        "tiny": st.booleans(),
    }
)
common = {"weighted": st.booleans(), "min_weight": st.sampled_from([None, 1, 3])}
likes = st.just("likes")
single_models = st.one_of(
    st.builds(Collaborative, likes, **common),
    st.builds(ContentBased, likes, st.just("tag"), powers, **common),
    st.builds(RP3beta, likes, powers, powers, **common),
    st.builds(Popular, likes, **common),
    st.builds(Neighbours, likes, st.just("near"), **common),
    st.builds(GraphFilter, likes, st.sampled_from([0.1, 1, 50]), powers, powers, powers, **common),
)
models = single_models | st.builds(
    Hybrid, st.dictionaries(single_models, weights, min_size=1, max_size=2)
)


@contextmanager
def graph_of(world):
    with tiny_sizes(world["tiny"]), scratch_graph(world["backend"]) as g:
        with g.transaction():
            for vertex in [
                *range(ITEMS),
                *(f"p{n}" for n in range(PEOPLE)),
                *(f"t{n}" for n in range(TAGS)),
            ]:
                g.add_vertex(vertex)
            for label, tail_prefix, head_prefix in (
                ("likes", "p", ""),
                ("tag", "", "t"),
                ("near", "", ""),
            ):
                for tail, head, weight in world[label]:
                    g.add_edge(f"{tail_prefix}{tail}", label, f"{head_prefix}{head}", weight=weight)
        yield g


def matrix(edges, shape, weighted, least=None):
    result = np.zeros(shape)
    for row, column, weight in edges:
        result[row, column] += (weight if weighted else 1) * (least is None or weight >= least)
    return result


def inverse(degrees, power):
    return np.where(degrees > 0, degrees, np.inf) ** -power


def item_matrix(world, model, without=None):
    """Return W, in which a liked item i gives W[i, j] to j. `without` is the person who asks."""
    r = matrix(world["likes"], (PEOPLE, ITEMS), model.weighted, model.min_weight)
    if isinstance(model, Collaborative):
        others = np.delete(r, [] if without is None else without, axis=0)
        return others.T @ others
    if isinstance(model, RP3beta):
        walk = (r.T * inverse(r.sum(1), model.alpha)) @ r
        return inverse(r.sum(0), model.alpha)[:, None] * walk * inverse(r.sum(0), model.beta)
    if isinstance(model, GraphFilter):
        n = inverse(r.sum(1), model.alpha)[:, None] * r * inverse(r.sum(0), model.beta)
        ridge = n.T @ n @ np.linalg.inv(n.T @ n + model.shrink * np.eye(ITEMS))
        return inverse(r.sum(0), model.gamma)[:, None] * ridge * r.sum(0) ** model.gamma
    if isinstance(model, Neighbours):
        return matrix(world["near"], (ITEMS, ITEMS), True)
    f = matrix(world["tag"], (ITEMS, TAGS), model.weighted)
    shared = (f * inverse(f.sum(0), model.novelty)) @ f.T * inverse(f.sum(1), model.novelty)
    return shared * (1 - np.eye(ITEMS))


def formula(world, model, group, allowed):
    if isinstance(model, Hybrid):
        parts = [
            (formula(world, m, [each], allowed), share)
            for m, share in model.shares
            for each in group
        ]
        return sum(share * scores / (np.abs(scores).max() or 1) for scores, share in parts)
    r = matrix(world["likes"], (PEOPLE, ITEMS), model.weighted, model.min_weight)
    if isinstance(model, Popular):
        return r.sum(0) * allowed
    return sum(r[person] @ item_matrix(world, model, person) for person in group) * allowed


def nearly(expected):
    return pytest.approx(expected, rel=1e-6, abs=1e-7)


def vector(traversal):
    pairs = traversal.id_().scored()
    assert len(dict(pairs)) == len(pairs) and set(dict(pairs)) <= set(range(ITEMS))
    return [dict(pairs).get(item, 0) for item in range(ITEMS)]


@given(worlds, models, st.lists(people, min_size=1, max_size=2, unique=True), st.booleans())
def test_scores_follow_the_formula_and_reasons_add_up(world, model, group, exclude_seen):
    seen = {item for person, item, _ in world["likes"] if person in group and exclude_seen}
    allowed = np.array([item not in seen for item in range(ITEMS)])
    with graph_of(world) as g:
        candidates = g.V([f"p{person}" for person in group]).recommend(model, exclude_seen)
        for _ in range(2):
            assert vector(candidates) == nearly(formula(world, model, group, allowed))
        for why, score in [*candidates.top(3).why(1).scored(), *candidates.why(via=True).scored()]:
            assert why["score"] == nearly(score) == sum(share for _, share in why["because"])


@given(
    worlds,
    single_models.filter(lambda model: not isinstance(model, Popular)),
    st.sets(items, min_size=1),
)
def test_a_basket_and_each_items_share(world, model, basket):
    w = item_matrix(world, model)
    with graph_of(world) as g:
        similar = g.V(basket).similar(model)
        expected = [w[list(basket), item].sum() * (item not in basket) for item in range(ITEMS)]
        assert vector(similar) == nearly(expected)
        for why in similar.why():
            shares = [share for _, share in why["because"]]
            assert shares == sorted(shares, reverse=True)
            assert shares == nearly([w[liked.id, why["item"].id] for liked, _ in why["because"]])


@given(worlds, st.integers(1, 4))
def test_link_similar_prunes_rows_then_columns(world, keep):
    world["likes"] = [
        (p, i, weight + math.sqrt(n + 2) / 9) for n, (p, i, weight) in enumerate(world["likes"])
    ]
    model = RP3beta("likes", 0.4, 0.6, weighted=True)
    w = item_matrix(world, model) * (1 - np.eye(ITEMS))
    w *= (-w).argsort(1, kind="stable").argsort(1) < keep
    w *= inverse(w.sum(1), 1)[:, None]
    with graph_of(world) as g:
        g.link_similar(Collaborative("likes"), keep=9)
        count = g.link_similar(model, keep=keep)
        edges = [(e.tail.id, e.head.id, e["weight"]) for e in g.E().has_label("similar")]
    stored = matrix(edges, w.shape, True)
    assert count == len(edges) and np.allclose(stored[stored > 0], w[stored > 0])
    assert (
        np.allclose(np.sort(stored, 0)[-keep:], np.sort(w, 0)[-keep:])
        and (stored > 0).sum(0).max() <= keep
    )


@given(worlds, models, st.integers(0, 3))
def test_the_table_for_everyone_is_each_persons_top(world, model, k):
    with graph_of(world) as g:
        rows = recommend_all(g, model, k, where=__.has_not_id(0)).to_pylist()
        expected = [
            {"person": person, "rank": rank, "item": item, "score": pytest.approx(score)}
            for person in g.V().where(__.out("likes")).id_()
            for rank, (item, score) in enumerate(
                g.V(person).recommend(model).has_not_id(0).top(k).id_().scored(), 1
            )
        ]
    assert rows == expected


def test_a_like_counts_at_once_and_a_repeated_like_counts_twice(club):
    suggested = club.V("ann").recommend(Collaborative("likes")).id_()
    assert suggested.scored() == [(2, 1.0)]
    club.add_edge("cy", "likes", 2)
    club.add_edge("cy", "likes", 2)
    assert suggested.scored() == [(2, 3.0)]


def test_a_fallback_serves_someone_with_no_history(club):
    assert club.V("di").recommend(RP3beta("likes")).to_list() == []
    served = club.V("di", "ann").local(
        __.recommend(Collaborative("likes"), fallback=Popular("likes")).top(5)
    )
    assert served.id_().scored() == [(1, 3.0), (2, 1.0), (2, 1.0)]
    assert [why["because"] for why in served.why()] == [
        [(None, 3)],
        [(None, 1)],
        [(club.vertex(1), 1)],
    ]


def test_an_activation_model_recommends_items_only(club):
    spread = club.V("ann").spread(PageRank(), "likes", "both").has_id(2).scored()
    assert club.V("ann").recommend(Spreading(PageRank(), "likes")).scored() == spread
    assert club.V("bob").recommend(FireOnce(), exclude_seen=False).id_().to_set() == {1, 2}
    assert club.query(
        "g.V(2).similar(Hybrid([(PageRank()): 1, (Popular('likes')): 1])).id()"
    ).scored() == [(1, 2)]


def test_a_cap_is_seeded_and_follows_that_many_edges(g):
    with g.transaction():
        g.add_vertex("hit")
        for fan in range(100):
            g.add_edge(g.add_vertex(f"fan {fan}"), "likes", "hit")
            g.add_edge(f"fan {fan}", "likes", g.add_vertex(fan))
    capped = Collaborative("likes", cap=8)
    first, again, other = (
        g.V("hit").similar(m).id_().scored() for m in (capped, capped, replace(capped, seed=5))
    )
    assert first == again != other
    assert [score for _, score in first] == [1.0] * 8


def test_metrics_by_hand(club):
    before, model = contents(club), Popular("likes")
    # Ann gets [2] and wants two; Di gets [1, 2]; nobody knows Zed.
    result = evaluate(club, model, [("ann", 2), ("ann", "new"), ("di", 2), ("zed", 1)], k=2)
    third = 1 / math.log2(3)
    expected = (1 / 3, (0.5 + 1) / 3, (1 / (1 + third) + third) / 3, 2 / 3)
    assert (result["Popular"], result.people) == (pytest.approx(expected), 3)
    assert str(result).splitlines()[0].split() == [
        "model",
        "precision@2",
        "recall@2",
        "nDCG@2",
        "coverage",
    ]
    assert contents(club) == before


def test_held_out_likes_do_not_leak_through_stored_links(club):
    club.add_edge("bob", "likes", 2)
    club.link_similar(RP3beta("likes"))
    before = contents(club)
    result = evaluate(club, [Neighbours("likes"), RP3beta("likes"), Popular("likes")], [("bob", 2)])
    assert [metrics.recall for metrics in result.values()] == [0, 0, 0]
    assert contents(club) == before


def test_splits(g):
    with g.transaction():
        for item in range(10):
            g.add_vertex(item)
        for person in range(10):
            g.add_vertex(f"p{person}")
            for day in range(5):
                g.add_edge(f"p{person}", "likes", (person + day) % 10, day=day, weight=person % 2)
    model = Collaborative("likes")
    latest = [(f"p{person}", (person + 4) % 10) for person in range(10)]
    assert evaluate(g, model, by="day", k=2) == evaluate(g, model, latest, k=2)
    assert (
        evaluate(g, model, k=1, seed=1)
        == evaluate(g, model, k=1, seed=1)
        != evaluate(g, model, k=1, seed=2)
    )
    assert evaluate(g, model, min_weight=1).people == 5


@pytest.mark.parametrize(
    ("query", "message"),
    [
        (lambda g: g.V("ann").recommend(RP3beta("like")), r"'like'.*\['knows', 'likes'\]"),
        (lambda g: g.V([]).recommend(ContentBased("likes", "tag")), "'tag'"),
        (lambda g: g.V().recommend(RP3beta("like"), fallback=Popular("likes")), "mean 'likes'"),
        (lambda g: g.V().recommend(Popular(["knows", "lieks"])), "mean 'likes'"),
        (lambda g: g.V().recommend(RP3beta("likes", half_life=1, time="sinse")), "mean 'since'"),
        (lambda g: RP3beta([]), "edge labels"),
        (lambda g: RP3beta({"hates": -1}), "above 0"),
        (lambda g: RP3beta({"likes": "much"}), "factor of 'likes'"),
        (lambda g: RP3beta("likes", half_life=0), "half_life"),
        (lambda g: GraphFilter("likes", shrink=0), "shrink"),
        (lambda g: GraphFilter("likes", neighbours=0), "neighbours"),
        (lambda g: tune(g, RP3beta("likes"), metric="mrr"), "ndcg"),
        (lambda g: tune(g, RP3beta("likes"), trials=0), "trials"),
        (lambda g: g.V().recommend("likes"), "takes a model"),
        (lambda g: g.V().why(), "must follow recommend"),
        (lambda g: RP3beta("likes", alpha=-1), "alpha"),
        (lambda g: Collaborative("likes", cap=0), "cap"),
        (lambda g: Hybrid({}), "dict from models"),
        (lambda g: g.link_similar(RP3beta("likes"), "knows"), "of its own"),
        (lambda g: evaluate(g, Popular("likes"), by="when"), "'when'"),
        (lambda g: evaluate(g, Popular("likes"), []), "nothing to measure"),
        (lambda g: evaluate(g, Popular("likes"), ["ab"]), "pairs"),
        (lambda g: evaluate(g, PageRank()), "which edges are likes"),
    ],
)
def test_bad_input_is_named(club, query, message):
    with pytest.raises(traverse.TraverseError, match=message):
        query(club).to_list()


def test_a_split_by_time_holds_out_the_latest_likes_whatever_their_gaps():
    def recall(times):
        with traverse.open() as g:
            for person in range(6):
                for turn, item in enumerate((f"own {person}", "a", "b", "c", f"late {person % 2}")):
                    g.merge_v({traverse.T.id: person}).merge_v({traverse.T.id: item}).iterate()
                    g.add_edge(person, "likes", item, at=times[(turn + person) % 5])
            return repr(evaluate(g, Popular("likes"), k=1, by="at"))

    assert recall([1, 2, 3, 4, 5]) == recall([10**9 + n**3 * 1000 for n in range(5)])
