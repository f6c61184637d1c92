"""The `Graph` that `connect` returns."""

from __future__ import annotations

import inspect
import os
from collections.abc import Iterator
from functools import partial, wraps
from io import BytesIO
from itertools import accumulate, chain, pairwise
from pathlib import Path
from typing import Any, NoReturn

from traverse._util.files import atomic_file, require_file
from traverse._util.interrupts import safe_contextmanager
from traverse._util.progress import Progress, progress
from traverse.client.pool import ConnectionPool
from traverse.client.requests import Effect, Requester
from traverse.client.source import RemoteSnapshot, RemoteSource, RemoteTarget, forward
from traverse.dsl.misplaced_keys import warn_of_keywords
from traverse.dsl.recording import Call
from traverse.engine.context import QuerySettings
from traverse.engine.limits import Limits
from traverse.errors import ServerUnavailable, UnsupportedStep
from traverse.graph import Graph
from traverse.io.options import LoadOptions, LoadReport
from traverse.protocol.messages import CHUNK_BYTES, pack_frame
from traverse.protocol.methods import GRAPH_CALLS
from traverse.protocol.values import Encoder
from traverse.store import Record, write_copy

_ROOM_FOR_HEADER = 4096


class RemoteGraph(RemoteSource, Graph):
    """Every method is sent by name, except those here, which involve this process's files."""

    def __init__(
        self, pool: ConnectionPool, timeout: float | None, memory_mb: float | None
    ) -> None:
        self._requester, self._path = Requester(pool), pool.address.directory
        self._root = RemoteTarget(self._requester)
        """The server's graph itself, without this client's limits."""
        settings = QuerySettings(limits=Limits().changed(timeout, memory_mb))
        calls: list[Call] = [("with_limits", (), {"timeout": timeout, "memory_mb": memory_mb})]
        is_limited = timeout is not None or memory_mb is not None
        super().__init__(RemoteTarget(self._requester, None, calls * is_limited), settings)

    @property
    def _store(self) -> NoReturn:  # type: ignore[override]
        self._target.view()

    @property
    def _place(self) -> str:
        return f"at {self._requester.pool.address}"

    @property
    def _is_closed(self) -> bool:
        return self._requester.pool.is_closed

    @safe_contextmanager
    def _open_transaction(self) -> Iterator[Graph]:
        with self._requester.transaction():
            yield self

    def _load(self, data: Any, options: LoadOptions) -> LoadReport:
        from traverse.io.ingest.load import unreadable_as_load_error  # pyarrow is slow to import
        from traverse.io.read.objects import require_storable_sizes, to_portable

        options.check()
        if isinstance(data, Path):
            require_file(data)
            with (
                unreadable_as_load_error(data.name),
                data.open("rb") as file,
                progress(f"Loading {data.name}") as shown,
            ):
                shown.expect(os.fstat(file.fileno()).st_size)
                return self._upload(data.name, file.read, options, shown, is_file=True)
        encoder = Encoder()
        with unreadable_as_load_error(type(data).__name__):
            require_storable_sizes(portable := to_portable(data))
            encoded = encoder.encode(portable)
        frame = BytesIO(pack_frame({"data": encoded}, encoder.attached))
        return self._upload("data", frame.read, options, Progress(), is_file=False)

    def _upload(
        self, name: str, read: Any, options: LoadOptions, shown: Progress, *, is_file: bool
    ) -> LoadReport:
        encoder, name = Encoder(), _portable_name(name)
        given = {k: v for k, v in options._asdict().items() if v is not options._field_defaults[k]}
        given["memory_mb"] = self._binding.settings.limits.memory_mb
        request = {"load": encoder.encode(given), "is_file": is_file}
        with self._requester.connection_for(Effect.WRITE) as connection:
            send = partial(self._requester.send_on, connection)
            most = connection.max_request_bytes
            size = min(CHUNK_BYTES, max(most - _ROOM_FOR_HEADER, most // 2))
            for at, chunk in enumerate(chain([b""], iter(partial(read, size), b""))):
                send({"upload": name, "is_first": at == 0}, chunk, Effect.ADVANCE)
                shown.advance(len(chunk))
            report: LoadReport = self._root.read_reply(
                send(request, encoder.attached, Effect.WRITE)
            )
        return report

    def _export(self, path: Path, format: str | None, only: str | None, cells: bool) -> None:
        name = _portable_name(path.name)
        with atomic_file(path) as file:
            file.writelines(self._root.call("export_chunks", name, format, only, cells))

    def _back_up(self, path: Path) -> None:
        chunks = self._root.call("backup_chunks")
        write_copy(next(chunks), map(_unpack_records, chunks), path)

    @wraps(Graph.snapshot)
    def snapshot(self) -> Any:
        handle = self._root.call("snapshot")._target.handle
        target = RemoteTarget(self._requester, handle, self._target.calls)
        return RemoteSnapshot(target, self._binding.settings)

    @wraps(Graph.serve)
    def serve(self, *given: Any, **named: Any) -> NoReturn:
        raise UnsupportedStep("this graph is already served; only the process that opened it can")

    def __repr__(self) -> str:
        try:
            return super().__repr__()
        except ServerUnavailable:
            return f"<Graph {self._place}, unavailable>"

    @wraps(Graph.close)
    def close(self) -> None:
        self._requester.close()


def _portable_name(name: str) -> str:
    """Return a name that no system takes for a path."""
    return name.replace("\\", "_").replace(":", "_")


def _unpack_records(chunk: tuple[list[int], bytes]) -> list[Record]:
    lengths, content = chunk
    fields = [content[start:stop] for start, stop in pairwise(accumulate(lengths, initial=0))]
    return list(zip(fields[::2], fields[1::2], strict=True))


def _forward_member(name: str) -> Any:
    """A method may write unless it is known not to, so it is never sent twice."""
    member = inspect.getattr_static(Graph, name)
    only_reads = isinstance(member, property) or name.startswith("_")

    def send(graph: RemoteGraph, call: Call) -> Any:
        warn_of_keywords(graph, *call)
        return graph._root.run([call], Effect.READ if only_reads else Effect.WRITE)

    if isinstance(member, property):
        assert member.fget
        return property(forward(member.fget, send))
    return forward(member, send)


for _name in GRAPH_CALLS - vars(RemoteGraph).keys():
    setattr(RemoteGraph, _name, _forward_member(_name))
