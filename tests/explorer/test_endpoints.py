"""The explorer's files and JSON endpoints, without a browser."""

import base64
import http.client
import json
import re
import subprocess
from contextlib import closing, contextmanager
from importlib.resources import files
from urllib.parse import urlsplit

import pytest

from tests.explorer.support import ENDLESS, HUB_EDGES, LARGE_ID, MARKUP, post, query, request
from tests.server.support import COMMAND, running, wait_until
from tests.support import ROOT
from traverse.server.explorer.cells import MAX_ITEMS, MAX_TEXT, to_key
from traverse.server.explorer.neighbours import MAX_EDGES, MAX_NEIGHBOURS
from traverse.server.explorer.pulses import MAX_PULSES
from traverse.server.explorer.tables import MAX_ROWS

ACTIONS = ["overview", "query", "vertex", "edge", "neighbours", "edges"]
STATIC = files("traverse.server.explorer") / "static"


@pytest.fixture
def server(films):
    return films.serve(port=0)


def column(answer, title):
    at = answer["columns"].index(title)
    return [row[at] and row[at].get("text", row[at].get("key")) for row in answer["rows"]]


@contextmanager
def endless_query(server):
    with closing(http.client.HTTPConnection(urlsplit(server.url).netloc)) as connection:
        body = json.dumps({"text": ENDLESS, "request_id": "a"})
        connection.request("POST", "/explorer/api/query", body)
        wait_until(lambda: running(server) == 1)
        yield


def test_every_file_is_served_with_a_strict_policy(server):
    for path in ["/", *(f"/explorer/{each.name}" for each in STATIC.iterdir())]:
        status, headers, _ = request(server, "GET", path)
        policy = headers["Content-Security-Policy"]
        assert status == 200 and headers["X-Frame-Options"] == "DENY"
        assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy
        assert "unsafe" not in policy


@pytest.mark.parametrize("name", ["missing.js", "endpoint.py", "..%2Fendpoint.py"])
def test_no_other_file_is_served(server, name):
    assert request(server, "GET", f"/explorer/{name}")[0] == 404


def test_the_page_names_no_other_site():
    for file in STATIC.iterdir():
        assert set(re.findall(r"https?://[\w.]+", file.read_text("utf-8"))) <= {"http://www.w3.org"}


def test_the_command_prints_the_address_of_the_page(tmp_path):
    command = [*COMMAND, "serve", tmp_path / "db", "--port", "0"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, cwd=ROOT, **pipes) as process:
        try:
            address = urlsplit(process.stdout.readline()).netloc
            line = next(line for line in process.stderr if "browser" in line)
        finally:
            process.kill()
    assert line.endswith(f" http://{address}/\n")


def test_every_action_needs_the_password(films):
    server = films.serve(port=0, password="sesame")
    for action in ACTIONS:
        assert post(server, action) == (401, {"message": "this server needs a password"})
    for password, status in [(b":barley", 401), (b":sesame", 200)]:
        headers = {"Authorization": f"Basic {base64.b64encode(password).decode()}"}
        assert post(server, "overview", headers)[0] == status


@pytest.mark.parametrize("headers", [{"Origin": "http://other.test"}, {"Host": "other.test"}])
def test_other_sites_are_refused(server, headers):
    assert post(server, "overview", headers)[0] == 403
    assert request(server, "GET", "/", headers=headers)[0] == 403


def test_a_large_request_is_refused(films):
    server = films.serve(port=0, max_request_mb=0.001)
    assert "max_request_mb" in query(server, "g.V()" + " " * 2000, 413)["message"]


def test_the_servers_timeout_holds(films):
    server = films.serve(port=0, timeout=0.1)
    for start in ("g.", "g.with('evaluationTimeout', 60000)."):
        assert "server's timeout" in query(server, start + ENDLESS[2:], 400)["message"]


def test_a_query_counts_as_running_and_ends_with_its_connection(films):
    server = films.serve(port=0, max_requests=1)
    with endless_query(server):
        assert post(server, "overview")[0] == 503
    wait_until(lambda: not server._listener._service.threads and not running(server))


def test_a_read_only_server_refuses_writes(films):
    server = films.serve(port=0, read_only=True)
    assert post(server, "overview")[1]["is_read_only"]
    query(server, "g.V().drop()", 400)
    assert films.V().count().next() == 6


@pytest.mark.parametrize(
    ("action", "body"),
    [
        ("query", b"\xff"),
        ("query", b"[]"),
        ("query", b"[" * 100_000),
        ("query", b'{"text": 1, "request_id": "a"}'),
        ("overview", b'{"graph": 1}'),
        ("vertex", b"{}"),
        ("vertex", b'{"key": "[1]"}'),
        ("vertex", b'{"key": "99"}'),
        ("edge", b'{"key": 0}'),
        ("edges", b'{"keys": "ann"}'),
        ("edges", b'{"keys": ["1"], "labels": 3}'),
        ("neighbours", b'{"key": "1", "direction": "up", "label": "a", "start": 0, "count": 1}'),
        ("neighbours", b'{"key": "1", "direction": "in", "label": "a", "start": -1, "count": 1}'),
    ],
    ids=lambda value: value[:30],
)
def test_a_malformed_request_is_the_clients_error(server, action, body):
    assert request(server, "POST", f"/explorer/api/{action}", body)[0] == 400


def test_an_error_has_its_position(server):
    error = query(server, "\n g.V()\n  .otu()", 400)
    assert (error["line"], error["column"]) == (3, 4)
    assert error["message"] == "there is no step 'otu'; did you mean 'out'?"


def test_an_empty_result_says_why(server):
    assert "'person'" in query(server, "g.V().hasLabel('persn')")["hint"]


def test_a_write_runs_once_and_to_its_end(films, server):
    answer = query(server, "g.inject(1..1500).unfold().addV('new')")
    assert answer["is_write"] and answer["has_more_rows"] and len(answer["rows"]) == MAX_ROWS
    assert not query(server, "g.addV('new').discard()")["rows"]
    assert films.V().has_label("new").count().next() == 1501


def test_a_write_that_the_browser_resends_does_not_run_again(films, server):
    statuses = [post(server, "query", text="g.addV('new')", request_id="a")[0] for _ in range(2)]
    assert statuses == [200, 400] and films.V().has_label("new").count().next() == 1


def test_a_write_shows_what_it_has_written_or_dropped(server):
    assert column(query(server, "g.V('ann').property('age', 35)"), "age") == ["35"]
    assert column(query(server, "g.V('ann').sideEffect(drop())"), "id") == ['"ann"']


def test_ids_and_numbers_travel_as_text(odd):
    server = odd.serve(port=0)
    answer = query(server, f"g.V({LARGE_ID}, 1, '1.0')")
    assert column(answer, "id") == [str(LARGE_ID), "1", '"1.0"']
    assert (column(answer, "size")[0], column(answer, "ratio")[0]) == (str(LARGE_ID), "NaN")
    names = [post(server, "vertex", key=key)[1]["vertices"][0]["name"] for key in ("1", '"1.0"')]
    assert names == ["number", "text"]


@pytest.mark.parametrize("id", [MARKUP, "a\n\t\0\u2028$'é😀", -5, 10**30])
def test_a_key_is_a_literal_in_a_query(films, id):
    films.upsert_vertex(id)
    assert films.query(f"g.V({to_key(id)})").next().id == id


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("g.V().count()", ["value"]),
        ("g.V().groupCount().by(label)", ["key", "value"]),
        ("g.V('ann', 'bob').elementMap('name')", ["id", "label", "name"]),
        ("g.V('ann').outE('likes')", ["from", "edge", "to", "id", "weight"]),
        ("g.V('ann').out().path()", ["path"]),
        ("g.V('ann').properties()", ["value"]),
        ("g.V('ann').out().tree()", ["key", "value"]),
        ("g.V('ann').spread(ActivationVector()).partials()", ["value", "score"]),
        ("g.V('bob').spread(PageRank()).id().scored()", ["value", "score"]),
        (
            "g.V().pageRank().with(PageRank.propertyName, 'rank').hasId('moss')",
            ["vertex", "label", "id", "title", "year", "rank"],
        ),
        ("g.V('ann').recommend(RP3beta('likes')).why()", ["item", "score", "because"]),
        ("g.V().out().profile()", ["value"]),
        ("g.inject(null, [:], {1}, 1.5m, datetime(), UUID(), -Infinity)", ["value"]),
    ],
)
def test_each_kind_of_result_has_its_columns(server, text, columns):
    assert sorted(query(server, text)["columns"]) == sorted(columns)


def test_large_values_are_cut_and_say_so(server):
    [[items]] = query(server, "g.inject(1..500)")["rows"]
    assert (len(items["items"]), items["more"]) == (MAX_ITEMS, 500 - MAX_ITEMS)
    [[text]] = query(server, f"g.inject('{'a' * (MAX_TEXT + 7)}')")["rows"]
    assert (len(text["text"]), text["more"]) == (MAX_TEXT, 7)
    wide = query(server, "g.inject(1..1000).unfold().constant([1..100, 1..100])")
    assert wide["has_more_rows"] and len(wide["rows"]) < MAX_ROWS


def test_a_huge_bulk_is_not_expanded(server):
    answer = query(server, "g.V().repeat(both()).times(30)")
    assert answer["has_more_rows"] and len(answer["rows"]) == MAX_ROWS


def test_answers_about_a_hub_are_bounded(star):
    with star.serve(port=0) as server:
        degrees = post(server, "vertex", key="0")[1]["degrees"]
        assert degrees == [{"direction": "out", "label": "spoke", "count": HUB_EDGES}]
        group = {"key": "0", "direction": "out", "label": "spoke", "count": 10**9}
        pages = [post(server, "neighbours", start=at, **group)[1] for at in (0, MAX_NEIGHBOURS)]
        assert len({edge["head"] for page in pages for edge in page["edges"]}) == 2 * MAX_NEIGHBOURS
        assert len(post(server, "edges", keys=["0", "7", "8"])[1]["edges"]) == 2
        assert query(server, "g.V(0).out()")["has_more_rows"]
        spread = query(server, "g.V(0).spread(Retention(pulses=1)).pulses()")
        assert [each["active"] for each in spread["pulses"]] == [1, HUB_EDGES + 1]
        assert spread["has_more_rows"] and len(spread["vertices"]) < 50


def test_pulses_have_the_models_own_numbers(films, server):
    text = "g.V('ann').spread(Retention(pulses=2)).pulses()"
    shown = {
        (at, json.loads(key)): score
        for at, pulse in enumerate(query(server, text)["pulses"])
        for key, score in pulse["scores"]
    }
    assert shown == {(row["pulse"], row["id"]): row["activation"] for row in films.query(text)}
    many = query(server, text.replace("=2", "=99"))
    assert many["has_more_columns"] and len(many["pulses"]) == MAX_PULSES + 1
    assert not query(server, text.replace("ann", "nobody"))["rows"]


def test_a_cut_in_the_edges_leaves_no_vertex_looking_unconnected(films, server):
    with films.transaction():
        for _ in range(MAX_EDGES):
            films.add_edge("ann", "calls", "bob")
    keys = [to_key(each) for each in films.V().id_().to_list()]
    _, answer = post(server, "edges", keys=keys)
    assert answer["has_more"] and len(answer["edges"]) == MAX_EDGES
    assert {edge[end] for edge in answer["edges"] for end in ("tail", "head")} == set(keys)
