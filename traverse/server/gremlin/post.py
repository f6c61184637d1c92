"""One HTTP POST of a script."""

import asyncio
import json
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from tempfile import SpooledTemporaryFile
from typing import IO
from uuid import UUID, uuid4

from aiohttp import web

from traverse._util.cancellation import Cancellation
from traverse.engine.limits import Budget, MeteredBlock
from traverse.errors import AccessDenied, InvalidValue, LimitExceeded
from traverse.server.gremlin.commands import prepare
from traverse.server.gremlin.evaluation import MAX_BATCH_BYTES, Results, evaluate
from traverse.server.gremlin.frames import JSON, SERIALIZERS, normalize_media_type, split_frame
from traverse.server.gremlin.graphson_reader import read_graphson
from traverse.server.gremlin.request import (
    Request,
    build_request,
    decode_frame,
    decoding,
    fit_to_driver,
)
from traverse.server.gremlin.status import Code, ProtocolError, Status, status_of
from traverse.server.gremlin.threads import run_in_thread
from traverse.server.service import SEND_SECONDS, Service, within_timeout

MAX_RESPONSE_BYTES = 1 << 30
_BYTES_IN_MEMORY = 1 << 20
_USE_VERSION_3 = (
    "this server has the protocol of TinkerPop 3.8, and not that of TinkerPop 4; use a driver of "
    "version 3.8, with a URL that starts with ws:// or wss://. For Python, run "
    "pip install 'gremlinpython>=3.8,<4'"
)
_HTTP_STATUSES = {
    Code.TOO_MANY_REQUESTS: 503,
    Code.TEMPORARY_ERROR: 503,
    Code.TIMEOUT: 504,
    Code.SERVER_ERROR: 500,
    Code.UNWRITABLE_RESULT: 500,
}


class Post:
    """Results wait in a temporary file, so that the HTTP status can say how the query ended."""

    def __init__(self, service: Service, http: web.Request) -> None:
        self._service, self._http = service, http
        self._id, self._count = uuid4(), 0
        self._last: Results = []

    async def answer(self) -> web.StreamResponse:
        service = self._service
        if not await service.access.is_authorized(self._http):
            raise AccessDenied("this server needs a password; send it with HTTP Basic")
        if (media_type := _negotiate(accept := self._http.headers.get("Accept") or "*/*")) is None:
            message = f"Accept must allow one of {', '.join(SERIALIZERS)}"
            if "-v4." in accept:
                message = _USE_VERSION_3
            return self._refuse(ProtocolError(Code.INVALID_ARGUMENTS, message), 406)
        try:
            body = await service.read_body(self._http)
        except LimitExceeded as error:
            return self._refuse(
                ProtocolError(Code.INVALID_ARGUMENTS, str(error), LimitExceeded), 413
            )
        except InvalidValue as error:
            return self._refuse(ProtocolError(Code.MALFORMED_REQUEST, str(error)))
        cancellation = Cancellation(service.cancellation)
        with service.running_request(), SpooledTemporaryFile(_BYTES_IN_MEMORY) as spool:
            try:
                await run_in_thread(
                    service, lambda: self._run(body, media_type, spool), cancellation
                )
            except Exception as error:
                return self._refuse(error)
            finally:
                cancellation.cancel("its client has gone")
            return await self._send(media_type, spool)

    def _run(self, body: bytes, media_type: str, spool: IO[bytes]) -> None:
        serializer = SERIALIZERS[media_type]

        def store(results: Results) -> None:
            if spool.tell() > MAX_RESPONSE_BYTES:
                raise LimitExceeded(
                    f"an answer over HTTP has at most {MAX_RESPONSE_BYTES:,} bytes; use a WebSocket"
                )
            spool.write(serializer.separator if self._count else b"")
            spool.write(serializer.separator.join(results))
            self._count += len(results)

        with MeteredBlock(Budget(self._service.ceiling)):
            request = replace(self._decode(body), batch_size=MAX_BATCH_BYTES)
        request = fit_to_driver(request, serializer, self._http.headers.get("User-Agent", ""))
        [command] = prepare(request, self._service.graph)
        if program := command.program:
            # The last batch stays in memory, so that nothing can fail after a commit.
            with within_timeout(program.traversal):
                self._last = evaluate(program, request, serializer, store)

    def _decode(self, body: bytes) -> Request:
        if (frame := split_frame(body)).unknown_type is None and len(frame.body) < len(body):
            # gremlinpython posts the frames that it would send over a WebSocket.
            self._id = frame.serializer.find_request_id(frame.body) or self._id
            if (request := decode_frame(frame)).session or request.gremlin is None:
                raise ProtocolError(Code.INVALID_ARGUMENTS, "a session needs a WebSocket")
            return request
        with decoding():
            if not isinstance(args := read_graphson(body), dict):
                raise ValueError('it is not a JSON object such as {"gremlin": "g.V().count()"}')
            self._id = UUID(str(args.get("requestId", self._id)))
            return build_request(self._id, "eval", args)

    async def _send(self, media_type: str, spool: IO[bytes]) -> web.StreamResponse:
        serializer, count = SERIALIZERS[media_type], self._count + len(self._last)
        head, tail = serializer.write_envelope(self._id, Status(Code.SUCCESS), count)
        tail = serializer.separator.join([b"", *self._last] if self._count else self._last) + tail
        headers = {"Content-Type": media_type}
        if not self._count:
            return web.Response(body=head + tail, headers=headers)
        response = web.StreamResponse(headers=headers)
        response.content_length = len(head) + spool.tell() + len(tail)
        spool.seek(0)
        try:
            await response.prepare(self._http)
            for part in chain([head], iter(lambda: spool.read(MAX_BATCH_BYTES), b""), [tail]):
                async with asyncio.timeout(SEND_SECONDS):
                    await response.write(part)
                await asyncio.sleep(0)
        except OSError:
            if self._http.transport:
                self._http.transport.abort()
        return response

    def _refuse(self, error: Exception, http_status: int | None = None) -> web.Response:
        status = status_of(error, self._service.describe_error(error))
        answer = {"message": status.message, "requestId": str(self._id), "code": status.code}
        # Some drivers show the message only if the type has no charset, which text would get.
        return web.json_response(
            body=json.dumps(answer | status.attributes).encode(),
            status=http_status or _HTTP_STATUSES.get(status.code, 400),
        )


def _negotiate(accept: str) -> str | None:
    """Return the media type that the client likes best, among those that the server has."""
    qualities: dict[str, float] = {}
    for item in accept.split(","):
        name, quality = normalize_media_type(item), 1.0
        with suppress(ValueError):
            quality = float(item.replace(" ", "").partition(";q=")[2].partition(";")[0])
        name = JSON if name in ("*/*", "application/*") else name
        if name in SERIALIZERS and quality > 0:
            qualities.setdefault(name, quality)
    return max(qualities, key=qualities.__getitem__, default=None)
