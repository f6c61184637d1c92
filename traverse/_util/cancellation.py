"""Stopping work from another thread, as a server does when its client has gone."""

from __future__ import annotations

from contextvars import ContextVar

from traverse.errors import ServerUnavailable


class Cancellation:
    """A flag that any thread may set. Work also stops when the flag of its `parent` is set."""

    def __init__(self, parent: Cancellation | None = None) -> None:
        self._parent = parent
        self._reason: str | None = None

    @property
    def reason(self) -> str | None:
        return self._reason or (self._parent.reason if self._parent else None)

    def cancel(self, reason: str) -> None:
        self._reason = self._reason or reason


CANCELLATION: ContextVar[Cancellation | None] = ContextVar("cancellation", default=None)
"""What can stop the work of this thread. Outside a server, nothing can."""


def raise_if_cancelled() -> None:
    """Call this only where an error rolls back whatever has been written."""
    if (cancellation := CANCELLATION.get()) and (reason := cancellation.reason):
        raise ServerUnavailable(f"the request was stopped, because {reason}")
