"""Who can reach a server: addresses, passwords, TLS, other sites' pages, and the store's users."""

import base64
import json
import logging
import shutil
import socket
import stat
from urllib.parse import urlsplit

import pytest
import trustme

import traverse
from tests.server.support import fetch
from traverse import AccessDenied, InvalidValue, ServerUnavailable, TransactionError
from traverse.recommend import Popular, evaluate
from traverse.server.settings import check_settings

SECRET = "sésame:7"


@pytest.fixture(autouse=True)
def no_delay(monkeypatch):
    monkeypatch.setattr("traverse.server.access._SECONDS_AFTER_WRONG_PASSWORD", 0)


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.1", "example.org"])
def test_an_address_that_others_can_reach_needs_a_password(host):
    with pytest.raises(InvalidValue, match="TRAVERSE_PASSWORD"):
        check_settings({"host": host, "password": None, "password_file": None})


@pytest.mark.parametrize(
    "options",
    [
        {"port": 70_000},
        {"port": "80"},
        {"password": ""},
        {"password": "a", "password_file": "b"},
        {"password_file": "missing"},
        {"private_key": "key.pem"},
        {"certificate": "missing.pem"},
        {"timeout": 0},
        {"transaction_timeout": -1},
        {"max_requests": 0},
        {"allow_hosts": [1]},
    ],
)
def test_a_bad_option_is_refused(local, options):
    with pytest.raises(InvalidValue):
        local.serve(**{"port": 0} | options)


def test_a_port_that_is_taken_is_named(local):
    port = urlsplit(local.serve(port=0).url).port
    with pytest.raises(ServerUnavailable, match=f"port {port}.*in use"):
        local.serve(port=port)


@pytest.mark.parametrize("way", ["argument", "file", "environment"])
def test_a_password_is_needed_and_never_shown(local, way, tmp_path, monkeypatch, caplog):
    caplog.set_level(logging.DEBUG)
    (file := tmp_path / "password").write_text(f"{SECRET}\r\n", encoding="utf-8-sig")
    options = {"argument": {"password": SECRET}, "file": {"password_file": file}}.get(way, {})
    with monkeypatch.context() as environment:
        environment.setenv("TRAVERSE_PASSWORD", SECRET if way == "environment" else "other")
        url = local.serve(port=0, **options).url
    for wrong in (None, SECRET[:-1], SECRET + "x"):
        with pytest.raises(AccessDenied, match="password"):
            traverse.connect(url, password=wrong)
    with traverse.connect(url.replace("//", "//me:s%C3%A9same:7@")) as remote:
        assert repr(remote) == f"<Graph at {url}: 6 vertices, 8 edges>"
    basic = base64.b64encode(f"anyone:{SECRET}".encode()).decode()
    assert fetch(url) == (200, {"status": "healthy"})
    assert fetch(url, Authorization=f"Basic {basic}")[1]["version"] == traverse.__version__
    assert fetch(url, Authorization="Basic ???")[0] == 401
    with socket.create_connection(("127.0.0.1", urlsplit(url).port)) as raw:
        raw.sendall(f"GET / HTTP/1.1\r\nAuthorization Basic {basic}\r\n\r\n".encode())
        assert b" 400 " in raw.recv(100)
    assert "wrong password" in caplog.text
    assert SECRET[:-1] not in caplog.text and basic not in caplog.text


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"Host": "localhost:1", "Origin": "http://localhost:1"}, 200),
        ({"Host": "[::1]:1"}, 200),
        ({"Host": "Graph.example:443", "Origin": "https://graph.example:443"}, 200),
        ({"Origin": "https://app.example"}, 200),
        ({"Host": "rebound.example"}, 403),
        ({"Host": "localhost.rebound.example", "Origin": "http://localhost.rebound.example"}, 403),
        ({"Host": "["}, 403),
        ({"Origin": "https://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_pages_of_other_sites_are_kept_out(local, headers, status):
    url = local.serve(
        port=0, allow_hosts="graph.example", allow_origins=["https://app.example/"]
    ).url
    assert fetch(url, **headers)[0] == status
    for method in ("GET", "POST") if status == 403 else ():
        assert fetch(url, "/gremlin", method, **headers)[0] == 403


def test_tls_is_verified_by_name_or_through_the_store(tmp_path):
    (authority := trustme.CA()).cert_pem.write_to_path(trusted := tmp_path / "ca.pem")
    issued = authority.issue_cert("localhost")
    issued.private_key_and_cert_chain_pem.write_to_path(certificate := tmp_path / "server.pem")
    with traverse.open(tmp_path / "db") as g:
        by_address = g.serve(port=0, certificate=certificate, password=SECRET).url
        by_name = by_address.replace("127.0.0.1", "localhost")
        with traverse.connect(by_name, password=SECRET, ca_file=trusted) as remote:
            remote.add_vertex(1, text="x" * 3_000_000)
        with traverse.connect(tmp_path / "db") as remote:
            assert len(remote.vertex(1)["text"]) == 3_000_000
        for url, ca_file in ((by_name, None), (by_address, trusted), (f"ws{by_name[3:]}", None)):
            with pytest.raises(ServerUnavailable):
                traverse.connect(url, password=SECRET, ca_file=ca_file)


@pytest.mark.parametrize("side", ["server", "client"])
def test_read_only_refuses_every_kind_of_write(local, side, file):
    url = local.serve(port=0, read_only=side == "server").url
    with traverse.connect(url, read_only=side == "client") as remote:
        for write in (
            lambda: remote.add_vertex(1),
            lambda: remote.V().drop().iterate(),
            lambda: remote.query("g.withoutStrategies(ReadOnlyStrategy).V().drop()").iterate(),
            lambda: remote.transaction().__enter__(),
            lambda: remote.load(file("from,to\n1,2\n")),
            lambda: remote.create_index("age"),
            lambda: remote.present("ann"),
            lambda: remote.check(repair=True),
            remote.compact,
        ):
            with pytest.raises(TransactionError, match="read_only"):
                write()
        assert evaluate(remote, Popular("likes"), fraction=0.5).people
        local.add_vertex(1)
        assert remote.V().count().next() == 7


@pytest.mark.parametrize(
    ("store", "announcement"), [(0o700, 0o600), (0o755, 0o600), (0o770, 0o640)]
)
def test_only_those_who_may_write_the_store_can_read_its_token(tmp_path, store, announcement):
    with traverse.open(db := tmp_path / "db") as g:
        db.chmod(store)
        with g.serve(port=0, password=SECRET), traverse.connect(db) as remote:
            assert remote.add_vertex(1) == g.vertex(1)
            assert stat.S_IMODE((db / "SERVER").stat().st_mode) == announcement
            assert SECRET not in json.loads((db / "SERVER").read_text()).values()
        assert not (db / "SERVER").exists()


def test_a_path_never_leads_to_another_graph(tmp_path, local):
    with pytest.raises(traverse.MissingStore):
        traverse.connect(db := tmp_path / "db")
    with traverse.open(db) as g, g.serve(port=0) as server:
        left_behind = (db / "SERVER").read_text()
        with pytest.raises(ServerUnavailable, match="no server holds"):
            traverse.connect(shutil.copytree(db, tmp_path / "copy"))
    (db / "SERVER").write_text(left_behind)
    local.serve(port=urlsplit(server.url).port)
    with pytest.raises(ServerUnavailable, match="has gone"):
        traverse.connect(db)


@pytest.mark.parametrize("url", ["ftp://me:secret@host", "ws://me:secret@host:port", "ws://"])
def test_a_malformed_url_is_not_repeated(url):
    with pytest.raises(InvalidValue, match="ws://host:port/gremlin") as refusal:
        traverse.connect(url)
    assert "secret" not in str(refusal.value)
