"""Serves the files of the page, and runs each of its requests in a thread."""

import json
from collections.abc import Callable
from functools import cache, partial
from importlib.resources import files

from aiohttp import web

from traverse._util.cancellation import Cancellation
from traverse.dsl.lexer import location_of
from traverse.dsl.vocabulary import call
from traverse.engine.limits import Budget, MeteredBlock
from traverse.errors import (
    AccessDenied,
    InvalidValue,
    LimitExceeded,
    ServerUnavailable,
    TraverseError,
)
from traverse.server.explorer import neighbours, overview, queries
from traverse.server.explorer.cells import Json
from traverse.server.gremlin.threads import run_in_thread
from traverse.server.service import Service

# For the scheme Basic, a browser would open its own dialog and keep the password.
_CHALLENGE = {"WWW-Authenticate": 'Traverse-Explorer realm="traverse"'}
_MEDIA_TYPES = {
    "html": "text/html",
    "css": "text/css",
    "js": "text/javascript",
    "svg": "image/svg+xml",
}
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Frame-Options": "DENY",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


async def serve_asset(request: web.Request) -> web.Response:
    """The files hold nothing about the graph, so they need no password."""
    name = request.match_info.get("name", "index.html")
    if (content := _read_assets().get(name)) is None:
        raise web.HTTPNotFound
    media_type = _MEDIA_TYPES[name.rpartition(".")[2]]
    return web.Response(body=content, content_type=media_type, charset="utf-8", headers=_HEADERS)


@cache
def _read_assets() -> dict[str, bytes]:
    """A request picks from this dict, so that its text never becomes a path."""
    return {
        each.name: each.read_bytes()
        for each in (files("traverse.server.explorer") / "static").iterdir()
        if each.name.rpartition(".")[2] in _MEDIA_TYPES
    }


class ExplorerEndpoint:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._actions: dict[str, Callable[..., Json]] = {
            "overview": overview.describe_graph,
            "query": partial(queries.run_query, queries.WriteLog()),
            "vertex": neighbours.describe_vertex,
            "edge": neighbours.describe_edge,
            "neighbours": neighbours.list_neighbours,
            "edges": neighbours.list_edges_among,
        }

    async def serve_post(self, request: web.Request) -> web.Response:
        service = self._service
        try:
            if not await service.access.is_authorized(request):
                raise AccessDenied("this server needs a password")
        except AccessDenied as error:
            return _refuse(str(error), 401, _CHALLENGE)
        if (name := request.match_info["action"]) not in self._actions:
            raise web.HTTPNotFound
        try:
            body = await service.read_body(request)
        except (LimitExceeded, InvalidValue) as error:
            return _refuse(str(error), 413 if isinstance(error, LimitExceeded) else 400)
        cancellation = Cancellation(service.cancellation)
        with service.running_request():
            try:
                answer = await run_in_thread(service, lambda: self._run(name, body), cancellation)
            except ServerUnavailable:
                raise
            except Exception as error:
                if located := location_of(error):
                    return web.json_response(located._asdict(), status=400, headers=_HEADERS)
                status = 400 if isinstance(error, TraverseError) else 500
                return _refuse(service.describe_error(error), status)
            finally:
                cancellation.cancel("its client has gone")
        return web.json_response(text=answer, headers=_HEADERS)

    def _run(self, name: str, body: bytes) -> str:
        try:
            with MeteredBlock(Budget(self._service.ceiling)):
                arguments = json.loads(body)
        except (ValueError, RecursionError):
            arguments = None
        if not isinstance(arguments, dict):
            raise InvalidValue("the body of the request is not a JSON object")
        try:
            answer = call(partial(self._actions[name], self._service.graph), name, **arguments)
        except StopIteration as error:  # a future cannot carry `NoResult`
            raise InvalidValue(str(error)) from None
        return json.dumps(answer, allow_nan=False)


def _refuse(message: str, status: int, headers: dict[str, str] | None = None) -> web.Response:
    return web.json_response(
        {"message": message}, status=status, headers=_HEADERS | (headers or {})
    )
