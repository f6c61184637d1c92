"""Looking at a graph: `schema`, the causes of empty results, `to_records` and `next(default=)`."""

import asyncio
import json
import math
from datetime import date, timedelta
from decimal import Decimal
from uuid import UUID

import numpy as np
import pyarrow as pa
import pytest

import traverse
from traverse import Cardinality, __
from traverse.activation import ActivationVector
from traverse.engine import census
from traverse.recommend import RP3beta


def test_the_schema_has_labels_keys_types_ends_and_indexes(club):
    club.update_vertex("di", age="unknown", born=date(2000, 1, 1), lon=1.0, lat=2.0, v=[1, 0])
    club.V("di").property(Cardinality.list_, "name", 7).iterate()
    club.add_edge("di", "likes", "ann")
    club.remove_vertex(club.add_vertex("gone", "ghost", boo=1))
    club.create_index("age")
    club.create_text_index("titles", "title", label="book", language="english")
    club.create_vector_index("near", "v")
    club.create_quadtree("map", x="lon", y="lat")
    found = json.loads(json.dumps(club.schema().to_dict()))
    person = {"name": ["int", "str"], "age": ["int", "str"], "born": ["date"]}
    person |= {"lon": ["float"], "lat": ["float"], "v": ["list"]}
    assert found["vertices"] == {
        "person": {"count": 4, "keys": person},
        "book": {"count": 2, "keys": {"title": ["str"], "pages": ["int"]}},
    }
    likes = [["person", "book"], ["person", "person"]]
    assert found["edges"] == {
        "likes": {"count": 5, "keys": {"weight": ["int"]}, "ends": likes},
        "knows": {"count": 3, "keys": {"weight": ["float"], "since": ["int"]}, "ends": likes[1:]},
    }
    assert [tuple(each.values()) for each in found["indexes"]] == [
        ("index", "age", "age"),
        ("quadtree", "map", "lon, lat"),
        ("text index", "titles", "title of book (english)"),
        ("vector index", "near", "v (cosine, 2 dimensions)"),
    ]
    assert not found["is_sampled"] and "age (int or str)" in str(club.schema())


def test_an_empty_graph_has_an_empty_schema(g):
    assert (g.schema().vertices, str(g.schema())) == ({}, "The graph is empty.")


def test_a_sample_has_every_label_and_says_that_it_is_one(monkeypatch):
    monkeypatch.setattr(census, "_MOST_READ_WHOLE", (100, 100))
    monkeypatch.setattr(census, "_SAMPLE", 128)
    ids, labels = np.arange(1000), ["common"] * 500 + ["rare"] + ["common"] * 499
    with traverse.open() as g:
        g.load(pa.table({"id": ids, "label": labels, "n": ids}))
        g.load(pa.table({"from": ids, "to": ids, "label": labels}))
        found = g.schema()
    assert found.vertices["rare"] == {"count": 1, "keys": {"n": ["int"]}}
    assert found.edges["rare"]["ends"] == [["rare", "rare"]]
    assert found.is_sampled and "from a sample" in str(found)


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("g.V('anne')", "no vertex 'anne'; did you mean 'ann'?"),
        ("g.V(7)", "no vertex 7; did you mean 'film:7'?"),
        ("g.V().hasId('Bob')", "did you mean 'bob'?"),
        ("g.E(99)", "no edge 99"),
        ("g.V().hasLabel('persn')", "label 'persn'; did you mean 'person'?"),
        ("g.V().where(outE('like'))", "no edge has the label 'like'; did you mean 'likes'?"),
        ("g.V().out('book')", "it is a label of vertices"),
        ("g.V().values('Title')", "property 'Title'; did you mean 'title'?"),
        ("g.V().order().by('aeg')", "did you mean 'age'?"),
        ("g.V().has('id', 'ann')", "use has_id()"),
        ("g.V().has('age', '34')", "'age' holds numbers, which cannot match the str '34'"),
        (
            "g.V().values('name').is(between(1, 5))",
            "'name' holds text, which cannot match the int 1",
        ),
        ("g.E().has('since', startingWith('20'))", "'since' holds numbers"),
        ("g.V().hasLabel('likes')", "no vertex has the label 'likes'; it is a label of edges"),
        ("g.V().out().has('since', 2019)", "no vertex has the property 'since', but edges have it"),
        ("g.V().outE().values('age')", "no edge has the property 'age', but vertices have it"),
        ("g.V().has('name', 'bob')", "no vertex has 'bob' as its 'name'; did you mean 'Bob'?"),
        ("g.V().has('title', 'Mos')", "did you mean 'Moss'?"),
        ("g.V().has('film', 'title', 'salt harbour')", "did you mean 'Salt Harbour (1995)'?"),
        ("g.V(2).out('likes')", "only incoming ones; follow them with in_()"),
        ("g.V('ann', 'nobody').inE('likes')", "only outgoing ones; follow them with out_e()"),
        ("g.V(2).both('knows')", None),
        ("g.V(2).in('likes').limit(0)", None),
        ("g.V().iterate()", "throw the results away"),
        ("g.V().has('name', 'Nobody')", None),
        ("g.V('ann').has('name', 'Bob')", None),
        ("g.V().has('age', 99.5)", None),
        ("g.V('ann', 'nobody').out('likes', 'hates').limit(0)", None),
        ("g.V().not(has('nickname')).hasNot('nickname').limit(0)", None),
        ("g.withStrategies(SubgraphStrategy(vertices: hasLabel('book'))).V('anne')", None),
    ],
)
def test_an_empty_result_is_explained_if_the_cause_is_plain(club, query, cause):
    club.add_vertex("film:7", "film", title="Salt Harbour (1995)")
    assert club.query(query).to_list() == []
    found = club.query(query)._why_empty()
    assert found is None if cause is None else cause in found


def test_next_on_nothing_names_a_cause_that_is_quick_to_find(club, monkeypatch):
    monkeypatch.delattr(census.Census, "__init__")  # a sample would be slow
    for empty, cause in (
        (club.V("anne").out(), " (there is no vertex 'anne')"),
        (club.V().out("like"), " (no edge has the label 'like'; did you mean 'likes'?)"),
        (club.V().has("age", "34"), ""),
        (club.V().has_id("anne", 10**30).values("age").is_("x"), " (there is no vertex"),
    ):
        with pytest.raises(traverse.NoResult) as caught:
            empty.next()
        assert str(caught.value).startswith(f"the traversal has no results{cause or ';'}")


def test_a_misplaced_modulator_says_where_it_belongs(club):
    with pytest.raises(traverse.InvalidValue, match=r"by\(\) cannot follow .* such as order"):
        club.V().page_rank().by("rank")
    with pytest.raises(traverse.InvalidValue, match=r"no more than one to\(\)"):
        club.V().path().to("a").to("b")


def test_only_the_end_of_a_new_edge_is_said_to_need_adding(club):
    with pytest.raises(traverse.NotFound, match="add it with add_vertex"):
        club.add_edge("bob", "likes", "nothing")
    with pytest.raises(traverse.NotFound, match=r"there is no vertex 'nothing'$"):
        club.remove_vertex("nothing")


def test_one_of_a_kind_is_counted_in_the_singular():
    g = traverse.open()
    report = g.load(pa.table({"source": [1], "target": [1]}))
    assert str(report).startswith("read 1 row: 1 new vertex, 1 edge")
    assert repr(g) == "<Graph in memory: 1 vertex, 1 edge>"


MOSS = {"id": 2, "label": "book", "title": "Moss", "pages": 96}
BOB = {"id": "bob", "label": "person", "name": "Bob", "age": 27}
LIKE = {"id": 5, "label": "likes", "source": "bob", "target": 2, "weight": 5}


@pytest.mark.parametrize(
    ("ask", "expected"),
    [
        (lambda g: g.V(2, 2), [MOSS, MOSS]),
        (lambda g: g.V(2).element_map(), [MOSS]),
        (lambda g: g.V(2).in_e(), [LIKE]),
        (lambda g: g.V(2).in_e().out_v().path(), [[MOSS, LIKE, BOB]]),
        (lambda g: g.V(2).properties("pages"), [{"key": "pages", "value": 96}]),
        (lambda g: g.V().out("likes").group_count(), [{"1": 3, "2": 1}]),
        (lambda g: g.V(2).in_e().weighted().in_v().top(), [MOSS | {"score": 5.0}]),
        (lambda g: g.V(2).in_e().weighted().label(), [{"value": "likes", "score": 5.0}]),
        (lambda g: g.V(2).project("who").by(__.in_().fold()), [{"who": [BOB]}]),
        (lambda g: g.V().count(), [6]),
        (lambda g: g.V("nobody"), []),
        (lambda g: g.V(2).property("id", 9), [MOSS | {"properties.id": 9}]),
        (
            lambda g: g.V(2).property("id", 9).element_map("id"),
            [{"id": 2, "label": "book", "properties.id": 9}],
        ),
    ],
)
def test_records_are_plain_data(club, ask, expected):
    assert ask(club).to_records() == expected


def test_every_value_has_a_form_in_strict_json(club):
    values = [math.nan, Decimal("1.5"), Decimal("0.12345678901234567890"), date(2020, 1, 2)]
    values += [b"hi", UUID(int=0), {(1, 2): {3}}, np.array([0.5], np.float32), None]
    expected = [None, 1.5, "0.12345678901234567890", "2020-01-02", "aGk=", str(UUID(int=0))]
    assert club.inject(*values).to_records() == [*expected, {"(1, 2)": [3]}, [0.5], None]
    (why,) = club.V("ann").recommend(RP3beta("likes")).why().to_records()
    assert (set(why), why["item"]) == ({"item", "score", "because"}, MOSS)
    partials = club.V("bob").spread(ActivationVector()).partials().to_records()
    assert json.loads(json.dumps(partials, allow_nan=False))[0]["vertex"] == BOB


def test_scored_records_have_the_same_keys_whatever_their_values(club):
    club.update_vertex("ann", score=1)
    club.update_vertex("bob", score=5)
    best = club.V("ann", "bob").top()
    for query in (best, best.project("score").by("score"), best.element_map()):
        assert [(x["score"], x["properties.score"]) for x in query.to_records()] == [(1, 1), (1, 5)]
    reasons = club.V("ann").recommend(RP3beta("likes")).top().why().to_records()
    assert [set(each) for each in reasons] == [{"item", "score", "because"}]


def test_a_subgraph_and_a_duration_are_plain_data(club):
    (found,) = club.V(2).in_e().subgraph("s").cap("s").to_records()
    assert found["edges"] == [LIKE] and MOSS in found["vertices"] and BOB in found["vertices"]
    assert club.inject(timedelta(days=1, milliseconds=500)).to_records() == [86400.5]


def test_an_element_that_the_query_removed_is_still_a_record(club):
    assert club.V(2).side_effect(__.drop()).to_records() == [{"id": 2, "label": "book"}]


def test_next_takes_a_default_also_in_a_coroutine(club):
    async def first(traversal):
        return traversal.next(default=nothing)

    nothing = object()
    assert asyncio.run(first(club.V("nobody"))) is nothing
    assert asyncio.run(first(club.inject(None))) is None
    assert asyncio.run(first(club.V().property("seen", True).id_())) == "ann"
    assert club.V().has("seen").count().next() == 6
