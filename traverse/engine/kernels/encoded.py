"""Comparing, grouping and sorting stored text and times, without making Python objects."""

import operator
from typing import Any

import numpy as np

from traverse._util import arrow
from traverse._util.arrays import Array, group, largest_with_ties, number_codes
from traverse.datatypes.columns import EncodedArray, ScalarArray, TextArray
from traverse.datatypes.raw_types import NAMED_UTC_TIMES, UTC_TIMES, raw_array, raw_type_of
from traverse.functions.metering import check_limits

ORDERINGS = {
    "eq": operator.eq,
    "lt": operator.lt,
    "lte": operator.le,
    "gt": operator.gt,
    "gte": operator.ge,
}
_ARROW_ORDERINGS = {
    "eq": "equal",
    "lt": "less",
    "lte": "less_equal",
    "gt": "greater",
    "gte": "greater_equal",
}
_ARROW_AFFIXES = {"starting_with": "starts_with", "ending_with": "ends_with"}
_INSTANTS = {UTC_TIMES, NAMED_UTC_TIMES}


def compare(values: EncodedArray, name: str, operands: tuple[Any, ...]) -> Array | None:
    """Say which values pass a comparison, or return `None` if only Python objects can tell."""
    if isinstance(values, TextArray):
        return _compare_text(values, name, operands)
    assert isinstance(values, ScalarArray)
    if name != "within" and name not in ORDERINGS:
        return None
    raw_type = raw_type_of(operands)
    if raw_type is not values.raw_type and {raw_type, values.raw_type} != _INSTANTS:
        return None
    raw = raw_array(values.raw_type, operands)
    return np.isin(values.raw, raw) if name == "within" else ORDERINGS[name](values.raw, raw[0])


def _compare_text(values: TextArray, name: str, operands: tuple[Any, ...]) -> Array | None:
    if set(map(type, operands)) != {str} or (given := arrow.from_strings(operands)) is None:
        return None
    if found := values.without_repeats():
        each = _compare_text(found[0], name, operands)
        return None if each is None else each.take(found[1])
    test = name.removeprefix("not_")
    if name == "within":
        return arrow.to_mask(arrow.call("is_in", values.to_arrow(), value_set=given))
    if name in _ARROW_ORDERINGS:  # UTF-8 sorts as code points do
        return arrow.to_mask(arrow.call(_ARROW_ORDERINGS[name], values.to_arrow(), given[0]))
    if test in _ARROW_AFFIXES:
        passing = arrow.to_mask(arrow.call(_ARROW_AFFIXES[test], values.to_arrow(), operands[0]))
    elif test == "containing":
        passing = _contain(values.to_arrow(), operands[0])
    else:
        return None
    return passing if test == name else ~passing


def _contain(strings: Any, wanted: str) -> Array:
    """Search all the bytes at once, which is several times faster than Arrow's string by string."""
    pattern, (offsets, text) = wanted.encode(), arrow.unwrap_text(strings)
    first, size = offsets.item(0), len(pattern)
    text = text[first : offsets.item(-1)]
    if 0 < size <= len(text):
        is_candidate = text[: len(text) - size + 1] == pattern[0]
        is_candidate &= text[size - 1 :] == pattern[-1]
        if np.count_nonzero(is_candidate) * size <= len(text):
            starts = is_candidate.nonzero()[0]
            for at in range(1, size - 1):
                starts = starts[text[at:].take(starts) == pattern[at]]
            rows = offsets.searchsorted(starts := starts + first, "right") - 1
            passing = np.zeros(len(strings), bool)
            passing[rows[starts + size <= offsets.take(rows + 1)]] = True
            return passing
    check_limits()
    return arrow.to_mask(arrow.call("match_substring", strings, wanted))


def duplicate_codes(values: EncodedArray) -> Array:
    """Number the different values from 0, in order of first appearance."""
    if not isinstance(values, TextArray):
        return by_first_appearance(ranks(values))
    if found := values.without_repeats():
        return by_first_appearance(duplicate_codes(found[0]).take(found[1]))
    return arrow.to_integers(arrow.call("dictionary_encode", values.to_arrow()).indices)


def by_first_appearance(codes: Array) -> Array:
    """Renumber codes as a `DictionaryEncoder` gives them, since merging orders its rows by them."""
    first, groups = group(codes)
    return first.argsort().argsort().take(groups)


def ranks(values: EncodedArray) -> Array:
    """Return non-negative integers that compare as the values do."""
    if isinstance(values, ScalarArray):
        return number_codes(values.raw)
    assert isinstance(values, TextArray)
    if found := values.without_repeats():
        return ranks(found[0]).take(found[1])
    coded = arrow.call("dictionary_encode", values.to_arrow())
    check_limits()
    order = arrow.to_integers(arrow.call("array_sort_indices", coded.dictionary))
    rank_of = np.empty(len(order), np.int64)
    rank_of[order] = np.arange(len(order))
    return rank_of.take(arrow.to_integers(coded.indices))


def leading_text_rows(values: TextArray, count: int, descending: bool) -> Array:
    """Return the rows of the first `count` strings in order, and of all that tie with them."""
    if count >= len(values):
        return np.arange(len(values))
    # The last of a sample's first strings bounds the true one, and rules out most rows at once.
    sample = values.take(np.arange(0, len(values), max(1, int((len(values) / count) ** 0.5))))
    rows = _first_rows(sample, count, descending)
    bound = (min if descending else max)(sample.take(rows).tolist())
    near = _compare_text(values, "gte" if descending else "lte", (bound,)).nonzero()[0]  # type: ignore[union-attr]
    return near.take(_first_rows(values.take(near), count, descending))


def _first_rows(values: TextArray, count: int, descending: bool) -> Array:
    order = ranks(values)
    return largest_with_ties(order if descending else -order, count)
