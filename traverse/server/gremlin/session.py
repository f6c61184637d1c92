"""A session: requests that run in order, in one transaction after another."""

from collections.abc import Callable
from queue import Empty, SimpleQueue

from traverse._util.cancellation import Cancellation
from traverse._util.plurals import count_of
from traverse.gremlin.transaction import GremlinTransaction
from traverse.server.service import Service, log


class Session:
    """It has a thread of its own, because the write lock remembers the thread that holds it."""

    def __init__(
        self, service: Service, cancellation: Cancellation, on_end: Callable[[], None]
    ) -> None:
        self._service, self._cancellation, self._on_end = service, cancellation, on_end
        self._jobs: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self.transaction = GremlinTransaction(service.graph)
        self.has_failed_commit = self.has_failed_request = self.has_had_bytecode = False
        self.writes = 0
        """How many traversals have written in the open transaction."""
        service.start_thread(self._work, cancellation)

    def submit(self, job: Callable[[], None]) -> None:
        self._jobs.put(job)

    def close(self) -> None:
        """Roll back after the jobs that have been submitted, and let the thread end."""
        self._jobs.put(None)

    def apply(self, action: str | None) -> None:
        """Commit or roll back. After a commit that fails, only a rollback starts afresh."""
        if action in ("commit", "rollback"):
            self.has_failed_commit = True
            self.transaction.commit() if action == "commit" else self.transaction.rollback()
            self.has_failed_commit = self.has_failed_request = False
            self.transaction, self.writes = GremlinTransaction(self._service.graph), 0

    def finish(self) -> None:
        """End the transaction, because the client has asked to close the session."""
        if self.has_failed_commit or self.has_had_bytecode:
            self._discard("its client closed it without a commit")
        elif not self._service.settings.commit_on_close:
            self._discard(
                "its client closed it without a commit; send g.tx().commit() first, or start the "
                "server with --commit-on-close (commit_on_close=True)"
            )
        elif self.has_failed_request:
            self._discard("one of its requests failed before its client closed it")
        elif self.writes:
            self.apply("commit")
        else:
            self.transaction.rollback()

    def _discard(self, cause: str, *reason: str) -> None:
        if self.writes and self.transaction.is_writing:
            count = count_of(self.writes, "write")
            log.warning("rolled back a session and discarded its %s, because %s", count, cause)
        self.transaction.rollback(*reason)

    def _work(self) -> None:
        try:
            while (job := self._take()) and not self._cancellation.reason:
                job()
        finally:
            self._on_end()
            self._discard("its connection ended")

    def _take(self) -> Callable[[], None] | None:
        seconds = self._service.settings.transaction_timeout
        try:
            return self._jobs.get(timeout=seconds if self.transaction.is_open else None)
        except Empty:
            self._discard(
                f"it was idle for {seconds:g} s",
                f"the server rolled this transaction back, because it was idle for {seconds:g} s "
                "(see transaction_timeout); roll back and retry",
            )
        return self._jobs.get()
