"""Evaluating a predicate on a whole column."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import repeat
from typing import Any

import numpy as np

from traverse._util.arrays import Array, contains, distinct
from traverse._util.float_arrays import FloatArray, array_to_list
from traverse.datatypes.elements import EDGE, NO_EDGE, VERTEX
from traverse.datatypes.ids import Id
from traverse.elements import Edge, Vertex
from traverse.engine.column import FLOAT, INT, OBJECT, TEXT, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.kernels import encoded
from traverse.engine.kernels.encoded import ORDERINGS
from traverse.engine.kernels.encoding import is_slow_text, keys_with_checks
from traverse.functions.comparing import order_of, sort_key
from traverse.functions.conversions import has_type
from traverse.functions.metering import check_limits, iterate_texts_with_checks, iterate_with_checks
from traverse.functions.regexes import searcher
from traverse.predicates import P, parts

Comparison = Callable[[str, tuple[Any, ...]], Array]
"""Given an operator and its operands, says which rows pass."""

_TEXT_TESTS: dict[str, Callable[[str, str], Any]] = {
    "containing": str.__contains__,
    "starting_with": str.startswith,
    "ending_with": str.endswith,
}
_GROUPS: tuple[type[Any], ...] = (list, tuple, set, frozenset, FloatArray)
_EXACT_IN_FLOAT = 2**53


def evaluate(predicate: P, compare: Comparison) -> Array:
    """Join the results of a predicate's comparisons, which are made from left to right."""
    name, operands = parts(predicate)
    if name == "not_":
        return ~evaluate(operands[0], compare)
    if name in ("and_", "or_"):
        left, right = evaluate(operands[0], compare), evaluate(operands[1], compare)
        return left & right if name == "and_" else left | right
    check_limits()
    return compare(name, operands)


def matches(predicate: P, column: ValueColumn, scope: ExecutionScope) -> Array:
    """Say which values pass."""
    return evaluate(
        predicate, lambda name, operands: compare_to_constants(column, name, operands, scope)
    )


def compare_to_constants(
    column: ValueColumn, name: str, operands: tuple[Any, ...], scope: ExecutionScope
) -> Array:
    """Compare each value with constants."""
    if column.encoded and (passing := encoded.compare(column.encoded, name, operands)) is not None:
        return passing
    if name == "within" or (name == "eq" and column.kind in (VERTEX, EDGE)):
        return _within(column, operands, scope)
    (operand,) = operands
    if name == "type_of":
        sample = column if column.kind in (INT, OBJECT) else column.take(slice(1))
        has_it = [has_type(item, operand) for item in iterate_with_checks(sample.items(scope))]
        return np.resize(np.array(has_it, bool), len(column))
    if name not in ORDERINGS:
        return _text_test(column, name, repeat(operand), scope)
    if _compares_natively(column.kind, operand):
        # Wrapped, because NumPy would turn a bare string into one without its trailing NULs.
        wrapped = np.array(operand, object) if column.kind == TEXT else operand
        return ORDERINGS[name](column.data, wrapped)  # type: ignore[no-any-return]
    return _ordered(column, name, repeat(sort_key(operand)), scope)


def compare_rowwise(
    left: ValueColumn, name: str, right: ValueColumn, scope: ExecutionScope
) -> Array:
    """Compare each value with the one in the same row of another column."""
    if name == "within":
        groups = right.data.tolist() if right.kind == OBJECT else [None]
        if isinstance(groups[0], _GROUPS) and len(set(map(id, groups))) == 1:
            return _within(left, tuple(array_to_list(groups[0])), scope)
        pairs = zip(left.items(scope), right.items(scope), strict=True)
        return np.array([_is_member(item, group) for item, group in pairs], bool)
    if name not in ORDERINGS:
        return _text_test(left, name, right.items(scope), scope)
    if (
        left.kind == right.kind
        and left.kind in (INT, FLOAT, TEXT)
        and not is_slow_text(left, scope)
    ):
        return ORDERINGS[name](left.data, right.data)  # type: ignore[no-any-return]
    if left.kind == right.kind and left.kind in (VERTEX, EDGE) and name == "eq":
        return left.numbers == right.numbers  # type: ignore[no-any-return]
    return _ordered(left, name, map(sort_key, right.items(scope)), scope)


def has_ids(column: ValueColumn, ids: Sequence[Id], scope: ExecutionScope) -> Array:
    """Say which vertices, or edges, have one of `ids`."""
    if column.kind == VERTEX:
        numbers = np.array(scope.view.vertex_numbers(ids), np.int64)
    else:
        rows = scope.view.edges_by_id(ids)
        numbers = rows["edge"][rows["form"] != NO_EDGE]
    return contains(numbers if len(numbers) < 2 else distinct(numbers), column.numbers)


def _compares_natively(kind: int, operand: Any) -> bool:
    """Say whether NumPy's comparison with `operand` is the exact one."""
    if kind == TEXT:
        return type(operand) is str
    if kind not in (INT, FLOAT) or type(operand) not in (int, float):
        return False
    return abs(operand) < _EXACT_IN_FLOAT or (kind == FLOAT and type(operand) is float)


def _within(column: ValueColumn, operands: tuple[Any, ...], scope: ExecutionScope) -> Array:
    if column.kind in (VERTEX, EDGE):
        wanted = Vertex if column.kind == VERTEX else Edge
        return has_ids(column, [each.id for each in operands if isinstance(each, wanted)], scope)
    if column.kind != TEXT and all(
        map(_compares_natively, repeat(column.kind), iterate_with_checks(operands))
    ):
        return np.isin(column.data, operands) if operands else np.zeros(len(column), bool)
    items = column.data.tolist()
    if column.kind == TEXT:
        members: set[Any] = {each for each in operands if isinstance(each, str)}
    else:
        members = {
            key for key in map(sort_key, iterate_with_checks(operands)) if order_of(key, key) == 0
        }
        items = map(sort_key, iterate_with_checks(items))
    return np.fromiter(map(members.__contains__, items), bool, len(column))


def _is_member(item: Any, group: Any) -> bool:
    key = sort_key(item)
    members = group if isinstance(group, _GROUPS) else [group]
    return any(order_of(key, sort_key(member)) == 0 for member in iterate_with_checks(members))


def _ordered(column: ValueColumn, name: str, right_keys: Any, scope: ExecutionScope) -> Array:
    passing = {order for order in (-1, 0, 1) if ORDERINGS[name](order, 0)}
    orders = map(
        order_of, map(sort_key, iterate_texts_with_checks(column.items(scope))), right_keys
    )
    return np.fromiter(map(passing.__contains__, orders), bool, len(column))


def _regex_test() -> Callable[[str, str], bool]:
    prepared = lru_cache(1)(searcher)
    return lambda text, pattern: prepared(pattern)(text)


def _text_test(column: ValueColumn, name: str, operands: Any, scope: ExecutionScope) -> Array:
    negated = name.startswith("not_")
    test = _TEXT_TESTS.get(name.removeprefix("not_")) or _regex_test()
    items = keys_with_checks(column.items(scope), scope)
    if column.kind == TEXT and isinstance(operands, repeat):
        passing = np.fromiter(map(test, items, operands), bool, len(column))
        return ~passing if negated else passing
    return np.array(
        [
            isinstance(item, str) and isinstance(operand, str) and test(item, operand) != negated
            for item, operand in zip(items, operands, strict=False)
        ],
        bool,
    )
