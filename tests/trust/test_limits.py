"""Runaway queries end, and say where and why."""

import math
import time

import networkx as nx
import pytest

import traverse
from traverse import InvalidValue, LimitExceeded, __
from traverse.activation import FireOnce, Retention


@pytest.fixture(scope="module")
def g():
    with traverse.open() as graph:
        graph.load(nx.complete_graph(60, nx.DiGraph))
        yield graph


@pytest.mark.parametrize(
    ("piece", "limits", "message"),
    [
        (__.repeat(__.out()), {"timeout": 0.05}, r"repeat\(\).*timeout="),
        (__.repeat(__.identity()), {"loops": 500}, r"repeat\(\).*500 turns.*loops="),
        (__.spread(Retention(pulses=10**9)), {"timeout": 0.05}, r"spread\(\).*timeout="),
        (__.spread(FireOnce()), {"memory_mb": 0.001}, r"spread\(\).*memory_mb="),
        (__.repeat(__.out().simple_path()).times(200).path(), {"memory_mb": 50}, "memory_mb="),
        (__.out().out().out().out().path().fold(), {"memory_mb": 50}, "memory_mb="),
        (__.out().out().out().out().out().path().count(), {"timeout": 0.05}, "timeout="),
        (__.repeat(__.out()).times(9).barrier(), {}, r"to_list\(\).*memory_mb="),
        (__.repeat(__.out()).times(4).add_v(), {"memory_mb": 50}, "memory_mb="),
        (__.repeat(__.out()).times(4).sample(10**6), {"memory_mb": 50}, r"sample\(\).*memory_mb="),
        (__.constant("x").repeat(__.concat(__.identity())), {"memory_mb": 50}, "memory_mb="),
    ],
)
def test_a_runaway_query_names_its_step_and_the_setting(g, piece, limits, message):
    with pytest.raises(LimitExceeded, match=message):
        g.with_limits(**limits).V().then(piece).to_list()
    assert g.V().count().next() == 60


def test_a_graphs_limits_reach_snapshots_and_text_and_undo_writes():
    with traverse.open(timeout=0.05) as g:
        with pytest.raises(LimitExceeded, match="timeout="):
            g.add_v().repeat(__.add_v()).iterate()
        assert g.V().to_list() == []
        with pytest.raises(LimitExceeded, match="timeout="):
            g.snapshot().query("g.inject(1).repeat(identity())").to_list()
        with pytest.raises(traverse.TraverseError, match="no step"):
            g.query("g.withLimits(timeout=9).V()")
        slow = g.with_limits(timeout=math.inf).inject(1).side_effect(lambda _: time.sleep(0.06))
        assert slow.is_(1).to_list() == [1]
        with pytest.raises(InvalidValue, match="timeout"):
            g.with_limits(timeout=-1)


def test_a_slow_reader_of_a_stream_is_not_counted(g):
    results = iter(g.with_limits(timeout=0.5).V().repeat(__.out().dedup()).emit())
    next(results)
    time.sleep(0.6)
    assert len(list(results)) == 59


def test_a_count_beyond_64_bits_is_exact(g):
    assert g.V().repeat(__.out()).times(30).count().next() == 60 * 59**30


@pytest.mark.parametrize(
    "write",
    [
        lambda g: g.add_vertex("x" * 4001),
        lambda g: g.add_vertex("a", text="x" * (2**26 + 1)),
        lambda g: g.add_vertex("a", data=[b"x" * 2**25] * 3),
        lambda g: g.query("g.V()" + " " * 200_000),
    ],
)
def test_what_is_too_large_is_refused(g, write):
    with pytest.raises(LimitExceeded):
        write(g)
    assert g.V().count().next() == 60
