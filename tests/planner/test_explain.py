"""What `explain()` and `profile()` show."""

import unicodedata
from dataclasses import field

import pytest

import traverse
from traverse import Column, Order, P, Scope, SubgraphStrategy, T, __
from traverse.engine.child import ChildTraversal
from traverse.engine.step import FilterStep
from traverse.store import NO_STATISTICS
from traverse.store.stored_view import StoredView

AS_WRITTEN = [
    "out('knows', 'likes')",
    "in_()",
    "e_both('likes')",
    "other_v()",
    "e_out('likes').has('weight', P.gt(1)).weighted().v_in()",
    "has('name', 'Ann')",
    "has('age')",
    "has_not('age')",
    "has_label('a', 'b')",
    "has_id(1, 2)",
    "is_(P.lt(3))",
    "values('a', 'b')",
    "value_map(True, 'a')",
    "select(Column.keys)",
    "select('a', 'b').by('name').by()",
    "where('a', P.eq('b')).by(T.label)",
    "order().by('age', Order.desc).by(Column.values)",
    "limit(3)",
    "skip(3)",
    "range_(2, 5)",
    "limit(Scope.local, 3)",
    "tail(Scope.local, 2)",
    "count(Scope.local)",
    "substring(Scope.local, 1, 2)",
    "concat('a')",
    "dedup('a')",
    "group_count('x').by(T.id)",
    "simple_path().from_('a')",
    "project('a').by('b')",
    "math('_ + 1')",
    "constant([1, 2])",
    "sum_()",
    "top(3)",
    "add_v('a').property('b', 1)",
]


@pytest.fixture
def example():
    with traverse.example_graph() as g:
        yield g


@pytest.mark.parametrize("text", AS_WRITTEN)
def test_a_step_shows_as_it_was_written(text):
    names = {"__": __, "P": P, "T": T, "Column": Column, "Order": Order, "Scope": Scope}
    assert text in eval(f"__.{text}", names).explain().splitlines()


def test_children_are_indented_under_their_step(club):
    loop = __.repeat(__.out().simple_path()).until(__.has("age"))
    query = club.V().union(__.not_(__.in_().has("age")), loop).group().by(T.label).by(__.fold())
    assert [line.rsplit("  ~")[0].split("  <")[0].rstrip() for line in lines_of(query)] == [
        "V()",
        "union(...)",
        "  - not_(...)",
        "      - in_()",
        "        has('age')",
        "  - repeat(...).until(...)",
        "      - out()",
        "        simple_path()",
        "      - until: has('age')",
        "barrier()",
        "group().by(T.label).by(...)",
        "  - by: fold()",
    ]


def lines_of(query):
    return [line for line in query.explain().splitlines() if not line.lstrip().startswith("#")]


def test_estimates_are_for_all_runs_of_a_child(example):
    query = example.V().has_label("person").local(__.out("likes").limit(100))
    assert [line.split("~")[1] for line in lines_of(query)] == ["6 rows", "3 rows", *["6 rows"] * 3]
    assert query.count().next() == 6


@pytest.mark.parametrize(
    ("query", "reason"),
    [
        (lambda g: g.V().has("city", "Oslo"), "index on 'city'"),
        (lambda g: g.V().has_id("ann"), "looks up the ids"),
        (lambda g: g.V().count(), "stored count"),
        (lambda g: g.V().out().has("city", "Oslo"), "backwards for out().has('city', 'Oslo')"),
        (lambda g: g.V().as_("a").out().out().where(P.eq("a")).count(), "also starts from 'a'"),
        (lambda g: g.V().as_("a").V().where(P.eq("a")).by("age"), "joins these with 'a'"),
        (lambda g: g.V().e_out().v_in(), "fused"),
        (lambda g: g.V().out().out(), "merge"),
        (lambda g: g.V().out().top(), "merges"),
        (lambda g: g.V().out().count(), "degrees"),
        (lambda g: g.V().order().limit(2), "only the first 2"),
    ],
)
def test_each_choice_has_its_reason(example, query, reason):
    example.create_index("city")
    assert any("# " in line and reason in line for line in query(example).explain().splitlines())
    assert "#" not in example.V().has("age", 27).out().explain()


def test_a_new_step_needs_nothing_and_can_give_reasons():
    class KeepBest(FilterStep):
        count: int
        test: ChildTraversal
        key: str | None = None
        is_quick: bool = False
        secret: int = field(default=0, repr=False)

        def details(self):
            return ["it is quicker"]

    step = KeepBest(3, ChildTraversal(__.out()._steps, None), "age", secret=1)
    assert __._add(step).explain() == ("keep_best(3, ..., key='age')\n  # it is quicker\n  - out()")


def test_hidden_elements_do_not_show_in_estimates(example):
    people = example.with_strategies(SubgraphStrategy(vertices=__.has_label("person")))
    assert people.V().out().explain() == "V()\nout()"
    assert [step.estimate for step in people.V().out().profile().steps] == [None, None]


def test_a_profile_measures_children(club):
    likes = __.out("likes")
    query = club.V().where(likes).project("all", "age").by(likes.values("x").fold())
    query = query.by(__.values("age"))
    _, where, project = (profile := query.profile()).steps
    ((_, [inner]),) = where.children
    (role, [hop, _, fold]), (_, [age]) = project.children
    assert (inner.step, inner.rows, where.rows) == ("out('likes')", 4, 3)
    assert (role, hop.rows, fold.rows) == ("by", 4, 3)  # the same step object, counted apart
    assert age.rows == club.V().where(likes).values("age").count().next() > 0
    assert 0 < inner.seconds < where.seconds and inner.estimate == pytest.approx(4)
    assert "  - out('likes')" in repr(profile)


def test_a_loop_sums_its_turns_and_unrolled_turns_stay_apart(example):
    steps = example.V("ann").repeat(__.both()).times(2).path().profile().steps
    counts = [example.V("ann").both().count().next(), example.V("ann").both().both().count().next()]
    assert [step.rows for step in steps[1:3]] == counts
    loop = example.V("ann").repeat(__.both()).emit().times(2).profile().steps[1]
    assert loop.children[0][1][0].traversers == sum(counts)


def test_samples_change_no_reads(tmp_path, monkeypatch):
    def count_reads():
        with traverse.open(tmp_path / "db") as g:
            return g.V("ann").out().has("age", 3).profile().reads

    traverse.example_graph().backup(tmp_path / "db")
    with_samples = count_reads()
    monkeypatch.setattr(StoredView, "statistics", NO_STATISTICS)
    assert with_samples == count_reads() > 1


def nested(depth):
    return __.out() if depth == 0 else __.where(__.identity().then(nested(depth - 1)))


@pytest.mark.parametrize(
    "query",
    [
        lambda g: g.V().has("x" * 500, P.within(["漢字" * 90] * 20)),
        lambda g: g.V(*range(10_000)).constant({"a\nb": list(range(999))}),
        lambda g: g.V().then(nested(40)),
        lambda g: g.V().repeat(__.both()).times(400).count(),
        lambda g: g.V().project(*"abcdefghij").by("name" * 30).by("age" * 30).by(T.id),
        lambda g: g.V("ann").recommend(traverse.recommend.GraphFilter("likes" * 40)),
    ],
)
@pytest.mark.filterwarnings("ignore::traverse.UnknownNameWarning")
def test_every_line_fits_in_100_columns(example, query):
    for text in (query(example).explain(), repr(query(example).profile())):
        for line in text.splitlines():
            assert sum(1 + (unicodedata.east_asian_width(x) == "W") for x in line) <= 100
