"""Typed and mixed columns give what the naive evaluator gives, as their pages change type."""

from collections import Counter
from datetime import UTC, date, datetime, timedelta
from unittest.mock import patch
from zoneinfo import ZoneInfo

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.model.naive import TEXT_TESTS, Call, Evaluator, Model, Test, built, plain
from tests.support import BACKENDS, scratch_graph, tiny_sizes
from traverse import Order, T, __
from traverse._util import sizes

TEXTS = ["", "a", "aa", "ab", "a\0", "é", "e\u0301", "éé", "日本語", "\uffff", "😀", "a" * 300]
POOLS = [
    TEXTS,
    TEXTS[:-1],
    [0, 3, -4, 255, 256, 2**31, 2**53 + 1, 2**63 - 1, -(2**63)],
    [2, 5, 2**63, -(2**70)],
    [0.5, -2.5, 2.0**53, float("nan"), float("inf")],
    [True, False],
    [date(1, 1, 2), date(2020, 2, 29), date(2020, 3, 1)],
    [datetime(1969, 5, 5, 1), datetime(2020, 2, 29, 12), datetime(2020, 2, 29, 12, 0, 0, 1)],
    [datetime(2020, 2, 29, hour, tzinfo=UTC) for hour in (2, 13)],
    [datetime(2020, 2, 29, hour, tzinfo=ZoneInfo("UTC")) for hour in (3, 14)],
    [timedelta(0), timedelta(-1), timedelta(5, 0, 1), timedelta.max],
]
COUNT = 14
STARTS = [[Call("V")], [Call("E")], [Call("V"), Call("out")], [Call("V", (3, 1, 12))]]
# A dict takes 0 and False for one key, and which of the two it shows depends on the order.
any_value = st.sampled_from([value for pool in POOLS for value in pool if value is not False])


def predicates(pool):
    operands = st.sampled_from(pool) | any_value
    text_tests = [prefix + name for name in TEXT_TESTS for prefix in ("", "not_")]
    return st.one_of(
        st.builds(
            Test, st.sampled_from(["eq", "neq", "lt", "lte", "gt", "gte"]), st.tuples(operands)
        ),
        st.builds(
            Test, st.sampled_from(["within", "without", "between"]), st.tuples(operands, operands)
        ),
        st.builds(
            Test, st.sampled_from(text_tests), st.tuples(st.sampled_from([*TEXTS, "\ud800"]))
        ),
    )


def queries(test, order, count, start):
    by, by_id = Call("by", ("x",)), Call("by", (T.id,))
    as_map = Call("project", ("p", "q"), (by, Call("by", (T.label,))))
    ordered = Call("order", (), (Call("by", ("x", order)), by_id))
    endings = [
        [Call("values", ("x",))],
        [Call("has", ("x", test)), Call("id_")],
        [Call("has_not", ("x", test)), Call("count")],
        [Call("values", ("x",)), Call("is_", (test,))],
        [Call("values", ("x",)), Call("dedup")],
        [Call("group_count", (), (by,))],
        [Call("group", (), (by, Call("by", ([Call("count")],))))],
        [as_map, Call("dedup")],
        [ordered, Call("id_")],
        [ordered, Call("range_", (0, count)), Call("values", ("x",))],
    ]
    hop = [Call("V"), Call("e_out"), Call("has", ("x", test)), Call("v_in"), Call("id_")]
    return [hop, *(start + ending for ending in endings)]


def check(g, model, query):
    expected = [plain(walker.value) for walker in Evaluator(model).results(query)]
    found = list(map(plain, built(g, query).to_list()))
    is_ordered = any(call.name == "order" for call in query)
    assert found == expected if is_ordered else Counter(found) == Counter(expected), query


@pytest.mark.parametrize("backend", BACKENDS)
@given(
    pool=st.sampled_from(POOLS),
    few_values=st.sampled_from([0, 2, 100]),
    cache_mb=st.sampled_from([64, 64, 0.002, 0]),
    data=st.data(),
)
def test_queries_on_a_column_agree(backend, pool, few_values, cache_mb, data):
    values = data.draw(st.lists(st.sampled_from([*pool, None]), min_size=COUNT, max_size=COUNT))
    properties = [{} if value is None else {"x": value} for value in values]
    model = Model(
        {n: ("ab"[n % 2], dict(own)) for n, own in enumerate(properties)},
        {n: (n, "to", 5 * n % 9, dict(own)) for n, own in enumerate(properties)},
    )
    changes = st.dictionaries(st.integers(0, COUNT - 1), any_value | st.none(), max_size=3)
    with (
        tiny_sizes(),
        patch.multiple(sizes, FEW_VALUES=few_values, BATCH_ROWS=8, INLINE_VALUE=256),
        scratch_graph(backend, cache_mb=cache_mb) as g,
    ):
        model.write_to(g)
        for n, (_, own) in model.vertices.items():
            assert plain(g.vertex(n).properties) == plain(own)
        for change in ({}, data.draw(changes)):
            for n, value in change.items():
                g.update_vertex(n, x=value), g.update_edge(n, x=value)
                for own in (model.vertices[n][-1], model.edges[n][-1]):
                    own.pop("x", None)
                    own.update({} if value is None else {"x": value})
            order, count = (
                data.draw(st.sampled_from([Order.asc, Order.desc])),
                data.draw(st.integers(1, 4)),
            )
            for query in queries(
                data.draw(predicates(pool)), order, count, data.draw(st.sampled_from(STARTS))
            ):
                check(g, model, query)
            for n in change:
                assert plain(g.vertex(n).properties) == plain(model.vertices[n][-1])
                assert plain(g.V(n).value_map().next()) == plain(
                    {key: [value] for key, value in model.vertices[n][-1].items()}
                )
        g.check()


@pytest.mark.parametrize("pool", POOLS)
def test_tables_and_map_keys_do_not_depend_on_how_values_are_held(pool):
    def answers(g):
        maps = g.V().project("p", "q").by("x").by(T.label)
        return repr(
            [
                *(
                    each.to_arrow().to_pylist()
                    for each in (g.V(), g.V().values("x"), maps, maps.has("p"))
                ),
                g.V().group_count().by(__.value_map("x")).next(),
                g.V().group().by(__.project("p").by("x")).by(T.id).next(),
                maps.order().by("q").limit(3).to_list(),
            ]
        )

    with scratch_graph("memory") as g:
        for n, value in enumerate([*pool, None, *pool][:: -1 if len(pool) % 2 else 1]):
            g.add_vertex(n, "ab"[n % 2], x=None if value == timedelta.max else value)
        expected = answers(g)
        with patch.multiple(sizes, FEW_VALUES=0):
            assert answers(g) == expected


def test_a_function_that_changes_a_map_is_seen_at_any_size():
    with scratch_graph("memory") as g:
        g.load(pa.table({"id": range(10_000), "n": range(10_000)}))
        for maps in (g.V().project("a").by("n"), g.V().value_map()):
            changed = maps.side_effect(lambda each: each.update(z=1)).limit(10_000).to_list()
            assert sum("z" in each for each in changed) == 10_000


def test_rows_at_one_vertex_share_its_text():
    with scratch_graph("memory") as g:
        g.load(pa.table({"id": range(5000), "s": [f"{n:250}" for n in range(5000)]}))
        g.load(pa.table({"source": range(5000), "target": [n % 7 for n in range(5000)]}))
        texts = g.V(*range(5000)).out().values("s").to_list()
        assert texts == [f"{n % 7:250}" for n in range(5000)] and len(set(map(id, texts))) == 7
