from aiohttp import web

from traverse.server.service import Service


class GremlinEndpoint:
    def __init__(self, service: Service) -> None:
        self._service = service

    async def serve_socket(self, request: web.Request) -> web.StreamResponse:
        raise web.HTTPNotImplemented

    async def serve_post(self, request: web.Request) -> web.StreamResponse:
        raise web.HTTPNotImplemented
