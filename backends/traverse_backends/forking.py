"""Telling whether this process was forked from one in which LevelDB had started its thread.

LevelDB starts one thread for the whole process, at its first flush or compaction, and keeps it
after every database is closed. A forked child believes that it has that thread, and would wait for
it for ever.
"""

import ctypes
import os
import threading
from pathlib import Path

_open_databases: set[int] = set()
_threads_at_open: set[int] = set()
_suspects: set[int] = set()
"""The threads that began while a database was open, other than Python's own."""
_was_used = _may_have_thread = _has_lost_thread = False


def note_open(owner: object) -> None:
    """Call this before LevelDB opens a database."""
    global _threads_at_open, _was_used
    if not _open_databases:
        _threads_at_open = _native_threads()
    _was_used = True
    _open_databases.add(id(owner))


def note_close(owner: object) -> None:
    """Call this once that database is closed, or has failed to open."""
    _note_new_threads()
    _open_databases.discard(id(owner))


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


def _note_new_threads() -> None:
    if _open_databases:
        pythons = {each.native_id for each in threading.enumerate()}
        _suspects.update(_native_threads() - _threads_at_open - pythons)


def _before_fork() -> None:
    global _may_have_thread
    if _was_used:
        _note_new_threads()
        threads = _native_threads()
        _may_have_thread = not threads or not threads.isdisjoint(_suspects)


def _after_fork() -> None:
    global _has_lost_thread
    _has_lost_thread = _has_lost_thread or _may_have_thread


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_child=_after_fork)
