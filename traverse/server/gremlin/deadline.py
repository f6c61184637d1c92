"""Makes the wait for the write lock count towards a request's timeout."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

from traverse._util.cancellation import CANCELLATION, Cancellation
from traverse.dsl.traversal import Traversal
from traverse.engine.limits import limit_error
from traverse.errors import ServerUnavailable


class _Deadline(Cancellation):
    def __init__(self, seconds: float) -> None:
        super().__init__(CANCELLATION.get())
        self._end = monotonic() + seconds

    @property
    def has_passed(self) -> bool:
        return monotonic() > self._end

    @property
    def reason(self) -> str | None:
        return "its time is up" if self.has_passed else super().reason


@contextmanager
def within_timeout(*traversals: Traversal) -> Iterator[None]:
    """A traversal's own clock starts only once it has the lock."""
    limits = (each._binding.settings.limits for each in traversals if each._binding)
    seconds = max((each.timeout for each in limits), default=math.inf)
    token = CANCELLATION.set(deadline := _Deadline(seconds))
    try:
        yield
    except ServerUnavailable:
        if not deadline.has_passed:
            raise
        raise limit_error(None, f"ran past its time limit of {seconds:g} s", "timeout") from None
    finally:
        CANCELLATION.reset(token)
