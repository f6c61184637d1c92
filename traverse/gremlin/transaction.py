"""What `tx()` means, both in this process and in a server's session."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from traverse.dsl.source import TraversalSource
from traverse.dsl.strategy_binding import whole_source
from traverse.engine.step import WRITES
from traverse.errors import TransactionConflict, TransactionError
from traverse.gremlin.bytecode import Program
from traverse.gremlin.read_set import ReadSet
from traverse.store import Transaction

_CONFLICT = "what this transaction read has changed since; roll back and retry"


class GremlinTransaction:
    """It reads one snapshot. Its first write takes the write lock, and validates those reads."""

    def __init__(self, graph: TraversalSource) -> None:
        self._binding = graph._binding
        self._reads: ReadSet | None = None
        self._transaction: Transaction | None = None
        self._exit_stack = ExitStack()
        self._failure: tuple[type[TransactionError], str] | None = None
        self._has_lost_writes = False

    @property
    def is_writing(self) -> bool:
        return self._transaction is not None

    @property
    def is_open(self) -> bool:
        return self.is_writing or self._reads is not None

    @contextmanager
    def joined(self, program: Program) -> Iterator[Program]:
        """Yield a program that is part of the transaction if it runs inside the block."""
        program.traversal._disarm()
        store, writes = self._binding.store, program.traversal._traits & WRITES
        if writes or self._has_lost_writes:
            self._raise_failure()
        if store and writes and not self._transaction:
            with ExitStack() as stack:
                transaction = stack.enter_context(store.detached_transaction(is_interactive=True))
                if self._reads and not self._reads.holds_in(transaction.view()):
                    self._failure = TransactionConflict, _CONFLICT
                    self._raise_failure()
                self._reads = None
                self._transaction, self._exit_stack = transaction, stack.pop_all()
        if store and self._transaction:
            with store.inside(self._transaction):
                yield program
            return
        self._reads = self._reads or ReadSet(whole_source(self._binding.source).view())
        yield self._reads.add(program)

    def commit(self) -> None:
        self._raise_failure()
        self._end("this transaction has ended")
        self._exit_stack.close()

    def rollback(self, reason: str = "this transaction has ended") -> None:
        """Undo the writes. Later writes and a commit raise an error that gives `reason`."""
        self._has_lost_writes |= self.is_writing
        self._end(reason)
        self._exit_stack.__exit__(TransactionError, TransactionError("rolled back"), None)

    def _end(self, reason: str) -> None:
        self._failure, self._reads, self._transaction = (TransactionError, reason), None, None

    def _raise_failure(self) -> None:
        if self._failure:
            kind, message = self._failure
            raise kind(message)
