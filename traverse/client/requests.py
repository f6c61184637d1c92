"""Sending requests: which connection carries one, and what a lost connection means for it."""

import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext, suppress
from enum import Enum, auto
from typing import Any

from traverse._util.interrupts import safe_contextmanager
from traverse._util.transaction_blocks import OpenBlocks, current_task, second_transaction_error
from traverse.client.connection import Disconnected, ServerSocket
from traverse.client.pool import ConnectionPool, Reply, pause_until
from traverse.errors import OutcomeUnknown, ServerUnavailable, TransactionError, TraverseError
from traverse.protocol.messages import issue_warnings, unpack_error

_SECONDS_TO_LET_GO, _POLL_SECONDS = 1.0, 0.002


class Effect(Enum):
    """What a request does on the server."""

    READ = auto()
    """Nothing, so it may be sent again."""
    ADVANCE = auto()
    """It moves a cursor or an upload on."""
    WRITE = auto()


class Requester:
    """Sends a request inside the calling code's transaction, or else on any connection."""

    def __init__(self, pool: ConnectionPool) -> None:
        self.pool = pool
        self._thread = _ThreadState()
        self._open: set[OpenBlocks[ServerSocket]] = set()
        """The blocks of each thread that has a transaction open."""

    def send(self, request: dict[str, Any], attached: Any, effect: Effect) -> Reply:
        if (depth := self._thread.blocks.depth_of_foreign_block()) and effect is Effect.READ:
            request = request | {"before_block": depth}
        deadline, may_resend = time.monotonic() + self.pool.wait, effect is Effect.READ
        while True:
            try:
                with self.connection_for(effect) as connection:
                    return self.send_on(connection, request, attached, effect)
            except _Lost as lost:  # the server may have restarted
                if not may_resend:
                    raise ServerUnavailable(str(lost)) from None
                may_resend = False
            except ServerUnavailable:  # it was refused, and so has changed nothing
                if not pause_until(deadline):
                    raise

    def connection_for(self, effect: Effect) -> AbstractContextManager[ServerSocket]:
        own = self._find_transaction(effect)
        return nullcontext(own) if own else self.pool.borrowed()

    def send_on(
        self, connection: ServerSocket, request: dict[str, Any], attached: Any, effect: Effect
    ) -> Reply:
        """Return the reply, or raise the error that the server has sent in its place."""
        is_in_transaction = connection.is_in_transaction
        try:
            if is_in_transaction:
                if not connection.is_usable():
                    self.pool.require_open()
                    effect = Effect.READ
                    raise Disconnected("it had closed")
                request = request | {"in_transaction": True}
            reply = self.pool.exchange(connection, request, attached)
        except Disconnected as error:
            lost = f"the connection to the server was lost ({error})"
            if effect is Effect.WRITE and (not is_in_transaction or request.get("end") == 1):
                raise OutcomeUnknown(
                    f"{lost}, so the write has been applied wholly or not at all; "
                    "read the graph to find out which"
                ) from None
            if is_in_transaction:
                raise TransactionError(f"{lost}, so the transaction was rolled back") from None
            raise _Lost(lost) from None
        if "error" in reply[0] and "parts" not in reply[0]:
            raise unpack_error(reply[0]["error"])
        issue_warnings(reply[0].get("warnings", []))
        return reply

    @safe_contextmanager
    def transaction(self) -> Iterator[None]:
        blocks, deadline = self._thread.blocks, time.monotonic() + self.pool.wait
        while True:
            with self.connection_for(Effect.WRITE) as connection:
                outer, depth, is_ended = blocks.stack, len(blocks.stack) + 1, False
                try:
                    try:
                        self.send_on(connection, {"begin": depth}, b"", Effect.ADVANCE)
                    except TraverseError as error:
                        is_ended = True
                        if isinstance(error, ServerUnavailable) and pause_until(deadline):
                            continue
                        raise
                    connection.is_in_transaction = True
                    self._open.add(blocks)
                    with blocks.entered(connection):
                        yield
                    self.send_on(connection, {"end": depth, "commit": True}, b"", Effect.WRITE)
                    is_ended = True
                    return
                finally:
                    # An inner block that has outlived its transaction has lost the connection too.
                    if not is_ended and (depth == 1 or blocks.stack == outer):
                        self._roll_back(connection, depth)
                    if depth == 1:
                        connection.is_in_transaction = False
                        self._open.discard(blocks)

    def _roll_back(self, connection: ServerSocket, depth: int) -> None:
        """If the server does not confirm it, dropping the connection rolls everything back."""
        is_confirmed = False
        try:
            with suppress(TraverseError):
                self.send_on(connection, {"end": depth, "commit": False}, b"", Effect.ADVANCE)
                is_confirmed = True
        finally:
            if not is_confirmed:
                connection.drop()

    def close(self) -> None:
        """Close the connections. A transaction of another thread may still run to its end."""
        if own := self._thread.blocks.transaction_for_reading():
            own.close()
        else:
            self._refuse_deadlock()
        self.pool.close()

    def _find_transaction(self, effect: Effect) -> ServerSocket | None:
        blocks = self._thread.blocks
        if effect is not Effect.WRITE:
            return blocks.transaction_for_reading()
        if own := blocks.transaction():
            return own
        if blocks.stack:  # waiting for another task of this thread would block that task too
            raise second_transaction_error()
        self._refuse_deadlock()
        return None

    def _refuse_deadlock(self) -> None:
        """In a task, look again for a while: a thread may not have let go of its block yet.

        This delays no write by much, since the server would make it wait for that block too.
        """
        deadline = time.monotonic() + _SECONDS_TO_LET_GO
        while others := list(self._open):
            for blocks in others:
                blocks.refuse_deadlock()
            if current_task() is None or time.monotonic() > deadline:
                return
            time.sleep(_POLL_SECONDS)


class _ThreadState(threading.local):
    def __init__(self) -> None:
        self.blocks: OpenBlocks[ServerSocket] = OpenBlocks()


class _Lost(ServerUnavailable):
    """The connection ended during a request that writes nothing."""
