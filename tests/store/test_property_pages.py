"""Every way of writing and reading a property page agrees with every other."""

from datetime import UTC
from zoneinfo import ZoneInfo

import cbor2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from traverse import StoreCorrupt
from traverse.datatypes.raw_types import TEXTS
from traverse.store.format import property_pages as pages
from traverse.store.format.value_codec import decode_value, encode_value

SIZE = 64
integers = st.sampled_from([7, 8, 15, 16, 31, 32, 63]).flatmap(
    lambda bits: st.integers(-(2**bits), 2**bits - 1) | st.integers(0, 2**bits - 1)
)
zones = st.sampled_from([UTC, ZoneInfo("UTC"), ZoneInfo("Europe/Oslo")])
KINDS = [
    *(integers, st.integers(), st.floats(), st.booleans(), st.text(max_size=200), st.dates()),
    *(st.datetimes(), st.timedeltas(), st.binary(max_size=3)),
    *(st.datetimes(timezones=st.just(UTC)), st.datetimes(timezones=zones)),
]
slots = st.integers(0, SIZE - 1)
changes = st.sampled_from([*KINDS, st.one_of(KINDS)]).flatmap(
    lambda kind: st.dictionaries(slots, kind | st.none(), max_size=8)
)


def shown(values):
    return [repr(decode_value(value)) for value in values]


@given(st.lists(changes, min_size=1, max_size=4))
def test_a_page_gives_back_exactly_what_was_written(history):
    record, expected = None, [None] * SIZE
    for change in history:
        values = list(map(encode_value, change.values()))
        record = pages.update_page(record, list(change), values)
        expected = [change.get(slot, old) for slot, old in enumerate(expected)]
        assert shown(pages.decode_page(record)) == list(map(repr, expected))
        assert record == pages.encode_page(list(map(encode_value, expected)))


@given(changes)
def test_a_typed_page_reads_the_same_whole_by_value_and_from_cbor(change):
    content = [encode_value(change.get(slot)) for slot in range(SIZE)]
    record, converted = pages.encode_page(content), pages.to_raw_column(content * 2)
    assert (converted is not None) == bool(record and pages.is_typed(record))
    if converted:
        column = pages.read_typed_pages([record, record])
        assert column.raw_type is converted.raw_type and column.text == converted.text
        assert np.array_equal(column.items, converted.items, equal_nan=True)
        assert column.present.tolist() == [value is not None for value in content * 2]
        singles = [pages.read_raw_value(record, slot) for slot in range(SIZE)]
        raw = column.items[: len(column.items) // 2].tolist()
        expected = [x for x in content if x is not None] if column.raw_type is TEXTS else raw
        assert repr([value for value in singles if value is not None]) == repr(expected)


@given(
    st.sampled_from([integers, st.floats()]).flatmap(lambda x: st.lists(x, min_size=6, max_size=6))
)
def test_many_pages_encode_as_each_would(values):
    matrix = np.array(values).reshape(3, 2).repeat(SIZE // 2, 1)
    assert pages.encode_full_pages(matrix) == list(map(pages.encode_page, matrix.tolist()))


def test_small_integers_take_one_byte_each_and_an_old_page_still_reads():
    assert len(pages.encode_page(list(range(100, 100 + SIZE)))) == 11 + SIZE
    assert pages.decode_page(cbor2.dumps([1, None, "é"]))[:4] == [1, None, "é", None]


@pytest.mark.parametrize("value", [5, "text"])
@pytest.mark.parametrize(
    "damage",
    [
        lambda page: page[:-1],
        lambda page: page + b"x",
        lambda page: page[:5],
        lambda page: b"\x7f" + page[1:],
        lambda page: page[:1] + b"?" + page[2:],
        lambda page: page[:3] + b"\xff" + page[4:],
    ],
)
def test_a_damaged_page_is_refused(value, damage):
    with pytest.raises(StoreCorrupt):
        pages.decode_page(damage(pages.encode_page([value, *[None] * (SIZE - 1)])))


@given(st.lists(integers, min_size=2) | st.lists(st.text(max_size=300), min_size=2))
def test_values_that_are_appended_one_by_one_give_the_same_page(values):
    record = None
    for slot, value in enumerate(values := values[: SIZE // 2]):
        record = pages.update_page(record, [2 * slot], [value])
    content = [each for value in values for each in (value, None)]
    assert record == pages.encode_page(content + [None] * (SIZE - len(content)))
