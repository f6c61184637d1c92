"""Finding the line of the application that has called traverse."""

import sys
from types import FrameType

_LIBRARIES = ("traverse", "gremlin_python", "contextlib")


def find_caller() -> tuple[FrameType, int]:
    """Return the application's innermost frame, and its `stacklevel` for the calling function."""
    frame, level = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
        frame, level = frame.f_back, level + 1
    return frame, level
