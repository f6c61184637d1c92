"""Connection functions that play TinkerPop's scenarios over a real socket, one for each format."""

import atexit
import logging
from contextlib import ExitStack
from functools import partial

from gremlin_python.driver import serializer
from gremlin_python.driver.driver_remote_connection import DriverRemoteConnection

import traverse

# The driver logs every error, and many scenarios expect one.
logging.getLogger("gremlinpython").setLevel(logging.CRITICAL)
_samples, _scratch = ExitStack(), ExitStack()
atexit.register(_samples.close)
atexit.register(_scratch.close)


def _connect(make_serializer, graph_file):
    """Serve a sample graph until the process ends, or an empty one until the next is needed."""
    stack = _samples if graph_file else _scratch
    if not graph_file:
        stack.close()
    graph = stack.enter_context(traverse.open())
    if graph_file:
        graph.load(graph_file)
    server = stack.enter_context(graph.serve(port=0))
    remote = DriverRemoteConnection(server.url, pool_size=1, message_serializer=make_serializer())
    stack.callback(remote.close)
    return remote


graphbinary = partial(_connect, serializer.GraphBinarySerializersV1)
graphson3 = partial(_connect, serializer.GraphSONSerializersV3d0)
graphson2 = partial(_connect, serializer.GraphSONSerializersV2d0)
