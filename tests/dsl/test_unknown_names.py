"""A name that looks like a mistake gets a warning, and never makes a call fail."""

import logging
import warnings

import pytest

import traverse
from tests.server.gremlin_support import Socket
from traverse import NotFound, UnknownNameWarning, __
from traverse.activation import FireOnce, PageRank
from traverse.recommend import ContentBased, Popular, RP3beta, evaluate, recommend_all

QUERIES = {
    "label": lambda g: g.V("ann").spread(FireOnce(0), labels=["lived_in"]),
    "factors": lambda g: g.V("ann").spread(PageRank(), {"knows": 1, "lived_in": 2}),
    "child": lambda g: g.V("ann", "bob").local(__.spread(FireOnce(0), "lived_in")),
    "weight": lambda g: g.V("ann").spread(FireOnce(0), "knows", weight="rated"),
    "diversify": lambda g: g.V("ann", "bob").diversify(2, "rated"),
    "recommend": lambda g: g.V("ann").recommend(RP3beta(["likes", "lived_in"])),
    "similar": lambda g: g.V(1).similar(RP3beta(["likes", "lived_in"])),
    "fallback": lambda g: g.V("ann").recommend(RP3beta("lived_in"), fallback=Popular("likes")),
}


@pytest.mark.parametrize("name", QUERIES)
def test_other_data_adds_a_warning_and_changes_no_result(club, name):
    before = QUERIES[name](club).id_().scored()
    club.add_vertex("ed")
    club.add_edge("ed", "lives_in", "ed", rates=1)
    with pytest.warns(UnknownNameWarning, match="did you mean '(lives_in|rates)'") as caught:
        assert QUERIES[name](club).id_().scored() == before
    assert {each.filename for each in caught} == {__file__}


def test_a_recommender_may_run_before_its_data_exists(g):
    def run(model):
        return g.V("ann").recommend(model).id_().to_list()

    for name in ("ann", "bob", "film"):
        g.add_vertex(name)
    assert run(Popular("likes")) == []
    g.add_edge("ann", "knows", "bob")
    with pytest.warns(UnknownNameWarning, match=r"cannot follow 'likes'.*\['knows'\]"):
        assert run(Popular("likes")) == []
    g.add_edge("bob", "likes", "film")
    with pytest.warns(UnknownNameWarning, match="cannot follow 'tag'"):
        assert run(ContentBased("likes", "tag")) == []
    with pytest.warns(UnknownNameWarning, match="every edge counts as new"):
        assert run(Popular("likes", half_life=1, time="at")) == ["film"]


def test_work_on_all_people_needs_only_one_of_the_labels(club):
    with pytest.warns(UnknownNameWarning, match="did you mean 'knows'"):
        assert len(recommend_all(club, Popular(["likes", "knowns"])))
    with pytest.raises(NotFound, match="did you mean 'likes'") as caught:
        evaluate(club, Popular("lieks"))
    assert type(caught.value) is NotFound


def test_a_program_can_have_the_error_instead(club):
    with warnings.catch_warnings():
        warnings.simplefilter("error", UnknownNameWarning)
        with pytest.raises(NotFound, match="did you mean 'knows'"):
            club.V("ann").spread(FireOnce(), "nkows").to_list()


def test_a_server_logs_the_warning_of_a_gremlin_request(caplog):
    with traverse.example_graph() as g, g.serve(port=0) as server, Socket(server.url) as socket:
        with caplog.at_level(logging.WARNING, "traverse.server"):
            [answer] = socket.ask("g.V('ann').spread(FireOnce(), 'knwos').count()")
        assert answer["code"] == 200
    assert "cannot follow 'knwos'" in caplog.text


@pytest.mark.parametrize(
    ("create", "message"),
    [
        (lambda g: g.create_text_index("i", "title", label="likes"), "'likes'.*only edges"),
        (lambda g: g.create_text_index("i", "title", label="books"), "did you mean 'book'"),
        (lambda g: g.create_text_index("i", ["name", "titel"]), "did you mean 'title'"),
        (lambda g: g.create_text_index("i", "since"), "'since'.*only edges"),
        (lambda g: g.create_text_index("i", "name", label="book"), "other labels"),
        (lambda g: g.create_vector_index("i", "v", label="knows"), "'knows'.*only edges"),
        (lambda g: g.create_vector_index("i", "Pages"), "did you mean 'pages'"),
        (lambda g: g.create_quadtree("i", x="age", y="pgaes"), "did you mean 'pages'"),
        (lambda g: g.create_quadtree("i", x="x", y="y", label="likes"), "only edges"),
        (lambda g: g.create_index("snice"), "did you mean 'since'"),
    ],
)
def test_an_index_that_looks_wrong_is_created_with_a_warning(club, create, message):
    with pytest.warns(UnknownNameWarning, match=message) as caught:
        create(club)
    assert [each.filename for each in caught] == [__file__]
    assert club.indexes + club.text_indexes + club.vector_indexes + club.quadtrees


def test_an_index_before_its_data_gets_no_warning(club):
    club.create_text_index("a", ["title", "plot"], label="book")
    club.create_text_index("b", "name", label="town")
    club.create_vector_index("c", "embedding")
    club.create_quadtree("d", x="lon", y="lat")
    for key in ("since", "weight", "colour", "colours"):
        club.create_index(key)
    assert club.search("a", "nothing").to_list() == club.search("c", [1]).to_list() == []


def test_a_search_warns_once_the_data_shows_the_mistake(g):
    g.create_text_index("titles", "titel")
    g.create_vector_index("plots", "plot", label="cites")
    g.add_vertex(1, title="Tides", plot=[1.0])
    g.add_edge(1, "cites", 1)
    with pytest.warns(UnknownNameWarning, match="did you mean 'title'"):
        assert g.search("titles", "tides").to_list() == []
    with pytest.warns(UnknownNameWarning, match="only edges"):
        assert g.search("plots", [1]).to_list() == []
