"""A cap on the bytes that a connection may send. aiohttp buffers a frame before we can see it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def limited_intake(transport: Any, most: int, on_excess: Callable[[], None]) -> Iterator[None]:
    """Inside the block, bytes past the first `most` are dropped, and `on_excess` is called."""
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
