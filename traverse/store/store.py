"""A graph's life: open, read the newest commit, run one transaction at a time, close."""

import os
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import TypeVar

from traverse._util.cancellation import raise_if_cancelled
from traverse._util.interrupts import safe_contextmanager
from traverse._util.transaction_blocks import OpenBlocks, second_transaction_error
from traverse.errors import StoreClosed, TransactionError, TraverseError
from traverse.store.admin.backup import Record, copied_records
from traverse.store.cache.cache import Cache, DirtyPages, add_dirty_pages
from traverse.store.format.catalog import Catalog
from traverse.store.indexes.registry import INDEX_TYPES
from traverse.store.location import open_backend
from traverse.store.open_readers import OpenReader, OpenReaders
from traverse.store.stored_view import StoredView
from traverse.store.transactions import journal
from traverse.store.transactions.transaction import Transaction
from traverse.store.transactions.write_buffer import WriteBuffer
from traverse.store.transactions.write_lock import Holder, WriteLock
from traverse.store.transactions.writer import Writer
from traverse.store.upgrade import convert_old_pages
from traverse.store.view import View
from traverse_backends.protocol import Backend

Result = TypeVar("Result")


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
        self._open_readers = OpenReaders()
        self._unsettled: Writer | None = None
        self.closed = self.is_read_only = self._is_on_disk = False
        self._why_closed = "the graph is closed"
        if catalog is None:
            journal.roll_back(backend)
        self._publish(catalog, {})

    @staticmethod
    def open(
        path: Path | None,
        cache_bytes: int,
        *,
        sync: bool = False,
        write_timeout: float | None = None,
        read_only: bool = False,
        create: bool = True,
        wait: float = 0,
    ) -> "Store":
        """Open the store in a directory. With `None`, make one in memory."""
        backend = open_backend(
            path, read_only=read_only, create=create and not read_only, wait=wait
        )
        try:
            store = Store(backend, cache_bytes, sync, write_timeout=write_timeout)
            store.is_read_only, store._is_on_disk = read_only, path is not None
            if path:
                _on_disk.add(store)
            return store
        except BaseException:
            backend.close()
            raise

    @staticmethod
    def scratch(view: View) -> "Store":
        """Return a store that starts as a whole view, and whose writes stay in memory."""
        from traverse_backends.overlay import Overlay

        assert isinstance(view, StoredView)
        return Store(Overlay(view.reader), view.cache.budget, False, view.catalog.copy())

    def read_only(self, view: View | None = None) -> "Store":
        """Return a store that shows the commits of this one, or one view, and refuses writes."""
        return _ReadOnlyStore(self, view)

    def view(self) -> View:
        """Return the newest commit or, inside a transaction, what it has written so far."""
        if self.closed:
            raise StoreClosed(self._why_closed)
        if self._blocks.stack and (transaction := self._blocks.transaction_for_reading()):
            return self._blocks.before_foreign_block() or transaction.view()
        return self._committed

    def _newest(self) -> StoredView:
        """Return the newest commit, also inside a transaction."""
        if self.closed:
            raise StoreClosed(self._why_closed)
        return self._committed

    def require_open(self) -> None:
        self._newest()

    def check(self, repair: bool) -> None:
        from traverse.store.admin.check import check, rebuild

        if repair:
            with self.writing() as writer:
                rebuild(writer)
        view = self.view()
        assert isinstance(view, StoredView)
        check(view)

    def records(self) -> tuple[int, Iterator[list[Record]]]:
        """Return the format version of the last commit and its records, for `write_copy`."""
        return copied_records(self._newest().reader)

    def note_reader(self, what: str) -> OpenReader:
        """Return an object to hold for as long as the application keeps a view open."""
        return self._open_readers.add(what)

    def compact(self) -> None:
        if self.current_transaction():
            raise TransactionError("compact() cannot be part of a transaction")
        with self.detached_transaction():
            convert_old_pages(self._backend)
            self._publish(None, {})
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

    def write(self, action: Callable[[Transaction], Result]) -> Result:
        """Join or begin a transaction. One write is validated first, so it needs no savepoint."""
        if current := self.current_transaction():
            return action(current)
        holder = Holder(False)
        try:
            try:
                result = action(transaction := self._begin(holder))
                self._commit(transaction)
                return result
            finally:
                self._end(holder)
        finally:
            self._end(holder)  # again, in case Ctrl-C stopped the first call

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
        holder = Holder(is_interactive)
        try:
            try:
                yield (transaction := self._begin(holder))
                self._commit(transaction)
            finally:
                self._end(holder)
        finally:
            self._end(holder)

    def _begin(self, holder: Holder) -> Transaction:
        self.require_writable()
        if not self._write_lock.try_acquire(holder):
            if self._is_writing_thread() and not self.closed:
                raise second_transaction_error()
            self.require_open()  # a closed store does not wait
            self._write_lock.acquire(holder, self._blocks.refuse_deadlock)
        if self._unsettled:
            self._settle()
        self._open_readers.warn_of_old()
        before = self._newest()
        buffer = WriteBuffer(self._backend, before.reader, self._sync)
        writer = self._unsettled = Writer(buffer, self._cache, before, INDEX_TYPES)
        return Transaction(writer, holder.is_interactive)

    def _commit(self, transaction: Transaction) -> None:
        raise_if_cancelled()
        writer = transaction.finish()
        has_written = writer.buffer.commit(writer.catalog.changes_since(self._committed.catalog))
        if has_written or writer.dirty_pages:  # the cache is at the writer's epoch
            self._publish(writer.catalog, writer.buffer.dirty_pages)
        self._unsettled = None
        if has_written and self._is_on_disk:
            self._open_readers.count_commit(writer.buffer.total_size)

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
            self._publish(None, dirty_pages)

    def _publish(self, catalog: Catalog | None, dirty_pages: DirtyPages) -> None:
        reader = self._backend.snapshot()
        catalog = catalog or Catalog(reader)
        epoch = self._cache.advance(dirty_pages)
        self._committed = StoredView(reader, catalog, self._cache, epoch)
        self._unsettled = None


class _ReadOnlyStore(Store):
    def __init__(self, store: Store, view: View | None = None) -> None:
        self._store, self._view, self.is_read_only = store, view, True
        self._open_readers, self._write_lock = store._open_readers, store._write_lock

    @property
    def closed(self) -> bool:  # type: ignore[override]
        return self._store.closed

    def view(self) -> View:
        return self._view or self._store._newest()

    def _newest(self) -> StoredView:
        return self._store._newest()

    def current_transaction(self) -> None:
        return None


def _close_in_child() -> None:
    """A forked child refuses a store on disk, also where the cache could answer."""
    for store in _on_disk:
        store.closed, store._write_lock = True, WriteLock()
        store._cache.reset_lock()
        store._why_closed = "the graph was opened before a fork, and stays with the parent"


_on_disk: weakref.WeakSet[Store] = weakref.WeakSet()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_close_in_child)
