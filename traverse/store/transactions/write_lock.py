"""The lock that lets one transaction at a time write, and bounds the wait for it."""

import threading
from collections.abc import Callable
from time import monotonic

from traverse._util.cancellation import raise_if_cancelled
from traverse.errors import TransactionError

DEFAULT_TIMEOUT = 30.0
_POLL_SECONDS = 0.05
_HOLDER = "holder"


class Holder:
    """One use of the lock."""

    __slots__ = ("is_interactive", "running", "thread")

    def __init__(self, is_interactive: bool) -> None:
        self.is_interactive = is_interactive
        """Whether the application decides when it ends. Other holders end by themselves."""
        self.thread = threading.get_ident()
        self.running = threading.Lock()
        self.running.acquire()


class WriteLock:
    """Any thread may release it, and releasing it twice is harmless.

    `timeout` bounds each wait. With `None`, a wait ends only when one interactive transaction has
    held the lock for `DEFAULT_TIMEOUT`, so that a long load fails no other write.
    """

    def __init__(self, timeout: float | None = None) -> None:
        self._timeout = timeout
        # `setdefault` takes the lock and records who has it in one step, which `acquire` cannot.
        self._held: dict[str, Holder] = {}

    @property
    def holder(self) -> Holder | None:
        return self._held.get(_HOLDER)

    def acquire(self, own: Holder, check: Callable[[], None]) -> None:
        """Wait for the lock, while `check` may raise. Call `release` even if this raises."""
        start = monotonic()
        while (other := self._held.setdefault(_HOLDER, own)) is not own:
            self._wait_for(other, start, check)

    def try_acquire(self, own: Holder) -> bool:
        return self._held.setdefault(_HOLDER, own) is own

    def release(self, own: Holder) -> None:
        """Do nothing unless `own` has the lock."""
        if self._held.get(_HOLDER) is own:
            del self._held[_HOLDER]
            own.running.release()

    def _wait_for(self, other: Holder, start: float, check: Callable[[], None]) -> None:
        timeout, may_time_out = self._timeout, True
        if timeout is None:
            timeout, start, may_time_out = DEFAULT_TIMEOUT, monotonic(), other.is_interactive
        while self.holder is other:
            check()
            raise_if_cancelled()
            if may_time_out and monotonic() - start >= timeout:
                raise TransactionError(
                    f"another transaction is still open after {timeout:g} s, and a graph takes one "
                    "writer at a time. Check that it does not wait for this write, or open the "
                    "graph with a larger write_timeout="
                )
            if other.running.acquire(timeout=_POLL_SECONDS):
                other.running.release()
