"""A server's event loop, from opening its port to closing it, and which handler answers what."""

import asyncio
import logging
import os
import socket
import ssl
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler

from traverse._version import VERSION
from traverse.errors import AccessDenied, InvalidValue, ServerUnavailable
from traverse.graph import Graph
from traverse.protocol import discovery
from traverse.protocol.messages import SUBPROTOCOL
from traverse.server.access import is_preflight
from traverse.server.calls.endpoint import CallEndpoint
from traverse.server.explorer.endpoint import ExplorerEndpoint, serve_asset
from traverse.server.gremlin.connection import GremlinEndpoint
from traverse.server.service import Service, log
from traverse.server.settings import Settings, is_loopback

GRACE_SECONDS = 5.0
"""How long running requests may go on after the server is told to stop."""
_CANCEL_SECONDS = 10.0
_IDLE_HTTP_SECONDS = 75.0
_ANY_ADDRESS = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def _hide_bad_request(record: logging.LogRecord) -> bool:
    """aiohttp quotes a malformed request in the log, and that could show a password."""
    if record.exc_info and isinstance(record.exc_info[1], HttpProcessingError):
        record.msg, record.args, record.exc_info = "refused a malformed HTTP request", (), None
    return True


_http_log = logging.getLogger("traverse.server.http")
_http_log.addFilter(_hide_bad_request)


class Listener:
    """Runs the application on a thread of its own."""

    def __init__(self, graph: Graph, settings: Settings) -> None:
        self._service = Service(graph, settings)
        self._directory, self._instance = graph._path, os.urandom(16).hex()
        tls = _load_certificate(settings)
        self.socket = _bind(settings)
        host, port = self.socket.getsockname()[:2]
        host = _ANY_ADDRESS.get(host, host)
        scheme = "wss" if tls else "ws"
        self.url = f"{scheme}://{f'[{host}]' if ':' in host else host}:{port}/gremlin"
        self._loop = asyncio.new_event_loop()
        self._must_stop, self._has_stopped = asyncio.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="traverse-server", daemon=True)
        self._thread.start()
        asyncio.run_coroutine_threadsafe(self._start(tls), self._loop).result()

    def announce(self) -> None:
        """Tell the users of the store, and the log, where the server is."""
        token, certificate = self._service.access.token, self._service.settings.certificate
        if folder := self._directory:
            try:
                discovery.announce(folder, self.url, self._instance, token, certificate)
            except OSError as error:
                log.warning("clients need the URL, because %s is not writable: %s", folder, error)
        log.info("serving %s at %s", folder or "a graph in memory", self.url)

    async def _start(self, tls: ssl.SSLContext | None) -> None:
        self._runner = web.AppRunner(
            make_app(self._service, self._instance),
            access_log=None,
            logger=_http_log,
            handler_cancellation=True,
            keepalive_timeout=_IDLE_HTTP_SECONDS,
            shutdown_timeout=1,
        )
        await self._runner.setup()
        self._site = web.SockSite(self._runner, self.socket, ssl_context=tls, backlog=1024)
        await self._site.start()

    def _run(self) -> None:
        try:
            self._loop.run_until_complete(self._stop_when_asked())
        finally:
            self._loop.close()
            self._has_stopped.set()

    def stop(self) -> None:
        """The server's own thread does the work, so Ctrl-C stops only the wait for it."""
        with suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(self._must_stop.set)
        self._has_stopped.wait()
        self._thread.join()
        if self._directory:
            discovery.withdraw(self._directory, self._instance)
        log.info("stopped serving at %s", self.url)

    def leave_to_parent(self) -> None:
        """A forked child must hold no socket, or clients would hang once the parent has gone."""
        self.socket.close()
        with Path(os.devnull).open() as nothing:
            for peer in self._service.peers:
                if (
                    descriptor := peer.descriptor()
                ) >= 0:  # its socket object still owns the number
                    os.dup2(nothing.fileno(), descriptor, inheritable=False)

    async def _stop_when_asked(self) -> None:
        await self._must_stop.wait()
        service = self._service
        service.stop_admitting()
        await self._site.stop()
        await _wait_while(lambda: service.running_requests, GRACE_SECONDS)
        service.cancel_all()
        await _wait_while(lambda: service.running_requests, 1)
        await asyncio.gather(*(peer.close("the server is stopping") for peer in [*service.peers]))
        await self._runner.cleanup()
        await _wait_while(lambda: len(service.threads), _CANCEL_SECONDS)


async def _wait_while(count: Callable[[], int], seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while count() and time.monotonic() < deadline:
        await asyncio.sleep(0.002)


def _bind(settings: Settings) -> socket.socket:
    host = "127.0.0.1" if settings.host.lower() == "localhost" else settings.host
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    assert settings.password or is_loopback(host)
    try:
        return socket.create_server((host, settings.port), family=family)
    except (OSError, UnicodeError) as error:
        reason = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise ServerUnavailable(
            f"cannot listen on port {settings.port} of {host}: {reason}; "
            "choose another host= or port="
        ) from None


def _load_certificate(settings: Settings) -> ssl.SSLContext | None:
    if settings.certificate is None:
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:  # the empty password keeps OpenSSL from asking for one on the terminal
        context.load_cert_chain(settings.certificate, settings.private_key, password="")
    except OSError as error:
        files = " and ".join(map(str, filter(None, (settings.certificate, settings.private_key))))
        raise InvalidValue(
            f"cannot read a PEM certificate and its unencrypted key from {files}: {error.strerror}"
        ) from None
    return context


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
