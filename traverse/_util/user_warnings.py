"""Getting a warning to whoever made the call: a program, a server's client, or the command."""

import sys
import warnings
from contextvars import ContextVar
from functools import lru_cache
from types import FrameType

from traverse._util.cancellation import CANCELLATION

Warnings = dict[str, type[Warning]]
"""The category of each message."""

_LIBRARIES = ("traverse", "gremlin_python", "contextlib")
_COLLECTED: ContextVar[Warnings | None] = ContextVar("warnings", default=None)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the user's line. A server logs the warnings that it cannot send to its client."""
    if (collected := _COLLECTED.get()) is not None:
        collected[message] = category
    elif CANCELLATION.get() is not None:
        _log_once(message)
    else:
        warnings.warn(message, category, stacklevel=find_caller()[1])


def find_caller() -> tuple[FrameType, int]:
    """Return the application's innermost frame, and its `stacklevel` for the calling function."""
    frame, level = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
        frame, level = frame.f_back, level + 1
    return frame, level


@lru_cache(256)
def _log_once(message: str) -> None:
    import logging

    logging.getLogger("traverse.server").warning("%s", message)


class CollectedWarnings:
    """A block in which this thread's warnings go into a dict, instead of being shown.

    `warnings.catch_warnings` would take those of other threads too.
    """

    def __enter__(self) -> Warnings:
        collected: Warnings = {}
        self._token = _COLLECTED.set(collected)
        return collected

    def __exit__(self, *error: object) -> None:
        _COLLECTED.reset(self._token)
