"""How long a traversal may run, and how much memory it may take."""

from __future__ import annotations

import decimal
import math
import mmap
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

from traverse._util import validation
from traverse._util.cancellation import raise_if_cancelled
from traverse.errors import LimitExceeded
from traverse.functions.metering import METER

_SECONDS_BETWEEN_LOOKS = 0.005
_MOST_DEFAULT_MB = 4096
_LARGE_BUDGET_MB = 1024
"""What a process gains between two looks is a small part of such a budget."""
_BYTES_WORTH_A_LOOK = 1 << 20


class Limits(NamedTuple):
    timeout: float = math.inf
    memory_mb: float | None = None
    """`None` is the default for this machine."""
    loops: float = 100_000

    def changed(
        self, timeout: float | None, memory_mb: float | None, loops: float | None = None
    ) -> Limits:
        """Return these limits with those that are given. Infinity lifts one."""
        given = {"timeout": timeout, "memory_mb": memory_mb, "loops": loops}
        return self._replace(
            **{
                name: math.inf if value == math.inf else validation.require_number(value, name, 0)
                for name, value in given.items()
                if value is not None
            }
        )

    def capped(self, ceiling: Limits) -> Limits:
        """Return these limits, with no more time or memory than `ceiling` allows."""
        is_within = self.memory_mb == ceiling.memory_mb or self.most_mb <= ceiling.most_mb
        memory_mb = self.memory_mb if is_within else ceiling.memory_mb
        return Limits(min(self.timeout, ceiling.timeout), memory_mb, self.loops)

    @property
    def most_mb(self) -> float:
        return default_memory_mb() if self.memory_mb is None else self.memory_mb


class Budget:
    """What one run has used. Steps ask between batches, so it may overshoot by one.

    Memory is what the process has gained since the run began, less what the cache has. That covers
    every step, and users' functions, with no bookkeeping on the hot path. Work on single values
    asks through `functions/metering.py`, while this is the current meter.
    """

    __slots__ = ("_cached_bytes", "_deadline", "_memory_before", "due", "is_tight", "limits")

    def __init__(self, limits: Limits, cached_bytes: Callable[[], int] = int) -> None:
        self.limits, self._cached_bytes = limits, cached_bytes
        self.is_tight = limits.timeout < math.inf or limits.memory_mb is not None
        now = perf_counter()
        self._deadline = now + limits.timeout
        self.due = now + _SECONDS_BETWEEN_LOOKS if limits.timeout > 1 else now
        """When `look` should next be called."""
        self._memory_before: int | None = None
        if limits.memory_mb is not None:
            is_large = limits.memory_mb >= _LARGE_BUDGET_MB
            used = _recent_process_memory(now) if is_large else process_memory()
            self._memory_before = used - cached_bytes()

    def check(self, step: object, size: float = 0) -> None:
        """Raise if the run is over a limit, or would be after taking `size` more bytes."""
        raise_if_cancelled()
        now = perf_counter()
        if now > self._deadline:
            raise limit_error(
                step, f"ran past its time limit of {self.limits.timeout:g} s", "timeout"
            )
        self.due = min(now + _SECONDS_BETWEEN_LOOKS, self._deadline)
        used = self._memory()
        if self._memory_before is None:  # most runs end before the first look, and skip its cost
            self._memory_before = used
        self.require(used - self._memory_before + size, step)

    def reserve(self, size: float) -> None:
        """As `look`, but cheap enough to call for each value."""
        if size > _BYTES_WORTH_A_LOOK or perf_counter() > self.due:
            self.check(None, size)

    @property
    def most_bytes(self) -> float:
        return self.limits.most_mb * 2**20

    def seconds_left(self) -> float:
        return self._deadline - perf_counter()

    def require(self, size: float, step: object) -> None:
        """Refuse what is known to need so many bytes, before it is made."""
        if size > self.most_bytes:
            most = self.most_bytes / 2**20
            raise limit_error(
                step, f"needs more than its memory budget of {most:g} MB", "memory_mb"
            )

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Leave out what the reader of a stream does between results."""
        before, start = self._memory_before, perf_counter()
        memory = 0 if before is None else self._memory()
        yield
        self._deadline += perf_counter() - start
        if before is not None:
            self._memory_before = before + self._memory() - memory

    def _memory(self) -> int:
        return process_memory() - self._cached_bytes()


class MeteredBlock:
    """A block in which work on single values counts towards a budget.

    It also reports Python's own limits as ours. It is a class, since a generator is slow to enter.
    """

    __slots__ = ("_budget", "_token")

    def __init__(self, budget: Budget) -> None:
        self._budget = budget

    def __enter__(self) -> None:
        self._token = METER.set(self._budget)

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        METER.reset(self._token)
        if error is None:
            return
        if isinstance(error, RecursionError):
            raise LimitExceeded(
                "this traversal has too many steps in a row, or nests too deeply, to run"
            ) from None
        if isinstance(error, MemoryError):
            raise LimitExceeded(
                "the traversal needs more memory than the process can have; narrow it"
            ) from None
        if isinstance(error, decimal.Overflow):
            raise LimitExceeded("a number has outgrown what a Decimal can hold") from None
        if type(error) is ValueError and "integer string conversion" in str(error):
            most = sys.get_int_max_str_digits()
            raise LimitExceeded(f"a number in text has at most {most:,} digits") from None


def step_name(step: object) -> str:
    own = re.sub("(?<=.)(?=[A-Z])", "_", type(step).__name__).lower()
    return step if isinstance(step, str) else f"{own}()"


def limit_error(step: object, what: str, setting: str) -> LimitExceeded:
    """With no `step`, the message reads on from a name that `named_errors` may put before it."""
    where = "stopped:" if step is None else f"in {step_name(step)},"
    return LimitExceeded(
        f"{where} the traversal {what}; narrow it, or raise {setting}= (see g.with_limits)"
    )


def process_memory() -> int:
    """Return the bytes that this process holds, without mapped files where that can be told."""
    try:  # every query with a memory limit starts here, and a file object would double the cost
        file = os.open("/proc/self/statm", os.O_RDONLY)
        try:
            _, resident, shared, _ = os.read(file, 200).split(None, 3)
        finally:
            os.close(file)
        return (int(resident) - int(shared)) * mmap.PAGESIZE
    except OSError:
        pass
    if sys.platform == "linux":
        return 0
    import psutil

    return int(psutil.Process().memory_info().rss)


_last_reading = (-math.inf, 0)


def _recent_process_memory(now: float) -> int:
    """Asking the system takes a tenth as long as a small query, so those in a row share that."""
    global _last_reading
    if now - (reading := _last_reading)[0] > _SECONDS_BETWEEN_LOOKS:
        reading = _last_reading = now, process_memory()
    return reading[1]


@cache
def default_memory_mb() -> int:
    """Return 4 GB, or half of what the machine or its container has if that is less."""
    sizes = [2 * _MOST_DEFAULT_MB << 20]
    with suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
        sizes.append(int(Path("/sys/fs/cgroup/memory.max").read_bytes()))
    return min(sizes) >> 21
