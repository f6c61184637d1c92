"""Keeping work on single values within the limits of the query that it is done for.

Functions of values know nothing of a run, so its budget reaches them through a context variable.
Outside a query, nothing is limited.
"""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextvars import ContextVar
from itertools import chain, islice
from operator import length_hint
from typing import Protocol, TypeVar

import numpy as np

from traverse._util.arrays import slices_by_total

Item = TypeVar("Item")

POINTER_BYTES = 8
OBJECT_BYTES = 80
"""About what a list pays for an item that is a small new object."""
_ITEMS_BETWEEN_CHECKS = 1 << 10
_LENGTH_BETWEEN_CHECKS = 1 << 18


class Meter(Protocol):
    """The part of a `Budget` that functions of values use."""

    def reserve(self, size: float) -> None: ...

    def require(self, size: float, step: object) -> None: ...

    def seconds_left(self) -> float: ...


METER: ContextVar[Meter | None] = ContextVar("meter", default=None)


def reserve(size: float) -> None:
    """Raise if the query is over its limits, or would be after taking `size` more bytes."""
    if meter := METER.get():
        meter.reserve(size)


def check_limits() -> None:
    """Raise if the query is over its time or memory."""
    if meter := METER.get():
        meter.reserve(0)


def seconds_left() -> float:
    return meter.seconds_left() if (meter := METER.get()) else math.inf


def iterate_with_checks(items: Collection[Item]) -> Iterable[Item]:
    """Return the items for one pass, which checks the limits as it goes."""
    check_limits()
    if len(items) <= _ITEMS_BETWEEN_CHECKS:
        return items
    parts = math.ceil(len(items) / _ITEMS_BETWEEN_CHECKS)
    return chain.from_iterable(_checked_parts(iter(items), [_ITEMS_BETWEEN_CHECKS] * parts))


def iterate_texts_with_checks(items: Sequence[Item]) -> Iterable[Item]:
    """As `paced`, for work that takes longer on a longer string or list."""
    if sum(map(length_hint, items)) <= _LENGTH_BETWEEN_CHECKS + 64 * len(items):
        return iterate_with_checks(items)
    counts = (part.stop - part.start for part in slices_by_length(items))
    return chain.from_iterable(_checked_parts(iter(items), counts))


def slices_by_length(items: Sequence[object]) -> Iterator[slice]:
    """Cut strings or lists into runs that are quick to read, or that hold one long value."""
    lengths = np.fromiter(map(length_hint, items), np.int64, len(items))
    return slices_by_total(lengths + 16, _LENGTH_BETWEEN_CHECKS)


def _checked_parts(items: Iterator[Item], counts: Iterable[int]) -> Iterator[Iterable[Item]]:
    for count in counts:
        check_limits()
        yield islice(items, count)
