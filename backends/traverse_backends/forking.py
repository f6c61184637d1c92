"""Telling whether this process was forked from one in which LevelDB had started its thread.

LevelDB starts one thread for the whole process, at its first flush or compaction, and keeps it
after every database is closed. A forked child believes that it has that thread, and would wait for
it for ever.
"""

import ctypes
import os
import threading
from pathlib import Path

_threads_before_first_open: set[int] | None = None
_may_have_thread = _has_lost_thread = False


def note_open() -> None:
    """Call this before LevelDB opens a database."""
    global _threads_before_first_open
    if _threads_before_first_open is None:
        _threads_before_first_open = _native_threads()


def has_lost_thread() -> bool:
    """Say whether LevelDB may be unable to flush, compact or close in this process."""
    return _has_lost_thread


def keep_for_ever(*objects: object) -> None:
    """Keep even the interpreter's exit from closing these, which would wait for the thread."""
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(objects))


def _native_threads() -> set[int]:
    """Return the ids of all threads, or an empty set where the system does not list them."""
    try:
        return {int(task.name) for task in Path("/proc/self/task").iterdir()}
    except OSError:
        return set()


def _before_fork() -> None:
    """Any new thread that is not Python's own may be LevelDB's."""
    global _may_have_thread
    if _threads_before_first_open is not None:
        threads, pythons = _native_threads(), {each.native_id for each in threading.enumerate()}
        _may_have_thread = not threads or bool(threads - _threads_before_first_open - pythons)


def _after_fork() -> None:
    global _has_lost_thread
    _has_lost_thread = _has_lost_thread or _may_have_thread


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_child=_after_fork)
