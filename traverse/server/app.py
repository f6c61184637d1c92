"""The web application: which handler answers which request."""

from aiohttp import web
from aiohttp.typedefs import Handler

from traverse._version import VERSION
from traverse.errors import AccessDenied, ServerUnavailable
from traverse.protocol.messages import SUBPROTOCOL
from traverse.server.access import is_preflight
from traverse.server.calls.endpoint import CallEndpoint
from traverse.server.explorer.endpoint import ExplorerEndpoint, serve_asset
from traverse.server.gremlin.connection import GremlinEndpoint
from traverse.server.service import Service


def make_app(service: Service, instance: str) -> web.Application:
    calls, gremlin = CallEndpoint(service, instance), GremlinEndpoint(service)

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            service.access.require_same_site(request)
        except AccessDenied as error:
            return _refusal(error, 403)
        if is_preflight(request):
            return web.Response(status=204)
        try:
            return await handler(request)
        except AccessDenied as error:
            return _refusal(error, 401, {"WWW-Authenticate": 'Basic realm="traverse"'})
        except ServerUnavailable as error:
            return _refusal(error, 503, {"Retry-After": "1"})

    async def add_cors_headers(request: web.Request, response: web.StreamResponse) -> None:
        response.headers.extend(service.access.cors_headers(request))

    async def open_socket(request: web.Request) -> web.StreamResponse:
        # Both protocols share one path, so that a proxy needs one rule.
        is_call = SUBPROTOCOL in request.headers.get("Sec-WebSocket-Protocol", "")
        return await (calls if is_call else gremlin).serve_socket(request)

    async def report_status(request: web.Request) -> web.Response:
        """Health checks need no password, and without it learn nothing else."""
        status: dict[str, object] = {"status": "stopping" if service.is_stopping else "healthy"}
        if await service.access.is_authorized(request):
            status |= {
                "version": VERSION,
                "read_only": service.graph._store.is_read_only,
                "connections": len(service.peers),
                "running_requests": service.running_requests,
            }
        return web.json_response(status, status=503 if service.is_stopping else 200)

    app = web.Application(middlewares=[guard], client_max_size=service.settings.max_request_bytes)
    app.on_response_prepare.append(add_cors_headers)  # a middleware is too late for a stream
    app.router.add_get("/gremlin", open_socket)
    app.router.add_get("/status", report_status)
    for path in ("/gremlin", "/"):
        app.router.add_post(path, gremlin.serve_post)
    app.router.add_get("/", serve_asset)
    app.router.add_get("/explorer/{name}", serve_asset)
    app.router.add_post("/explorer/api/{action}", ExplorerEndpoint(service).serve_post)
    return app


def _refusal(error: Exception, status: int, headers: dict[str, str] | None = None) -> web.Response:
    return web.json_response({"message": str(error)}, status=status, headers=headers)
