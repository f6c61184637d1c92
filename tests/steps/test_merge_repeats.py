"""A merge that is run again finds what it created."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from traverse import Direction, InvalidType, Merge, T

NAN = float("nan")


@pytest.mark.parametrize("indexed", [False, True])
@pytest.mark.parametrize(
    "value", [None, NAN, Decimal("NaN"), [1, NAN], {"a": None}, (1,), np.float32(0.1)], ids=repr
)
def test_a_repeated_merge_adds_nothing(g, value, indexed):
    if indexed:
        g.create_index("until")
    other = g.add_vertex("other", k="a", until=5)
    g.add_edge(other, "e", other, until=5, weight=2)
    ends = {T.label: "e", Direction.OUT: other, Direction.IN: other}
    for _ in range(3):
        g.merge_v({"until": value, "k": "a"}).option(Merge.on_create, {"until": value}).iterate()
        g.merge_e({**ends, "until": value, "weight": value}).iterate()
    assert (g.V().count().next(), g.E().count().next()) == (2, 2)


def test_a_merge_refuses_what_cannot_be_stored(g):
    with pytest.raises(InvalidType, match="cannot store"):
        g.merge_v({"until": pd.NaT}).iterate()
