"""Accepting the connections of `traverse.connect`. Each gets a thread, and a `CallSession`."""

import asyncio
from contextlib import ExitStack
from queue import Empty, SimpleQueue

from aiohttp import WSCloseCode, WSMsgType, web

from traverse.errors import AccessDenied, TraverseError
from traverse.protocol.messages import (
    CLIENT_HEADER,
    PASSWORD_VARIABLE,
    READ_ONLY_HEADER,
    SUBPROTOCOL,
    pack_frame,
)
from traverse.server.calls.session import CallSession, Handles
from traverse.server.service import Peer, Service, log

_SECONDS_TO_RECONNECT = 60
_MOST_UNANSWERED = 2


class CallEndpoint:
    def __init__(self, service: Service, instance: str) -> None:
        self._service, self._instance = service, instance
        self._handles = Handles()
        self._connections: dict[str, int] = {}
        """By client: how many it has open, or has lost a moment ago."""

    async def serve_socket(self, request: web.Request) -> web.StreamResponse:
        service, client = self._service, request.headers.get(CLIENT_HEADER, "")
        if not await service.access.is_authorized(request):
            raise AccessDenied(
                f"the server needs a password; give it to connect(), or set {PASSWORD_VARIABLE}"
            )
        session = CallSession(service, self._handles, client, READ_ONLY_HEADER in request.headers)
        frames: SimpleQueue[bytes | None] = SimpleQueue()
        async with service.accepted(request, SUBPROTOCOL) as peer:
            self._connections[client] = self._connections.get(client, 0) + 1
            try:
                most = service.settings.max_request_bytes
                await peer.send(pack_frame({"instance": self._instance, "max_request_bytes": most}))
                service.start_thread(lambda: self._answer(frames, session, peer), peer.cancellation)
                # Reading goes on while a request runs, so that a disconnect is noticed at once.
                async for message in peer.socket:
                    if message.type is WSMsgType.ERROR or frames.qsize() > _MOST_UNANSWERED:
                        break
                    frames.put(message.data if message.type is WSMsgType.BINARY else b"")
            finally:
                frames.put(None)
                # Ctrl-C drops a client's connection, and must not cost it its snapshots.
                delay = 0 if peer.socket.close_code == WSCloseCode.OK else _SECONDS_TO_RECONNECT
                asyncio.get_running_loop().call_later(delay, self._forget_connection, client)
        return peer.socket

    def _forget_connection(self, client: str) -> None:
        self._connections[client] -= 1
        if not self._connections[client]:
            del self._connections[client]
            self._handles.release_all(client)

    def _answer(self, frames: SimpleQueue[bytes | None], session: CallSession, peer: Peer) -> None:
        """Answer requests in order. All run on one thread, as the calls of a transaction must."""
        service = self._service
        try:
            while not peer.cancellation.reason:
                patience = service.settings.transaction_timeout if session.depth else None
                try:
                    if (frame := frames.get(timeout=patience)) is None:
                        return
                except Empty:
                    log.warning("rolled back a transaction that %s had left idle", peer.address)
                    session.roll_back()
                    continue
                with ExitStack() as running:
                    try:
                        is_urgent = session.depth > 0
                        running.enter_context(service.running_request(is_in_transaction=is_urgent))
                    except TraverseError as error:
                        reply = session.refuse(error)
                    else:
                        reply = session.answer(frame)
                    peer.send_from_thread(reply, patience)
        finally:
            session.close()
