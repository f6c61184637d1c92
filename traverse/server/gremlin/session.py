"""A session: requests that run in order, in one transaction after another."""

from collections.abc import Callable
from queue import Empty, SimpleQueue

from traverse._util.cancellation import Cancellation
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
        self.has_failed_commit = False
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
            self.has_failed_commit = False
            self.transaction = GremlinTransaction(self._service.graph)

    def _work(self) -> None:
        try:
            while (job := self._take()) and not self._cancellation.reason:
                job()
        finally:
            self._on_end()
            self.transaction.rollback()

    def _take(self) -> Callable[[], None] | None:
        seconds = self._service.settings.transaction_timeout
        try:
            return self._jobs.get(timeout=seconds if self.transaction.is_open else None)
        except Empty:
            if self.transaction.is_writing:
                log.warning("rolled back a transaction that was idle for %g s", seconds)
            self.transaction.rollback(
                f"the server rolled this transaction back, because it was idle for {seconds:g} s "
                "(see transaction_timeout); roll back and retry"
            )
        return self._jobs.get()
