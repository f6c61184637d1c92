"""Odd data, and plain requests to the explorer."""

import http.client
import json
import uuid
from contextlib import closing
from urllib.parse import urlsplit

ENDLESS = "g.V().repeat(both().sample(5)).times(1000000000).count()"
HUB_EDGES = 100_000
LARGE_ID = 2**53 + 1
MARKUP = """<img src=x onerror="document.title='run'"><b>\\&amp;</b>"""


def request(server, method, path, body=None, headers=None):
    """Return the status, the headers and the body of an answer."""
    with closing(http.client.HTTPConnection(urlsplit(server.url).netloc, timeout=20)) as connection:
        connection.request(method, path, body, headers or {})
        response = connection.getresponse()
        return response.status, response.headers, response.read()


def post(server, action, headers=None, **given):
    status, _, body = request(server, "POST", f"/explorer/api/{action}", json.dumps(given), headers)
    return status, json.loads(body, parse_constant=_refuse_constant)


def query(server, text, status=200):
    answer = post(server, "query", text=text, request_id=uuid.uuid4().hex)
    assert answer[0] == status, answer
    return answer[1]


def _refuse_constant(name):
    raise AssertionError(f"a browser cannot parse {name}")
