"""`connect`. It imports the client only when it is called."""

from __future__ import annotations

import os

from traverse._util import validation
from traverse.graph import Graph


def connect(
    url: str | os.PathLike[str],
    *,
    password: str | None = None,
    ca_file: str | os.PathLike[str] | None = None,
    read_only: bool = False,
    wait: float = 0,
    timeout: float | None = None,
    memory_mb: float | None = None,
) -> Graph:
    """Connect to a graph that `traverse serve` or `Graph.serve` is serving.

    The result is used like the graph that `open` returns. Threads may share it, and it connects
    again after a fork or a restart of the server. Paths given to `load`, `export` and `backup` are
    on this machine. A Python function cannot be an argument of a step.

    If the connection is lost during a write, that write raises `OutcomeUnknown` and is not sent
    again. Any call raises `ServerUnavailable` if the server is down or too busy.

    Args:
        url: The server's URL, such as "ws://127.0.0.1:8182/gremlin". It may also be the directory
            of a store that a server on this machine holds, and then no password is needed.
        password: The server's password. The default is the environment variable
            `TRAVERSE_PASSWORD`.
        ca_file: A PEM file of the certificates to trust for a "wss://" URL. By default the
            system's certificates are trusted.
        read_only: Whether to refuse writes.
        wait: How many seconds to keep trying when the server is down or busy, now or later.
        timeout: How many seconds each traversal may run. It cannot exceed the server's limit.
        memory_mb: How many megabytes each traversal may use. It cannot exceed the server's limit.

    Returns:
        The graph. Closing it closes the connections, and leaves the server running.

    Raises:
        ServerUnavailable: If no server answers, or none holds the store.
        AccessDenied: If the password is missing or wrong.
        MissingStore: If `url` is a path, and there is no such directory.
        InvalidValue: If the URL is malformed, or a time is negative.

    Example:
        >>> import traverse
        >>> with traverse.example_graph() as g, g.serve(port=0) as server:
        ...     with traverse.connect(server.url) as remote:
        ...         remote.add_vertex("di", "person", age=29)
        ...         remote.V().has("age", traverse.P.lt(30)).to_list()
        v[di]
        [v[bob], v[di]]
    """
    from traverse.client.address import Address
    from traverse.client.graph import RemoteGraph
    from traverse.client.pool import ConnectionPool

    wait = validation.require_number(wait, "wait", 0)
    pool = ConnectionPool(Address(url, password, ca_file), bool(read_only), wait)
    graph = RemoteGraph(pool, timeout, memory_mb)
    with pool.borrowed():  # a wrong address or password is reported here
        return graph
