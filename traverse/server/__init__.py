"""Serving a graph to other processes. Its modules are imported only when a server starts."""

from typing import Any

from traverse.errors import requires_extra
from traverse.graph import Graph
from traverse.server_handle import Server


def start_server(graph: Graph, arguments: dict[str, Any]) -> Server:
    """Do what `Graph.serve` was asked to."""
    from traverse.server.settings import check_settings

    settings = check_settings(arguments)
    with requires_extra("server", "serve()"):
        from traverse.server.listener import Listener
    server = Server(listener := Listener(graph, settings))
    listener.announce()
    return server
