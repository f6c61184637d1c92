"""A small client that shows each message of Gremlin Server's protocol."""

import time
from contextlib import contextmanager
from uuid import uuid4

import websocket
from gremlin_python.driver import serializer
from gremlin_python.driver.request import RequestMessage
from gremlin_python.process.anonymous_traversal import traversal
from gremlin_python.process.traversal import Bytecode

import traverse

FORMATS = {
    "graphbinary": serializer.GraphBinarySerializersV1(),
    "graphson3": serializer.GraphSONSerializersV3d0(),
    "graphson2": serializer.GraphSONSerializersV2d0(),
}
ENDLESS = "g.V().repeat(both().sideEffect(coin(0.5))).times(60).count()"
HUGE_BULK = "g.V().repeat(both()).times(70).id()"
g = traversal().with_(None)


def build_frame(gremlin, format="graphbinary", op=None, **args):
    """Return a new request id, and a frame for a script or a traversal."""
    gremlin = getattr(gremlin, "bytecode", gremlin)
    op = op or ("bytecode" if isinstance(gremlin, Bytecode) else "eval")
    processor = "session" if "session" in args else "traversal" if op == "bytecode" else ""
    message = RequestMessage(processor, op, {"gremlin": gremlin, **args})
    return (request_id := str(uuid4())), FORMATS[format].serialize_message(request_id, message)


class Socket:
    def __init__(self, url, format="graphbinary", **options):
        self.format = format
        self.raw = websocket.create_connection(url, timeout=10, **options)

    def send(self, gremlin, **args):
        request_id, frame = build_frame(gremlin, self.format, **args)
        self.raw.send_binary(frame)
        return request_id

    def receive(self, format=None):
        message = FORMATS[format or self.format].deserialize_message(self.raw.recv())
        return {"id": message["requestId"], "data": message["result"]["data"], **message["status"]}

    def ask(self, gremlin, **args):
        """Return all the answers to a request."""
        self.send(gremlin, **args)
        answers = [self.receive()]
        while answers[-1]["code"] == 206:
            answers.append(self.receive())
        return answers

    def code(self, gremlin, **args):
        return self.ask(gremlin, **args)[-1]["code"]

    def results(self, gremlin, **args):
        answers = self.ask(gremlin, **args)
        assert answers[-1]["code"] in (200, 204), answers[-1]
        return [each for answer in answers for each in answer["data"] or ()]

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.raw.shutdown()


@contextmanager
def serving(format="graphbinary", **options):
    """Yield the example graph, its server, and a socket to that."""
    with (
        traverse.example_graph() as graph,
        graph.serve(port=0, **options) as server,
        Socket(server.url, format) as socket,
    ):
        yield graph, server, socket


def running_requests(server):
    return server._listener._service.running_requests


def wait_until(condition):
    deadline = time.monotonic() + 5
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)
