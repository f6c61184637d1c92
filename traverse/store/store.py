"""A graph's life: open, read the newest commit, run one transaction at a time, close."""

import os
import threading
import weakref
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from contextvars import ContextVar

from traverse.blocks import block
from traverse.errors import StoreClosed, TransactionError, TraverseError
from traverse.store import journal
from traverse.store.cache import Cache, Touched, add_touched
from traverse.store.catalog import Catalog
from traverse.store.draft import Draft
from traverse.store.transaction import Transaction
from traverse.store.view import View
from traverse.store.writer import Writer
from traverse_backends.protocol import Backend

_entered: ContextVar[tuple[object, ...]] = ContextVar("entered transactions", default=())


class Store:
    """Any number of threads read; one at a time writes."""

    def __init__(
        self, backend: Backend, cache_bytes: int, sync: bool, catalog: Catalog | None = None
    ) -> None:
        self._backend = backend
        self._sync = sync
        self._cache = Cache(cache_bytes)
        self._writing = threading.Lock()  # not an RLock: another thread may end the transaction
        self._writing_thread: int | None = None
        self._open: dict[int, Transaction] = {}  # by thread; at most one
        self._unsettled: Writer | None = None
        self.closed = self.is_read_only = False
        self._why_closed = "the graph is closed"
        try:
            if catalog is None:
                journal.roll_back(backend)
            self._publish(catalog, {})
        except BaseException:
            backend.close()
            raise

    @staticmethod
    def scratch(view: View) -> "Store":
        """Return a store that starts as `view`, and whose writes go no further than memory."""
        from traverse_backends.overlay import Overlay

        return Store(Overlay(view.reader), view.cache.budget, False, view.catalog.copy())

    def view(self) -> View:
        """Return the newest commit or, inside a transaction, what it has written so far."""
        if self.closed:
            raise StoreClosed(self._why_closed)
        if self._open and (transaction := self.current_transaction()):
            return transaction.view()
        return self._committed

    def committed(self) -> View:
        self.view()
        return self._committed

    def compact(self) -> None:
        if self.current_transaction():
            raise TransactionError("compact() cannot be part of a transaction")
        with self.detached_transaction():
            self._backend.compact()

    def current_transaction(self) -> Transaction | None:
        """Return the transaction that this thread has open, unless another asyncio task owns it."""
        transaction = None if self.closed else self._open.get(threading.get_ident())
        return transaction if transaction and transaction.mark in _entered.get() else None

    @block
    def transaction(self) -> Iterator[Transaction]:
        """Commit the block's writes, or none if it raises. Inside another, it is a savepoint."""
        if outer := self.current_transaction():
            with outer.savepoint():
                yield outer
            return
        with self.detached_transaction() as transaction, self.inside(transaction):
            yield transaction

    @block
    def writing(self, *, may_fail: bool = True) -> Iterator[Writer]:
        """Lend the writer. Unless the block `may_fail`, an error dooms an open transaction."""
        current = None if may_fail else self.current_transaction()
        with (
            nullcontext(current) if current else self.transaction() as transaction,
            transaction.writing() as writer,
        ):
            yield writer

    @block
    def detached_transaction(self) -> Iterator[Transaction]:
        """Open a transaction that a thread sees only while it is `inside` it."""
        if self.is_read_only:
            raise TransactionError("the graph was opened with read_only=True, and this would write")
        if self._writing_thread == threading.get_ident() and not self.closed:
            raise TransactionError(
                "this thread has another transaction open, perhaps in another asyncio task, and a "
                "graph takes one writer at a time; commit it or roll it back first"
            )
        with self._writing_turn():
            self._settle()
            before = self.view()
            draft = Draft(self._backend, before.reader, self._sync)
            writer = self._unsettled = Writer(draft, self._cache, before)
            try:
                yield (transaction := Transaction(writer))
                with transaction.writing():
                    has_written = draft.commit(writer.catalog.changes_since(before.catalog))
                if has_written:
                    self._publish(writer.catalog, draft.touched)
                self._unsettled = None
            except BaseException:
                with suppress(TraverseError):  # the next transaction, or open, tries again
                    self._settle()
                raise

    @block
    def inside(self, transaction: Transaction) -> Iterator[None]:
        thread = self._writing_thread = threading.get_ident()
        try:
            _entered.set((*_entered.get(), transaction.mark))
            self._open[thread] = transaction
            yield
        finally:
            self._open.pop(thread, None)
            _entered.set(tuple(each for each in _entered.get() if each is not transaction.mark))

    def close(self) -> None:
        """Wait for another thread's transaction, then close."""
        with nullcontext() if self.closed else self._writing_turn():
            self.closed = True
            self._backend.close()
            self._cache.clear()

    def close_at_fork(self) -> None:
        """Have a forked child refuse this store, also where the cache could answer."""
        _on_disk.add(self)

    @block
    def _writing_turn(self) -> Iterator[None]:
        if self._writing_thread == threading.get_ident():
            yield
            return
        with self._writing:
            try:
                self._writing_thread = threading.get_ident()
                yield
            finally:
                self._writing_thread = None

    def _settle(self) -> None:
        """After a transaction that did not end well, go by what the backend really holds."""
        if writer := self._unsettled:
            journal.roll_back(self._backend)
            touched: Touched = {}
            add_touched(touched, writer.touched)
            add_touched(touched, writer.draft.touched)
            self._publish(None, touched)

    def _publish(self, catalog: Catalog | None, touched: Touched) -> None:
        reader = self._backend.snapshot()
        catalog = catalog or Catalog(reader)
        self._committed = View(reader, catalog, self._cache, self._cache.advance(touched))
        self._unsettled = None


def _close_in_child() -> None:
    for store in _on_disk:
        store.closed, store._writing, store._cache.lock = True, threading.Lock(), threading.RLock()
        store._why_closed = "the graph was opened before a fork, and stays with the parent"


_on_disk: weakref.WeakSet[Store] = weakref.WeakSet()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_close_in_child)
