"""Each pass: the plan without it, the plan with it, and plans that it must leave alone."""

import pytest

from tests.support import unoptimized
from traverse import InvalidValue, Operator, P, __
from traverse._util import sizes
from traverse.activation import Energy
from traverse.planner import optimizer
from traverse.planner.cache import plans
from traverse.planner.cache.entries import BoundedCache
from traverse.steps.barrier.ranking import RankingStage

pytestmark = pytest.mark.filterwarnings("ignore:a traversal that writes was never run")
out = __.out

# fmt: off
REWRITES = {
    "match inlining": [
        (lambda g: g.V(1).match(__.as_("a").out().as_("b")),
         "Lookup Match", "Lookup As Hop As MatchBindings"),
        (lambda g: g.V(1).match(__.as_("a").out().as_("b")).count(),
         "Lookup Match Count", "Lookup BulkByDegree Count"),
        (lambda g: g.V(1).as_("b").out().where(__.match(__.as_("a").out().as_("b"))),
         "Lookup As Hop BulkBarrier TraversalFilter(Match(MatchStart PathJoin))",
         "Lookup As Hop BulkBarrier TraversalFilter(PathJoin)"),
    ],
    "join order": [
        (lambda g: g.V().out().has("age", 3).count(),
         "NarrowedScan NarrowBeforeHop Hop FilterCount Count",
         "IndexLookup Has BulkByDegree Count"),
    ],
    "narrowing": [
        (lambda g: g.V().where(out().has("age", 3)),
         "Scan TraversalFilter", "NarrowedScan TraversalFilter"),
        (lambda g: g.V(1).out().has_id(2).path(),
         "Lookup Hop HasId PathMap", "Lookup NarrowBeforeHop Hop HasId PathMap"),
        (lambda g: g.V(1).out().where(out().has_id(2)).path(),
         "Lookup Hop TraversalFilter PathMap",
         "Lookup NarrowBeforeHop Hop Narrow TraversalFilter PathMap"),
    ],
    "cycle join": [
        (lambda g: g.V(1).as_("a").out().as_("b").where("a", P.eq("b")),
         "Lookup As Hop As Where", "Lookup As PathJoin"),
    ],
    "tested cycle join": [
        (lambda g: g.V(1).as_("a").out().where(out().as_("a")).count(),
         "Lookup As Hop BulkBarrier TraversalFilter Count", "Lookup As PathJoin Count"),
    ],
    "value join": [
        (lambda g: g.V(1).as_("a").V().where(P.eq("a")).by("age"),
         "Lookup As MidTraversalScan Where", "Lookup As ValueJoin Where"),
    ],
    "text patterns": [
        (lambda g: g.match("MATCH (a)-[]->(b)"), "TextPattern", "Scan As Hop As Select"),
        (lambda g: g.match("MATCH (a)-[]->(b)").select("b"),
         "TextPattern Select", "Scan Hop As Select"),
    ],
    "even start": [
        (lambda g: g.V().page_rank(), "Scan GlobalPageRank:is_seeded", "Scan GlobalPageRank"),
    ],
    "sack sharing": [
        (lambda g: g.V().sack(Operator.add_all).fold().sack(),
         "Scan Sack Fold Sack", "Scan SharedSack Fold Sack"),
    ],
    "side-effect sequencing": [
        (lambda g: g.V().where(P.without("x")).local(__.aggregate("x")),
         "Scan Where Unbulk Local", "Scan Unbulk VisitOnce"),
        (lambda g: g.V().local(__.aggregate("x")).select("x"),
         "Scan Unbulk Local Select", "Scan OneAtATime Unbulk Local OneAtATime Select"),
    ],
    "loop unrolling": [
        (lambda g: g.V(1).repeat(out()).times(2).path(),
         "Lookup Repeat PathMap", "Lookup Hop Hop PathMap"),
    ],
    "filter before sort": [
        (lambda g: g.V().order().by("name").has("age", 3).limit(2),
         "Scan Sort Has Range", "IndexLookup Has Sort:first Range"),
    ],
    "filter at label": [
        (lambda g: g.V().as_("a").out().select("a").has("age", 3),
         "Scan As Hop Select Has", "IndexLookup Has As Hop Select"),
    ],
    "map deferral": [
        (lambda g: g.V().project("a", "b").by("age").by("name").order().by("a").limit(2),
         "Scan Project Sort:first Range", "Scan As Project Sort:first Range CompleteProject"),
        (lambda g: g.V().element_map().has("age"),
         "Scan ElementMap Has", "Scan As ElementMap Has CompleteMap"),
    ],
    "edge label pushdown": [
        (lambda g: g.V(1).e_out().has_label("a"),
         "Lookup IncidentEdges HasLabel", "Lookup IncidentEdges"),
    ],
    "scan filter pushdown": [
        (lambda g: g.V(1).V().has("age", 3),
         "Lookup MidTraversalScan Has", "Lookup MidTraversalScan"),
    ],
    "hop fusion": [
        (lambda g: g.V(1).e_out().v_in(), "Lookup IncidentEdges EdgeVertices", "Lookup Hop"),
        (lambda g: g.V(1).e_in().has("since").has("weight", 2).v_out(),
         "Lookup IncidentEdges Has Has EdgeVertices", "Lookup Hop"),
        (lambda g: g.V(1).e_both().weighted().other_v(),
         "Lookup IncidentEdges Weighted EdgeVertices", "Lookup Hop"),
    ],
    "id lookup": [
        (lambda g: g.V().has_label("a").has_id(1), "Scan HasLabel HasId", "Lookup HasLabel"),
        (lambda g: g.V().has("age", 3).has_id(1), "IndexLookup Has HasId", "Lookup Has"),
    ],
    "index selection": [
        (lambda g: g.V().has_label("a").has("age", P.gt(3)),
         "Scan HasLabel Has", "IndexLookup HasLabel Has"),
    ],
    "stored count": [
        (lambda g: g.E().count(), "Scan Count", "StoredCount"),
        (lambda g: g.V().has_label("a").count(), "Scan HasLabel Count", "StoredCount"),
    ],
    "degree count": [
        (lambda g: g.V(1).as_("a").out().select("a").top(),
         "Lookup As Hop Select Top", "Lookup As BulkByDegree Select Top"),
        (lambda g: g.V(1).out().count(), "Lookup Hop Count", "Lookup BulkByDegree Count"),
        (lambda g: g.V(1).e_in().count(),
         "Lookup IncidentEdges Count", "Lookup BulkByDegree Count"),
    ],
    "filter count": [
        (lambda g: g.V().has("name", "Ann").count(), "Scan Has Count", "Scan FilterCount Count"),
    ],
    "sort limit": [
        (lambda g: g.V().order().limit(3), "Scan Sort Range", "Scan Sort:first Range"),
    ],
    "ranking limit": [
        (
            lambda g: g.search("a", "b").limit(3),
            "InjectSource Search Range",
            "InjectSource Search:count Range",
        ),
    ],
    "index edge protection": [
        (lambda g: g.E().drop(), "Scan Drop", "Scan Drop:spares_internal"),
    ],
    "label pruning": [
        (lambda g: g.V().as_("a").out(), "Scan As Hop", "Scan Hop"),
    ],
    "stage retention": [
        (lambda g: g.V(1).spread(Energy()).why(),
         "Lookup Spread:is_merged Why", "Lookup Spread:is_read_later:is_merged Why"),
    ],
    "dedup simplification": [
        (lambda g: g.V().values("age").dedup().count(),
         "Scan PropertyValues Dedup Count", "Scan PropertyValues Distinct Count"),
    ],
    "loop limit": [
        (lambda g: g.V(1).repeat(__.both()).emit().limit(3),
         "Lookup Repeat Range", "Lookup Repeat:cut_by Range"),
    ],
    "barrier placement": [
        (lambda g: g.V().out().out(), "Scan Hop Hop", "Scan Hop BulkBarrier Hop"),
    ],
    "merge fusion": [
        (lambda g: g.V().out().top(3), "Scan Hop Top", "Scan MergingHop Top:is_merged"),
        (lambda g: g.V().out().has_label("a").out().top(),
         "Scan Hop HasLabel BulkBarrier Hop Top",
         "Scan MergingHop HasLabel MergingHop Top:is_merged"),
    ],
    "hop limit": [
        (lambda g: g.V().local(out().out().limit(1)).path(),
         "Scan Local(Hop Hop Range) PathMap",
         "Scan Local(Hop SkipFinished:cut_by Hop Range) PathMap"),
    ],
    "child planning": [
        (lambda g: g.V().local(__.e_out().v_in()),
         "Scan Local(IncidentEdges EdgeVertices)", "Scan Local(Hop)"),
    ],
    "branch order": [
        (lambda g: g.V().union(out(), __.in_()).count(),
         "Scan Union Count", "Scan Union:unordered Count"),
    ],
    "barrier labels": [
        (lambda g: unoptimized(g).with_bulk(False).V().as_("a").out().barrier(),
         "Scan As Hop CollectingBarrier", "Scan Hop CollectingBarrier"),
    ],
    "write isolation": [
        (lambda g: g.V().add_v("a"), "Scan AddVertex", "Scan Unbulk AddVertex"),
        (lambda g: g.V().merge_v({"name": "Ann"}), "Scan MergeVertex", "Scan Unbulk MergeVertex"),
        (lambda g: g.V().merge_v(__.V().value_map()), "Scan MergeVertex", "Scan SerialWrites"),
    ],
}
LEFT_ALONE = {
    "match inlining": [
        lambda g: g.V(1).optional(out().as_("b")).match(__.as_("a").out().as_("b")),
        lambda g: g.V(1).repeat(__.match(__.as_("a").out().as_("b")).select("b")).times(2),
        lambda g: g.V(1).match(__.as_("a").out().as_("b")).path(),
    ],
    "join order": [
        lambda g: g.V().out().has("age", 3),
        lambda g: g.V().out().has("age", 3).limit(1).count(),
        lambda g: g.V().has("age", 3).out().count(),
    ],
    "narrowing": [
        lambda g: g.V().out().limit(5).has("age", 3),
        lambda g: g.V().out().filter(bool).has("age", 3),
        lambda g: g.V().out().has("age", P.neq(3)),
        lambda g: g.V().out().has("age", 3).drop(),
    ],
    "cycle join": [
        lambda g: g.V(1).as_("a").out().where(P.eq("a")).by("age"),
        lambda g: g.V(1).as_("a").out().where(P.neq("a")),
        lambda g: g.V(1).as_("a").out().where(P.eq("a")).path(),
        lambda g: g.V(1).as_("a").e_out().weighted().v_in().where(P.eq("a")),
    ],
    "tested cycle join": [
        lambda g: g.V(1).as_("a").out().where(out().as_("a")),
        lambda g: g.V(1).as_("a").out().not_(out().where(P.eq("a"))).count(),
    ],
    "value join": [
        lambda g: g.V(1).as_("a").V().where(P.gt("a")).by("age"),
        lambda g: g.V(1).as_("a").V().limit(2).where(P.eq("a")).by("age"),
    ],
    "text patterns": [lambda g: g.V().match(__.as_("a").out().as_("b"))],
    "even start": [
        lambda g: g.V().has_id(1).page_rank(),
        lambda g: g.V().out().peer_pressure(),
    ],
    "sack sharing": [
        lambda g: g.V().sack(Operator.add_all).sack().fold(),
        lambda g: g.V().sack(Operator.sum_).fold().sack(),
    ],
    "side-effect sequencing": [
        lambda g: g.V().aggregate("x").out().where(P.without("x")),
        lambda g: g.V().local(__.aggregate("x")).out(),
    ],
    "loop unrolling": [
        lambda g: g.V().repeat(out().dedup()).times(2),
        lambda g: g.V().repeat(out()).times(2).emit(),
        lambda g: g.V().repeat(out().coin(0.5)).times(2),
        lambda g: g.V().repeat(out()).times(1000),
    ],
    "filter before sort": [
        lambda g: g.inject({"a": 1}, 2).order().by(__.constant(1)).has("a"),
        lambda g: g.V().order().limit(2).has("age"),
    ],
    "filter at label": [
        lambda g: g.V().as_("a").out().limit(2).select("a").has("age"),
        lambda g: g.V().as_("a").out().dedup().select("a").has("age"),
        lambda g: g.V().as_("a").out().out().select("a").has("age"),
        lambda g: g.V().as_("a").value_map().select("a").has("age"),
    ],
    "map deferral": [
        lambda g: g.V().project("a", "b").by("age").by("name").order().limit(2),
        lambda g: g.V().project("a", "b").by("age").by("name").limit(2).path(),
        lambda g: g.V().project("a", "b").by("age").by(__.coin(0.5)).limit(2),
    ],
    "edge label pushdown": [
        lambda g: g.V().e_out().has_label(P.neq("a")),
        lambda g: g.V().e_out().limit(1).has_label("a"),
    ],
    "scan filter pushdown": [lambda g: g.V(1).V().limit(2).has("age", 3)],
    "hop fusion": [
        lambda g: g.V().e_out().v_out(),
        lambda g: g.V().e_both().v_in(),
        lambda g: g.V().e_out().v_in().path(),
        lambda g: g.V().e_out().weighted().has("since").v_in(),
        lambda g: g.V().e_out().has("since").limit(3).v_in(),
    ],
    "id lookup": [lambda g: g.V().has_id(P.neq(1)), lambda g: g.V().limit(2).has_id(1)],
    "index selection": [
        lambda g: g.V().has("age", P.neq(3)),
        lambda g: g.V().has_not("age", 3),
        lambda g: g.V().has("name", "Ann"),
        lambda g: g.V().limit(2).has("age", 3),
    ],
    "stored count": [
        lambda g: g.V(1).count(),
        lambda g: g.V().has_label(P.neq("a")).count(),
    ],
    "degree count": [
        lambda g: g.V().e_out().weighted().v_in().count(),
        lambda g: g.V().out().has_label("a").count(),
        lambda g: g.V().e_out().has("since").v_in().count(),
    ],
    "filter count": [lambda g: g.V().has("name", "Ann").limit(1).count()],
    "sort limit": [
        lambda g: g.V().order().skip(3),
        lambda g: g.V().order().out().limit(3),
    ],
    "ranking limit": [
        lambda g: g.search("a", "b").has("c").top(3),
        lambda g: g.search("a", "b", 2).limit(3),
    ],
    "index edge protection": [lambda g: g.E().has_label("a").drop(), lambda g: g.V().drop()],
    "label pruning": [
        lambda g: g.V().as_("a").out().path(),
        lambda g: g.V().as_("a").out().where(out().where(P.eq("a"))),
    ],
    "stage retention": [lambda g: g.V(1).spread(Energy()).top(3)],
    "dedup simplification": [
        lambda g: g.V().out().dedup(),
        lambda g: g.V().out().dedup().by("age").count(),
        lambda g: g.V().as_("a").out().dedup().select("a").count(),
        lambda g: g.V().repeat(out().dedup()).times(2).count(),
    ],
    "loop limit": [
        lambda g: g.V(1).repeat(__.both()).emit().order().limit(3),
        lambda g: g.V(1).repeat(__.both()).emit().times(3).limit(3),
    ],
    "barrier placement": [
        lambda g: g.V().out().out().path(),
        lambda g: g.V().order().out().out(),
        lambda g: g.with_sack(1, merge=Operator.sum_).V().out().out(),
    ],
    "merge fusion": [
        lambda g: g.V().out().out(),
        lambda g: g.V().out().limit(5).top(3),
        lambda g: g.V().as_("a").out().where(P.neq("a")).top(3),
    ],
    "hop limit": [
        lambda g: g.V().out().out().limit(1),
        lambda g: g.V().local(out().out().order().limit(1)),
        lambda g: g.V().local(out().out().aggregate("x").limit(1)),
    ],
    "child planning": [lambda g: g.V().local(out())],
    "branch order": [lambda g: g.V().union(out(), __.in_())],
    "barrier labels": [lambda g: unoptimized(g).V().as_("a").out().barrier()],
    "write isolation": [lambda g: g.V().out().values("age")],
}
# fmt: on
FLAGS = ("is_seeded", "first", "spares_internal", "is_read_later", "cut_by", "is_merged")


def cases(table):
    return [
        pytest.param(name, case, id=f"{name}-{at}")
        for name, each in table.items()
        for at, case in enumerate(each)
    ]


def outline(steps, *, shows_children):
    """Name each step, with the flags that a pass has set on it."""
    words = []
    for step in steps:
        flags = ("count",) if isinstance(step, RankingStage) else FLAGS
        word = ":".join([type(step).__name__, *(f for f in flags if getattr(step, f, None))])
        word += "" if getattr(step, "keeps_order", True) else ":unordered"
        for child in step.children() if shows_children else ():
            word += f"({outline(child.steps, shows_children=True)})"
        words.append(word)
    return " ".join(words)


@pytest.fixture
def plan(club, monkeypatch, request):
    club.create_index("age")
    if "join order" in request.node.name:  # no other order would pay in so small a graph
        monkeypatch.setattr(sizes, "FEW_EDGES", 0)

    def make(query, without=None):
        with monkeypatch.context() as patch:
            find = optimizer.find_triggered
            patch.setattr(optimizer, "find_triggered", lambda steps: find(steps) - {without})
            patch.setattr(plans, "CACHE", BoundedCache())
            return query(club)._plan(club._store.view())

    return make


def test_every_pass_has_both_tables():
    unseen = ["loop check"]  # it only raises, which is tested below
    names = sorted({each.name for each in optimizer.PASSES})
    assert names == sorted([*REWRITES, *unseen]) == sorted([*LEFT_ALONE, *unseen])


@pytest.mark.parametrize(("name", "case"), cases(REWRITES))
@pytest.mark.in_process
def test_a_pass_changes_the_plan(plan, name, case):
    query, before, after = case
    shows_children = "(" in before
    assert outline(plan(query, without=name), shows_children=shows_children) == before
    assert outline(plan(query), shows_children=shows_children) == after


@pytest.mark.parametrize(("name", "query"), cases(LEFT_ALONE))
@pytest.mark.in_process
def test_a_pass_leaves_the_plan_alone(plan, name, query):
    assert repr(plan(query)) == repr(plan(query, without=name))


@pytest.mark.parametrize(("name", "case"), cases(REWRITES))
@pytest.mark.in_process
def test_the_switch_leaves_out_just_the_optional_passes(plan, name, case):
    def query(g):
        return case[0](unoptimized(g))

    plans = (plan(query), plan(query, without=name))
    with_it, without_it = (outline(each, shows_children=True) for each in plans)
    is_optional = name in {each.name for each in optimizer.OPTIONAL_PASSES}
    # The example of child planning is an optional rewrite inside a child.
    assert (with_it == without_it) == (is_optional or name == "child planning")


@pytest.fixture(params=["all passes", "required passes"])
def source(request, club):
    return club if request.param == "all passes" else unoptimized(club)


@pytest.mark.in_process
def test_a_loop_needs_a_body(source):
    with pytest.raises(InvalidValue, match="belong to a repeat"):
        source.V().limit(0).local(__.times(2)).to_list()


@pytest.mark.in_process
def test_a_reused_dedup_forgets_what_the_first_one_saw(source):
    once = __.dedup()
    assert source.inject(1, 1, 2).then(once).then(once).to_list() == [1, 2]


@pytest.mark.in_process
def test_an_unread_label_does_not_keep_traversers_apart_at_a_barrier(source):
    liked = source.with_sack(1, merge=Operator.sum_).V().as_("a").out("likes").barrier()
    assert set(liked.sack()) == {1, 3}


@pytest.mark.in_process
def test_an_endless_loop_ends_with_its_limit(source):
    walk = __.repeat(__.both("knows")).emit()
    starts = source.with_limits(loops=50).V("ann", 1)  # the book never fills its limit
    assert starts.local(walk.limit(3)).count().next() == 3
    assert starts.local(walk).limit(3).count().next() == 3


@pytest.mark.parametrize(
    "query",
    [
        out("a").values("b"),
        out("a").limit(3).id_(),
        __.has("c", P.gt(1)).out("a").has_label("b").skip(1),
        __.has_label("a").e_out().label(),
        out("a").value_map("b"),
    ],
)
@pytest.mark.in_process
def test_steps_that_no_pass_could_change_are_not_planned(club, query, monkeypatch):
    monkeypatch.delattr("traverse.dsl.traversal.find_plan")
    assert club.V(1).then(query).to_list() == []
