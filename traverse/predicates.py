"""`P`: conditions on a value, as plain data. The engine evaluates them a column at a time."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from traverse.errors import InvalidType, InvalidValue
from traverse.tokens import JAVA_TYPES, GType

CONNECTIVES = ("and_", "or_", "not_")


class P:
    """A condition on a value, for `has`, `is_`, `filter` and `where`.

    Numbers compare by value whatever their type, so 1 equals 1.0. Values of unlike types are
    neither equal nor ordered, and `True` is not a number.

    >>> P.gt(3).and_(P.lt(7))
    P.gt(3).and_(P.lt(7))
    """

    __slots__ = ("_operands", "_operator")

    def __init__(self, operator: str, *operands: Any) -> None:
        self._operator = operator
        self._operands = operands

    @staticmethod
    def eq(value: Any) -> P:
        """Equal to `value`."""
        return P("eq", value)

    @staticmethod
    def neq(value: Any) -> P:
        """Not equal to `value`."""
        return P.eq(value).negate()

    @staticmethod
    def lt(value: Any) -> P:
        """Less than `value`."""
        return P("lt", value)

    @staticmethod
    def lte(value: Any) -> P:
        """Less than or equal to `value`."""
        return P("lte", value)

    @staticmethod
    def gt(value: Any) -> P:
        """Greater than `value`."""
        return P("gt", value)

    @staticmethod
    def gte(value: Any) -> P:
        """Greater than or equal to `value`."""
        return P("gte", value)

    @staticmethod
    def between(low: Any, high: Any) -> P:
        """`low <= value < high`."""
        return P.gte(low).and_(P.lt(high))

    @staticmethod
    def inside(low: Any, high: Any) -> P:
        """`low < value < high`."""
        return P.gt(low).and_(P.lt(high))

    @staticmethod
    def outside(low: Any, high: Any) -> P:
        """`value < low` or `value > high`."""
        return P.lt(low).or_(P.gt(high))

    @staticmethod
    def within(*values: Any) -> P:
        """Equal to one of `values`, given one by one or as one collection."""
        return P("within", *unpack_arguments(values))

    @staticmethod
    def without(*values: Any) -> P:
        """Equal to none of `values`, given one by one or as one collection."""
        return P.within(*values).negate()

    @staticmethod
    def containing(text: str) -> P:
        """A string that contains `text`."""
        return _make_text_predicate("containing", text)

    @staticmethod
    def not_containing(text: str) -> P:
        """A string that does not contain `text`."""
        return _make_text_predicate("not_containing", text)

    @staticmethod
    def starting_with(text: str) -> P:
        """A string that starts with `text`."""
        return _make_text_predicate("starting_with", text)

    @staticmethod
    def not_starting_with(text: str) -> P:
        """A string that does not start with `text`."""
        return _make_text_predicate("not_starting_with", text)

    @staticmethod
    def ending_with(text: str) -> P:
        """A string that ends with `text`."""
        return _make_text_predicate("ending_with", text)

    @staticmethod
    def not_ending_with(text: str) -> P:
        """A string that does not end with `text`."""
        return _make_text_predicate("not_ending_with", text)

    @staticmethod
    def regex(pattern: str) -> P:
        """A string in which `re.search` finds `pattern`."""
        return _make_regex_predicate("regex", pattern)

    @staticmethod
    def not_regex(pattern: str) -> P:
        """A string in which `re.search` does not find `pattern`."""
        return _make_regex_predicate("not_regex", pattern)

    @staticmethod
    def type_of(kind: GType | str) -> P:
        """A value of this type: a `GType`, or the name of its Java class."""
        if not isinstance(kind, GType):
            if not isinstance(kind, str) or kind not in JAVA_TYPES:
                raise InvalidValue(f"P.type_of takes a GType or a type's name, not {kind!r}")
            kind = JAVA_TYPES[kind]
        return P("type_of", kind)

    @staticmethod
    def not_(predicate: P) -> P:
        """The opposite of `predicate`."""
        return _require_predicate(predicate).negate()

    def negate(self) -> P:
        """The opposite of this predicate."""
        return self._operands[0] if self._operator == "not_" else P("not_", self)

    def and_(self, other: P) -> P:
        """Both this predicate and `other`."""
        return P("and_", self, _require_predicate(other))

    def or_(self, other: P) -> P:
        """This predicate, `other`, or both."""
        return P("or_", self, _require_predicate(other))

    def __bool__(self) -> bool:
        raise InvalidType("a predicate has no truth value; combine with .and_(), .or_(), P.not_()")

    def __repr__(self) -> str:
        if self._operator in ("and_", "or_"):
            return f"{self._operands[0]!r}.{self._operator}({self._operands[1]!r})"
        shown = [*map(repr, self._operands[:8]), *["..."] * (len(self._operands) > 8)]
        return f"P.{self._operator}({', '.join(shown)})"


TextP = P
"""Gremlin keeps the predicates on text under this name."""


def parts(predicate: P) -> tuple[str, tuple[Any, ...]]:
    """Return a predicate's operator and operands."""
    return predicate._operator, predicate._operands


def comparisons(predicate: P) -> Iterator[P]:
    """Yield the comparisons that a predicate joins, from left to right."""
    if predicate._operator in CONNECTIVES:
        for operand in predicate._operands:
            yield from comparisons(operand)
    else:
        yield predicate


def as_predicate(value: Any) -> P:
    """Read a plain value as "equal to it"."""
    return value if isinstance(value, P) else P.eq(value)


def unpack_arguments(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    """Read `f([a, b])` as `f(a, b)`."""
    if len(arguments) == 1 and not isinstance(only := arguments[0], (int, str, bytes, Mapping)):
        if hasattr(only, "dtype") and getattr(only, "ndim", None):
            return tuple(only.tolist())
        if isinstance(only, Iterable):
            return tuple(only)
    return arguments


def _require_predicate(predicate: P) -> P:
    if not isinstance(predicate, P):
        raise InvalidType(f"expected a predicate such as P.eq({predicate!r}), not {predicate!r}")
    return predicate


def _make_text_predicate(operator: str, text: str) -> P:
    if not isinstance(text, str):
        raise InvalidType(f"P.{operator} takes a string, not {text!r}")
    return P(operator, text)


def _make_regex_predicate(operator: str, pattern: str) -> P:
    predicate = _make_text_predicate(operator, pattern)
    try:
        re.compile(pattern)
    except re.error as error:
        raise InvalidValue(f"{pattern!r} is not a regular expression: {error}") from None
    return predicate
