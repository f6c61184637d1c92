"""Which code is inside which `with g.transaction():` block.

Code is inside a block if it runs in the context that entered it, or in an asyncio task started
from there. Blocks must nest, because a rollback undoes all that was written since its block began.
"""

import sys
import threading
import weakref
from collections.abc import Iterator
from contextlib import suppress
from contextvars import ContextVar
from typing import Any, Generic, TypeVar

from traverse._util.interrupts import safe_contextmanager
from traverse.errors import TransactionError


class _Ticket:
    """Only contexts refer to it, so it dies when no code can be inside its block any more."""


_tickets: ContextVar[tuple[_Ticket, ...]] = ContextVar("open transaction blocks", default=())


Held = TypeVar("Held")
"""What stands for the transaction: the store's own, or a client's connection."""


class _Block(Generic[Held]):
    __slots__ = ("before", "guests", "task", "thread", "ticket", "transaction")

    def __init__(self, transaction: Held, before: Any) -> None:
        self.transaction = transaction
        self.before = before
        self.thread = threading.get_ident()
        self.task = current_task()
        self.guests: set[object] = set()
        """The other tasks that have written in it."""
        self.ticket = weakref.ref(ticket := _Ticket())
        _tickets.set((*_tickets.get(), ticket))

    def is_entered(self) -> bool:
        return self.ticket() in _tickets.get()


class OpenBlocks(Generic[Held]):
    """The open blocks of one store's transaction."""

    def __init__(self) -> None:
        self.stack: tuple[_Block[Held], ...] = ()
        """The outermost first."""
        self._cancelled: tuple[_Block[Held], ...] = ()  # running, though their outer block ended
        self._undone_tasks: weakref.WeakSet[object] = weakref.WeakSet()  # not yet told so

    @safe_contextmanager
    def entered(self, transaction: Held, before: Any = None) -> Iterator[None]:
        """Open a block. `before` is what code in the blocks around it reads meanwhile."""
        own = _Block(transaction, before)
        try:
            try:
                self.stack += (own,)
                yield
                self._check_ending(own)
            except BaseException:
                self._undone_tasks.update(own.guests)
                raise
            finally:
                self._leave(own)
        finally:
            self._leave(own)  # again, in case Ctrl-C stopped the first call

    def _check_ending(self, own: _Block[Held]) -> None:
        if own not in self.stack:
            raise _cancellation_error()
        if own is not self.stack[-1]:
            raise TransactionError(
                "this transaction ended while a block inside it was still open, perhaps in an "
                "asyncio task, so both were rolled back; await the task inside the transaction"
            )
        for outer in self.stack[-2:-1]:
            outer.guests |= own.guests - {outer.task}

    def _leave(self, own: _Block[Held]) -> None:
        if own in (stack := self.stack):
            depth = stack.index(own)
            self._cancelled += stack[depth + 1 :]
            self.stack = stack[:depth]
        elif own in self._cancelled:
            self._cancelled = tuple(each for each in self._cancelled if each is not own)
        if (ticket := own.ticket()) in _tickets.get():
            _tickets.set(tuple(each for each in _tickets.get() if each is not ticket))

    def before_foreign_block(self) -> Any:
        """Return the `before` of the first open block that the calling code is not in, if any."""
        return next((each.before for each in self.stack[1:] if not each.is_entered()), None)

    def transaction_for_reading(self) -> Held | None:
        """Return the transaction that the calling code is inside, if any."""
        return stack[0].transaction if _is_inside(stack := self.stack) else None

    def depth_of_foreign_block(self) -> int | None:
        """Return the depth, from 1, of the first open block that the calling code is not in."""
        return next((at for at, each in enumerate(self.stack, 1) if not each.is_entered()), None)

    def transaction(self) -> Held | None:
        """Return the transaction that the calling code's writes join, or `None` if it has none."""
        if self._cancelled and any(each.is_entered() for each in self._cancelled):
            raise _cancellation_error()
        if self._undone_tasks and (task := current_task()) in self._undone_tasks:
            self._undone_tasks.discard(task)
            raise TransactionError(
                "this task's earlier writes were rolled back with the transaction that started it"
            )
        if not _is_inside(stack := self.stack):
            return None
        if len(stack) > 1 and not stack[-1].is_entered():
            raise TransactionError(
                "another asyncio task has an inner transaction block open, and its rollback would "
                "undo this write too; run such tasks one by one, or do not await in the block"
            )
        if stack[-1].task and (task := current_task()) not in (None, stack[-1].task):
            stack[-1].guests.add(task)
        return stack[0].transaction

    def refuse_deadlock(self) -> None:
        """Raise if the open transaction is likely to be waiting for the calling code."""
        for outer in self.stack[:1]:
            if outer.is_entered():
                raise TransactionError(
                    "this thread was started inside a transaction, as by asyncio.to_thread, and a "
                    "transaction stays in its own thread; write there, or move the whole block here"
                )
            if outer.ticket() is None and outer in self.stack and current_task():
                raise TransactionError(
                    "a transaction is open that no code can write in, because the call that began "
                    "it has returned, as a FastAPI dependency in a thread does; put "
                    "`with g.transaction():` in the function that writes"
                )


def current_task() -> object:
    if asyncio := sys.modules.get("asyncio"):  # a program without it need not import it
        with suppress(RuntimeError, AttributeError):
            return asyncio.current_task()
    return None


def _is_inside(stack: tuple[_Block[Any], ...]) -> bool:
    return bool(stack) and stack[0].thread == threading.get_ident() and stack[0].is_entered()


def _cancellation_error() -> TransactionError:
    return TransactionError("this block was rolled back, because the transaction around it ended")


def second_transaction_error() -> TransactionError:
    return TransactionError(
        "this thread has another transaction open, perhaps in another asyncio task, and a "
        "graph takes one writer at a time; commit it or roll it back first"
    )
