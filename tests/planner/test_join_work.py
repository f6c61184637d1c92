"""A pattern does about as much work as its best spelling. Work is counted in rows, not in time."""

import numpy as np
import pyarrow as pa
import pytest

import traverse
from tests.support import batch_size, tiny_sizes, unoptimized

SIZE, DEGREE = 20_000, 8


@pytest.fixture(scope="module")
def graph():
    random, ids = np.random.default_rng(1), np.arange(SIZE)
    ends = {name: random.integers(0, SIZE, DEGREE * SIZE) for name in ("source", "target")}
    with traverse.open() as g:
        g.load(pa.table({"id": ids, "name": [f"n{x}" for x in ids], "team": ids % 5000}))
        g.load(pa.table(ends), on_conflict="add")
        g.create_index("name")
        yield g


def most_rows(steps):
    inner = (most_rows(child) for step in steps for _, child in step.children)
    return max([0, *(step.rows for step in steps), *inner])


@pytest.mark.parametrize(
    ("query", "most"),
    [
        ("g.V().out().out().has('name', 'n7').count()", 200),
        ("g.V().out().out().has('name', 'n7').path()", 2000),
        ("g.V().outE().as('e').inV().hasId(7).select('e')", 200),
        ("g.V().repeat(out()).times(2).has('name', within('n7', 'n8'))", 4000),
        ("g.V().where(out().has('name', 'n7'))", 200),
        ("g.V().and(out().has('name', 'n7'), out().count())", 200),
        ("g.V().not(out().out().has('name', 'n7')).count()", 2 * SIZE),
        ("g.V().out().out().has('team', 7).count()", SIZE),
        ("g.V().match(__.as('a').out().as('b'), __.as('b').has('name', 'n7'))", 200),
        ("g.match('MATCH (a)-[]->(b)-[]->(c {name: \"n7\"})')", 2000),
        ("g.V().as('a').out().out().out().where(eq('a')).count()", DEGREE * SIZE),
        ("g.V().as('a').out().out().where(out().as('a')).count()", DEGREE * SIZE),
        ("g.match('MATCH (a)-[]->(b)-[]->(c), (a)-[]->(c)').count()", DEGREE * SIZE),
        ("g.V().limit(50).as('a').V().where(eq('a')).by('team')", SIZE),
    ],
)
def test_no_step_makes_many_more_rows_than_the_answer_needs(graph, query, most):
    assert 0 < most_rows(graph.query(query).profile().steps) <= most


def test_a_test_that_most_vertices_pass_is_not_searched_for_before_a_limit(graph):
    profile = graph.query("g.V().out().has('name', gt('n')).limit(1)").profile()
    assert most_rows(profile.steps) < SIZE


@pytest.mark.parametrize(
    "query",
    [
        "g.V().hasLabel('p').as('a').V().as('b').hasLabel('p').where('a', eq('b'))"
        ".by(values('k').toLower())",
        "g.V().as('a').V().hasLabel('p').where(select('a').hasLabel('p')).where(eq('a'))"
        ".by(values('k').toLower())",
        "g.V().values('k').inject(1).V().as('a').V().where(neq('a')).where(eq('a')).by('n')",
        "g.V().as('a').out().select('a').values('k', 'n').limit(2)",
        "g.V().as('a').out().in().where(eq('a')).values('k', 'n').limit(4)",
        "g.withSack(1.0d).V().as('a').out().in().where(eq('a')).barrier(normSack).sack().sum()",
        "g.withSack(1.0d).V().out().out().barrier(normSack).sack().sum()",
        "g.V().as('b').project('b').by('n').as('a').match('MATCH (a)').select('b')",
        "g.withSideEffect('~1', [1]).V().out().as('b').out().hasId(3).select('b').out().count()",
    ],
)
def test_a_rewrite_changes_no_result_and_brings_no_error(query):
    with tiny_sizes(), batch_size(64), traverse.open() as g:
        for vertex, label, k, n in [(1, "p", "Ann", 1), (2, "p", "ann", 2), (3, "q", 5, 1)]:
            g.add_vertex(vertex, label, k=k, n=n)
        for tail, head in [(1, 2), (1, 3), (2, 3), (2, 1), (3, 1), (1, 2)]:
            g.add_edge(tail, "to", head)
        expected = unoptimized(g).query(query).to_list()
        assert g.query(query).to_list() == (pytest.approx([1]) if "Sack" in query else expected)
