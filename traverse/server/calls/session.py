"""The requests of one connection: calls, cursors, uploads and the open transaction."""

import secrets
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import islice
from typing import Any

from traverse._util.cancellation import raise_if_cancelled
from traverse._util.user_warnings import CollectedWarnings, Warnings
from traverse.dsl.source import TraversalSource
from traverse.engine.limits import Budget, MeteredBlock
from traverse.errors import LimitExceeded, NoResult, StoreClosed, TransactionError
from traverse.io.options import LoadOptions
from traverse.protocol.messages import (
    CHUNK_BYTES,
    malformed,
    pack_error,
    pack_frame,
    pack_warnings,
    unpack_frame,
)
from traverse.protocol.values import MAX_NESTING, Decoder, Encoder
from traverse.server.calls.dispatch import run_calls
from traverse.server.calls.files import Upload
from traverse.server.service import Service
from traverse.store import View

_FIRST_ROWS, _MOST_ROWS = 64, 1 << 14
MAX_HANDLES = 1000


class Handles:
    """Snapshots, subgraphs and cursors, by client and name. All its connections may use them."""

    def __init__(self) -> None:
        self._by_client: dict[str, dict[str, Any]] = {}

    def add(self, client: str, held: Any) -> str:
        if len(own := self._by_client.setdefault(client, {})) >= MAX_HANDLES:
            raise LimitExceeded(
                f"a client has at most {MAX_HANDLES:,} snapshots, subgraphs and unfinished "
                "iterators at once; close or delete some"
            )
        own[handle := secrets.token_hex(12)] = held
        return handle

    def get(self, client: str, handle: str, kind: type) -> Any:
        if not isinstance(held := self._by_client.get(client, {}).get(handle), kind):
            raise StoreClosed(
                "the snapshot, subgraph or iterator is closed: it was made before a fork, before "
                "the server restarted, or before the server lost this client"
            )
        return held

    def release(self, client: str, handles: Iterable[str]) -> None:
        own = self._by_client.get(client, {})
        for handle in handles:
            own.pop(handle, None)

    def release_all(self, client: str) -> None:
        self._by_client.pop(client, None)


class CallSession:
    def __init__(self, service: Service, handles: Handles, client: str, read_only: bool) -> None:
        self._service, self._handles, self._client = service, handles, client
        self._graph = service.graph._restricted(service.ceiling, read_only)
        self._blocks: list[ExitStack] = []
        self._views_before: dict[int, View] = {}
        """By the depth of an inner block: what asyncio tasks outside that block read."""
        self._upload: Upload | None = None
        self._warnings: Warnings = {}
        """Those of the current request, which its reply carries."""

    @property
    def depth(self) -> int:
        """How many transaction blocks are open."""
        return len(self._blocks)

    def answer(self, frame: bytes) -> bytes:
        """Carry out one request. Any error ends only that request."""
        try:
            self._service.require_size(frame)
            with CollectedWarnings() as self._warnings:
                return self._answer(*unpack_frame(frame))
        except Exception as error:
            return self.refuse(error)

    def refuse(self, error: Exception) -> bytes:
        self._discard_upload()
        return pack_frame({"error": pack_error(error, self._service.describe_error(error))})

    def roll_back(self, depth: int = 0) -> None:
        """Roll back the blocks that are nested deeper than `depth`."""
        while self.depth > depth:
            self._blocks.pop().__exit__(TransactionError, TransactionError("rolled back"), None)

    def close(self) -> None:
        self._discard_upload()
        self.roll_back()

    def _answer(self, request: dict[str, Any], attached: bytes) -> bytes:
        match request.get("release", []):
            case list(handles) if all(type(each) is str for each in handles):
                self._handles.release(self._client, handles)
        if request.get("in_transaction") and not self._blocks:
            seconds = self._service.settings.transaction_timeout
            raise TransactionError(
                f"the server has rolled this transaction back, because it was idle for {seconds:g} "
                "s, which is its transaction_timeout"
            )
        match request:
            case {"calls": calls, "on": str(handle)}:
                root = self._handles.get(self._client, handle, TraversalSource)
                return self._reply(self._run(root, calls, attached))
            case {"calls": calls, "is_writing_traversal": True}:
                return self._write_and_reply(calls, attached)
            case {"calls": calls, "before_block": int(depth)} if depth in self._views_before:
                before = self._graph._restricted(
                    self._service.ceiling, True, self._views_before[depth]
                )
                return self._reply(self._run(before, calls, attached))
            case {"calls": calls}:
                return self._reply(self._run(self._graph, calls, attached))
            case {"next": str(cursor), "rows": int(rows)}:
                results = self._handles.get(self._client, cursor, Iterator)
                return self._reply_in_parts(results, max(rows, 1), {"cursor": cursor})
            case {"begin": _}:
                self._begin()
            case {"end": int(depth), "commit": bool(commits)} if 0 < depth <= self.depth:
                self.roll_back(depth - 1 + commits)
                if commits:
                    self._blocks.pop().close()
            case {"upload": name, "is_first": bool(is_first)}:
                self._receive(name, is_first, attached)
            case {"load": options, "is_file": bool(is_file)} if self._upload:
                return self._reply(self._load(self._upload, options, is_file, attached))
            case {"release": _} if request.keys() <= {"release", "in_transaction"}:
                pass
            case _:
                raise malformed("it is no known request")
        return self._reply(None)

    def _run(self, root: TraversalSource, calls: Any, attached: bytes) -> Any:
        decoded = Decoder(attached, root._binding.source).decode_calls(calls)
        return run_calls(self._service, root, decoded)

    def _write_and_reply(self, calls: Any, attached: bytes) -> bytes:
        """Make the whole reply before the commit, so that no error can come after that."""
        with self._graph._store.transaction():
            try:
                result = self._run(self._graph, calls, attached)
            except NoResult as error:  # as in process, the write still counts
                return self.refuse(error)
            if isinstance(result, Iterator):
                return self._reply_whole(list(result), is_iterator=True)
            return self._reply_whole(result)

    def _begin(self) -> None:
        if self.depth >= MAX_NESTING:
            raise LimitExceeded(f"transaction blocks nest at most {MAX_NESTING} deep")
        with ExitStack() as block:
            if self.depth:
                self._views_before[self.depth + 1] = self._graph._store.view()
                block.callback(self._views_before.pop, self.depth + 1)
            block.enter_context(self._graph.transaction())
            self._blocks.append(block.pop_all())

    def _receive(self, name: Any, is_first: bool, chunk: bytes) -> None:
        self._graph._store.require_writable()
        if is_first:
            self._discard_upload()
            self._upload = Upload(name, self._service.settings.max_upload_bytes)
        if not self._upload:
            raise malformed("the upload has no beginning")
        self._upload.append(chunk)

    def _load(self, upload: Upload, options: Any, is_file: bool, attached: bytes) -> Any:
        """Load what was uploaded: a file, or a frame that holds a table or the like."""
        source, data = self._graph._binding.source, upload.path
        options = Decoder(attached, source).decode(options)
        if not (type(options) is dict and options.keys() <= {*LoadOptions._fields, "memory_mb"}):
            raise malformed("load() has no such options")
        ceiling = self._service.ceiling
        limits = ceiling.changed(None, options.pop("memory_mb", None)).capped(ceiling)
        if not is_file:
            message, attached = unpack_frame(data.read_bytes())
            data = Decoder(attached, source).decode(message.get("data"))
            if isinstance(data, str):  # it would be taken for a path on this machine
                raise malformed("the data to load is a string")
        report = self._graph._restricted(limits, False).load(data, **options)
        self._discard_upload()
        return report

    def _discard_upload(self) -> None:
        if self._upload:
            self._upload.discard()
            self._upload = None

    def _reply(self, result: Any) -> bytes:
        if isinstance(result, Iterator):
            return self._reply_in_parts(result, _FIRST_ROWS, {})
        if type(result) is list and len(result) > 1:
            return self._reply_in_parts(iter(result), _MOST_ROWS, {"is_list": True})
        return self._reply_whole(result)

    def _reply_whole(self, result: Any, *, is_iterator: bool = False) -> bytes:
        encoder = self._new_encoder()
        with MeteredBlock(budget := Budget(self._service.ceiling)):
            encoded = encoder.encode(result)
            budget.require(encoder.size, "the reply")
        return self._pack({"parts": [encoded]} if is_iterator else {"value": encoded}, encoder)

    def _reply_in_parts(self, results: Iterator[Any], rows: int, reply: dict[str, Any]) -> bytes:
        """Send the next results, and keep the rest until the client asks for them."""
        encoder, parts, budget = self._new_encoder(), [], Budget(self._service.ceiling)
        rows, sent, count, has_more = min(rows, _MOST_ROWS), 0, 4, True
        try:
            while has_more and sent < rows and encoder.size < CHUNK_BYTES:
                raise_if_cancelled()
                part: list[Any] = []
                try:
                    part.extend(islice(results, count))
                finally:  # the results before an error still count
                    with MeteredBlock(budget):
                        encoded = encoder.encode(part)
                        budget.require(encoder.size, "the reply")
                    parts.append(encoded)
                has_more, sent = len(part) == count, sent + len(part)
                count = max(1, min(3 * sent, rows - sent, sent * CHUNK_BYTES // (encoder.size + 1)))
            if has_more and "cursor" not in reply:
                reply["cursor"] = self._handles.add(self._client, results)
        except Exception as error:
            reply["error"], has_more = pack_error(error, self._service.describe_error(error)), False
        if not has_more and "cursor" in reply:
            self._handles.release(self._client, [reply.pop("cursor")])
        return self._pack(reply | {"parts": parts}, encoder)

    def _pack(self, reply: dict[str, Any], encoder: Encoder) -> bytes:
        if self._warnings:
            reply["warnings"] = pack_warnings(self._warnings)
        return pack_frame(reply, encoder.attached)

    def _new_encoder(self) -> Encoder:
        return Encoder(lambda source: self._handles.add(self._client, source))
