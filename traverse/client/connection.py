"""One WebSocket to a server. It carries one request at a time."""

import json
import select
import socket
import ssl
import weakref
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import websocket

from traverse.client.address import Endpoint
from traverse.errors import AccessDenied, InvalidValue, ServerUnavailable, TraverseError
from traverse.protocol.discovery import fingerprint
from traverse.protocol.messages import SUBPROTOCOL, unpack_frame

_CONNECT_SECONDS = 10
_KEEPALIVE = {"TCP_KEEPIDLE": 15, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 3}
_NETWORK_ERRORS = (OSError, UnicodeError, websocket.WebSocketException)


class Disconnected(Exception):
    """The connection ended before the reply came."""


class ServerSocket:
    def __init__(self, endpoint: Endpoint, headers: dict[str, str], ca_file: Path | None) -> None:
        url, announced = endpoint.url, endpoint.announcement
        self.is_in_transaction = False
        if endpoint.authorization:
            headers = headers | {"Authorization": endpoint.authorization}
        self._websocket: Any = websocket.WebSocket(enable_multithread=False)
        try:
            self._socket = _open_socket(endpoint, ca_file)
            self._drop = weakref.finalize(self, self._socket.close)
            self._websocket.connect(
                url,
                socket=self._socket,
                header=headers,
                subprotocols=[SUBPROTOCOL],
                suppress_origin=True,
                redirect_limit=0,
            )
            greeting, _ = unpack_frame(self._receive())
            self._socket.settimeout(None)
        except websocket.WebSocketBadStatusException as refusal:
            raise _explain_refusal(refusal, endpoint) from None
        except TraverseError:
            raise
        except (*_NETWORK_ERRORS, Disconnected) as error:
            reason = getattr(error, "strerror", None) or error
            raise ServerUnavailable(f"cannot reach a traverse server at {url}: {reason}") from None
        if announced and greeting["instance"] != announced.instance:
            raise _server_gone(endpoint)
        self.max_request_bytes: int = greeting["max_request_bytes"]

    @property
    def is_open(self) -> bool:
        return self._drop.alive

    def is_usable(self) -> bool:
        """Say whether the server is still there. It sends nothing unasked but its goodbye."""
        if self.is_open and _is_readable(self._socket):
            self.drop()
        return self.is_open

    def exchange(self, frame: bytes) -> bytes:
        """Send a request and wait for its reply."""
        try:
            self._websocket.send_binary(frame)
            return self._receive()
        except BaseException as error:
            self.drop()  # after Ctrl-C, this makes the server cancel the request
            if isinstance(error, _NETWORK_ERRORS):
                raise Disconnected(str(error)) from None
            raise

    def close(self) -> None:
        if self.is_open:
            with suppress(*_NETWORK_ERRORS):
                self._websocket.send_close()
            self.drop()

    def drop(self) -> None:
        """Close this process's descriptor, and send nothing. A forked child must do just that."""
        self._drop()

    def _receive(self) -> bytes:
        opcode, data = self._websocket.recv_data()
        if opcode != websocket.ABNF.OPCODE_BINARY:
            raise Disconnected(data[2:].decode(errors="replace") or "the server has closed it")
        return bytes(data)


def _open_socket(endpoint: Endpoint, ca_file: Path | None) -> socket.socket:
    parts = urlsplit(endpoint.url)
    is_secure = parts.scheme == "wss"
    pinned = endpoint.announcement.fingerprint if endpoint.announcement else None
    context = _make_tls_context(ca_file, pinned is not None) if is_secure else None
    port = parts.port or (443 if is_secure else 80)
    plain = socket.create_connection((parts.hostname, port), _CONNECT_SECONDS)
    plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    plain.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)  # notices a host that has vanished
    for name in _KEEPALIVE.keys() & vars(socket).keys():
        plain.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), _KEEPALIVE[name])
    if context is None:
        return plain
    secure = context.wrap_socket(plain, server_hostname=parts.hostname)
    if pinned and fingerprint(secure.getpeercert(binary_form=True) or b"") != pinned:
        secure.close()
        raise _server_gone(endpoint)
    return secure


def _make_tls_context(ca_file: Path | None, is_pinned: bool) -> ssl.SSLContext:
    if is_pinned:  # the caller compares the certificate with the announced one
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        return context
    try:
        return ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise InvalidValue(f"cannot read certificates from {ca_file}: {error.strerror}") from None


def _is_readable(connected: socket.socket) -> bool:
    if not hasattr(select, "poll"):
        return bool(select.select([connected], [], [], 0)[0])
    (poll := select.poll()).register(connected, select.POLLIN)
    return bool(poll.poll(0))


def _explain_refusal(refusal: Any, endpoint: Endpoint) -> TraverseError:
    try:
        reason = str(json.loads(refusal.resp_body)["message"])
    except (ValueError, TypeError, LookupError):
        reason = f"it answers with the HTTP status {refusal.status_code}"
    if refusal.status_code in (401, 403):
        if endpoint.announcement:
            return _server_gone(endpoint)
        return AccessDenied(f"{endpoint.url} refuses this client: {reason}")
    return ServerUnavailable(f"cannot use a traverse server at {endpoint.url}: {reason}")


def _server_gone(endpoint: Endpoint) -> ServerUnavailable:
    return ServerUnavailable(f"the store's server has gone, and another one has {endpoint.url}")
