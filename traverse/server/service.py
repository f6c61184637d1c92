"""What the two protocols of a server share: the graph, the limits, and the threads."""

from __future__ import annotations

import asyncio
import logging
import math
import threading
from collections.abc import AsyncIterator, Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import asynccontextmanager, contextmanager, suppress
from time import monotonic

from aiohttp import WSCloseCode, web

from traverse._util.cancellation import CANCELLATION, Cancellation
from traverse.dsl.source import TraversalSource
from traverse.dsl.traversal import Traversal
from traverse.engine.limits import limit_error
from traverse.errors import (
    InvalidValue,
    LimitExceeded,
    ServerUnavailable,
    TransactionError,
    TraverseError,
)
from traverse.graph import Graph
from traverse.server.access import Access
from traverse.server.settings import Settings

log = logging.getLogger("traverse.server")

SEND_SECONDS = 60.0
"""How long a client may leave a reply unread before it is disconnected."""
_STOPPING = "the server is stopping"


class Service:
    def __init__(self, graph: Graph, settings: Settings) -> None:
        self.settings = settings
        self.access = Access(settings)
        limits = graph._binding.settings.limits
        self.ceiling = limits._replace(timeout=min(limits.timeout, settings.timeout))
        self.graph = graph._restricted(self.ceiling, settings.read_only)
        """The `Graph`, with the server's limits."""
        self.peers: set[Peer] = set()
        self.running_requests = 0
        self.is_stopping = False
        self.cancellation = Cancellation()
        self._lock = threading.Lock()
        self.threads: set[threading.Thread] = set()

    def limited(self, source: TraversalSource) -> TraversalSource:
        """Return a source whose limits are no higher than the server's."""
        limits = source._binding.settings.limits
        capped = limits.capped(self.ceiling)
        return source if capped == limits else source._with_settings(limits=capped)

    @contextmanager
    def running_request(self, *, is_in_transaction: bool = False) -> Iterator[None]:
        """Count a request as running, or refuse it.

        A request in an open transaction is never too many, since the others may wait for it.
        """
        with self._lock:
            if self.is_stopping and is_in_transaction:
                raise TransactionError(f"{_STOPPING}, and rolls this transaction back")
            if self.is_stopping:
                raise ServerUnavailable(_STOPPING)
            if self.running_requests >= self.settings.max_requests and not is_in_transaction:
                raise ServerUnavailable(
                    f"the server is busy with {self.running_requests} requests, the most that its "
                    "max_requests allows; try again"
                )
            self.running_requests += 1
        try:
            yield
        finally:
            with self._lock:
                self.running_requests -= 1

    def start_thread(self, work: Callable[[], None], cancellation: Cancellation) -> None:
        """Run `work` in a thread of its own, for which the server waits when it stops."""

        def run() -> None:
            CANCELLATION.set(cancellation)
            try:
                work()
            except Exception:
                log.exception("a thread of the server has failed")
            finally:
                self.threads.discard(thread)

        thread = threading.Thread(target=run, name="traverse-request", daemon=True)
        self.threads.add(thread)
        thread.start()

    def describe_error(self, error: Exception) -> str:
        """Return the message for a client, and log an error that is not the client's mistake."""
        if not isinstance(error, TraverseError):
            log.error("a request has failed", exc_info=error)
        elif isinstance(error, LimitExceeded) and f"of {self.ceiling.timeout:g} s" in str(error):
            return f"{error}. This limit is the server's timeout, which a client cannot raise"
        return str(error) or type(error).__name__

    @asynccontextmanager
    async def accepted(self, request: web.Request, *protocols: str) -> AsyncIterator[Peer]:
        """Open a WebSocket. When the block ends, whatever runs for it is cancelled."""
        if self.is_stopping:
            raise ServerUnavailable(_STOPPING)
        if len(self.peers) >= self.settings.max_connections:
            raise ServerUnavailable(
                f"the server has {len(self.peers)} connections, the most that its "
                "max_connections allows"
            )
        # A request a little over the limit is still read, so that it can be refused by name.
        socket = web.WebSocketResponse(
            protocols=protocols, compress=False, max_msg_size=2 * self.settings.max_request_bytes
        )
        self.peers.add(peer := Peer(socket, request, Cancellation(self.cancellation)))
        try:
            await socket.prepare(request)
            yield peer
        finally:
            self.peers.discard(peer)
            peer.cancellation.cancel("its client has gone")

    def require_size(self, request: bytes | str) -> None:
        if len(request) > self.settings.max_request_bytes:
            raise self._too_large()

    async def read_body(self, request: web.Request) -> bytes:
        """Raises `LimitExceeded` for a body that is too large, and `InvalidValue` for a cut one."""
        try:
            async with asyncio.timeout(SEND_SECONDS):
                return await request.read()
        except web.HTTPRequestEntityTooLarge:
            raise self._too_large() from None
        except (TimeoutError, web.RequestPayloadError):
            raise InvalidValue("the body of the request did not arrive whole") from None

    def _too_large(self) -> LimitExceeded:
        most = self.settings.max_request_bytes
        return LimitExceeded(f"a request has at most {most:,} bytes; see max_request_mb")

    def stop_admitting(self) -> None:
        with self._lock:
            self.is_stopping = True

    def cancel_all(self) -> None:
        self.cancellation.cancel(_STOPPING)


class Peer:
    """The client at the other end of one WebSocket."""

    def __init__(
        self, socket: web.WebSocketResponse, request: web.Request, cancellation: Cancellation
    ) -> None:
        self.socket, self.cancellation = socket, cancellation
        self.address, self.user_agent = request.remote, request.headers.get("User-Agent", "")
        self._transport = request.transport
        self._loop = asyncio.get_running_loop()

    async def send(self, message: bytes | str, seconds: float | None = None) -> bool:
        """Send a message, and say whether that worked. A client that does not read is dropped."""
        try:
            async with asyncio.timeout(seconds or SEND_SECONDS):
                if isinstance(message, str):
                    await self.socket.send_str(message)
                else:
                    await self.socket.send_bytes(message)
        except OSError as error:
            if isinstance(error, TimeoutError):
                log.warning("disconnected %s, which had stopped reading", self.address)
            self.abort()
            return False
        return True

    def send_from_thread(self, message: bytes | str, seconds: float | None = None) -> bool:
        """As `send`, for another thread. It waits, so that replies never pile up in memory."""
        sending = self.send(message, seconds)
        try:
            return asyncio.run_coroutine_threadsafe(sending, self._loop).result()
        except (RuntimeError, CancelledError):  # the server has stopped
            sending.close()
            return False

    async def close(self, reason: str) -> None:
        with suppress(OSError):
            async with asyncio.timeout(1):
                await self.socket.close(code=WSCloseCode.GOING_AWAY, message=reason.encode())
        self.abort()

    def descriptor(self) -> int:
        connected = self._transport and self._transport.get_extra_info("socket")
        return int(connected.fileno()) if connected else -1

    def abort(self) -> None:
        self.cancellation.cancel("its client has gone")
        if self._transport:
            self._transport.abort()


class _Deadline(Cancellation):
    def __init__(self, seconds: float) -> None:
        super().__init__(CANCELLATION.get())
        self._end = monotonic() + seconds

    @property
    def has_passed(self) -> bool:
        return monotonic() > self._end

    @property
    def reason(self) -> str | None:
        return "its time is up" if self.has_passed else super().reason


@contextmanager
def within_timeout(*traversals: Traversal) -> Iterator[None]:
    """A traversal's own clock starts only once it has the lock."""
    limits = (each._binding.settings.limits for each in traversals if each._binding)
    seconds = max((each.timeout for each in limits), default=math.inf)
    token = CANCELLATION.set(deadline := _Deadline(seconds))
    try:
        yield
    except ServerUnavailable:
        if not deadline.has_passed:
            raise
        raise limit_error(None, f"ran past its time limit of {seconds:g} s", "timeout") from None
    finally:
        CANCELLATION.reset(token)
