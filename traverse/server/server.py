"""`Server`, which `Graph.serve` returns. It imports the web framework only when it starts."""

from __future__ import annotations

import atexit
import os
import threading
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from traverse._util.signatures import internal_constructor
from traverse.errors import requires_extra

if TYPE_CHECKING:
    from traverse.server.settings import Settings

_ANY_ADDRESS = {"0.0.0.0": "127.0.0.1", "::": "::1"}


class Server:
    """A server that runs in the background of this process. Get one from `Graph.serve`.

    A `with` statement stops it, and so does closing its graph.

    Example:
        >>> import traverse
        >>> with traverse.example_graph() as g, g.serve(port=0) as server:
        ...     with traverse.connect(server.url) as remote:
        ...         remote.V("ann").out("knows").count().next()
        2
    """

    @internal_constructor
    def __init__(self, graph: Any, directory: Path | None, settings: Settings) -> None:
        with requires_extra("server", "serve()"):
            from traverse.server.listener import Listener
            from traverse.server.service import Service, log
        from traverse.protocol import discovery

        self._directory, self._instance, self._log = directory, os.urandom(16).hex(), log
        self._lock, self._stopped = threading.Lock(), threading.Event()
        service = Service(graph, settings)
        self._listener = Listener(service, self._instance)
        host, port = self._listener.socket.getsockname()[:2]
        host = _ANY_ADDRESS.get(host, host)
        scheme = "wss" if settings.certificate else "ws"
        self._url = f"{scheme}://{f'[{host}]' if ':' in host else host}:{port}/gremlin"
        _running.add(self)
        if directory:
            try:
                discovery.announce(
                    directory, self._url, self._instance, service.access.token, settings.certificate
                )
            except OSError as error:
                log.warning(
                    "clients need the URL, because %s is not writable: %s", directory, error
                )
        log.info("serving %s at %s", directory or "a graph in memory", self._url)

    @property
    def url(self) -> str:
        """The address for `traverse.connect` and for Gremlin drivers.

        If the server listens on all addresses, this has the loopback one.

        Example:
            >>> import traverse
            >>> with traverse.open() as g, g.serve(port=0) as server:
            ...     server.url.startswith("ws://127.0.0.1:"), server.url.endswith("/gremlin")
            (True, True)
        """
        return self._url

    @property
    def explorer_url(self) -> str:
        """The address of the explorer, a page on which to query and see the graph in a browser.

        Example:
            >>> import traverse
            >>> with traverse.open() as g, g.serve(port=0) as server:
            ...     server.explorer_url.startswith("http://127.0.0.1:")
            True
        """
        return "http" + self._url.removeprefix("ws").removesuffix("gremlin")

    def wait(self, timeout: float | None = None) -> bool:
        """Wait until the server has stopped, as a program that only serves must do.

        Args:
            timeout: The most seconds to wait. By default there is no limit.

        Returns:
            Whether the server has stopped.

        Example:
            >>> import traverse
            >>> with traverse.open() as g, g.serve(port=0) as server:
            ...     server.wait(0.01)
            False
            >>> server.wait()
            True
        """
        return self._stopped.wait(timeout)

    def close(self) -> None:
        """Stop the server, and leave the graph open. Closing twice is harmless.

        Running requests get five seconds to finish, and are then cancelled. Open transactions are
        rolled back.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> server = g.serve(port=0)
            >>> server.close()
            >>> server, g.V().count().next()
            (<Server, stopped>, 6)
        """
        with self._lock:
            if self not in _running:
                return
            from traverse.protocol import discovery

            self._listener.stop()
            if self._directory:
                discovery.withdraw(self._directory, self._instance)
            self._log.info("stopped serving at %s", self._url)
            self._stopped.set()
            _running.discard(self)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        is_running = self in _running and not self._stopped.is_set()
        return f"<Server at {self._url}>" if is_running else "<Server, stopped>"


_running: set[Server] = set()


@atexit.register
def _stop_all() -> None:
    for server in list(_running):
        server.close()


def _leave_to_parent() -> None:
    for server in _running:
        server._lock = threading.Lock()
        server._listener.leave_to_parent()
    _running.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_leave_to_parent)
