"""One WebSocket: decodes its requests in order, and hands each to a thread."""

import asyncio
import threading
from contextlib import closing
from functools import partial

from aiohttp import web

from traverse.engine.limits import Budget, MeteredBlock
from traverse.errors import LimitExceeded, ServerUnavailable
from traverse.server.gremlin.authentication import Authentication, receive_frame
from traverse.server.gremlin.frames import ReplyAddress, WireMessage
from traverse.server.gremlin.post import Post
from traverse.server.gremlin.request import Request, decode_frame, fit_to_driver
from traverse.server.gremlin.responder import Responder
from traverse.server.gremlin.session import Session
from traverse.server.gremlin.status import Code, ProtocolError, Status, status_of
from traverse.server.gremlin.threads import Workers, run_in_thread
from traverse.server.service import Peer, Service

MAX_RUNNING = 4
MAX_WAITING = 1024
MAX_SESSIONS = 16
_BYTES_WORTH_A_THREAD = 1 << 12


class DriverConnection:
    def __init__(self, service: Service, peer: Peer, session_slots: threading.Semaphore) -> None:
        self._service, self._peer, self._session_slots = service, peer, session_slots
        # One client must leave a slot for the others, however few the server has.
        most = max(1, min(MAX_RUNNING, service.settings.max_requests // 2))
        self._workers = Workers(service, peer.cancellation, most)
        self._sessions: dict[str, Session] = {}
        self._lock = threading.Lock()
        self._waiting = self._waiting_bytes = 0

    async def accept(self, frame: WireMessage) -> None:
        """Start a request, or refuse it. Nothing that a frame holds can end the connection."""
        request = None
        try:
            decoded = await self._decode(frame)
            request = fit_to_driver(decoded, frame.serializer, self._peer.user_agent)
            address = ReplyAddress(request.id, frame.serializer, frame.is_text)
            if not self._dispatch(request, address, len(frame.body)):
                await self._peer.send(address.write(Status(Code.NO_CONTENT)))
        except Exception as error:
            for name, session in self._sessions.items():
                # A request that cannot be decoded may belong to any session.
                session.has_failed_request |= request is None or request.session == name
            status = status_of(error, self._service.describe_error(error))
            await self._peer.send((address if request else ReplyAddress.of(frame)).write(status))
        await asyncio.sleep(0)  # a flood of frames must not keep other connections waiting

    def close(self) -> None:
        self._peer.cancellation.cancel("its client has gone")
        self._workers.close()
        for session in self._sessions.values():
            session.close()

    async def _decode(self, frame: WireMessage) -> Request:
        def decode() -> Request:
            with MeteredBlock(Budget(self._service.ceiling)):
                return decode_frame(frame)

        try:
            self._service.require_size(frame.body)
        except LimitExceeded as error:
            raise ProtocolError(Code.INVALID_ARGUMENTS, str(error), LimitExceeded) from None
        if len(frame.body) < _BYTES_WORTH_A_THREAD:
            return decode_frame(frame)
        return await run_in_thread(self._service, decode, self._peer.cancellation)

    def _dispatch(self, request: Request, address: ReplyAddress, size: int) -> bool:
        """Queue a request. Return `False` if it leaves nothing to do."""
        name, is_close = request.session, request.op == "close"
        if request.op == "authentication" or (is_close and name not in self._sessions):
            return False
        most_bytes = 2 * self._service.settings.max_request_bytes
        is_full = self._waiting >= MAX_WAITING or self._waiting_bytes + size > most_bytes
        if is_full and not is_close:
            raise ServerUnavailable(
                f"a connection can have {MAX_WAITING:,} requests waiting, of {most_bytes:,} bytes "
                "in all; wait for some answers, and try again"
            )
        session = None if name is None else self._find_session(name)
        self._count_waiting(1, size)
        responder = Responder(self._service, self._peer, address, session)
        (session or self._workers).submit(partial(self._run, responder, request, size))
        if is_close and name is not None:
            self._sessions.pop(name).close()
        return True

    def _run(self, responder: Responder, request: Request, size: int) -> None:
        self._count_waiting(-1, -size)
        responder.answer(request)

    def _count_waiting(self, requests: int, size: int) -> None:
        with self._lock:
            self._waiting += requests
            self._waiting_bytes += size

    def _find_session(self, name: str) -> Session:
        if name not in self._sessions:
            if len(self._sessions) >= MAX_SESSIONS or not self._session_slots.acquire(False):
                raise ServerUnavailable(
                    f"a connection can have {MAX_SESSIONS} sessions, and the server as many as its "
                    "max_connections; close one, and try again"
                )
            release = self._session_slots.release
            self._sessions[name] = Session(self._service, self._peer.cancellation, release)
        return self._sessions[name]


class GremlinEndpoint:
    """The two ways in: a WebSocket, and an HTTP POST."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._session_slots = threading.Semaphore(service.settings.max_connections)

    async def serve_socket(self, request: web.Request) -> web.StreamResponse:
        service = self._service
        if not web.WebSocketResponse().can_prepare(request):
            message = "a GET only opens a WebSocket; to run a script, POST it as JSON"
            return web.json_response({"message": message}, status=405, headers={"Allow": "POST"})
        is_authorized = await service.access.is_authorized(request)
        async with service.accepted(request) as peer:
            held = (
                [] if is_authorized else await Authentication(service, peer).run(request.transport)
            )
            if held is None:
                await peer.close("the connection was not authenticated")
                return peer.socket
            with closing(DriverConnection(service, peer, self._session_slots)) as connection:
                while frame := held.pop(0) if held else await receive_frame(peer):
                    await connection.accept(frame)
            return peer.socket

    async def serve_post(self, request: web.Request) -> web.StreamResponse:
        return await Post(self._service, request).answer()
