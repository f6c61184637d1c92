"""A traverser sees the side effects of those before it, whatever the size of a batch."""

import networkx as nx
import pytest

import traverse
from tests.support import batch_size, plan_of, step_names
from traverse import Operator, P, __

UNSEEN, COLLECT = __.where(P.without("seen")), __.aggregate("seen")
SPELLINGS = [
    UNSEEN.local(COLLECT),
    UNSEEN.side_effect(COLLECT),
    UNSEEN.has_label("vertex").local(COLLECT),
    __.not_(__.where(P.within("seen"))).local(COLLECT),
    __.local(UNSEEN.then(COLLECT)),
    __.filter(UNSEEN.then(COLLECT)),
    __.where(__.id_().then(UNSEEN)).local(COLLECT.by(traverse.T.id)),
    UNSEEN.by(traverse.T.id).by().side_effect(__.id_().local(COLLECT)),
    __.and_(UNSEEN, __.has_label("vertex")).local(COLLECT),
    UNSEEN.dedup().local(__.aggregate("other")).local(COLLECT),
    __.as_("v").where("v", P.without("seen")).label().select("v").local(COLLECT),
]
SLOW_SPELLINGS = [
    __.choose(UNSEEN, __.local(COLLECT), __.discard()),
    __.not_(__.as_("v").select("seen").unfold().where(P.eq("v"))).local(COLLECT),
]


@pytest.fixture(params=[1, 3, None], autouse=True)
def rows(request):
    with batch_size(request.param):
        yield


@pytest.mark.parametrize("visit", SPELLINGS + SLOW_SPELLINGS, ids=repr)
def test_a_visited_set_gives_a_breadth_first_search(visit):
    network, g = nx.gnm_random_graph(40, 120, seed=1, directed=True), traverse.open()
    g.load(network)
    layers = list(nx.bfs_layers(network, list(network[0])))
    assert sorted(g.V(0).repeat(__.out().then(visit)).times(3).id_()) == sorted(layers[2])
    assert g.V(0).repeat(__.out().then(visit)).emit().count().next() == sum(map(len, layers))


@pytest.mark.parametrize("visit", SPELLINGS, ids=repr)
def test_the_usual_spellings_run_on_whole_batches(visit):
    search = __.local(COLLECT).repeat(__.out().then(visit)).until(__.has("x")).limit(1).path()
    assert "VisitOnce" in step_names(search)
    assert "OneAtATime" not in step_names(search) and "is_sequential" not in repr(plan_of(search))


def test_each_value_passes_once(club):
    visit = SPELLINGS[0]
    assert club.V().out("likes").then(visit).id_().to_list() == [1, 2]
    assert club.V().both_e().then(visit).count().next() == 7
    assert club.inject(1, 1.0, "a", True, "a", [1], (1,)).then(visit).to_list() == [
        1,
        "a",
        True,
        [1],
    ]
    assert club.inject(*[float("nan")] * 2).then(visit).count().next() == 2
    assert club.inject(*[{"seen": []}] * 2).then(visit).count().next() == 2  # a map's key wins


@pytest.mark.parametrize("kind", [list, set])
def test_the_set_may_start_with_members(club, kind):
    start = club.with_side_effect("seen", kind([club.vertex(1), "other"]))
    assert start.V().out("likes").then(SPELLINGS[0]).id_().to_list() == [2]


def test_an_operator_may_forget_members(g):
    last_only = g.with_side_effect("seen", [], Operator.assign)
    assert last_only.inject(1, 1, 2, 1).then(SPELLINGS[0]).to_list() == [1, 2, 1]


def test_a_later_step_sees_only_the_traversers_so_far(club):
    sizes = __.select("seen").count(traverse.Scope.local)
    assert club.V().local(COLLECT).then(sizes).to_list() == [1, 2, 3, 4, 5, 6]
    assert club.V().out("likes").then(SPELLINGS[0]).then(sizes).to_list() == [1, 2]
    assert club.V().local(COLLECT).barrier().then(sizes).to_list() == [6] * 6
    assert club.V().then(COLLECT).then(sizes).to_list() == [6] * 6


def test_a_limit_stops_the_side_effects_before_it(club):
    assert len(club.V().local(COLLECT).limit(2).cap("seen").next()) == 2
    assert len(club.V().filter(__.out().local(COLLECT)).cap("seen").next()) == 3
    club.V().side_effect((called := []).append).limit(2).iterate()
    assert len(called) == 2


def test_a_visited_set_in_python(club):
    seen = set()
    books = club.V().out("likes").filter(lambda book: book not in seen).side_effect(seen.add)
    assert books.id_().to_list() == [1, 2]


@pytest.mark.parametrize(
    "between",
    [
        __.optional(__.has("unknown")),
        __.union(__.identity()),
        __.as_("v").label().select("v"),
        __.property("hit", True),
        __.side_effect(__.property("hit", True)),
        __.as_("v").add_e("loop").to("v").select("v"),
    ],
    ids=repr,
)
def test_other_steps_may_stand_between_the_test_and_the_aggregate(club, between):
    visit = __.out("likes").then(UNSEEN).then(between).local(COLLECT)
    assert club.V().then(visit).count().next() == 2
    assert club.V().repeat(visit).times(1).id_().to_list() == [1, 2]
