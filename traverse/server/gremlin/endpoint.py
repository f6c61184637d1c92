"""The two ways in: a WebSocket, and an HTTP POST."""

import threading
from contextlib import closing

from aiohttp import web

from traverse.server.gremlin.authentication import Authentication, receive_frame
from traverse.server.gremlin.connection import DriverConnection
from traverse.server.gremlin.post import Post
from traverse.server.service import Service


class GremlinEndpoint:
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
