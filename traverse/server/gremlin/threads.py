"""The threads that keep a connection's work off the event loop."""

import asyncio
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from traverse._util.cancellation import Cancellation
from traverse.server.service import Service

Result = TypeVar("Result")
_IDLE_SECONDS = 2.0


async def run_in_thread(
    service: Service, work: Callable[[], Result], cancellation: Cancellation
) -> Result:
    future: Future[Result] = Future()

    def run() -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(work())
            except Exception as error:
                future.set_exception(error)

    service.start_thread(run, cancellation)
    return await asyncio.wrap_future(future)


class Workers:
    """Up to `most` threads, which start on demand and end when they have been idle."""

    def __init__(self, service: Service, cancellation: Cancellation, most: int) -> None:
        self._service, self._cancellation, self._most = service, cancellation, most
        self._jobs: deque[Callable[[], None]] = deque()
        self._changed = threading.Condition()
        self._started = self._idle = 0
        self._is_closed = False

    def submit(self, job: Callable[[], None]) -> None:
        with self._changed:
            if len(self._jobs) >= self._idle and self._started < self._most:
                self._service.start_thread(self._work, self._cancellation)
                self._started += 1
            self._jobs.append(job)
            self._changed.notify()

    def close(self) -> None:
        """Drop the jobs that have not started, and let the threads end."""
        with self._changed:
            self._is_closed = True
            self._jobs.clear()
            self._changed.notify_all()

    def _work(self) -> None:
        while job := self._take():
            job()

    def _take(self) -> Callable[[], None] | None:
        with self._changed:
            self._idle += 1
            self._changed.wait_for(lambda: self._jobs or self._is_closed, _IDLE_SECONDS)
            self._idle -= 1
            if self._jobs:
                return self._jobs.popleft()
            self._started -= 1
            return None
