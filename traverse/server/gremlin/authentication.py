"""SASL PLAIN, for a WebSocket whose handshake had no password."""

import asyncio
import base64
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from aiohttp import WSMsgType

from traverse.errors import AccessDenied, TraverseError
from traverse.server.gremlin.frames import ReplyAddress, WireMessage, split_frame
from traverse.server.gremlin.request import Request, decode_frame
from traverse.server.gremlin.status import Code, Status
from traverse.server.service import Peer, Service

SECONDS_TO_AUTHENTICATE = 10.0
MAX_WRONG_PASSWORDS = 3
MAX_HELD_BYTES = 1 << 20
MAX_RECEIVED_BYTES = 2 * MAX_HELD_BYTES
MAX_HELD_REQUESTS = 1024
_LONGEST_AUTHENTICATION = 1 << 13


async def receive_frame(peer: Peer) -> WireMessage | None:
    """Return the next frame, or `None` once the connection has closed."""
    message = await peer.socket.receive()
    return split_frame(message.data) if message.type in (WSMsgType.BINARY, WSMsgType.TEXT) else None


class Authentication:
    """Only the first request is challenged. It waits for the password, with those after it."""

    def __init__(self, service: Service, peer: Peer) -> None:
        self._service, self._peer = service, peer
        self._held: list[WireMessage] = []
        self._wrong_passwords = 0

    async def run(self, transport: asyncio.BaseTransport | None) -> list[WireMessage] | None:
        """Return the requests that have waited, or `None` if the connection must close."""
        if transport is None or transport.is_closing():
            return None
        with limited_intake(transport, MAX_RECEIVED_BYTES, self._peer.abort):
            return await self._wait_for_password()

    async def _wait_for_password(self) -> list[WireMessage] | None:
        try:
            async with asyncio.timeout(SECONDS_TO_AUTHENTICATE):
                while frame := await receive_frame(self._peer):
                    if (request := _read_authentication(frame)) is None:
                        await self._hold(frame)
                    elif await self._check(request, frame):
                        return self._held
                    elif self._wrong_passwords >= MAX_WRONG_PASSWORDS:
                        break
        except TimeoutError:
            await self._refuse(self._held, f"no password came in {SECONDS_TO_AUTHENTICATE:g} s")
        return None

    async def _hold(self, frame: WireMessage) -> None:
        size = sum(len(each.body) for each in (frame, *self._held))
        if size > MAX_HELD_BYTES or len(self._held) >= MAX_HELD_REQUESTS:
            await self._refuse(
                [frame],
                f"at most {MAX_HELD_REQUESTS:,} requests of {MAX_HELD_BYTES:,} bytes in all can "
                "wait for a password; send a small request first, or use HTTP Basic",
            )
            return
        self._held.append(frame)
        if len(self._held) == 1:
            await self._answer(frame, Status(Code.AUTHENTICATE))

    async def _check(self, request: Request, frame: WireMessage) -> bool:
        password = b""
        with suppress(ValueError):
            sasl = request.sasl
            plain = base64.b64decode(sasl) if isinstance(sasl, str) else sasl
            _, _, password = plain.split(b"\0")
        try:
            await self._service.access.require_password(password, self._peer.address)
        except AccessDenied as error:
            self._wrong_passwords += 1
            await self._refuse(self._held or [frame], str(error))
            self._held = []
            return False
        if not self._held:
            await self._answer(frame, Status(Code.NO_CONTENT))
        return True

    async def _refuse(self, frames: list[WireMessage], message: str) -> None:
        for frame in frames:
            await self._answer(frame, Status(Code.UNAUTHORIZED, message, AccessDenied.__name__))

    async def _answer(self, frame: WireMessage, status: Status) -> None:
        await self._peer.send(ReplyAddress.of(frame).write(status), SECONDS_TO_AUTHENTICATE)


def _read_authentication(frame: WireMessage) -> Request | None:
    if len(frame.body) <= _LONGEST_AUTHENTICATION:
        with suppress(TraverseError):
            if (request := decode_frame(frame)).op == "authentication":
                return request
    return None


@contextmanager
def limited_intake(transport: Any, most: int, on_excess: Callable[[], None]) -> Iterator[None]:
    """Inside the block, bytes past the first `most` are dropped, and `on_excess` is called.

    aiohttp buffers a frame before we can see it, so the cap has to sit below it.
    """
    protocol = transport.get_protocol()
    transport.set_protocol(_CountingProtocol(protocol, most, on_excess))
    try:
        yield
    finally:
        if not transport.is_closing():
            transport.set_protocol(protocol)


class _CountingProtocol:
    def __init__(self, inner: Any, most: int, on_excess: Callable[[], None]) -> None:
        self._inner, self._bytes_left, self._on_excess = inner, most, on_excess

    def data_received(self, data: bytes) -> None:
        self._bytes_left -= len(data)
        if self._bytes_left < 0:
            self._on_excess()
        else:
            self._inner.data_received(data)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._inner, name)
