"""A graph's life: open, read the newest commit, run one transaction at a time, close."""

import os
import threading
import weakref
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext, suppress

from traverse._util.cancellation import raise_if_cancelled
from traverse._util.interrupts import safe_contextmanager
from traverse.errors import StoreClosed, TransactionError, TraverseError
from traverse.store.cache.cache import Cache, DirtyPages, add_dirty_pages
from traverse.store.format.catalog import Catalog
from traverse.store.indexes.registry import INDEX_TYPES
from traverse.store.open_readers import OpenReader, OpenReaders
from traverse.store.transactions import journal
from traverse.store.transactions.nesting import OpenBlocks, second_transaction_error
from traverse.store.transactions.transaction import Transaction
from traverse.store.transactions.write_buffer import WriteBuffer
from traverse.store.transactions.write_lock import Holder, WriteLock
from traverse.store.transactions.writer import Writer
from traverse.store.upgrade import convert_old_pages
from traverse.store.view import View
from traverse_backends.protocol import Backend


class Store:
    """Any number of threads read; one at a time writes."""

    def __init__(
        self,
        backend: Backend,
        cache_bytes: int,
        sync: bool,
        catalog: Catalog | None = None,
        write_timeout: float | None = None,
    ) -> None:
        self._backend = backend
        self._sync = sync
        self._cache = Cache(cache_bytes)
        self._write_lock = WriteLock(write_timeout)
        self._blocks: OpenBlocks[Transaction] = OpenBlocks()
        self._version = 0
        self._open_readers = OpenReaders()
        self._unsettled: Writer | None = None
        self.closed = self.is_read_only = self._is_on_disk = False
        self._why_closed = "the graph is closed"
        if catalog is None:
            journal.roll_back(backend)
        self._publish(catalog, {})

    @staticmethod
    def scratch(view: View) -> "Store":
        """Return a store that starts as `view`, and whose writes go no further than memory."""
        from traverse_backends.overlay import Overlay

        return Store(Overlay(view.reader), view.cache.budget, False, view.catalog.copy())

    def view(self) -> View:
        """Return the newest commit or, inside a transaction, what it has written so far."""
        if self.closed:
            raise StoreClosed(self._why_closed)
        return (self._blocks.stack and self._blocks.view()) or self._committed

    def committed(self) -> View:
        """Return the newest commit, also inside a transaction."""
        if self.closed:
            raise StoreClosed(self._why_closed)
        return self._committed

    def note_reader(self, what: str) -> OpenReader:
        """Return an object to hold for as long as the application keeps a view open."""
        return self._open_readers.add(what)

    def compact(self) -> None:
        if self.current_transaction():
            raise TransactionError("compact() cannot be part of a transaction")
        with self.detached_transaction():
            convert_old_pages(self._backend)
            self._publish(None, {}, is_changed=False)
        with self.detached_transaction():  # starts on a new snapshot, which frees the old pages
            self._backend.compact()

    def current_transaction(self) -> Transaction | None:
        """Return the transaction that the calling code's writes join, if it is inside one."""
        return None if self.closed else self._blocks.transaction()

    @safe_contextmanager
    def transaction(self, *, is_interactive: bool = False) -> Iterator[Transaction]:
        """Commit the block's writes, or none if it raises. Inside another, it is a savepoint.

        `is_interactive` says that the block is the application's code, and may never end.
        """
        if outer := self.current_transaction():
            with outer.savepoint() as before, self._blocks.entered(outer, before):
                yield outer
            return
        with self.detached_transaction(is_interactive) as own, self._blocks.entered(own):
            yield own

    def single_write(self) -> AbstractContextManager[Transaction]:
        """Join or begin a transaction. One write is validated first, so it needs no savepoint."""
        current = self.current_transaction()
        return self.detached_transaction() if current is None else nullcontext(current)

    @safe_contextmanager
    def writing(self, *, may_fail: bool = True) -> Iterator[Writer]:
        """Lend the writer. Unless the block `may_fail`, an error dooms an open transaction."""
        current = None if may_fail else self.current_transaction()
        with (
            nullcontext(current) if current else self.transaction() as transaction,
            transaction.writing() as writer,
        ):
            yield writer

    @safe_contextmanager
    def detached_transaction(self, is_interactive: bool = False) -> Iterator[Transaction]:
        """Open a transaction that a thread sees only while it is `inside` it."""
        self.require_writable()
        if self._is_writing_thread() and not self.closed:
            raise second_transaction_error()
        self.committed()  # a closed store raises here, and does not wait
        holder = Holder(is_interactive)
        try:
            try:
                self._write_lock.acquire(holder, self._blocks.refuse_deadlock)
                self._settle()
                self._open_readers.warn_of_old()
                before = self.committed()
                buffer = WriteBuffer(self._backend, before.reader, self._sync)
                writer = self._unsettled = Writer(buffer, self._cache, before, INDEX_TYPES)
                yield (transaction := Transaction(writer, is_interactive))
                raise_if_cancelled()
                transaction.finish()
                has_written = buffer.commit(writer.catalog.changes_since(before.catalog))
                if has_written or writer.dirty_pages:  # the cache is at the writer's epoch
                    self._publish(writer.catalog, buffer.dirty_pages, is_changed=has_written)
                self._unsettled = None
                if has_written and self._is_on_disk:
                    self._open_readers.count_commit(buffer.total_size)
            finally:
                self._end(holder)
        finally:
            self._end(holder)  # again, in case Ctrl-C stopped the first call

    def _end(self, holder: Holder) -> None:
        if self._write_lock.holder is holder:
            try:
                if self._unsettled:
                    with suppress(TraverseError):  # the next transaction, or open, tries again
                        self._settle()
            finally:
                self._write_lock.release(holder)

    def require_writable(self) -> None:
        if self.is_read_only:
            raise TransactionError(
                "this would write, but the graph was opened or served read-only (read_only=True)"
            )

    def inside(self, transaction: Transaction) -> AbstractContextManager[None]:
        """Let this thread read and write in a detached transaction, for one block."""
        if holder := self._write_lock.holder:
            holder.thread = threading.get_ident()
        return self._blocks.entered(transaction)

    def close(self, *, wait: bool = True) -> None:
        """Close once no other thread has a transaction. Calling it again finishes the work."""
        lock, holder = self._write_lock, Holder(False)
        try:
            if wait and not (self.closed or self._is_writing_thread()):
                lock.acquire(holder, self._blocks.refuse_deadlock)
            if lock.try_acquire(holder) or self.closed or self._is_writing_thread():
                self.closed = True
                self._backend.close()
                self._cache.clear()
        finally:
            lock.release(holder)

    def close_at_fork(self) -> None:
        """Have a forked child refuse this store, also where the cache could answer."""
        self._is_on_disk = True
        _on_disk.add(self)

    def _is_writing_thread(self) -> bool:
        holder = self._write_lock.holder
        return holder is not None and holder.thread == threading.get_ident()

    def _settle(self) -> None:
        """After a transaction that did not end well, go by what the backend really holds."""
        if writer := self._unsettled:
            writer.buffer.logs.clear()  # a savepoint that is still open has nothing left to undo
            journal.roll_back(self._backend)
            dirty_pages: DirtyPages = {}
            add_dirty_pages(dirty_pages, writer.dirty_pages)
            add_dirty_pages(dirty_pages, writer.buffer.dirty_pages)
            self._publish(None, dirty_pages, is_changed=writer.buffer.may_have_committed)

    def _publish(
        self, catalog: Catalog | None, dirty_pages: DirtyPages, is_changed: bool = True
    ) -> None:
        reader = self._backend.snapshot()
        catalog = catalog or Catalog(reader)
        self._version += is_changed
        epoch = self._cache.advance(dirty_pages)
        self._committed = View(reader, catalog, self._cache, epoch, self._version)
        self._unsettled = None


class ReadOnlyStore(Store):
    """Shows the commits of another store, or one view of it, and refuses every write."""

    def __init__(self, store: Store, view: View | None = None) -> None:
        self._store, self._view, self.is_read_only = store, view, True
        self._open_readers = store._open_readers

    @property
    def closed(self) -> bool:  # type: ignore[override]
        return self._store.closed

    def view(self) -> View:
        return self._view or self._store.committed()

    def committed(self) -> View:
        return self._store.committed()

    def current_transaction(self) -> None:
        return None


def _close_in_child() -> None:
    for store in _on_disk:
        store.closed, store._write_lock, store._cache.lock = True, WriteLock(), threading.RLock()
        store._why_closed = "the graph was opened before a fork, and stays with the parent"


_on_disk: weakref.WeakSet[Store] = weakref.WeakSet()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_close_in_child)
