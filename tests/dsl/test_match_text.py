"""Patterns as `MATCH` text. tests/model compares their results with a naive evaluator's."""

from datetime import date

import pytest
from gremlin_python.process.anonymous_traversal import traversal

import traverse
from tests.support import unoptimized
from traverse import InvalidType, InvalidValue, P, QueryError, SubgraphStrategy, __
from traverse.dsl import match_text
from traverse.gremlin import Connection

FRIENDS = "MATCH (a:person {name: $who})-[:knows]->(b)"


@pytest.fixture(scope="module")
def films():
    return traverse.example_graph()


def ids(matches):
    return sorted(tuple((name, each.id) for name, each in match.items()) for match in matches)


def test_a_pattern_starts_a_traversal_in_python_and_in_text(club):
    expected = [(("a", "ann"), ("b", "bob")), (("a", "ann"), ("b", "cy"))]
    assert ids(club.match(FRIENDS, {"who": "Ann"})) == expected
    assert ids(club.query(f'g.match("{FRIENDS}", [who: "Ann"])')) == expected
    assert ids(club.query("g.inject(1).match(text, [who: x])", text=FRIENDS, x="Ann")) == expected
    assert ids(club.match(FRIENDS, {"who": "Cy"})) == [(("a", "cy"), ("b", "di"))]
    assert ids(club.match(FRIENDS, {"who": "Ann"}).with_("queryLanguage", "gql")) == expected


@pytest.mark.in_process
def test_a_pattern_travels_as_bytecode(club):
    connection = Connection(club)
    remote = traversal().with_(connection)
    start = remote.get_graph_traversal()  # gremlinpython 3 has no g.match()
    for matches in (start, remote.inject(1)):
        names = matches.match(FRIENDS, {"who": "Cy"}).select("a", "b").by("name")
        assert names.to_list() == [{"a": "Cy", "b": "Di"}]
    connection.close()


def test_a_result_is_a_dict_however_many_variables_there_are(club):
    assert ids(club.match("MATCH (b)<-[:knows {since: 2019}]-()")) == [(("b", "bob"),)]
    assert club.match("MATCH ()-[:knows]->()").to_list() == [{}, {}, {}]
    assert list(club.match("MATCH (z)-[m]->(a)").next()) == ["z", "m", "a"]


def test_a_label_from_an_earlier_step_is_a_bound_variable(club):
    likes, people = "MATCH (a)-[:likes]->(b {title: 'Moss'})", club.V().has_label("person").as_("a")
    assert people.match(likes).select("a").id_().to_list() == ["bob"]
    assert people.where(__.match(likes)).id_().to_list() == ["bob"]
    assert people.then(__.match(likes)).count().next() == 1
    assert people.not_(__.match(likes)).id_().to_list() == ["ann", "cy", "di"]
    assert people.project("n").by(__.match(likes).count()).select("n").to_list() == [0, 1, 0, 0]
    chained = club.match("MATCH (x)-[:knows]->(a)").match(likes)
    assert chained.select("x", "a").by("name").to_list() == [{"x": "Ann", "a": "Bob"}]
    classic = club.V().match(__.as_("x").out("knows").as_("a")).match(likes)
    assert classic.select("x", "a").by("name").to_list() == [{"x": "Ann", "a": "Bob"}]


def test_the_older_match_joins_on_the_variables_too(club):
    knows = club.match("MATCH (a {name: 'Cy'})-[:knows]->(b)").barrier().V("ann")
    assert ids(knows.match(__.as_("b").in_("knows").as_("c"))) == [(("b", "di"), ("c", "cy"))]


def test_without_a_bound_variable_each_traverser_gets_every_match(club):
    knows = "MATCH (a)-[:knows]->(b)"
    assert club.inject(1, 2).match(knows).count().next() == 6
    assert club.V("di").as_("a").count().match(knows).count().next() == 3
    assert club.V("di").as_("a").inject(1).match(knows).count().next() == 3


def test_a_loop_gives_what_its_turns_give_when_written_out(club):
    turn, start = __.as_("a").match("MATCH (a)-[:knows]-(b)").select("a"), club.V("ann")
    assert start.then(turn).then(turn).count().next() == 2
    assert start.repeat(turn).times(2).count().next() == 2


def test_a_path_has_no_labels_but_the_variables(club):
    path = club.V("bob").as_("b").match("MATCH ()-[:knows]->(b)-[]->(:book {pages: 96})").path()
    assert {label for labels in path.next().labels for label in labels} == {"b"}
    selected = club.match("MATCH (a {name: 'Di'})").select("a").path().next()
    assert [type(each) for each in selected] == [traverse.Vertex, dict, traverse.Vertex]


@pytest.mark.parametrize(
    ("inside", "value"),
    [
        ("{k: -2.5e0}", -2.5),
        ("{k: 7L}", 7),
        ("{k: TRUE}", True),
        ("{k: false}", False),
        (r"{k: 'it\'s'}", "it's"),
        ('{"k": "$p"}', "$p"),
        (":'odd label' {k: $p}", "'}), (b"),
        ("{k: $p} // a comment\n", date(2024, 2, 29)),
        ("{k: $p}", [1, 2]),
        ("{k: $p}", None),
        ("{k: NULL}", None),
    ],
)
def test_values(g, inside, value):
    g.add_vertex("wanted", "odd label", k=value)
    g.add_vertex("other", "odd label", k=1)
    assert ids(g.match(f"match (a {inside})", {"p": value})) == [(("a", "wanted"),)]


@pytest.mark.parametrize(
    ("marked", "message"),
    [
        ("^", "expected MATCH, but found the end"),
        ("^(a)", "expected MATCH"),
        ("MATCH ^", "expected a vertex"),
        ("MATCH (a), ^", "expected a vertex"),
        ("MATCH (a^", r"expected '\)'"),
        ("MATCH (a) ^(b)", "expected an edge, ',' or the end"),
        ("MATCH (a:^)", "expected a label"),
        ("MATCH (a)\n  -[:knows]^>(b)", "expected '-' or '->'"),
        ("MATCH (a)-^->(b)", r"as in -\[\]->"),
        ("MATCH (a)^<-[]->(b)", "at most one arrow"),
        ("MATCH (a)-[^a]->(b)", "'a' is a vertex, so it cannot also be an edge"),
        ("MATCH (a {name: ^Ann})", "expected a string, a number"),
        ("MATCH (a {name: ^'Ann})", "never closed"),
        ("MATCH (a {age ^> 3})", "expected ':'"),
        ("MATCH (a {name: ^$whom})", "has no 'whom'; did you mean 'who'"),
        ("MATCH (a:^`odd label`)", "in quotes"),
        ("MATCH (a:person^:actor)", "one label"),
        ("MATCH (a)-[:knows^|likes]->(b)", "one label"),
        ("MATCH (a)-[:knows^*1..3]->(b)", r"variable length; use repeat\(\)"),
        ("MATCH (a)-[:knows]->^{1,3}(b)", "variable length"),
        ("MATCH ^p = (a)-[]->(b)", "a path cannot have a variable"),
        ("MATCH (a) ^WHERE a.age > 3", r"not all of Cypher or GQL, so use where\(\)"),
        ("MATCH (a ^where a.age > 3)", r"use where\(\)"),
        ("MATCH (a) ^RETURN a", r"use select\(\)"),
        ("MATCH (a) ^MATCH (b)", "commas"),
        ("^OPTIONAL MATCH (a)", r"use optional\(\)"),
        ("^CREATE (a)", r"use add_v\(\)"),
    ],
)
def test_an_error_marks_its_place(films, marked, message):
    lines = marked[: marked.index("^")].split("\n")
    place = f"^line {len(lines)}, column {len(lines[-1]) + 1}: "
    for match in (films.match, __.match):
        with pytest.raises(QueryError, match=f"{place}.*{message}"):
            match(marked.replace("^", ""), {"who": "Ann"})


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (lambda g: g.match(__.as_("a")), InvalidType, r"use g.V\(\).match"),
        (lambda g: g.match("MATCH (a)", ["x"]), InvalidType, "a dict of parameters"),
        (lambda g: g.V().match("MATCH (a)", {}, {}), InvalidType, "one text"),
        (lambda g: g.V().match("MATCH (a)", __.as_("a")), InvalidType, "a dict of parameters"),
        (lambda g: g.match(FRIENDS, {"who": P.gt(1)}), InvalidType, "a plain value"),
        (lambda g: g.match("MATCH ()" + "-[]->()" * 250), traverse.LimitExceeded, "at most 500"),
        (lambda g: g.match(FRIENDS), QueryError, "has no 'who'"),
        (lambda g: g.match("MATCH (a), (b)").by("name"), InvalidValue, "cannot follow"),
        (
            lambda g: g.match("MATCH (a)").with_("queryLanguage", "sparql"),
            traverse.UnsupportedStep,
            "only the language 'gql'",
        ),
        (lambda g: g.V().aggregate("a").match("MATCH (a)").next(), InvalidValue, "a side effect"),
        (
            lambda g: g.with_side_effect("a", 1).match("MATCH (a)").next(),
            InvalidValue,
            "a side effect",
        ),
        (lambda g: g.match("MATCH (a:persn)").next(), traverse.NoResult, "did you mean 'person'"),
    ],
)
def test_other_mistakes(films, build, error, message):
    with pytest.raises(error, match=message):
        build(films)


def test_the_plan_is_that_of_the_steps_that_a_user_could_write(films):
    g = unoptimized(films)
    written = (
        (g.V().has_label("person").as_("a").out("knows").as_("b"))
        .then(__.select("a").e_out().has("weight", 1).as_("e").v_in().where(P.eq("b")))
        .then(__.V().as_("c").select("a", "b", "c", "e"))
    )
    text = "MATCH (a:person)-[:knows]->(b), (c), (a)-[e {weight: 1}]->(b)"
    assert g.match(text).explain() == written.explain()


def test_a_pattern_uses_an_index_and_starts_from_a_bound_variable(club):
    club.create_index("name")
    assert "reads the index" in club.match(FRIENDS, {"who": "Ann"}).explain()
    for bound in (club.V("cy").as_("b"), club.E(0).as_("e")):
        assert "V()" not in bound.local(__.match("MATCH (a)-[e]->(b)-[]->(c)")).explain()


def test_a_pattern_works_with_strategies_and_writes(club):
    adults = club.with_strategies(SubgraphStrategy(vertices=__.has("age", P.gt(30))))
    assert ids(adults.match("MATCH (a)-[]->(b)")) == [(("a", "ann"), ("b", "cy"))]
    readers = SubgraphStrategy(vertices=__.as_("a").match("MATCH (a)-[:likes]->({pages: 96})"))
    assert club.with_strategies(readers).V().id_().to_list() == ["bob"]
    club.match("MATCH (a)-[:knows]->(b)").add_e("knows").from_("b").to("a").iterate()
    assert club.match("MATCH (a)-[:knows]->(b)-[:knows]->(a)").count().next() == 6


def test_a_text_is_parsed_once_unless_it_is_long(films):
    match_text._parse.cache_clear()
    assert [films.match(FRIENDS, {"who": x}).count().next() for x in ("Ann", "Bob")] == [2, 0]
    assert films.match(FRIENDS + " " * 5000, {"who": "Ann"}).count().next() == 2
    cache = match_text._parse.cache_info()
    assert (cache.hits, cache.currsize) == (1, 1)
