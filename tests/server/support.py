"""Servers in other processes, and raw connections to them."""

import http.client
import json
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from urllib.parse import urlsplit

import websocket

from tests.support import ROOT
from traverse import __
from traverse.protocol.messages import SUBPROTOCOL, pack_frame, unpack_frame

COMMAND = [sys.executable, "-m", "traverse"]


@contextmanager
def serving(db, *options):
    """Run `traverse serve`, and yield the process. Its `url` is the line that it printed."""
    command = [*COMMAND, "serve", str(db), "--port", "0", *map(str, options)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=ROOT) as process:
        try:
            process.url = process.stdout.readline().strip()
            assert process.url.startswith("ws")
            yield process
        finally:
            process.kill()


def endless(g):
    return g.with_limits(loops=float("inf")).V().repeat(__.both().limit(5)).count()


def wait_until(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.005)


def fetch(url, path="/status", method="GET", **headers):
    """Return the status and the JSON of an HTTP request."""
    with closing(http.client.HTTPConnection(urlsplit(url).netloc, timeout=20)) as connection:
        connection.request(method, path, headers=headers)
        response = connection.getresponse()
        return response.status, json.loads(response.read())


def running(server):
    return fetch(server.url)[1]["running_requests"]


@contextmanager
def raw_connection(url):
    """Yield a function that sends one frame or request, and returns the reply's message."""
    options = {"subprotocols": [SUBPROTOCOL], "timeout": 20, "http_no_proxy": ["*"]}
    connection = websocket.create_connection(url, **options)

    def ask(request, attached=b""):
        connection.send_binary(request if type(request) is bytes else pack_frame(request, attached))
        return unpack_frame(connection.recv())[0]

    try:
        connection.recv()
        ask.connection = connection
        yield ask
    finally:
        connection.shutdown()


def calls(*chain):
    return {"on": None, "calls": [[name, list(given), {}] for name, *given in chain]}
