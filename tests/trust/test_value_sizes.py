"""A value that is too large is refused before memory is spent on it."""

import tracemalloc
from decimal import Decimal

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given

import traverse
from tests.io.test_export import anything
from traverse import Cardinality, LimitExceeded, LoadError, __
from traverse.datatypes.values import LARGEST_VALUE, least_encoded_size
from traverse.store.format.value_codec import encode_value


def doubled(pair):
    value = "leaf"
    for _ in range(50):
        value = pair(value)
    return value


def in_networkx(value):
    (graph := nx.DiGraph()).add_node(2, pages=value)
    return graph


def in_pandas(value):
    (cells := np.empty(1, object))[0] = value
    return pd.DataFrame({"id": [2], "pages": cells})


VALUES = {
    "strings": lambda: ["x" * 2**20] * 300,
    "accents": lambda: [["é" * 2**20] * 15] * 15,
    "lists": lambda: doubled(lambda x: [x, x]),
    "tuples": lambda: doubled(lambda x: (x, x)),
    "dicts": lambda: doubled(lambda x: {"a": x, "b": x}),
    "integers": lambda: [1 << 2**23] * 300,
    "decimals": lambda: [Decimal("1" * 2**18)] * 1200,
    "array": lambda: np.broadcast_to(0.1, 2**25),
}
WRITES = [
    lambda g, x: g.add_vertex(2, pages=x),
    lambda g, x: g.upsert_vertex(1, pages=x),
    lambda g, x: g.add_edge(1, "cites", 1, weight=x),
    lambda g, x: g.add_v().property("pages", x).iterate(),
    lambda g, x: g.V(1).property(Cardinality.set_, "name", x).iterate(),
    lambda g, x: g.V(1).property("pages", __.constant(x)).iterate(),
    lambda g, x: g.merge_v({"name": x}).iterate(),
    lambda g, x: g.load(in_networkx(x)),
    lambda g, x: g.load(in_pandas(x)),
]


@pytest.mark.parametrize("name", VALUES)
def test_no_way_of_writing_copies_a_value_that_is_too_large(g, name):
    g.add_vertex(1, name="one")
    value = VALUES[name]()
    g.load(in_pandas("imports what loading needs").assign(id=1))
    tracemalloc.start()
    try:
        for write in WRITES:
            with pytest.raises((LimitExceeded, LoadError), match=r"at most|too large|max_request"):
                write(g, value)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 20 << 20
    assert (g.V().count().next(), g.E().count().next()) == (1, 0)


def test_several_values_are_measured_together():
    with traverse.open() as g:
        page, adding = ["x" * 2**20], g.add_v()
        for _ in range(200):
            adding = adding.property(Cardinality.list_, "pages", page)
        tracemalloc.start()
        try:
            with pytest.raises(LimitExceeded, match="at most"):
                adding.iterate()
            assert tracemalloc.get_traced_memory()[1] < 20 << 20
        finally:
            tracemalloc.stop()


def test_a_value_that_holds_itself_is_refused(g):
    (value := ["x"]).append(value)
    with pytest.raises(LimitExceeded, match="nests"):
        g.add_vertex(1, pages=value)


def test_the_largest_value_is_still_taken():
    assert len(encode_value([b"x" * (LARGEST_VALUE - 6)]).value) == LARGEST_VALUE
    with pytest.raises(LimitExceeded):
        encode_value([b"x" * (LARGEST_VALUE - 5)])


@given(anything)
def test_the_estimate_is_never_above_the_true_size(item):
    for value in ([item], [item] * 20):
        assert least_encoded_size(value) <= len(encode_value(value).value)
