"""`Server`, which `Graph.serve` returns. The work is done by the package `server`."""

import atexit
import os
import threading
from typing import Protocol, Self

from traverse._util.signatures import internal_constructor


class RunningListener(Protocol):
    url: str

    def stop(self) -> None: ...
    def leave_to_parent(self) -> None: ...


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
    def __init__(self, listener: RunningListener) -> None:
        self._listener, self._url = listener, listener.url
        self._lock, self._stopped = threading.Lock(), threading.Event()
        _running.add(self)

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
            self._listener.stop()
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
