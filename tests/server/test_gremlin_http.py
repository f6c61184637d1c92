"""Scripts by HTTP POST."""

import base64
import json
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from tests.server.gremlin_support import (
    ENDLESS,
    FORMATS,
    HUGE_BULK,
    build_frame,
    g,
    running_requests,
    serving,
    wait_until,
)

PLAIN = "application/json;types=false"


def connect(server):
    return closing(HTTPConnection(urlsplit(server.url).netloc, timeout=10))


def post(server, body, method="POST", path="/gremlin", **headers):
    with connect(server) as http:
        http.request(method, path, json.dumps(body) if isinstance(body, dict) else body, headers)
        response = http.getresponse()
        content = response.read()
    is_json = "json" in response.headers["Content-Type"]
    return response.status, json.loads(content) if is_json else content


@pytest.fixture(scope="module")
def server():
    with serving(max_request_mb=0.1) as (_, server, _):
        yield server


@pytest.mark.parametrize(
    ("accept", "data"),
    [
        ("*/*", {"@type": "g:List", "@value": [{"@type": "g:Int64", "@value": 3}]}),
        ("application/vnd.gremlin-v2.0+json", [{"@type": "g:Int64", "@value": 3}]),
        ("application/json;q=0.5, application/vnd.gremlin-v1.0+json; types=false", [3]),
    ],
)
def test_accept_chooses_the_format(server, accept, data):
    status, answer = post(server, {"gremlin": "g.inject(x)", "bindings": {"x": 3}}, Accept=accept)
    assert (status, answer["result"]["data"]) == (200, data)


def test_a_driver_can_post_a_frame(server):
    request_id, frame = build_frame(g.V().count())
    _, content = post(server, frame, Accept="application/vnd.graphbinary-v1.0")
    answer = FORMATS["graphbinary"].deserialize_message(content)
    assert (answer["requestId"], answer["result"]["data"][0].object) == (request_id, 6)


@pytest.mark.parametrize("count", [0, 1, 30_000])
def test_results_of_any_size_make_one_document(server, count):
    script = f"g.inject(1..30000).unfold().limit({count}).constant('{'x' * 60}')"
    assert (
        post(server, {"gremlin": script}, Accept=PLAIN)[1]["result"]["data"] == ["x" * 60] * count
    )


def test_an_answer_has_a_limit(server, monkeypatch):
    monkeypatch.setattr("traverse.server.gremlin.post.MAX_RESPONSE_BYTES", 10**6)
    assert "use a WebSocket" in post(server, {"gremlin": HUGE_BULK})[1]["message"]


@pytest.mark.parametrize(
    ("body", "options", "status"),
    [
        *((body, {}, 400) for body in ("", "{", "[]", {}, {"gremlin": "g.V("})),
        ({"gremlin": "g.V()"}, {"Accept": "text/html"}, 406),
        ({"gremlin": " " * 200_000}, {}, 413),
        ({"gremlin": ENDLESS, "evaluationTimeout": 20}, {}, 504),
        (None, {"method": "GET", "path": "/gremlin?gremlin=g.V().drop()"}, 405),
    ],
)
def test_errors_have_a_status_and_a_message(server, body, options, status):
    found, answer = post(server, body, **options)
    assert (found, bool(answer["message"])) == (status, True)


def test_a_password_is_needed():
    basic = "Basic " + base64.b64encode(b"me:secret").decode()
    with serving(password="secret") as (graph, server, _):
        assert post(server, {"gremlin": "g.addV()"})[0] == 401
        assert post(server, {"gremlin": "g.addV()"}, Authorization=basic)[0] == 200
        assert graph.V().count().next() == 7


def test_a_disconnect_cancels_the_query():
    with serving() as (_, server, _):
        with connect(server) as http:
            http.request("POST", "/gremlin", json.dumps({"gremlin": ENDLESS}))
            wait_until(lambda: server._listener._service.threads)
        wait_until(lambda: not server._listener._service.threads)
        assert running_requests(server) == 0


def test_several_statements_are_one_transaction():
    with serving() as (graph, server, _):
        assert post(server, {"gremlin": "g.addV(); g.V().fail()"})[0] == 400
        _, answer = post(server, {"gremlin": "g.addV(); g.addV(); g.V().count()"}, Accept=PLAIN)
        assert answer["result"]["data"] == [graph.V().count().next()] == [8]


@pytest.mark.parametrize("format", ["graphbinary-v4.0", "gremlin-v4.0+json;types=true"])
def test_a_driver_of_version_4_is_told_which_to_use(server, format):
    status, answer = post(server, b"\x84", Accept=f"application/vnd.{format}")
    assert (status, "use a driver of version 3.8" in answer["message"]) == (406, True)


def test_only_an_allowed_origin_gets_cors_headers():
    def ask(method, origin, script=None, **headers):
        with connect(server) as http:
            body = script and json.dumps({"gremlin": script})
            http.request(method, "/gremlin", body, {"Origin": origin, **headers})
            response = http.getresponse()
        return response.status, response.headers

    site, asked = "https://app.example", {"Access-Control-Request-Headers": "authorization"}
    password = {"Authorization": "Basic " + base64.b64encode(b"me:secret").decode()}
    with serving(password="secret", allow_origins=[site]) as (_, server, _):
        answers = [
            ask("OPTIONS", site, **asked),
            ask("POST", site, "g.V()", **password),
            ask("POST", site, "g.inject(1..30000).unfold()", **password),
            ask("POST", site, "g.V(", **password),
            ask("POST", site, "g.V()"),
        ]
        assert [status for status, _ in answers] == [204, 200, 200, 400, 401]
        assert {headers["Access-Control-Allow-Origin"] for _, headers in answers} == {site}
        assert "POST" in answers[0][1]["Access-Control-Allow-Methods"]
        assert answers[0][1]["Access-Control-Allow-Headers"] == "authorization"
        for method in ("OPTIONS", "POST"):
            status, headers = ask(method, "https://other.example", "g.V()", **password)
            assert (status, headers["Access-Control-Allow-Origin"]) == (403, None)
