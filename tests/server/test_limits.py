"""No client can stall the others, outlast its time, or name a file on the server."""

import inspect
import math
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

import traverse
from tests.server.support import calls, endless, raw_connection, running, wait_until
from traverse import LimitExceeded, P, ServerUnavailable, TransactionError, __
from traverse.protocol import methods
from traverse.protocol.messages import pack_frame
from traverse.protocol.values import Encoder
from traverse.recommend import Hybrid, Popular, RP3beta

COUNT = calls(["V"], ["count"], ["next"])
ENDLESS = {"on": None, "calls": [["with_limits", [], {"loops": math.inf}]]}
ENDLESS["calls"] += calls(["query", "g.addV().V().repeat(both().limit(5)).count()"], ["iterate"])[
    "calls"
]


def test_a_client_can_shorten_the_timeout_but_not_lift_it(local):
    with traverse.connect(local.serve(port=0, timeout=0.1).url) as remote:
        for source in (remote, remote.snapshot(), remote.with_limits(timeout=math.inf)):
            with pytest.raises(LimitExceeded, match=r"0\.1 s.*server's timeout"):
                endless(source).next()
        with pytest.raises(LimitExceeded, match=r"0\.01 s"):
            endless(remote.with_limits(timeout=0.01)).next()


def test_a_client_cannot_lift_the_memory_limit():
    with traverse.open(memory_mb=1) as g, traverse.connect(g.serve(port=0).url) as remote:
        doubling = remote.with_limits(memory_mb=math.inf).inject(1).repeat(__.union(__, __))
        with pytest.raises(LimitExceeded, match="1 MB"):
            doubling.times(20).to_list()


def test_a_disconnect_cancels_its_query_and_others_go_on_meanwhile(local):
    server = local.serve(port=0, timeout=math.inf)
    with traverse.connect(server.url) as remote:
        with raw_connection(server.url) as ask:
            ask.connection.send_binary(pack_frame(ENDLESS))
            wait_until(lambda: running(server) == 1)
            assert remote.V().count().next() == 6
        wait_until(lambda: running(server) == 0)
        remote.add_vertex("after")
        assert remote.V().count().next() == 7


def test_a_write_that_was_waiting_is_dropped_with_its_client(local):
    server = local.serve(port=0)
    with local.transaction():
        with raw_connection(server.url) as ask:
            ask.connection.send_binary(pack_frame(calls(["add_vertex", "late"])))
            wait_until(lambda: running(server) == 1)
        wait_until(lambda: running(server) == 0)
    assert not local.V("late").has_next()


def test_past_the_limit_a_request_is_refused_unless_others_wait_for_it(local):
    server = local.serve(port=0, max_requests=2)
    with traverse.connect(server.url) as remote, ThreadPoolExecutor(3) as threads:
        with remote.transaction():
            waiting = [threads.submit(remote.add_vertex, n) for n in range(2)]
            wait_until(lambda: running(server) == 2)
            with pytest.raises(ServerUnavailable, match="max_requests"):
                threads.submit(remote.V().count().next).result()
            remote.add_vertex("first")
        assert [each.result().id for each in waiting] == [0, 1]


def test_past_the_limit_a_connection_is_refused(local):
    server = local.serve(port=0, max_connections=1)
    with traverse.connect(server.url), pytest.raises(ServerUnavailable, match="max_connections"):
        traverse.connect(server.url)


def test_an_abandoned_transaction_is_rolled_back_and_takes_no_more_writes(local):
    with traverse.connect(local.serve(port=0, transaction_timeout=0.2).url) as remote:
        with pytest.raises(TransactionError, match=r"idle for 0\.2 s"), remote.transaction():
            remote.add_vertex("first")
            local.add_vertex("other")  # waits until the server gives up on the client
            with pytest.raises(TransactionError, match="idle"):
                remote.add_vertex("second")
        assert remote.V("first", "second", "other").id_().to_list() == ["other"]


def test_a_client_that_stops_reading_loses_its_transaction(local):
    local.update_vertex("ann", text="x" * 30_000_000)
    with raw_connection(local.serve(port=0, transaction_timeout=0.3).url) as ask:
        ask({"begin": 1})
        ask(calls(["add_vertex", "never"]))
        ask.connection.send_binary(pack_frame(calls(["V"], ["values", "text"], ["next"])))
        local.add_vertex("other")
    assert local.V("never", "other").id_().to_list() == ["other"]


def test_a_request_that_is_too_large_or_deep_is_refused(local, file):
    url = local.serve(port=0, max_request_mb=0.01, max_upload_mb=0.1).url
    deep = __.out()
    for _ in range(101):
        deep = __.where(deep)
    with traverse.connect(url) as remote, raw_connection(url) as ask:
        with pytest.raises(LimitExceeded, match="max_request_mb"):
            remote.add_vertex(1, text="x" * 11_000)
        assert "max_request_mb" in ask(b"x" * 11_000)["error"][1]
        with pytest.raises(LimitExceeded, match="100 levels"):
            remote.V().where(deep).to_list()
        assert remote.load(file("from,to\n" + "1,2\n" * 20_000)).edges == 20_000
        with pytest.raises(LimitExceeded, match="max_upload_mb"):
            remote.load(file("from,to\n" + "1,2\n" * 30_000))
        assert ask(COUNT) == {"value": 8}


def test_what_a_client_forgets_is_freed(local, monkeypatch):
    monkeypatch.setattr("traverse.server.calls.session.MAX_HANDLES", 3)
    with traverse.connect(local.serve(port=0).url) as remote:
        for _ in range(10):
            next(iter(remote.inject(*range(100))))
            remote.snapshot()
        with pytest.raises(LimitExceeded, match="3 snapshots"):
            [remote.snapshot() for _ in range(4)]


def test_no_method_that_a_server_runs_by_name_takes_a_path():
    for owner, names in (
        (traverse.Graph, methods.SOURCE_CALLS | methods.GRAPH_CALLS),
        (traverse.Traversal, methods.STEPS | methods.TERMINALS),
    ):
        members = [getattr(owner, name) for name in names]
        assert not [m for m in members if callable(m) and "PathLike" in str(inspect.signature(m))]


def test_no_request_reads_or_writes_a_file_of_the_server(local, file, tmp_path):
    private, new = str(file("from,to\n1,2\n")), str(tmp_path / "new.png")
    with raw_connection(local.serve(port=0).url) as ask:
        for request in (
            calls(["load", private]),
            calls(["_load", private]),
            calls(["export", new]),
            calls(["backup", new]),
            calls(["export_chunks", new, "csv", None, False]),
            calls(["export_chunks", "../new.csv", None, None, False]),
            calls(["V"], ["draw", new]),
            calls(["V"], ["__class__"]),
            calls(["V"], ["next"], ["_source"]),
            calls(["close"]),
            {"upload": new, "is_first": True},
            {"upload": "..", "is_first": True},
        ):
            assert ask(request)["error"][0] in ("UnknownStep", "InvalidValue")
        ask({"upload": "data", "is_first": True}, pack_frame({"data": private}))
        assert ask({"load": ["dict"], "is_file": False})["error"][0] == "InvalidValue"
        assert ask(COUNT) == {"value": 6}
    assert [str(each) for each in tmp_path.iterdir()] == [private]


def sample_frames():
    g = traverse.example_graph()
    path = g.V().as_("a").out_e().path().next()
    for chain in (
        __.V(path[0]).has("age", P.gt(1).and_(P.within(2, 34))).where(__.out()).order().by("age"),
        __.inject(path, b"bytes", {1: {2}}, traverse.T.id, 2**2000, g.V().properties().next()),
        __.V("ann").recommend(Hybrid({RP3beta("likes"): 1, Popular("likes"): 2})).top(3).why(),
        __.V().values("name").is_(P.regex("A.*")),
    ):
        encoder = Encoder()
        encoded = encoder.encode_calls([*chain._calls, ("to_list", (), {})])
        yield pack_frame({"on": None, "calls": encoded}, encoder.attached)
    for request in ({"next": "x", "rows": 1}, {"end": 1, "commit": True}, {"release": ["x"]}):
        yield pack_frame(request)


PIECES = [b"null", b"[]", b"{}", b"-1", b"1e999", b'"list"', b'["P"]', b'"', b"[" * 2000, b"\xff"]


def test_a_mutated_frame_ends_only_its_own_request(local, caplog):
    edits = st.tuples(st.integers(0, 400), st.integers(0, 8), st.sampled_from([b"", *PIECES]))
    with raw_connection(local.serve(port=0, timeout=5).url) as ask:
        assert all("error" not in ask(frame) for frame in list(sample_frames())[:4])

        @given(st.sampled_from(list(sample_frames())), st.lists(edits, max_size=3), st.booleans())
        def check(frame, changes, mends_length):
            size = len(frame)
            for at, length, piece in changes:
                frame = frame[: at % size] + piece + frame[at % size + length :]
            if mends_length:
                length = (int.from_bytes(frame[:4]) + len(frame) - size) % 2**32
                frame = length.to_bytes(4) + frame[4:]
            assert ask(frame).keys() & {"value", "parts", "error"}
            assert ask(COUNT) == {"value": 6}

        check()
    assert not caplog.records


def test_stopping_cancels_what_outlasts_the_grace_and_leaves_no_thread(local, monkeypatch):
    monkeypatch.setattr("traverse.server.listener.GRACE_SECONDS", 0.05)
    before, server = set(threading.enumerate()), local.serve(port=0)
    with ExitStack() as stack, suppress(TransactionError):
        remote = stack.enter_context(traverse.connect(server.url))
        slow = stack.enter_context(ThreadPoolExecutor(1)).submit(endless(remote).next)
        wait_until(lambda: running(server) == 1)
        with remote.transaction():
            remote.add_vertex("never")
            server.close()
    assert "stopping" in str(slow.exception()) and not local.V("never").has_next()
    wait_until(lambda: set(threading.enumerate()) <= before)
    local.add_vertex("after")
