"""The times of pandas and NumPy as values, and UUIDs as ids."""

from datetime import UTC, datetime, timedelta
from uuid import UUID

import numpy as np
import pandas as pd
import pytest
from gremlin_python.process.anonymous_traversal import traversal

from traverse import Direction, InvalidType, InvalidValue, P, T
from traverse.gremlin import Connection

NOON = datetime(2024, 1, 31, 12)


@pytest.mark.parametrize("is_indexed", [False, True])
@pytest.mark.parametrize(
    ("given", "plain"),
    [
        (pd.Timestamp(NOON), NOON),
        (pd.Timestamp(NOON, tz="UTC"), NOON.replace(tzinfo=UTC)),
        (pd.Timestamp(NOON, tz="Europe/Oslo"), NOON.replace(hour=11, tzinfo=UTC)),
        (np.datetime64(NOON, "ns"), NOON),
        (np.datetime64("1969-12-31"), datetime(1969, 12, 31)),
        (np.datetime64("1960-03"), datetime(1960, 3, 1)),
        (pd.Timedelta(seconds=-1.5), timedelta(seconds=-1.5)),
        (np.timedelta64(3000, "ns"), timedelta(microseconds=3)),
    ],
)
@pytest.mark.in_process
def test_a_time_is_stored_and_found_as_pythons_own(g, given, plain, is_indexed):
    if is_indexed:
        g.create_index("at")
    g.add_vertex(1, at=given, nested=[{"at": given}])
    stored = g.V(1).values("at").next()
    assert (stored, type(stored)) == (plain, type(plain))
    assert g.V(1).values("nested").next() == [{"at": plain}]
    for test in (given, P.within([given]), P.gte(given), P.lte(given)):
        assert g.V().has("at", test).id_().to_list() == [1]
    assert g.merge_v({"at": given}).id_().to_list() == [1]
    assert g.inject(given, plain).dedup().count().next() == 1
    remote = traversal().with_(Connection(g))
    assert remote.V().has("at", given).property("again", given).values("again").next() == plain


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (pd.NaT, "NaT"),
        (np.datetime64("NaT", "ns"), "NaT"),
        (np.timedelta64("NaT", "ns"), "NaT"),
        (pd.Timestamp("2024-01-31 12:00:00.000000001"), "microsecond"),
        (np.datetime64(1, "ns"), "microsecond"),
        (pd.Timedelta(-1, "ns"), "microsecond"),
        (np.datetime64("20000-01-01"), "cannot hold"),
        (np.datetime64(2**62, "s"), "cannot hold"),
        (np.timedelta64(1, "M"), "fixed length"),
    ],
)
def test_a_time_that_would_change_is_refused(g, given, message):
    for value in (given, [given]):
        with pytest.raises(InvalidType if message == "NaT" else InvalidValue, match=message):
            g.add_vertex(1, at=value)


@pytest.mark.parametrize("is_indexed", [False, True])
@pytest.mark.parametrize("kind", [np.datetime64, pd.Timestamp])
def test_nanoseconds_and_nat_compare_exactly(g, kind, is_indexed):
    if is_indexed:
        g.create_index("at")
    g.add_vertex(1, at=NOON)
    later, nat = kind("2024-01-31T12:00:00.000000001"), kind(np.datetime64("NaT", "ns"))
    tests = (P.lt(later), P.eq(later), P.gte(later), P.eq(nat), P.lt(nat))
    assert [g.V().has("at", test).count().next() for test in tests] == [1, 0, 0, 0, 0]


@pytest.mark.in_process
def test_a_uuid_is_an_id_as_its_text_is(g):
    a, b, c, edge = (UUID(int=n << 120) for n in (10, 11, 12, 13))
    g.load(pd.DataFrame({"source": [a], "target": [b]}))
    assert g.add_vertex(c).id == str(c)
    g.add_edge(a, "to", c)
    g.add_e("to").from_(b).to(c).property(T.id, edge).iterate()
    assert g.E(edge).id_().to_list() == [str(edge)]
    assert g.merge_e({T.label: "to", Direction.OUT: b, Direction.IN: c}).next() == g.edge(edge)
    for found in (
        g.V(a),
        g.V([a]),
        g.V().has_id(a),
        g.V().has_id(P.within(a)),
        g.V().has_id(P.lt(b)),
        g.V().has(T.id, a),
        g.seeds({a: 1.0}),
        g.merge_v({T.id: a}),
        g.query(f"g.V(UUID('{a}'))"),
        traversal().with_(Connection(g)).V(a),
    ):
        assert found.id_().to_list() == [str(a)]
