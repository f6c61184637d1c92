"""Each rewrite: where it fires, and where it must not."""

import pytest

from tests.support import plan_of
from traverse import P, __

SAME_PLAN = [
    (__.e_out().has_label("a").v_in(), __.out("a")),
    (__.e_in("a", "b").has_label("b", "c").v_out(), __.in_("b")),
    (__.e_both().other_v(), __.both()),
    (__.repeat(__.out()).times(2), __.out().out()),
    (__.as_("unused").out(), __.out()),
]
STEPS = [
    (lambda g: g.V(1).e_out().weighted().v_in(), "Lookup Hop"),
    (lambda g: g.V(1).e_out().v_out(), "Lookup IncidentEdges EdgeVertices"),
    (lambda g: g.V(1).e_out().v_in().path(), "Lookup IncidentEdges EdgeVertices PathMap"),
    (
        lambda g: g.V(1).e_out().has_not_label("a").v_in(),
        "Lookup IncidentEdges HasLabel EdgeVertices",
    ),
    (lambda g: g.V(1).out().count(), "Lookup BulkByDegree Count"),
    (lambda g: g.V().has_label("a").count(), "StoredCount"),
    (lambda g: g.V().has_label("a").has("age", P.gt(3)), "IndexLookup HasLabel Has"),
    (lambda g: g.V().has("age", P.neq(3)), "Scan Has"),
    (lambda g: g.V().has_not("age", 3), "Scan Has"),
    (lambda g: g.V().has("name", "Ann"), "Scan Has"),
    (lambda g: g.V().limit(2).has("age", 3), "Scan Range Has"),
    (lambda g: g.V().out().out(), "Scan Hop BulkBarrier Hop"),
    (lambda g: g.V().out().out().path(), "Scan Hop Hop PathMap"),
    (lambda g: g.V().order().out().out(), "Scan Sort Hop Hop"),
    (lambda g: g.V().repeat(__.out().dedup()).times(2), "Scan Repeat"),
]


@pytest.mark.parametrize(("written", "short"), SAME_PLAN)
def test_two_spellings_give_one_plan(written, short):
    assert repr(plan_of(written)) == repr(plan_of(short))


@pytest.mark.in_process
@pytest.mark.parametrize(("query", "steps"), STEPS)
def test_plans(club, query, steps):
    club.create_index("age")
    assert [type(step).__name__ for step in plan_of(query(club))] == steps.split()


def test_order_then_limit_sorts_only_the_first():
    assert plan_of(__.order().limit(3))[0].first == 3
    assert plan_of(__.order().skip(3))[0].first is None


def test_a_profile_shows_rows_and_traversers(club):
    profile = club.V().out("likes").count().profile()
    assert [(step.rows, step.traversers) for step in profile.steps] == [(6, 6), (3, 4), (1, 1)]
    assert str(profile).split()[:6] == ["step", "estimate", "rows", "traversers", "ms", "reads"]
