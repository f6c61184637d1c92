"""A query is parsed and planned once for each shape, and behaves as if it never had been."""

import gc
import warnings
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime
from decimal import Decimal
from unittest.mock import patch
from uuid import UUID

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import traverse
from tests.support import step_names
from traverse import Cardinality, P, T, __
from traverse._util.slots import Slot
from traverse.dsl.text import statements
from traverse.engine.child import ChildTraversal
from traverse.planner.cache import plans
from traverse.planner.cache.entries import CACHE, BoundedCache
from traverse.planner.cache.shapes import split
from traverse.planner.cache.templates import Template, Uncacheable
from traverse.steps.filter.conditions import TraversalFilter
from traverse.steps.filter.has import Has
from traverse.steps.source.elements import IndexLookup


@pytest.fixture(autouse=True)
def _empty_cache():
    CACHE.clear()


@contextmanager
def uncached():
    with (
        patch.object(statements, "_LONGEST_TEXT", -1),
        patch.object(plans, "split", side_effect=Uncacheable),
    ):
        yield


@contextmanager
def counting_work():
    """Gives a function that says how often anything was parsed, and how often planned."""
    with (
        patch.object(statements, "parse_script", side_effect=statements.parse_script) as parsing,
        patch.object(plans, "optimize", side_effect=plans.optimize) as planning,
    ):
        yield lambda: (parsing.call_count, planning.call_count)


@pytest.mark.parametrize(
    "text",
    [
        "g.V(who).out().out().count()",
        "g.V().has('age', gt(n)).where(out().hasId(neq(who))).values('name')",
        "g.V().has('person', 'name', startingWith(who)).order().limit(size)",
        "g.V(some).out().has('age', within(some)).values('age').is(between(n, 99)).count()",
        "g.match('MATCH (a {name: $w})-[:knows]->(b {age: $n})', [w: who, n: n]).count()",
        "g.inject(n).math('_ * 2').is(gt(n)).count()",
        "g.V(many).out().out().count()",
        "g.addV('x').property('n', n).property('all', some).addE('y').to(__.V('ann')).count()",
        "g.mergeV([name: who]).option(onMatch, [n: n]).count(); g.V(who).out().count()",
        "g.V(who).has('at', lt(datetime('2020-01-01'))).out().constant(n).count()",
    ],
)
def test_a_text_is_parsed_and_planned_once_for_all_values(club, text):
    def run(n):
        many = [*range(n, n + 20)]
        club.query(text, who=f"p{n}", n=n, size=2, some=[n, "ann"], many=many).to_list()

    club.inject(*range(1000)).add_v().iterate()  # so that a few writes are no large change
    for n in range(3):
        run(n)
    with counting_work() as work:
        for n in range(3, 6):
            run(n)
    assert work() == (0, 0)


def test_a_fluent_chain_is_planned_once_for_all_values(club):
    with counting_work() as work:
        counts = [
            club.V(name).out().where(__.has("age", P.gt(age))).count().next()
            for name, age in (("ann", 20), ("ann", 30), ("cy", 0))
        ]
    assert counts == [2, 1, 0] and work() == (0, 1)


@pytest.mark.in_process
def test_scripts_and_bytecode_on_a_server_are_prepared_once(club):
    from gremlin_python.driver.client import Client
    from gremlin_python.process.graph_traversal import __ as anonymous

    with club.serve(port=0) as server:
        client = Client(server.url, "g")

        def ask(who):
            script = client.submit("g.V(who).out('knows').count()", {"who": who}).all().result()
            bytecode = anonymous.V().has_id(who).out("likes").count().bytecode
            return script[0], client.submit(bytecode).all().result()[0].object

        try:
            assert [ask("ann"), ask("bob")] == [(2, 1), (0, 2)]
            with counting_work() as work:
                assert ask("cy") == (1, 1)
        finally:
            client.close()
    assert work() == (0, 0)


TEXTS = [
    "g.V(a).out().id()",
    "g.V(a, b).id()",
    "g.E(a).id()",
    "g.seeds(a).out().id()",
    "g.V().has('age', a).id()",
    "g.V().has('age', gt(a)).has('age', lte(b)).id()",
    "g.V().has('age', within(a).or(eq(b))).id()",
    "g.V().has(a, b).id()",
    "g.V().has('name', startingWith(a)).id()",
    "g.V().has('name', regex(a)).id()",
    "g.V().hasLabel(a).count()",
    "g.V().outE().hasLabel(eq(a)).count()",
    "g.V().hasId(a).out().limit(b).id()",
    "g.V().hasId(gt(a)).hasId(without(b)).id()",
    "g.V().as('ann').out().where(neq(a)).id()",
    "g.V().properties().hasValue(a, b).key()",
    "g.V().has('age', a).or().has('age', b).id()",
    "g.V().values('age').choose(identity()).option(a, constant(b))",
    "g.inject(a, b).is(a).map(constant(b))",
    "g.inject([a, [k: b]]).unfold()",
    "g.inject({a, b})",
    "g.withSack(a).inject(b).sack()",
    "g.withSideEffect('s', a).inject(1).select('s')",
    "g.withStrategies(ProductiveByStrategy).V(a).project('x').by('age')",
    "g.inject(new Date(a), b)",
    "g.V(a).property('k', b).values('k')",
    "g.V('ann').property(a, b).valueMap()",
    "g.V('ann').property(a).valueMap()",
    "g.addV('x').property(id, a).property('k', b).elementMap()",
    "g.V('ann').as('bob').addE('x').to(a).property('weight', b).inV().id()",
    "g.V(a).addE('x').from(__.V(b)).outV().id()",
    "g.mergeV([(T.id): a, k: b]).option(onCreate, [k: a]).elementMap()",
    "g.mergeV([label: a]).option(onMatch, [k: b]).valueMap()",
    "g.match('MATCH (p {age: $x})-[]->(q {name: $y})', [x: a, y: b]).select('q').id()",
    "g.V().out().out().has('age', a).where(__.in().hasId(b)).id()",
    "g.V(a).drop(); g.V(b).count()",
    "g.V().has('age', a).out().limit(b).explain()",
    "(node(name=a)); SAProperties: Th:b",
]
KINDS = [
    [0, 1, 34, -1, 2**70, -(2**63)],
    ["ann", "bob", "1", "age", "knows", "person", "A", "(", "~x", "\ud800", "x" * 5000],
    [0.0, -0.0, 34.0, float("nan"), float("inf")],
    [True, False],
    [None],
    [[], [1], ["ann"], ["ann", 34], [27, "bob"], [[1]], [None, 1], [1.5], [*range(40)]],
    [(), ("cy",), (34, 41)],
    [{1}, set(), {"ann"}],
    [{}, {"k": 1}, {"ann": 2.0}],
    [np.array(34), np.array([1, 34]), np.array([2.0])],
    [np.int64(34), np.int64(1)],
    [Decimal(34), Decimal("34.0"), b"ann", UUID(int=1), UUID(int=2)],
    [date(2020, 1, 1), datetime(2020, 1, 1), datetime(2020, 1, 1, tzinfo=UTC)],
    [P.gt(30), P.lt(30), P.within("ann", 34), P.containing("n"), P.eq([1])],
    [__.values("age"), __.constant(34), __.constant("ann"), __.V("cy")],
    [T.id, T.label, Cardinality.list_],
]


class _RollBack(Exception):
    pass


@pytest.fixture(scope="module")
def people():
    with traverse.open() as g:
        for name, age in (("ann", 34), ("bob", 27), ("cy", 41), (1, 34.0)):
            g.add_vertex(name, "person", name=str(name).title(), age=age)
        g.add_edge("ann", "knows", "bob")
        g.add_edge("ann", "likes", 1)
        g.add_edge(1, "knows", "cy")
        g.create_index("age")
        yield g


def observe(g, text, a, b):
    """Return all that a program can see of a query, and undo its writes."""
    seen = []
    with warnings.catch_warnings(record=True) as caught, suppress(_RollBack), g.transaction():
        warnings.simplefilter("always")
        try:
            query = g.query(text, a=a, b=b)
            seen.append(repr(query))
            seen.append(repr(query.to_list()))
        except (traverse.TraverseError, TypeError) as error:
            seen.append((type(error), str(error)))
        raise _RollBack
    return seen, [str(each.message) for each in caught]


@pytest.mark.parametrize("text", TEXTS)
@settings(max_examples=5, phases=[Phase.generate])
@given(random=st.randoms(use_true_random=True))
def test_any_values_give_what_they_give_without_the_cache(people, text, random):
    CACHE.clear()
    for _ in range(2):  # values of the same types share a statement, so several come in a row
        kinds = [random.choice([*KINDS[:2] * 6, *KINDS]) for _ in "ab"]
        for a, b in (map(random.choice, kinds) for _ in range(6)):
            with patch("traverse.store.transactions.transaction.generate_id", lambda _: 99):
                with uncached():
                    expected = observe(people, text, a, b)
                assert observe(people, text, a, b) == expected


def test_a_refused_value_is_marked_in_the_text_of_a_prepared_query(club):
    for who in ("ann", "bob", "cy"):
        club.query("g.inject(1).V(who)", who=who).to_list()
    with pytest.raises(traverse.LimitExceeded, match="line 1, column 13"):
        club.query("g.inject(1).V(who)", who="x" * 5000)


@pytest.mark.parametrize("call", ["UUID()", "datetime()", "new Date()", "datetime(null)"])
def test_the_clock_and_random_values_are_read_anew(g, call):
    with counting_work() as work:
        found = [g.query(f"g.inject({call})").next() for _ in range(5)]
    assert work()[0] >= 5 and found[-1] != found[0]


@pytest.mark.in_process
def test_changing_a_result_or_a_parameter_does_not_reach_later_calls(g):
    for n in range(5):
        (literal,) = g.query("g.inject([1, [k: [2]]])").to_list()
        assert literal == [1, {"k": [2]}]
        literal[1]["k"].append(3)
        values = [n]
        unpacked, whole = (
            g.query(f"g.inject(n, [9]).is({test}(values))", n=n, values=values)
            for test in ("within", "eq")
        )
        values[0] = 9
        assert (unpacked.to_list(), whole.to_list()) == ([n], [[9]])


@pytest.mark.in_process
def test_a_prepared_text_takes_the_settings_of_each_source(club):
    text = "g.V(who).property('seen', true).out().count()"
    assert [club.query(text, who="ann").next() for _ in range(3)] == [3, 3, 3]
    with pytest.warns(RuntimeWarning, match="never run"):
        club.query(text, who="ann")
    people = club.with_strategies(traverse.SubgraphStrategy(vertices=__.has_label("person")))
    assert [people.query(text, who="ann").next() for _ in range(3)] == [2, 2, 2]
    for _ in range(3):
        with pytest.raises(traverse.TransactionError, match="ReadOnlyStrategy"):
            club.with_strategies(traverse.ReadOnlyStrategy()).query(text, who="ann").next()
        with pytest.raises(traverse.LimitExceeded, match="time limit"):
            club.with_limits(timeout=0).query(text, who="ann")


@pytest.mark.in_process
def test_a_prepared_text_notices_a_new_index(club):
    def plan():
        return step_names(club.query("g.V().has('age', age)", age=34))

    assert not any("IndexLookup" in plan() for _ in range(3))
    club.create_index("age")
    assert "IndexLookup" in plan()


def test_a_large_change_in_the_graph_brings_a_new_plan(club):
    club.V("ann").out().out().count().next()
    club.inject(*range(100)).add_v().iterate()
    with counting_work() as work:
        club.V("bob").out().out().count().next()
    assert work() == (0, 1)


def test_the_cache_keeps_no_graph_alive():
    g = traverse.open()
    vertex = g.add_vertex("ann")
    for _ in range(3):
        g.query("g.V(who).has('k', neq(who)).out().count()", who=vertex).to_list()
        g.V().is_(vertex).filter(lambda each, graph=g: graph).out().count().to_list()
    held = weakref.ref(g._store), weakref.ref(g._store.view().statistics)
    g.close()
    del g, vertex
    gc.collect()
    assert [each() for each in held] == [None, None]


def test_threads_that_share_a_statement_get_their_own_results(people):
    def ask(n):
        return people.query("g.V('ann').out().constant(n).is(n).sum()", n=n).next()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(ask, range(400))) == [2 * n for n in range(400)]


@pytest.mark.parametrize(("entries", "size"), [(10, 1), (1000, 100)])
def test_the_cache_is_bounded_and_keeps_what_is_in_use(entries, size):
    cache = BoundedCache(most_entries=entries, most_bytes=1000)
    cache.put("in use", 1, size)
    cache.put("too large", 1, 1000)
    assert cache.get("too large") is None
    for key in range(100):
        cache.put(key, 1, size)
        assert cache.get("in use")
    assert len(cache._young) + len(cache._old) <= 10 and cache.get(0) is None


def test_slots_are_filled_wherever_a_pass_has_put_them():
    has = Has("age", P.gt(Slot(0)))
    child = TraversalFilter(ChildTraversal([has], None))
    lookup = IndexLookup("vertices", "k", P.eq(1), (("age", has.predicate.and_(P.eq(Slot(1)))),))
    first, second, third = Template([lookup, child, has], 2).fill([30, 40])
    assert repr(first.alternatives) == "(('age', P.gt(30).and_(P.eq(40))),)"
    assert second.child.steps[0] is third and split([third])[1] == [30]


def test_a_pass_that_reads_a_value_gets_the_real_one(people):
    def optimize(steps, context):
        return [*steps] if split(steps)[1] == ["ann"] else [steps[0]]

    with patch.object(plans, "optimize", optimize):
        assert [people.V(who).out().count().next() for who in ("ann", "cy", "ann")] == [
            2,
            people.vertex("cy"),
            2,
        ]


@pytest.mark.parametrize("values", [[1, True, 1.0], [0, False, 0.0, -0.0], ["", (), None]])
def test_equal_values_of_other_types_get_plans_of_their_own(g, values):
    found = [g.inject(0).map(__.constant(value)).next() for value in values]
    assert repr(found) == repr(values)


def test_each_formula_gets_a_plan_of_its_own(g):
    assert [g.inject(3).map(__.math(each)).next() for each in ("_ + 1", "_ * 2")] == [4, 6]


def test_an_argument_that_changes_is_read_again(g):
    wanted = [1]
    assert g.inject([1], [2]).is_(P.eq(wanted)).to_list() == [[1]]
    wanted[0] = 2
    assert g.inject([1], [2]).is_(P.eq([1])).to_list() == [[1]]


def test_a_plan_follows_the_indexes_of_its_graph():
    with traverse.open() as one, traverse.open() as other:
        for g, keys in ((one, "ab"), (other, "ba")):
            g.add_vertex(1, **dict.fromkeys(keys, 1))
            g.create_index(keys[0])
        assert "IndexLookup" in step_names(one.V().has("a", 1))
        assert "IndexLookup" not in step_names(other.V().has("a", 1))
        one.drop_index("a")
        assert one.V().has("a", 1).id_().to_list() == [1]
