"""Serves the files of the page. They hold nothing about the graph, so they need no password."""

from functools import cache
from importlib.resources import files

from aiohttp import web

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
HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Frame-Options": "DENY",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


async def serve_asset(request: web.Request) -> web.Response:
    name = request.match_info.get("name", "index.html")
    if (content := _read_assets().get(name)) is None:
        raise web.HTTPNotFound
    media_type = _MEDIA_TYPES[name.rpartition(".")[2]]
    return web.Response(body=content, content_type=media_type, charset="utf-8", headers=HEADERS)


@cache
def _read_assets() -> dict[str, bytes]:
    """A request picks from this dict, so that its text never becomes a path."""
    return {
        each.name: each.read_bytes()
        for each in (files("traverse.server.explorer") / "static").iterdir()
        if each.name.rpartition(".")[2] in _MEDIA_TYPES
    }
