"""Slow queries, busy connections, and passwords."""

import base64
import logging
import struct

import pytest
import trustme
from gremlin_python.process.traversal import TextP

import traverse
from tests.server.gremlin_support import (
    ENDLESS,
    HUGE_BULK,
    Socket,
    g,
    running_requests,
    serving,
    wait_until,
)
from traverse.server.gremlin import authentication, connection


def sasl(password):
    return base64.b64encode(f"\0me\0{password}".encode()).decode()


def test_a_timeout_can_be_shortened_but_not_lengthened():
    with serving() as (_, _, socket):
        assert socket.code(ENDLESS, evaluationTimeout=30) == 598
        assert socket.code(HUGE_BULK, evaluationTimeout=30) == 598
    with serving(timeout=0.05) as (_, _, socket):
        assert socket.code(ENDLESS, evaluationTimeout=10**9) == 598
        assert socket.code(ENDLESS, evaluationTimeout=0) == 598


def test_a_write_with_too_many_results_changes_nothing():
    with serving() as (graph, _, socket):
        [answer] = socket.ask(HUGE_BULK.replace("g.V()", "g.addV().V()"))
        assert answer["attributes"]["exceptions"] == ["LimitExceeded"]
        assert graph.V().count().next() == 6


def test_a_write_commits_before_its_results_are_read():
    with serving() as (graph, _, socket):
        socket.send(
            "g.addV().V().limit(1).constant(1..200).unfold().constant(x)",
            bindings={"x": "x" * 10**5},
        )
        wait_until(lambda: graph.V().count().next() == 7)


def test_a_read_streams_and_waits_for_its_client():
    with serving() as (_, server, socket):
        socket.send(HUGE_BULK)
        assert socket.receive()["code"] == 206
        assert running_requests(server) == 1
        with Socket(server.url) as other:
            assert other.results("g.V().count()") == [6]


def test_one_connection_runs_a_few_requests_and_a_disconnect_cancels_them(monkeypatch):
    monkeypatch.setattr(connection, "MAX_WAITING", 3)
    with serving(max_requests=4) as (_, server, socket):
        for count in (1, 2):
            socket.send(ENDLESS)
            wait_until(lambda count=count: running_requests(server) == count)
        ids = [socket.send("1") for _ in range(4)]
        answer = socket.receive()
        assert (answer["id"], answer["code"]) == (ids[-1], 429)
        with Socket(server.url) as other:
            assert other.results("1") == [1]
        socket.raw.shutdown()
        wait_until(lambda: running_requests(server) == 0)


def test_a_busy_server_refuses_at_once():
    with serving(max_requests=1) as (_, server, socket), Socket(server.url) as other:
        socket.send(ENDLESS)
        wait_until(lambda: running_requests(server))
        assert other.code("1") == 429
        socket.raw.shutdown()


def test_hundreds_of_requests_share_a_connection():
    with serving() as (_, _, socket):
        expected = {socket.send(f"g.inject({n})"): [n] for n in range(300)}
        answers = [socket.receive() for _ in expected]
        assert {each["id"]: each["data"] for each in answers} == expected


def test_a_large_request_and_a_write_can_be_refused():
    with serving(max_request_mb=0.01, read_only=True) as (_, _, socket):
        request_id = socket.send("g.V()" + " " * 12_000)
        answer = socket.receive()
        assert (answer["id"], answer["code"]) == (request_id, 499)
        assert "read_only" in socket.ask(g.add_v(), session="s")[0]["message"]


def test_a_regex_is_checked_as_in_text():
    pattern = "(?i)" + "[\0-\U0010ffff]" * 2000
    with (
        traverse.open(memory_mb=50) as graph,
        graph.serve(port=0) as server,
        Socket(server.url) as socket,
    ):
        [answer] = socket.ask(g.V().has("name", TextP.regex(pattern)))
        assert answer["attributes"]["exceptions"] == ["LimitExceeded"]


def test_requests_wait_for_the_password():
    with serving(password="secret") as (graph, _, socket):
        ids = [socket.send("g.addV()") for _ in range(3)]
        answer = socket.receive()
        assert (answer["id"], answer["code"], graph.V().count().next()) == (ids[0], 407, 6)
        socket.send(None, op="authentication", sasl=sasl("secret"))
        answers = [socket.receive() for _ in ids]
        assert {each["id"]: each["code"] for each in answers} == dict.fromkeys(ids, 200)


def test_the_handshake_can_have_the_password():
    header = ["Authorization: Basic " + base64.b64encode(b"me:secret").decode()]
    with serving(password="secret") as (_, server, _), Socket(server.url, header=header) as socket:
        assert socket.results("1") == [1]


def test_wrong_passwords_end_the_connection(monkeypatch, caplog):
    monkeypatch.setattr("traverse.server.access._SECONDS_AFTER_WRONG_PASSWORD", 0)
    caplog.set_level(logging.DEBUG)
    with serving(password="secret") as (graph, _, socket):
        for given in (sasl("guess"), "secret", sasl("")):
            assert socket.code("g.addV()") == 407
            [answer] = socket.ask(None, op="authentication", sasl=given)
            assert answer["code"] == 401
            assert not any(each in str(answer) + caplog.text for each in (given, "guess", "secret"))
        assert socket.raw.recv() == ""
        assert graph.V().count().next() == 6


@pytest.mark.parametrize("format", ["graphbinary", "graphson3"])
def test_a_stranger_gets_little_memory_and_little_time(monkeypatch, format):
    monkeypatch.setattr(authentication, "SECONDS_TO_AUTHENTICATE", 0.4)
    monkeypatch.setattr(authentication, "MAX_HELD_BYTES", 1000)
    with serving(format, password="secret") as (_, _, socket):
        assert (socket.code("1"), socket.code("1" + " " * 1000)) == (407, 401)
        assert "no password came" in socket.receive()["message"]
        assert socket.raw.recv() == ""


def test_a_stranger_cannot_fill_memory_with_an_unfinished_frame(monkeypatch):
    monkeypatch.setattr(authentication, "MAX_RECEIVED_BYTES", 1000)
    with serving(password="secret") as (_, server, socket):
        assert socket.code("1") == 407
        socket.raw.sock.sendall(struct.pack(">BBQI", 0x82, 0xFF, 10**7, 0) + bytes(2000))
        wait_until(lambda: not server._listener._service.peers)


def test_waiting_to_write_ends_with_the_timeout_or_the_client():
    with serving() as (graph, server, socket):
        socket.results("g.addV()", session="s")
        with Socket(server.url) as other:
            assert other.code("g.addV()", evaluationTimeout=20) == 598
            other.send("g.addV()")
            wait_until(lambda: running_requests(server) == 1)
        wait_until(lambda: running_requests(server) == 0)
        socket.results("g.tx().commit()", session="s")
        assert graph.V().count().next() == 7


def test_a_password_works_over_tls(tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(trusted := tmp_path / "authority.pem")
    both = authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem
    both.write_to_path(certificate := tmp_path / "server.pem")
    with (
        traverse.open() as graph,
        graph.serve(port=0, password="secret", certificate=certificate) as server,
        Socket(server.url, sslopt={"ca_certs": str(trusted)}) as socket,
    ):
        assert socket.code("7") == 407
        assert socket.results(None, op="authentication", sasl=sasl("secret")) == [7]
        assert socket.results("8" + " " * 3_000_000) == [8]
