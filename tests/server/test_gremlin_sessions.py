"""Sessions, and the transactions in them."""

import threading
import time

import pytest
from gremlin_python.driver.driver_remote_connection import DriverRemoteConnection
from gremlin_python.process.anonymous_traversal import traversal
from gremlin_python.process.traversal import Bytecode

from tests.server.gremlin_support import HUGE_BULK, Socket, g, serving, wait_until
from traverse.server.gremlin.connection import MAX_SESSIONS

COMMIT, ROLLBACK = Bytecode.GraphOp.commit(), Bytecode.GraphOp.rollback()


def added(graph):
    return graph.V().has_label("a", "b", "c").label().order().to_list()


def test_the_python_driver_commits_and_rolls_back():
    with serving() as (graph, server, _):
        remote = DriverRemoteConnection(server.url, pool_size=1)
        for label, ending in (("a", "commit"), ("b", "rollback")):
            tx = traversal().with_(remote).tx()
            tx.begin().add_v(label).iterate()
            assert label not in added(graph)
            getattr(tx, ending)()
        remote.close()
        assert added(graph) == ["a"]


def test_the_python_driver_learns_that_a_commit_failed():
    with serving(transaction_timeout=0.05) as (graph, server, _):
        remote = DriverRemoteConnection(server.url, pool_size=1)
        tx = traversal().with_(remote).tx()
        tx.begin().add_v("a").iterate()
        graph.add_vertex("b", "b")  # waits for the rollback
        with pytest.raises(RuntimeError, match="closed"):
            tx.commit()
        tx._session_based_connection._client._session_enabled = False  # or close() would send again
        remote.close()
        assert added(graph) == ["b"]


def test_requests_run_in_order_in_one_transaction_after_another():
    with serving() as (graph, _, socket):
        big = "g.addV('a') // " + "x" * 100_000
        script = [big, COMMIT, g.add_v("b"), "g.tx().rollback()", "g.addV('c'); g.tx().commit()"]
        ids = [socket.send(each, session="s") for each in script]
        assert [socket.receive()["id"] for _ in script] == ids
        assert added(graph) == ["a", "c"]
        assert socket.code("g.addV('b')", session="s", manageTransaction=True) == 200
        assert added(graph) == ["a", "b", "c"]
        assert socket.code(COMMIT) == 499


def test_a_session_belongs_to_its_connection_and_ends_with_it():
    with serving() as (graph, server, socket):
        with Socket(server.url) as other:
            other.results("g.addV('a')", session="s")
            assert socket.results("g.V().hasLabel('a')", session="s") == []
            assert socket.code(COMMIT, session="s") == 204
        socket.results("g.addV('b')", session="s")
        assert socket.code(None, op="close", session="s") == 204
        socket.results("g.addV('c')")
        assert added(graph) == ["c"]


def test_an_idle_transaction_is_rolled_back_and_its_rest_refused():
    with serving(transaction_timeout=0.1) as (graph, _, socket):
        socket.results("g.addV('a')", session="s")
        socket.results("g.addV('b')")
        for rest in ("g.addV('c')", COMMIT, "g.addV('c')", COMMIT):
            assert "idle" in socket.ask(rest, session="s")[0]["message"]
        assert socket.code(ROLLBACK, session="s") == 204
        socket.results("g.V()", session="s")
        time.sleep(0.3)
        assert socket.code("g.V()", session="s") == 200
        assert socket.code("g.addV('c')", session="s") == 597
        assert added(graph) == ["b"]


def test_a_client_that_stops_reading_loses_the_write_lock():
    with serving(transaction_timeout=0.2) as (graph, _, socket):
        socket.results("g.addV('a')", session="s")
        socket.send(HUGE_BULK, session="s", batchSize=10**6)
        graph.add_vertex("b", "b")
        assert added(graph) == ["b"]


def test_stopping_rolls_back_and_leaves_no_thread():
    before = set(threading.enumerate())
    with serving() as (graph, server, socket):
        socket.results("g.V()")
        socket.results("g.addV('a')", session="s")
        server.close()
        wait_until(lambda: set(threading.enumerate()) <= before)
        graph.add_vertex("b", "b")
        assert added(graph) == ["b"]


@pytest.mark.parametrize(("connections", "most"), [(100, MAX_SESSIONS), (3, 3)])
def test_sessions_are_limited(connections, most):
    with serving(max_connections=connections) as (_, _, socket):
        assert [socket.code("1", session=str(n)) for n in range(most + 1)] == [200] * most + [429]
        socket.code(None, op="close", session="0")
        wait_until(lambda: socket.code("1", session="new") == 200)
