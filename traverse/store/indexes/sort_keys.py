"""The keys of a property index, and the ranges of them that a predicate asks for.

Keys are approximate: close values may share one. A lookup returns candidates, which the `has`
step that asked for them still checks.
"""

import struct
from collections.abc import Iterable, Iterator
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from itertools import islice
from typing import Any
from uuid import UUID

import numpy as np

from traverse._util.arrays import Array, distinct
from traverse._util.times import TIMES, split_time
from traverse.predicates import P, parts
from traverse.store.format import keys
from traverse_backends.protocol import Reader

KeyRange = tuple[bytes, bytes]
"""Sort keys from the first up to, but without, the second."""

_LONGEST_PREFIX = 128
_UNORDERED = b"?"
_EPOCH = datetime(1970, 1, 1)
_DOUBLE = struct.Struct(">d")


def entries(kind: int, key: int, numbers: Array, values: Array) -> dict[bytes, bytes]:
    """Return the index records of elements that have these values."""
    prefix = keys.index(kind, key)
    packed = map(keys.pack_number, numbers.tolist())
    pairs = zip(packed, values.tolist(), strict=True)
    return {prefix + _sort_key(value) + number: number for number, value in pairs}


def fewest_candidates(
    reader: Reader, kind: int, searches: Iterable[tuple[int, list[KeyRange]]], most: int
) -> Array | None:
    """Return, in ascending order, the elements of the search that finds the fewest.

    A search is a key and ranges of its sort keys. They are read in turns until one ends, so no
    statistics are needed. Returns `None` if all have more than about `most` elements.
    """
    readers = [(_numbers_in(reader, kind, *search), list[bytes]()) for search in searches]
    wanted = 4
    while len(readers[0][1]) <= most:
        for numbers, found in readers:
            found += islice(numbers, wanted - len(found))
            if len(found) < wanted:
                return distinct(np.frombuffer(b"".join(found), ">i8").astype(np.int64))
        wanted = min(2 * wanted, most + 1)
    return None


def _numbers_in(reader: Reader, kind: int, key: int, ranges: list[KeyRange]) -> Iterator[bytes]:
    prefix = keys.index(kind, key)
    for start, stop in ranges:
        for _, number in reader.scan(prefix + start, prefix + stop) if start < stop else ():
            yield number


def has_ranges(predicate: P) -> bool:
    """Say whether `ranges_for` gives ranges. That depends only on the operators."""
    operator, operands = parts(predicate)
    if operator in ("and_", "or_"):
        return (any if operator == "and_" else all)(map(has_ranges, operands))
    return operator in ("eq", "within", "lt", "lte", "gt", "gte", "starting_with")


def ranges_for(predicate: P) -> list[KeyRange] | None:
    """Return ranges that cover every value passing `predicate`, or `None` if only all would.

    The ranges are in ascending order, and do not overlap.
    """
    operator, operands = parts(predicate)
    if operator in ("eq", "within"):
        found = {key for operand in operands for key in _lookup_keys(operand)}
        return [(key, keys.past(key)) for key in sorted(found)]
    if operator in ("lt", "lte", "gt", "gte"):
        return [
            (key[:1], keys.past(key)) if operator[0] == "l" else (key, keys.past(key[:1]))
            for key in _lookup_keys(operands[0])
        ]
    if operator == "starting_with":
        prefix = _sort_key(operands[0])[:-2]
        return [(prefix, keys.past(prefix))]
    if operator not in ("and_", "or_"):
        return None
    left, right = map(ranges_for, operands)
    if left is None or right is None:
        return None if operator == "or_" else right if left is None else left
    if operator == "or_":
        return _union(left, right)
    return _intersection(left, right)


def ranges_of_conjuncts(predicate: P) -> list[list[KeyRange]]:
    """Return the ranges of each side of an `and_` apart, for a key with several values.

    A vertex may pass each side with another value, and then has none in the ranges that they share.
    """
    operator, operands = parts(predicate)
    if operator == "and_":
        return [ranges for operand in operands for ranges in ranges_of_conjuncts(operand)]
    return [] if (ranges := ranges_for(predicate)) is None else [ranges]


def _union(left: list[KeyRange], right: list[KeyRange]) -> list[KeyRange]:
    joined: list[KeyRange] = []
    for start, stop in sorted(left + right):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(stop, joined[-1][1])
        else:
            joined.append((start, stop))
    return joined


def _intersection(left: list[KeyRange], right: list[KeyRange]) -> list[KeyRange]:
    """The ranges of one side never overlap, so each overlap is between the two sides."""
    shared: list[KeyRange] = []
    reached = b""
    for start, stop in sorted(left + right):
        if start < reached:
            shared.append((start, min(stop, reached)))
        reached = max(reached, stop)
    return shared


def _lookup_keys(value: Any) -> tuple[bytes, ...]:
    """Return a value's place among each type that it compares with, in ascending order.

    Dates and datetimes compare as instants, but are stored apart.
    """
    if isinstance(value, TIMES):
        value = split_time(value)[0] if value == value else np.nan
    elif isinstance(value, np.generic):
        value = value.item()
    if not isinstance(value, date):
        return (_sort_key(value),)
    moment = value if isinstance(value, datetime) else datetime(value.year, value.month, value.day)
    day = _EPOCH.toordinal() + _since_epoch(moment).days
    return b"d" + _ordered_number(day), _sort_key(moment)


def _since_epoch(value: datetime) -> timedelta:
    elapsed = value - (_EPOCH if value.utcoffset() is None else _EPOCH.replace(tzinfo=UTC))
    return timedelta(elapsed.days, elapsed.seconds, elapsed.microseconds)  # pandas rounds its own


def _sort_key(value: Any) -> bytes:
    """Return a byte for the type, then bytes that keep its order. No key begins another."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str):
        return b"s" + _terminated(value.encode(errors="surrogatepass"))
    if isinstance(value, bool):
        return b"b" + bytes([value])
    if isinstance(value, (int, float, Decimal)):
        return b"n" + _ordered_number(value)
    if isinstance(value, bytes):
        return b"y" + _terminated(value)
    if isinstance(value, datetime):
        return b"t" + _ordered_number(_since_epoch(value).total_seconds())
    if isinstance(value, date):
        return b"d" + _ordered_number(value.toordinal())
    if isinstance(value, timedelta):
        return b"e" + _ordered_number(value.total_seconds())
    if isinstance(value, UUID):
        return b"u" + value.bytes
    return _UNORDERED


def _terminated(data: bytes) -> bytes:
    return data[:_LONGEST_PREFIX].replace(b"\0", b"\0\xff") + b"\0\0"


def _ordered_number(value: float | Decimal) -> bytes:
    if not isinstance(value, float):
        exact = Decimal(value)  # rounds a huge integer to infinity, where `float` would raise
        value = np.nan if exact.is_nan() else float(exact)
    bits = int.from_bytes(_DOUBLE.pack(np.nan if value != value else value + 0.0))
    return (bits ^ (2**64 - 1 if bits >> 63 else 2**63)).to_bytes(8)
