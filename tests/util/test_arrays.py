"""The array idioms, each against its definition in plain Python."""

from itertools import accumulate

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from traverse._util import arrays

small = st.lists(st.integers(0, 9), min_size=1, max_size=30)
# Long lists take the packed and table-driven paths.
keys = small | small.map(lambda some: some * 1100) | st.lists(st.integers(0, 2**63 - 1), min_size=1)
counts = st.lists(st.integers(0, 9) | st.integers(2**61, 2**63 - 1), min_size=1)


@given(st.lists(st.tuples(st.integers(0, 99), st.integers(0, 4)), min_size=1))
def test_ragged_ranges(pairs):
    starts, lengths = np.array(pairs).T
    expected = [at for start, length in pairs for at in range(start, start + length)]
    assert arrays.ragged_ranges(starts, lengths).tolist() == expected


@given(keys)
def test_stable_order_and_groups(items):
    array, different = np.array(items), sorted(set(items))
    assert arrays.stable_order(array).tolist() == sorted(range(len(items)), key=items.__getitem__)
    assert arrays.distinct(array).tolist() == different
    first, groups = arrays.group(array)
    assert first.tolist() == [items.index(each) for each in different]
    assert groups.tolist() == [different.index(each) for each in items]


@given(st.sets(st.integers(0, 9)), keys)
def test_contains(members, items):
    found = arrays.contains(np.array(sorted(members), np.int64), np.array(items))
    assert found.tolist() == [each in members for each in items]


@given(st.lists(st.tuples(*[st.integers(0, 2) | st.integers(0, 2**62)] * 3), min_size=1))
def test_combined_key_sorts_as_the_rows_do(rows):
    key = arrays.combined_key(list(np.array(rows).T))
    assert [rows[at] for at in key.argsort(kind="stable")] == sorted(rows)
    assert len(set(key.tolist())) == len(set(rows))


@given(counts)
def test_arithmetic_on_counts_never_wraps(items):
    array, one_group = np.array(items), np.zeros(len(items), np.int64)
    assert arrays.exact_sum(array) == sum(items)
    assert arrays.exact_add(array, array).tolist() == [2 * each for each in items]
    assert arrays.exact_product(array, array).tolist() == [each**2 for each in items]
    assert arrays.count_by_group(one_group, array, 2).tolist() == [sum(items), 0]
    assert arrays.count_before(one_group, array).tolist() == [0, *accumulate(items)][:-1]


@given(small, st.integers(1, 12))
def test_slices_by_total(items, limit):
    parts = [items[part] for part in arrays.slices_by_total(np.array(items), limit)]
    assert [each for part in parts for each in part] == items
    assert all(sum(part) <= limit or len(part) == 1 for part in parts)


@given(keys, st.integers(1, 5))
def test_largest_with_ties(items, count):
    last = sorted(items)[-count:][0]
    expected = [row for row, each in enumerate(items) if each >= last]
    assert arrays.largest_with_ties(np.array(items), count).tolist() == expected
