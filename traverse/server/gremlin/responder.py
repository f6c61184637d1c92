"""Runs one request of a WebSocket in the calling thread, and sends its answers."""

import asyncio
from contextlib import nullcontext

from traverse._util.cancellation import raise_if_cancelled
from traverse.gremlin.bytecode import Program
from traverse.server.gremlin.commands import prepare
from traverse.server.gremlin.evaluation import Results, evaluate, is_write
from traverse.server.gremlin.frames import ReplyAddress
from traverse.server.gremlin.request import Request
from traverse.server.gremlin.session import Session
from traverse.server.gremlin.status import Code, Status, status_of
from traverse.server.service import Peer, Service, log, within_timeout


class Responder:
    def __init__(
        self, service: Service, peer: Peer, address: ReplyAddress, session: Session | None
    ) -> None:
        self._service, self._peer, self._address, self._session = service, peer, address, session
        self._held: list[Results] = []
        """The batches that must wait for a commit."""
        self._loop = asyncio.get_running_loop()

    def answer(self, request: Request) -> None:
        if self._session and request.op == "close":
            self._close(self._session)
            return
        try:
            last = self._run(request)
        except Exception as error:
            if self._session:
                self._session.has_failed_request = True
                if request.commits:
                    self._session.apply("rollback")
            self._send(status_of(error, self._service.describe_error(error)), [])
            return
        if all(self._send(Status(Code.PARTIAL_CONTENT), each) for each in self._held):
            self._send(Status(Code.SUCCESS if last else Code.NO_CONTENT), last)

    def _close(self, session: Session) -> None:
        try:
            session.finish()
        except Exception as error:
            reason = self._service.describe_error(error)
            log.warning("could not commit a session that its client closed: %s", reason)
        if session.has_failed_commit:
            # gremlinpython's commit() never reads its answer. It goes on to close the session, and
            # ignores an error there too, so only a broken connection makes it raise.
            self._loop.call_soon_threadsafe(self._peer.abort)
        else:
            self._send(Status(Code.NO_CONTENT), [])

    def _run(self, request: Request) -> Results:
        """Run the request and any commit, and return the last batch."""
        session, last = self._session, Results()
        if session and request.op == "bytecode":
            session.has_had_bytecode = True
        with self._service.running_request(is_in_transaction=self._holds_write_lock()):
            raise_if_cancelled()
            commands = prepare(request, self._service.graph)
            with within_timeout(*(each.program.traversal for each in commands if each.program)):
                for program, action, writes in commands:
                    last = self._evaluate(program, request, action == "commit") if program else []
                    if session:
                        session.writes += writes
                        session.apply(action)
        return last

    def _evaluate(self, program: Program, request: Request, commits: bool) -> Results:
        must_wait = is_write(program) or (commits and self._holds_write_lock())
        emit = self._held.append if must_wait else self._send_partial
        join = self._session.transaction.joined if self._session else nullcontext
        with join(program) as joined:
            return evaluate(joined, request, self._address.serializer, emit)

    def _send_partial(self, results: Results) -> None:
        self._send(Status(Code.PARTIAL_CONTENT), results)
        raise_if_cancelled()

    def _send(self, status: Status, results: Results) -> bool:
        # A client that stops reading in a transaction is as idle as one that stops writing.
        seconds = self._service.settings.transaction_timeout if self._holds_write_lock() else None
        return self._peer.send_from_thread(self._address.write(status, results), seconds)

    def _holds_write_lock(self) -> bool:
        return self._session is not None and self._session.transaction.is_writing
