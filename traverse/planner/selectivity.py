"""The fraction of elements or values that pass a predicate.

A cached plan serves all values, so only a predicate's operators and its number of operands count.
"""

from collections.abc import Callable

from traverse.predicates import P, parts
from traverse.store import KeyStatistics

DEFAULT_SELECTIVITY = 0.5
"""For a filter of which nothing is known."""
DEFAULT_DISTINCT = KeyStatistics().distinct
_RANGE_SELECTIVITY, _TEXT_SELECTIVITY = 1 / 3, 0.1
_MOST_ROWS = 1e30


def clamp(number: float, most: float = _MOST_ROWS) -> float:
    """Return a number from 0 to `most`, whatever the statistics said. NaN becomes 1 at most."""
    return float(min(max(number, 0.0) if number == number else 1.0, most))


def estimate_selectivity(predicate: P, distinct: float) -> float:
    """Return the fraction of values that pass, if they are drawn from so many different ones."""
    equal = 1 / max(clamp(distinct), 1.0)

    def compare(name: str, count: int) -> float:
        if name in ("eq", "within"):
            return clamp(count * equal, 1.0)
        if name in ("lt", "lte", "gt", "gte"):
            return max(_RANGE_SELECTIVITY, equal / 2)
        return DEFAULT_SELECTIVITY if name == "type_of" else max(_TEXT_SELECTIVITY, equal)

    return _combine(predicate, compare)


def _combine(predicate: P, compare: Callable[[str, int], float]) -> float:
    name, operands = parts(predicate)
    if name == "not_":  # never 0: that one value is in the sample does not rule out others
        return max(1 - _combine(operands[0], compare), 0.01)
    if name in ("and_", "or_"):
        left, right = (_combine(each, compare) for each in operands)
        return left * right if name == "and_" else left + right - left * right
    return compare(name, len(operands))
