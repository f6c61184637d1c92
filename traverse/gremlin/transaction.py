"""What `tx()` means, both in this process and in a server's session."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from traverse.dsl.source import TraversalSource
from traverse.dsl.strategy_binding import pin_view, whole_source
from traverse.dsl.traversal import Traversal
from traverse.engine.step import WRITES
from traverse.errors import TransactionError
from traverse.store.transactions.transaction import Transaction
from traverse.store.view import View

_STALE = "the graph has changed since this transaction read it; roll back and retry"


class GremlinTransaction:
    """It reads one snapshot, and takes the write lock at its first write."""

    def __init__(self, graph: TraversalSource) -> None:
        self._binding = graph._binding
        self._snapshot: View | None = None
        self._transaction: Transaction | None = None
        self._exit_stack = ExitStack()
        self._failure: str | None = None
        self._has_lost_writes = False

    @property
    def is_writing(self) -> bool:
        return self._transaction is not None

    @property
    def is_open(self) -> bool:
        return self.is_writing or self._snapshot is not None

    @contextmanager
    def joined(self, traversal: Traversal) -> Iterator[Traversal]:
        """Yield a traversal that is part of the transaction if it runs inside the block."""
        traversal._disarm()
        store, writes = self._binding.store, traversal._traits & WRITES
        if self._failure and (writes or self._has_lost_writes):
            raise TransactionError(self._failure)
        if store and writes and not self._transaction:
            with ExitStack() as stack:
                transaction = stack.enter_context(store.detached_transaction(is_interactive=True))
                if self._snapshot and self._snapshot.version != transaction.view().version:
                    self._failure = _STALE
                    raise TransactionError(_STALE)
                self._transaction, self._exit_stack = transaction, stack.pop_all()
        if store and self._transaction:
            with store.inside(self._transaction):
                yield traversal
            return
        assert traversal._binding
        self._snapshot = self._snapshot or whole_source(self._binding.source).view()
        frozen = pin_view(traversal._binding, self._snapshot)
        yield Traversal(frozen, traversal._steps, traversal._traits)

    def commit(self) -> None:
        if self._failure:
            raise TransactionError(self._failure)
        self._end("this transaction has ended")
        self._exit_stack.close()

    def rollback(self, reason: str = "this transaction has ended") -> None:
        """Undo the writes. Later writes and a commit raise an error that gives `reason`."""
        self._has_lost_writes |= self.is_writing
        self._end(reason)
        self._exit_stack.__exit__(TransactionError, TransactionError("rolled back"), None)

    def _end(self, reason: str) -> None:
        self._failure, self._snapshot, self._transaction = reason, None, None
