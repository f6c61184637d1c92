"""What TinkerPop 3.4 to 3.7 have and 3.8 spells differently."""

import pytest

import traverse

SAME = {
    "g.V().none()": "g.V().discard()",
    "g.V().where(none())": "g.V().where(discard())",
    "g.V().store('x').cap('x')": "g.V().local(aggregate('x')).cap('x')",
    "g.V().store('x').as('a').by('age').cap('x')": (
        "g.V().local(aggregate('x').by('age')).as('a').cap('x')"
    ),
    "g.V().union(store('x').by(id), __.store('y'))": (
        "g.V().union(local(aggregate('x').by(id)), local(aggregate('y')))"
    ),
    "g.V().aggregate(local, 'x').by('age')": "g.V().local(aggregate('x').by('age'))",
    "g.V().aggregate(Scope.global, 'x').by('age')": "g.V().aggregate('x').by('age')",
    "g.V().order().by('age', decr).by(id, Order.incr)": "g.V().order().by('age', desc).by(id, asc)",
    "g.V().pageRank().by(outE('knows')).times(2).by('r').values('r')": (
        "g.V().pageRank(edges: outE('knows'), times: 2, propertyName: 'r').values('r')"
    ),
    "g.V().peerPressure().by('c').values('c')": "g.V().peerPressure(propertyName: 'c').values('c')",
    "g.V().pageRank().times(2).repeat(out())": "g.V().pageRank().then(times(2).repeat(out()))",
    "g.with('scriptEvaluationTimeout', 500).V()": "g.V()",
    "g.V().property(VertexProperty.Cardinality.set, 'a', 1)": "g.V().property(set, 'a', 1)",
    "g.withSack(1).V().barrier(SackFunctions.Barrier.normSack)": (
        "g.withSack(1).V().barrier(normSack)"
    ),
    "g.V().branch(id()).option(TraversalOptionParent.Pick.any, out())": (
        "g.V().branch(id()).option(any, out())"
    ),
}


@pytest.mark.parametrize("older", SAME)
def test_an_older_spelling_gives_the_same_plan(older):
    with traverse.example_graph() as g:
        assert g.query(older).explain() == g.query(SAME[older]).explain()


def test_store_collects_one_traverser_at_a_time(g):
    assert g.query("g.inject(1, 2).store('x').select('x')").to_list() == [[1], [1, 2]]
    assert g.query("g.inject([1], [3]).none(gt(2))").to_list() == [[1]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("g.V().store()", r"store\(\) cannot take"),
        ("g.V().store('x').by('a').by('b')", "no more than 1"),
        ("g.V().local(out()).by('a')", "cannot follow"),
    ],
)
def test_a_mistake_in_an_older_spelling_is_explained(g, text, message):
    with pytest.raises(traverse.TraverseError, match=message):
        g.query(text)
