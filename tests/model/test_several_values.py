"""Random writes that add and drop single values, and reads of them, against the naive evaluator."""

from collections import Counter

from hypothesis import given
from hypothesis import strategies as st

from tests.model.naive import Call, Evaluator, built, plain
from tests.model.strategies import call, hops, models, scalars, tests
from tests.support import scratch_graph, tiny_sizes
from traverse import Cardinality

KEYS = ["n", "mixed"]
keys = st.sampled_from(KEYS)
filters = st.lists(call("has has_not", st.tuples(keys, tests)) | hops, max_size=3)
additions = st.lists(
    call("property", st.tuples(st.sampled_from([*Cardinality, Cardinality.list_]), keys, scalars)),
    min_size=1,
    max_size=3,
)
drops = st.builds(
    lambda key, test: [Call("properties", (key,)), Call("has_value", (test,)), Call("drop")],
    keys,
    tests,
)
reads = st.one_of(
    st.just([]),
    st.just([Call("count")]),
    st.just([Call("value_map", tuple(KEYS))]),
    st.just([Call("values", tuple(KEYS))]),
    keys.map(lambda key: [Call("values", (key,)), Call("path")]),
    keys.map(lambda key: [Call("properties", (key,)), Call("value")]),
    keys.map(lambda key: [Call("local", ([Call("values", (key,)), Call("count")],))]),
)


@given(
    model=models(),
    tiny=st.booleans(),
    indexed=st.booleans(),
    history=st.lists(st.tuples(filters, additions | additions | drops | reads), min_size=4),
)
def test_histories_agree(model, tiny, indexed, history):
    model.edges = dict(list(model.edges.items())[:6])
    with tiny_sizes(tiny), scratch_graph("memory") as g:
        model.write_to(g)
        for key in KEYS if indexed else []:
            g.create_index(key)
        for start, ending in [*history, ([], [Call("value_map", tuple(KEYS))])]:
            if ending and ending[0].name == "property":  # the order of repeated visits is open
                start = [*start, Call("dedup")]
            query = [Call("V"), *start, *ending]
            expected = [plain(walker.value) for walker in Evaluator(model).results(query)]
            assert Counter(map(plain, built(g, query).to_list())) == Counter(expected)
        g.check()
