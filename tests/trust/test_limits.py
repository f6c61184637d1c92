"""Runaway queries end, and say where and why."""

import json
import math
import subprocess
import sys
import time
from pathlib import Path

import networkx as nx
import pytest

import traverse
from tests.trust.runaways import TOO_COSTLY, TOO_LARGE, nested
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


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
@pytest.mark.parametrize(
    ("limits", "names"),
    [({}, [*TOO_LARGE]), ({"timeout": 0.2, "memory_mb": 100}, [*TOO_LARGE, *TOO_COSTLY])],
    ids=["default", "tight"],
)
def test_runaway_text_is_ended_by_a_limit(limits, names):
    command = [sys.executable, "-m", "tests.trust.runaways", json.dumps(limits), *names]
    root = Path(__file__).parents[2]
    printed = subprocess.check_output(command, cwd=root, text=True, timeout=300)
    for name, outcome in zip(names, printed.splitlines(), strict=True):
        assert outcome.startswith("LimitExceeded"), (name, outcome)
        assert "than the process can have" not in outcome, name


def test_text_that_only_looks_costly_gives_its_answer(g):
    def answer(text):
        return g.with_limits(timeout=60, memory_mb=100).query(text).to_list()

    assert answer("g.inject(1)." + nested("repeat(@).times(2)", "math('_ + 1')", 11)) == [2049]
    assert answer("g.inject(1).format('" + "%{" * 90_000 + "').length()") == [180_000]
    assert answer("g.inject(1).math('2" + " " * 190_000 + "')") == [2]
    assert answer(f"g.inject('{'a' * 9000}').is(regex('{'a' * 8000}')).count()") == [1]
    assert answer("g.inject(1..3000).unfold().fold(1, mult)") == [math.factorial(3000)]
    assert answer("g.inject(1..300).product(1..300).count(local)") == [90_000]


def test_explain_and_streams_keep_to_the_limits(g):
    deep = g.query("g.V()." + nested("repeat(@).times(2)", "out()", 28))
    assert deep.explain().startswith("V()")
    with pytest.raises(LimitExceeded, match="timeout="):
        g.with_limits(timeout=0).V().out().out().explain()
    with pytest.raises(LimitExceeded, match=r"product\(\).*memory_mb="):
        g.with_limits(memory_mb=10).query("g.inject(1..1000).product(1..1000)").next()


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


def test_a_decimal_that_overflows_is_a_limit(g):
    with pytest.raises(LimitExceeded, match="Decimal"):
        g.query("g.inject('1e99999999').asNumber(GType.BIGDECIMAL).inject(1).sum()").next()
