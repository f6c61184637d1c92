"""The event loop of a server, from opening its port to closing its last connection."""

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

from traverse.errors import InvalidValue, ServerUnavailable
from traverse.graph import Graph
from traverse.protocol import discovery
from traverse.server.app import make_app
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
