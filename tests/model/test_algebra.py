"""The laws of the path algebra, and that planning changes no result."""

from collections import Counter

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from tests.model.naive import Call, Evaluator, Unanswerable, built, plain
from tests.model.strategies import IDS, KEYS, filters, models, queries, walks
from tests.support import BACKENDS, scratch_graph, tiny_sizes
from traverse import __

pytestmark = pytest.mark.parametrize("backend", BACKENDS)
few = settings(max_examples=settings().max_examples // 2)
vertex_walks = walks("vertex", 1).filter(lambda walk: walk[1] == "vertex").map(lambda w: w[0])
any_walks = walks("vertex", 1).map(lambda walk: walk[0])
linear_walks = any_walks.filter(lambda steps: "'fold'" not in repr(steps))
id_lists = st.lists(st.sampled_from(IDS), max_size=4)


def bag(traversal):
    return Counter((plain(value), score) for value, score in traversal.scored())


def assume_small(model, pipeline):
    try:
        Evaluator(model).results(pipeline)
    except Unanswerable:
        assume(False)


@few
@given(models(), vertex_walks, vertex_walks, any_walks)
def test_composition_is_associative_and_is_chaining(backend, model, first, second, third):
    assume_small(model, [Call("V"), *first, *second, *third])
    f, g, h = (built(__, steps) for steps in (first, second, third))
    with tiny_sizes(), scratch_graph(backend) as graph:
        model.write_to(graph)
        chained = bag(built(graph.with_sack(0).V(), first + second + third))
        assert bag(graph.with_sack(0).V().then(f.then(g)).then(h)) == chained
        assert bag(graph.with_sack(0).V().then(f).then(g.then(h).then(__))) == chained


@few
@given(models(), id_lists, id_lists, linear_walks)
def test_steps_are_linear_over_multiset_union(backend, model, left, right, steps):
    assume_small(model, [Call("V"), *steps])
    with tiny_sizes(), scratch_graph(backend) as g:
        model.write_to(g)
        whole, *parts = (
            bag(built(g.with_sack(0).V(ids), steps)) for ids in (left + right, left, right)
        )
        assert whole == parts[0] + parts[1]


@few
@given(models(), vertex_walks, filters(1), filters(1))
def test_filters_commute(backend, model, steps, one, other):
    for order in ([one, other], [other, one]):
        assume_small(model, [Call("V"), *steps, *order])
    with tiny_sizes(), scratch_graph(backend) as g:
        model.write_to(g)
        g.create_index("n")
        start = built(g.with_sack(0).V(), steps)
        assert bag(built(start, [one, other])) == bag(built(start, [other, one]))


@few
@given(models(), st.data())
def test_rewrites_and_merges_preserve_results(backend, model, data):
    query = data.draw(queries(model))
    assume_small(model, query)
    with tiny_sizes(), scratch_graph(backend) as g:
        model.write_to(g)
        for key in KEYS:
            g.create_index(key)
        planned = bag(built(g, query))
        assert bag(built(g, query, optimizes=False)) == planned
