"""The connections of one client, and the rule for when a request may be sent again."""

import os
import time
import weakref
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from traverse._util.interrupts import safe_contextmanager
from traverse.client.address import Address
from traverse.client.connection import ServerSocket
from traverse.datatypes.values import LARGEST_VALUE
from traverse.errors import LimitExceeded, MissingStore, ServerUnavailable, StoreClosed
from traverse.protocol.messages import CLIENT_HEADER, READ_ONLY_HEADER, pack_frame, unpack_frame

Reply = tuple[dict[str, Any], bytes]
_POLL_SECONDS = 0.05
_MOST_IDLE = 8  # a burst of threads must not keep the server's connections from other clients


class ConnectionPool:
    """Lends each request a connection, so that threads never wait for one another."""

    def __init__(self, address: Address, read_only: bool, wait: float) -> None:
        self.address, self.wait = address, wait
        self._read_only = {READ_ONLY_HEADER: "1"} if read_only else {}
        self.is_closed = False
        self._max_request_bytes = 0
        """What the server allowed when the newest connection was made."""
        self._idle: list[ServerSocket] = []
        self._all: weakref.WeakSet[ServerSocket] = weakref.WeakSet()
        self._start_anew()
        _pools.add(self)

    def _start_anew(self) -> None:
        self.client_id = os.urandom(12).hex()
        self._released: list[str] = []

    @safe_contextmanager
    def borrowed(self) -> Iterator[ServerSocket]:
        connection = self._take()
        try:
            yield connection
        finally:
            if self.is_closed or len(self._idle) >= _MOST_IDLE:
                connection.close()
            elif connection.is_open:
                self._idle.append(connection)

    def exchange(self, connection: ServerSocket, request: dict[str, Any], attached: Any) -> Reply:
        """Send a request, along with the handles that are no longer needed."""
        released = []
        with suppress(IndexError):
            while self._released:
                released.append(self._released.pop())
        frame = pack_frame(request | {"release": released} if released else request, attached)
        if len(frame) > connection.max_request_bytes:
            self._released += released
            raise _too_large(f"{len(frame):,}", connection.max_request_bytes)
        return unpack_frame(connection.exchange(frame))

    def require_size_of_arguments(self, size: int) -> None:
        """Refuse early what cannot fit. A frame may be smaller, as it has repeated keys once."""
        if size > max(LARGEST_VALUE, 4 * self._max_request_bytes):
            raise _too_large(f"about {size:,}", self._max_request_bytes)

    def release_later(self, client_id: str, handle: str) -> None:
        """Have the next request free a handle. The garbage collector may call this anywhere."""
        if client_id == self.client_id:
            self._released.append(handle)

    def require_open(self) -> None:
        if self.is_closed:
            raise StoreClosed("the graph is closed")

    def close(self) -> None:
        """Close the idle connections now, and the others when they come back."""
        self.is_closed = True
        with suppress(IndexError):
            while True:
                self._idle.pop().close()

    def _take(self) -> ServerSocket:
        self.require_open()
        with suppress(IndexError):
            while True:
                if (connection := self._idle.pop()).is_usable():
                    return connection
        deadline = time.monotonic() + self.wait
        headers = {CLIENT_HEADER: self.client_id, **self._read_only}
        while True:
            try:
                connection = ServerSocket(self.address.resolve(), headers, self.address.ca_file)
            except (ServerUnavailable, MissingStore):
                if self.is_closed or not pause_until(deadline):
                    raise
            else:
                self._all.add(connection)
                self._max_request_bytes = connection.max_request_bytes
                return connection


def _too_large(size: str, most: int) -> LimitExceeded:
    return LimitExceeded(
        f"the request has {size} bytes, and the server's max_request_mb allows {most:,}; "
        "send less at once, or use load()"
    )


def pause_until(deadline: float) -> bool:
    """Wait a moment and return `True`, unless the time for trying again is over."""
    if has_time := time.monotonic() < deadline:
        time.sleep(_POLL_SECONDS)
    return has_time


def _leave_connections_to_parent() -> None:
    for pool in _pools:
        for connection in list(pool._all):
            connection.drop()
        pool._start_anew()


_pools: weakref.WeakSet[ConnectionPool] = weakref.WeakSet()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_leave_connections_to_parent)
