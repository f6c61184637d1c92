"""Traversals, and their sources, that record method calls and send them to a server."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import reduce, wraps
from operator import iadd
from typing import Any

from traverse.client.pool import Reply
from traverse.client.requests import Effect, Requester
from traverse.dsl.recording import Call, record_call
from traverse.dsl.snapshot import Snapshot
from traverse.dsl.source import Subgraph, TraversalSource
from traverse.dsl.traversal import NO_DEFAULT, RecordedTraversal, Traversal
from traverse.elements import RemoteViewSource
from traverse.engine.binding import Binding
from traverse.engine.context import QuerySettings
from traverse.engine.step import WRITES
from traverse.errors import InvalidType, StoreClosed, TraverseError
from traverse.protocol.messages import unpack_error
from traverse.protocol.methods import SOURCE_CALLS, TERMINALS
from traverse.protocol.values import Decoder, Encoder

_FIRST_ROWS, _GROWTH = 64, 4
_DO_NOT_RUN = ("explain", "reach", "_why_empty")


class Handle:
    """The name of something that the server keeps, until this is closed or garbage-collected."""

    def __init__(self, requester: Requester, name: str) -> None:
        self.name, pool = name, requester.pool
        self.release = weakref.finalize(self, pool.release_later, pool.client_id, name)


class RemoteTarget(RemoteViewSource):
    """An object on the server: its graph or a handle, after some calls such as `with_limits`."""

    def __init__(
        self, requester: Requester, handle: Handle | None = None, calls: Sequence[Call] = ()
    ) -> None:
        self.requester, self.handle, self.calls = requester, handle, calls

    def after(self, call: Call) -> RemoteTarget:
        return RemoteTarget(self.requester, self.handle, (*self.calls, call))

    def call(self, name: str, /, *given: Any, **named: Any) -> Any:
        return self.run([(name, given, named)], Effect.READ)

    def run(self, calls: Sequence[Call], effect: Effect, **flags: bool) -> Any:
        """Have the server make the calls, each on the result of the last, and return the result."""
        if self.handle and not self.handle.release.alive:
            raise StoreClosed("the snapshot is closed")
        encoder = Encoder(require_size=self.requester.pool.require_size_of_arguments)
        request = {
            "on": self.handle and self.handle.name,
            "calls": encoder.encode_calls((*self.calls, *calls)),
            **flags,
        }
        return self.read_reply(self.requester.send(request, encoder.attached, effect))

    def read_reply(self, reply: Reply) -> Any:
        message, attached = reply
        if "value" in message:
            return Decoder(attached, self, self._open_handle).decode(message["value"])
        cursor = Handle(self.requester, message["cursor"]) if "cursor" in message else None
        results = self._stream(reply, cursor)
        return reduce(iadd, results, []) if "is_list" in message else _flatten(results)

    def _stream(self, reply: Reply, cursor: Handle | None) -> Iterator[list[Any]]:
        """Yield the results part by part, and ask for more only when those have been read."""
        rows = 1 << 30 if "is_list" in reply[0] else _FIRST_ROWS
        while True:
            message, attached = reply
            yield from map(Decoder(attached, self, self._open_handle).decode, message["parts"])
            if "error" in message:
                raise unpack_error(message["error"])
            if not (cursor and "cursor" in message):
                return
            rows = min(rows * _GROWTH, 1 << 30)
            reply = self.requester.send({"next": cursor.name, "rows": rows}, b"", Effect.ADVANCE)

    def _open_handle(self, kind: str, name: str) -> RemoteSource:
        target = RemoteTarget(self.requester, Handle(self.requester, name))
        return (RemoteSnapshot if kind == "Snapshot" else RemoteSubgraph)(target, QuerySettings())


def _flatten(parts: Iterator[list[Any]]) -> Iterator[Any]:
    for part in parts:
        yield from part


class RemoteTraversal(RecordedTraversal):
    """It builds its steps here too, so that a bad argument is refused where it is written."""

    def _send(self, call: Call) -> Any:
        target = self._binding and self._binding.source
        assert isinstance(target, RemoteTarget)
        self._disarm()
        if self._calls is None:
            raise InvalidType("a step that no public method has added cannot travel to a server")
        if self._traits & WRITES and call[0] not in _DO_NOT_RUN:
            return target.run([*self._calls, call], Effect.WRITE, is_writing_traversal=True)
        return target.run([*self._calls, call], Effect.READ)

    @wraps(Traversal.next)
    def next(self, count: int | None = None, *, default: Any = NO_DEFAULT) -> Any:
        if count is not None or default is NO_DEFAULT:
            return self._send(("next", (count,), {}))
        found = self._send(("next", (1,), {}))  # the default itself may be unable to travel
        return found[0] if found else default


class RemoteSource(TraversalSource):
    def __init__(self, target: RemoteTarget, settings: QuerySettings) -> None:
        self._target = target
        self._binding = Binding(target, None, settings)

    def _ask(self, call: Call) -> Any:
        return self._target.run([call], Effect.READ)

    def _start(self, call: Call) -> Any:
        """Make a call that reads nothing, and so can be checked here and sent later."""
        given, named, call = record_call(*call)
        built = getattr(TraversalSource(self._binding), call[0])(*given, **named)
        if isinstance(built, TraversalSource):
            return RemoteSource(self._target.after(call), built._binding.settings)
        traversal = RemoteTraversal(
            built._binding._replace(source=self._target), built._steps, built._traits
        )
        traversal._calls = (call,)
        return traversal


class RemoteSnapshot(RemoteSource, Snapshot):
    @wraps(Snapshot.close)
    def close(self) -> None:
        assert self._target.handle
        if self._target.handle.release.alive:
            self._target.handle.release()
            with suppress(TraverseError):  # a server that has lost this client frees it anyway
                self._target.requester.send({"release": []}, b"", Effect.ADVANCE)


class RemoteSubgraph(RemoteSource, Subgraph):
    pass


def forward(original: Callable[..., Any], send: Callable[[Any, Call], Any]) -> Callable[..., Any]:
    """Return a method with the name and docstring of `original`, which passes its call on."""
    name = original.__name__

    @wraps(original)
    def method(self: Any, /, *given: Any, **named: Any) -> Any:
        return send(self, (name, given, named))

    return method


def _builds(method: Callable[..., Any]) -> bool:
    return method.__annotations__["return"] in ("Traversal", "TraversalSource")


for _name in TERMINALS - vars(RemoteTraversal).keys():
    setattr(RemoteTraversal, _name, forward(getattr(Traversal, _name), RemoteTraversal._send))
for _name in SOURCE_CALLS:
    _method = getattr(TraversalSource, _name)
    _send = RemoteSource._start if _builds(_method) else RemoteSource._ask
    setattr(RemoteSource, _name, forward(_method, _send))
