"""Named NumPy idioms, so that the code which uses them reads as sentences."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

INT64_MAX = 2**63 - 1
NO_ROWS: Array = np.empty(0, np.int64)

# Until it has freed one large block, glibc hands every temporary array back to the system, and
# faulting those pages in again costs several times the arithmetic. This block is never touched.
np.empty(30 << 20, np.uint8)


def object_array(items: Collection[Any]) -> Array:
    """Return one element per item, even where the items are lists."""
    return np.fromiter(items, object, len(items))


def largest(numbers: Array) -> Any:
    """Return the maximum of a non-empty array as a Python number. Quicker than `max` when small."""
    return numbers.item(numbers.argmax())


def smallest(numbers: Array) -> Any:
    """As `largest`. Both return NaN if there is one."""
    return numbers.item(numbers.argmin())


def mask_of(rows: Array | None, length: int) -> Array | None:
    """Return a mask that is true at different `rows`. `None` stands for all, in both forms."""
    if rows is None or len(rows) == length:
        return None
    mask = np.zeros(length, bool)
    mask[rows] = True
    return mask


def slices(length: int, size: int) -> Iterator[slice]:
    """Cut `range(length)` into slices of `size`."""
    return (slice(start, min(start + size, length)) for start in range(0, length, size))


def growing_slices(length: int, first: int, most: int) -> Iterator[slice]:
    """Cut `range(length)` into slices that start at size `first` and grow to size `most`."""
    start, size = 0, first
    while start < length:
        yield slice(start, min(start + size, length))
        start, size = start + size, min(size * 8, most)


def regroup(arrays: Iterable[Array], first: int, most: int) -> Iterator[Array]:
    """Join and cut arrays into parts of the sizes that `growing_slices` gives.

    >>> list(regroup([np.array([1, 2]), np.array([3])], 1, 4))
    [array([1]), array([2, 3])]
    """
    held, count, size = [], 0, first
    for array in filter(len, arrays):
        held.append(array)
        count += len(array)
        while count >= size:
            whole = held[0] if len(held) == 1 else np.concatenate(held)
            yield whole[:size]
            held, count, size = [whole[size:]], count - size, min(size * 8, most)
    if count:
        yield np.concatenate(held)


def slices_by_total(counts: Array, limit: int) -> Iterator[slice]:
    """Cut `counts` into slices that sum to at most `limit`, or hold one larger count."""
    ends = counts.cumsum()
    start = done = 0
    while start < len(counts):
        stop = max(int(ends.searchsorted(done + limit, "right")), start + 1)
        yield slice(start, stop)
        start, done = stop, int(ends[stop - 1])


def ragged_ranges(starts: Array, counts: Array, ends: Array | None = None) -> Array:
    """Join `range(start, start + count)` for each pair. `ends` is `counts.cumsum()`, if at hand.

    >>> ragged_ranges(np.array([10, 0]), np.array([2, 3]))
    array([10, 11,  0,  1,  2])
    """
    shifts = starts + counts
    shifts -= counts.cumsum() if ends is None else ends
    positions: Array = shifts.repeat(counts)
    positions += np.arange(len(positions))
    return positions


def run_starts(ordered: Array) -> Array:
    """Return the positions at which a run of equal neighbours begins."""
    is_new = np.empty(len(ordered), bool)
    is_new[:1] = True
    np.not_equal(ordered[1:], ordered[:-1], out=is_new[1:])
    return is_new.nonzero()[0]


def runs(ordered: Array) -> list[tuple[int, int, int]]:
    """Return the value, start and stop of each run of equal integers."""
    starts = run_starts(ordered)
    bounds = [*starts.tolist(), len(ordered)]
    return list(zip(ordered[starts].tolist(), bounds, bounds[1:], strict=False))


def run_lengths(starts: Array, length: int) -> Array:
    """Return the length of each run, given where the runs start."""
    return np.concatenate((starts[1:], (length,)))[: len(starts)] - starts


def sum_runs(values: Array, lengths: Array) -> Array:
    """Add up consecutive runs of values, which have these lengths and may be empty."""
    sums, having = np.zeros(len(lengths)), lengths.nonzero()[0]
    sums[having] = np.add.reduceat(values, (lengths.cumsum() - lengths)[having])
    return sums


def distinct(numbers: Array) -> Array:
    """Return the different numbers in ascending order."""
    if len(numbers) < 2:
        return numbers.copy()
    ordered = numbers if len(numbers) > 4096 and is_ascending(numbers) else np.sort(numbers)
    return ordered.take(run_starts(ordered))


def is_ascending(numbers: Array) -> bool:
    return not (numbers[1:] < numbers[:-1]).any()


def contains(ordered: Array, numbers: Array) -> Array:
    """Say for each of `numbers` whether the ascending array `ordered` has it."""
    found: Array
    if len(ordered) == 0:
        found = np.zeros(len(numbers), bool)
    elif len(ordered) == 1:
        found = numbers == ordered[0]
    elif len(numbers) > 4096:
        found = np.isin(numbers, ordered)  # uses a lookup table where the range allows
    else:
        found = ordered.take(ordered.searchsorted(numbers), mode="clip") == numbers
    return found


def stable_order(keys: Array) -> Array:
    """Return the stable ascending order of non-negative integers."""
    row_bits = len(keys).bit_length()
    if len(keys) < 1024 or (key_bits := int(keys.max()).bit_length()) + row_bits > 63:
        return keys.argsort(kind="stable")
    if key_bits <= 16:  # NumPy sorts these by radix
        return keys.astype(np.uint8 if key_bits <= 8 else np.uint16).argsort(kind="stable")
    # Sorting keys with the row packed into their low bits is several times quicker than argsort.
    packed = keys.astype(np.int64)
    packed <<= row_bits
    for part in slices(len(keys), 1 << 20):
        packed[part] |= np.arange(part.start, part.stop)
    packed.sort()
    packed &= (1 << row_bits) - 1
    return packed


def group(keys: Array) -> tuple[Array, Array]:
    """Group equal non-negative integers, in ascending order.

    Returns the first row of each group, and the group of each row.

    >>> group(np.array([7, 3, 7]))
    (array([1, 0]), array([1, 0, 1]))
    """
    if len(keys) > 1024 and (size := largest(keys) + 1) <= 2 * len(keys):  # a table beats sorting
        first = np.full(size, len(keys))
        np.minimum.at(first, keys, np.arange(len(keys)))
        is_used = first < len(keys)
        if is_used.all():
            return first, keys.astype(np.int64, copy=False)
        return first[is_used], (is_used.cumsum() - 1).take(keys)
    order = stable_order(keys)
    starts = run_starts(keys.take(order))
    groups = np.empty(len(keys), np.int64)
    groups[order] = np.arange(len(starts)).repeat(run_lengths(starts, len(keys)))
    return order.take(starts), groups


def number_codes(numbers: Array) -> Array:
    """Return non-negative integers that compare as these numbers do. NaN is one value, the last.

    >>> number_codes(np.array([2.5, -1.0, 2.5]))
    array([1, 0, 1])
    """
    if numbers.dtype.kind == "i" and len(numbers):
        least = smallest(numbers)
        if largest(numbers) - least < 2**31:
            return numbers - least  # type: ignore[no-any-return]
    return np.unique(numbers, return_inverse=True)[1]


def combined_key(columns: Sequence[Array]) -> Array:
    """Return integers that compare as the rows of non-negative integer columns do."""
    key = columns[0]
    for column in columns[1:] if len(key) else ():
        if (largest(key) + 1) * (largest(column) + 1) > INT64_MAX:
            key, column = group(key)[1], group(column)[1]
        key = key * (largest(column) + 1) + column
    return key


def widen(counts: Array, times: int) -> Array:
    """Return `counts`, as Python integers if `times` the largest would not fit in 64 bits."""
    if counts.dtype != object and len(counts) and largest(counts) * times > INT64_MAX:
        return counts.astype(object)
    return counts


def exact_sum(counts: Array) -> int:
    """Add up non-negative integers without wrapping."""
    return int(widen(counts, len(counts)).sum())


def exact_add(left: Array, right: Array) -> Array:
    """Add non-negative integers row by row without wrapping."""
    total: Array = widen(left, 2) + widen(right, 2)
    return total


def exact_product(counts: Array, factors: Array) -> Array:
    """Multiply non-negative integers without wrapping."""
    product: Array = widen(counts, largest(factors)) * factors
    return product


def count_by_group(groups: Array, counts: Array | None, size: int) -> Array:
    """Add up non-negative integers per group, exactly. `None` stands for all ones."""
    if counts is None:
        return np.bincount(groups, minlength=size)
    counts = widen(counts, len(counts))
    totals = np.zeros(size, counts.dtype)
    np.add.at(totals, groups, counts)
    return totals


def count_before(groups: Array, counts: Array | None) -> Array:
    """For each row, add up the counts of the earlier rows of its group. `None` is all ones.

    >>> count_before(np.array([0, 1, 0, 0]), np.array([5, 1, 2, 9]))
    array([0, 0, 5, 7])
    """
    order = stable_order(groups)
    if counts is None:
        before = np.arange(len(groups))
    else:
        ordered = widen(counts, len(counts)).take(order)
        before = ordered.cumsum() - ordered
    starts = run_starts(groups.take(order))
    result = np.empty_like(before)
    result[order] = before - before.take(starts).repeat(run_lengths(starts, len(groups)))
    return result


def largest_with_ties(keys: Array, count: int) -> Array:
    """Return the rows of the `count` largest keys and of all that tie with them, in row order."""
    if count >= len(keys):
        return np.arange(len(keys))
    # A sample's k-th largest bounds the true one, and discards most rows in one cheap pass.
    sample = keys[:: max(1, int((len(keys) / count) ** 0.5) // 2)].copy()
    sample.partition(-count)
    rows = np.logical_not(keys < sample[-count]).nonzero()[0]
    near = keys.take(rows)
    kept: Array = rows[~(near < np.partition(near, -count)[-count])]
    return kept
