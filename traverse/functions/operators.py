"""What each `Operator` does to two values."""

import math
import operator
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import partial, reduce
from typing import Any

import numpy as np

from traverse._util.float_arrays import array_to_list
from traverse.errors import InvalidType, InvalidValue, LimitExceeded
from traverse.functions.comparing import order_of, sort_key
from traverse.functions.containers import SEQUENCES, OrderedSet, is_map
from traverse.functions.conversions import MOST_DIGITS, is_number
from traverse.functions.metering import (
    OBJECT_BYTES,
    POINTER_BYTES,
    check_limits,
    iterate_with_checks,
    reserve,
)
from traverse.tokens import Operator

Binary = Callable[[Any, Any], Any]
_MOST_BITS = math.ceil(MOST_DIGITS * math.log2(10))


def _arithmetic(function: Binary) -> Binary:
    def checked(left: Any, right: Any) -> Any:
        if not (is_number(left) and is_number(right)):
            raise InvalidType(f"cannot calculate with {left!r:.60} and {right!r:.60}")
        if isinstance(left, Decimal) or isinstance(right, Decimal):
            left, right = Decimal(str(left)), Decimal(str(right))
        try:
            result = function(left, right)
        except ArithmeticError as error:
            cause = type(error).__name__
            raise InvalidValue(f"cannot calculate with {left} and {right}: {cause}") from None
        if type(result) is int and result.bit_length() > 64:
            check_limits()
            if function is operator.mul and result.bit_length() > _MOST_BITS:
                raise LimitExceeded(f"would make a number of more than {MOST_DIGITS:,} digits")
        return result

    return checked


def _divide(left: Any, right: Any) -> Any:
    """As in Java: integers round towards zero, and a float may be divided by zero."""
    if isinstance(left, int) and isinstance(right, int):
        return abs(left) // abs(right) * (1 if (left < 0) == (right < 0) else -1)
    if isinstance(left, Decimal):
        return left / right
    with np.errstate(all="ignore"):
        return float(np.float64(left) / right)


def _is_nan(value: Any) -> bool:
    return not isinstance(value, np.ndarray) and bool(value != value)


def _extreme(wanted: int) -> Binary:
    def pick(left: Any, right: Any) -> Any:
        check_limits()
        if _is_nan(left) or _is_nan(right):  # NaN loses to any number
            return right if _is_nan(left) else left
        if (order := order_of(sort_key(right), sort_key(left))) is None:
            raise InvalidType(f"cannot compare {left!r:.60} with {right!r:.60}")
        return right if order == wanted else left

    return pick


def _logical(function: Binary) -> Binary:
    def checked(left: Any, right: Any) -> Any:
        if not (isinstance(left, bool) and isinstance(right, bool)):
            raise InvalidType(f"needs booleans, but got {left!r:.60} and {right!r:.60}")
        return function(left, right)

    return checked


def _add_all(left: Any, right: Any) -> Any:
    if is_map(left) and isinstance(right, dict):
        reserve(OBJECT_BYTES * (len(left) + len(right)))
        return {**left, **right}
    if not isinstance(left, SEQUENCES):
        raise InvalidType(f"cannot add {right!r:.60} to {left!r:.60}")
    added = right if isinstance(right, SEQUENCES) else [right]
    reserve(POINTER_BYTES * (len(left) + len(added)))
    joined = [*array_to_list(left), *array_to_list(added)]
    return OrderedSet(joined) if isinstance(left, (set, frozenset)) else joined


_OPERATORS: dict[Operator, Binary] = {
    Operator.sum_: _arithmetic(operator.add),
    Operator.minus: _arithmetic(operator.sub),
    Operator.mult: _arithmetic(operator.mul),
    Operator.div: _arithmetic(_divide),
    Operator.min_: _extreme(-1),
    Operator.max_: _extreme(1),
    Operator.and_: _logical(operator.and_),
    Operator.or_: _logical(operator.or_),
    Operator.add_all: _add_all,
}


def operate(which: Operator, left: Any, right: Any) -> Any:
    """Join two values. A null on either side leaves the other, except under `assign`."""
    if which is Operator.assign:
        return right
    if left is None or right is None:
        return right if left is None else left
    return _OPERATORS[which](left, right)


def add_each(start: Any, values: Sequence[Any]) -> Any:
    """Apply `add_all` to each value in turn, without copying a list once for each."""
    if not (values and isinstance(start, SEQUENCES)):
        return reduce(partial(operate, Operator.add_all), iterate_with_checks(values), start)
    groups = [
        array_to_list(each) if isinstance(each, SEQUENCES) else [each]
        for each in values
        if each is not None
    ]
    reserve(POINTER_BYTES * sum(map(len, groups)))
    return _add_all(start, [item for group in iterate_with_checks(groups) for item in group])
