"""Malformed frames."""

from datetime import UTC, datetime, timedelta
from uuid import uuid4

import pytest
from gremlin_python.process.graph_traversal import __
from gremlin_python.process.strategies import SubgraphStrategy
from gremlin_python.process.traversal import Order, P, T, TextP
from gremlin_python.statics import BigDecimal, bigdecimal, bigint
from gremlin_python.structure.graph import Edge, Vertex
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.server.gremlin_support import FORMATS, build_frame, g, serving

VALUES = [1.5, bigint(2**70), bigdecimal("1.5"), uuid4(), datetime(2020, 1, 1, tzinfo=UTC), None]
VALUES += [timedelta(seconds=1), {"a": {1}}, Vertex("ann"), Edge(1, Vertex(1), "e", Vertex(2))]
SEEDS = [
    g.inject(*VALUES),
    g.V().has("name", TextP.regex("A.").or_(P.within("a", "b"))).order().by(T.id, Order.desc),
    g.with_strategies(SubgraphStrategy(vertices=__.has("age", P.between(1, 50)))).V().out().path(),
    "g.V().count()",
]
PIECES = [
    b"",
    b"\x7f\xff\xff\xff",
    b"\xff\xff\xff\xff",
    b"\xfe\x01",
    b"null",
    b"[",
    b"{}",
    b"9e999",
]
EDITS = st.tuples(
    st.integers(0, 2000), st.integers(0, 4), st.sampled_from(PIECES) | st.binary(max_size=4)
)


@pytest.fixture(scope="module", params=FORMATS)
def socket(request):
    with serving(request.param, read_only=True) as (_, _, socket):
        yield socket


@settings(max_examples=300, derandomize=True, deadline=None)
@given(seed=st.sampled_from(SEEDS), edits=st.lists(EDITS, min_size=1, max_size=3))
def test_a_mutated_frame_ends_only_its_own_request(socket, seed, edits):
    frame = bytearray(build_frame(seed, socket.format, batchSize=1000)[1])
    start = 1 + frame[0]
    for place, length, piece in edits:
        place = start + place % (len(frame) - start)
        frame[place : place + length] = piece
    socket.raw.send_binary(frame)
    while (answer := socket.receive())["code"] == 206:
        pass
    assert answer["code"] != 500, answer
    assert socket.results("1") == [1]


def test_a_cut_frame_is_answered_by_its_id(socket):
    request_id, frame = build_frame(SEEDS[1], socket.format)
    socket.raw.send_binary(frame[:-9])
    answer = socket.receive()
    assert (answer["id"], answer["code"]) == (request_id, 498)


@pytest.mark.parametrize(
    "frame", [b"", b"\xff", b"\x09text/html{}", b"{" + b'"a":[' * 10**4], ids=len
)
def test_a_frame_of_no_format_is_answered_in_json(socket, frame):
    socket.raw.send_binary(frame)
    assert socket.receive("graphson3")["code"] == 498


def test_nesting_and_numbers_are_limited(socket):
    value = []
    for _ in range(60):
        value = [value]
    assert socket.code(g.inject(value)) == 499
    assert socket.code(g.inject(BigDecimal(-500_000, 1))) == 499
    assert socket.code(g.inject([[[[]]]])) == 200


def test_a_claimed_length_allocates_nothing():
    with serving() as (_, _, socket):
        _, frame = build_frame(g.inject([]))
        socket.raw.send_binary(frame.replace(b"\x09\0\0\0\0\0", b"\x09\0\x7f\xff\xff\xff"))
        assert "length" in socket.receive()["message"]
