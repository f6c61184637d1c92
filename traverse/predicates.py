"""`P`: conditions on a value, as plain data. The engine evaluates them a column at a time."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from traverse._util.patterns import compile_pattern
from traverse._util.slots import Slot
from traverse.errors import InvalidType, InvalidValue
from traverse.tokens import JAVA_TYPES, GType

CONNECTIVES = ("and_", "or_", "not_")


class P:
    """A predicate: a condition on a value, for `has`, `is_`, `filter` and `where`.

    Build one with a static method such as `P.gt`, and combine predicates with `and_`, `or_` and
    `negate`. Python's `and`, `or` and `not` raise `InvalidType`. `TextP` is another name for this
    class.

    Numbers compare by value whatever their type, so 1 equals 1.0. Values of unlike types are
    neither equal nor ordered, and `True` is not a number.

    The static methods supply the constructor's `operator` and `operands`; do not call it yourself.

    Example:
        >>> import traverse
        >>> from traverse import P
        >>> g = traverse.example_graph()
        >>> sorted(g.V().has("age", P.gt(30).and_(P.lt(40))).values("name"))
        ['Ann']
    """

    __slots__ = ("_operands", "_operator")

    def __init__(self, operator: str, *operands: Any) -> None:
        self._operator = operator
        self._operands = operands

    @staticmethod
    def eq(value: Any) -> P:
        """Match values that are equal to `value`.

        Args:
            value: The value to compare with.

        Returns:
            The predicate.

        Example:
            >>> import traverse
            >>> from traverse import P
            >>> g = traverse.open()
            >>> g.inject(1, 2, 3, 4).is_(P.eq(2)).to_list()
            [2]
        """
        return P("eq", value)

    @staticmethod
    def neq(value: Any) -> P:
        """Match values that are not equal to `value`.

        Args:
            value: The value to compare with.

        Returns:
            The predicate.

        Example:
            >>> import traverse
            >>> from traverse import P
            >>> g = traverse.open()
            >>> g.inject(1, 2, 3, 4).is_(P.neq(2)).to_list()
            [1, 3, 4]
        """
        return P.eq(value).negate()

    @staticmethod
    def lt(value: Any) -> P:
        """Match values that are less than `value`.

        Args:
            value: The value to compare with.

        Returns:
            The predicate.

        Example:
            >>> import traverse
            >>> from traverse import P
            >>> g = traverse.open()
            >>> g.inject(1, 2, 3, 4).is_(P.lt(2)).to_list()
            [1]
        """
        return P("lt", value)

    @staticmethod
    def lte(value: Any) -> P:
        """Match values that are less than or equal to `value`.

        Args:
            value: The value to compare with.

        Returns:
            The predicate.

        Example:
            >>> import traverse
            >>> from traverse import P
            >>> g = traverse.open()
            >>> g.inject(1, 2, 3, 4).is_(P.lte(2)).to_list()
            [1, 2]
        """
        return P("lte", value)

    @staticmethod
    def gt(value: Any) -> P:
        """Match values that are greater than `value`.

        Args:
            value: The value to compare with.

        Returns:
            The predicate.

        Example:
            >>> import traverse
            >>> from traverse import P
            >>> g = traverse.open()
            >>> g.inject(1, 2, 3, 4).is_(P.gt(2)).to_list()
            [3, 4]
        """
        return P("gt", value)

    @staticmethod
    def gte(value: Any) -> P:
        """Match values that are greater than or equal to `value`.

        Args:
            value: The value to compare with.

        Returns:
            The predicate.

        Example:
            >>> import traverse
            >>> from traverse import P
            >>> g = traverse.open()
            >>> g.inject(1, 2, 3, 4).is_(P.gte(2)).to_list()
            [2, 3, 4]
        """
        return P("gte", value)

    @staticmethod
    def between(low: Any, high: Any) -> P:
        """Match values with `low <= value < high`.

        Args:
            low: The lower bound, which matches.
            high: The upper bound, which does not match.

        Returns:
            The predicate.

        Example:
            >>> import traverse
            >>> from traverse import P
            >>> g = traverse.open()
            >>> g.inject(1, 2, 3, 4).is_(P.between(2, 4)).to_list()
            [2, 3]
        """
        return P.gte(low).and_(P.lt(high))

    @staticmethod
    def inside(low: Any, high: Any) -> P:
        """Match values with `low < value < high`.

        Args:
            low: The lower bound, which does not match.
            high: The upper bound, which does not match.

        Returns:
            The predicate.

        Example:
            >>> import traverse
            >>> from traverse import P
            >>> g = traverse.open()
            >>> g.inject(1, 2, 3, 4).is_(P.inside(2, 4)).to_list()
            [3]
        """
        return P.gt(low).and_(P.lt(high))

    @staticmethod
    def outside(low: Any, high: Any) -> P:
        """Match values with `value < low` or `value > high`.

        Args:
            low: The lower bound, which does not match.
            high: The upper bound, which does not match.

        Returns:
            The predicate.

        Example:
            >>> import traverse
            >>> from traverse import P
            >>> g = traverse.open()
            >>> g.inject(1, 2, 3, 4).is_(P.outside(2, 3)).to_list()
            [1, 4]
        """
        return P.lt(low).or_(P.gt(high))

    @staticmethod
    def within(*values: Any) -> P:
        """Match values that equal one of `values`.

        Args:
            *values: The values to compare with, given one by one or as one collection.

        Returns:
            The predicate.

        Example:
            >>> import traverse
            >>> from traverse import P
            >>> g = traverse.open()
            >>> g.inject(1, 2, 3, 4).is_(P.within(1, 3)).to_list()
            [1, 3]
        """
        return P("within", *unpack_arguments(values))

    @staticmethod
    def without(*values: Any) -> P:
        """Match values that equal none of `values`.

        Args:
            *values: The values to compare with, given one by one or as one collection.

        Returns:
            The predicate.

        Example:
            >>> import traverse
            >>> from traverse import P
            >>> g = traverse.open()
            >>> g.inject(1, 2, 3, 4).is_(P.without([1, 3])).to_list()
            [2, 4]
        """
        return P.within(*values).negate()

    @staticmethod
    def containing(text: str) -> P:
        """Match strings that contain `text`.

        Args:
            text: The substring to look for. Letter case matters.

        Returns:
            The predicate.

        Raises:
            InvalidType: If `text` is not a string.

        Example:
            >>> import traverse
            >>> from traverse import P
            >>> g = traverse.open()
            >>> g.inject("Tides", "Moss", "Tin Comet").is_(P.containing("in")).to_list()
            ['Tin Comet']
        """
        return _make_text_predicate("containing", text)

    @staticmethod
    def not_containing(text: str) -> P:
        """Match strings that do not contain `text`.

        Args:
            text: The substring to look for. Letter case matters.

        Returns:
            The predicate.

        Raises:
            InvalidType: If `text` is not a string.

        Example:
            >>> import traverse
            >>> from traverse import P
            >>> g = traverse.open()
            >>> g.inject("Tides", "Moss", "Tin Comet").is_(P.not_containing("in")).to_list()
            ['Tides', 'Moss']
        """
        return _make_text_predicate("not_containing", text)

    @staticmethod
    def starting_with(text: str) -> P:
        """Match strings that start with `text`.

        Args:
            text: The prefix to look for. Letter case matters.

        Returns:
            The predicate.

        Raises:
            InvalidType: If `text` is not a string.

        Example:
            >>> import traverse
            >>> from traverse import P
            >>> g = traverse.open()
            >>> g.inject("Tides", "Moss", "Tin Comet").is_(P.starting_with("Ti")).to_list()
            ['Tides', 'Tin Comet']
        """
        return _make_text_predicate("starting_with", text)

    @staticmethod
    def not_starting_with(text: str) -> P:
        """Match strings that do not start with `text`.

        Args:
            text: The prefix to look for. Letter case matters.

        Returns:
            The predicate.

        Raises:
            InvalidType: If `text` is not a string.

        Example:
            >>> import traverse
            >>> from traverse import P
            >>> g = traverse.open()
            >>> g.inject("Tides", "Moss", "Tin Comet").is_(P.not_starting_with("Ti")).to_list()
            ['Moss']
        """
        return _make_text_predicate("not_starting_with", text)

    @staticmethod
    def ending_with(text: str) -> P:
        """Match strings that end with `text`.

        Args:
            text: The suffix to look for. Letter case matters.

        Returns:
            The predicate.

        Raises:
            InvalidType: If `text` is not a string.

        Example:
            >>> import traverse
            >>> from traverse import P
            >>> g = traverse.open()
            >>> g.inject("Tides", "Moss", "Tin Comet").is_(P.ending_with("s")).to_list()
            ['Tides', 'Moss']
        """
        return _make_text_predicate("ending_with", text)

    @staticmethod
    def not_ending_with(text: str) -> P:
        """Match strings that do not end with `text`.

        Args:
            text: The suffix to look for. Letter case matters.

        Returns:
            The predicate.

        Raises:
            InvalidType: If `text` is not a string.

        Example:
            >>> import traverse
            >>> from traverse import P
            >>> g = traverse.open()
            >>> g.inject("Tides", "Moss", "Tin Comet").is_(P.not_ending_with("s")).to_list()
            ['Tin Comet']
        """
        return _make_text_predicate("not_ending_with", text)

    @staticmethod
    def regex(pattern: str) -> P:
        """Match strings in which `re.search` finds `pattern`.

        Args:
            pattern: A regular expression, in Python's syntax.

        Returns:
            The predicate.

        Raises:
            InvalidType: If `pattern` is not a string.
            InvalidValue: If it is not a valid regular expression.
            LimitExceeded: If it is too large to compile.

        Example:
            >>> import traverse
            >>> from traverse import P
            >>> g = traverse.open()
            >>> g.inject("Tides", "Moss", "Tin Comet").is_(P.regex("^T.*s$")).to_list()
            ['Tides']
        """
        return _make_regex_predicate("regex", pattern)

    @staticmethod
    def not_regex(pattern: str) -> P:
        """Match strings in which `re.search` does not find `pattern`.

        Args:
            pattern: A regular expression, in Python's syntax.

        Returns:
            The predicate.

        Raises:
            InvalidType: If `pattern` is not a string.
            InvalidValue: If it is not a valid regular expression.
            LimitExceeded: If it is too large to compile.

        Example:
            >>> import traverse
            >>> from traverse import P
            >>> g = traverse.open()
            >>> g.inject("Tides", "Moss", "Tin Comet").is_(P.not_regex("^T.*s$")).to_list()
            ['Moss', 'Tin Comet']
        """
        return _make_regex_predicate("not_regex", pattern)

    @staticmethod
    def type_of(kind: GType | str) -> P:
        """Match values of one type.

        Args:
            kind: A `GType`, or the name of its Java class, such as "String".

        Returns:
            The predicate.

        Raises:
            InvalidValue: If `kind` names no type.

        Example:
            >>> import traverse
            >>> from traverse import GType, P
            >>> g = traverse.open()
            >>> g.inject(1, "two", 3.0).is_(P.type_of(GType.NUMBER)).to_list()
            [1, 3.0]
        """
        if not isinstance(kind, GType):
            if not isinstance(kind, str) or kind not in JAVA_TYPES:
                raise InvalidValue(f"P.type_of takes a GType or a type's name, not {kind!r}")
            kind = JAVA_TYPES[kind]
        return P("type_of", kind)

    @staticmethod
    def not_(predicate: P) -> P:
        """Match the values that `predicate` does not match.

        Args:
            predicate: The predicate to negate.

        Returns:
            The predicate.

        Raises:
            InvalidType: If `predicate` is not a `P`.

        Example:
            >>> import traverse
            >>> from traverse import P
            >>> g = traverse.open()
            >>> g.inject(1, 2, 3, 4).is_(P.not_(P.gt(2))).to_list()
            [1, 2]
        """
        return _require_predicate(predicate).negate()

    def negate(self) -> P:
        """Match the values that this predicate does not match.

        Returns:
            A new predicate.

        Example:
            >>> import traverse
            >>> from traverse import P
            >>> g = traverse.open()
            >>> g.inject(1, 2, 3, 4).is_(P.gt(2).negate()).to_list()
            [1, 2]
        """
        return self._operands[0] if self._operator == "not_" else P("not_", self)

    def and_(self, other: P) -> P:
        """Match the values that both this predicate and `other` match.

        Args:
            other: The second predicate.

        Returns:
            A new predicate.

        Raises:
            InvalidType: If `other` is not a `P`.

        Example:
            >>> import traverse
            >>> from traverse import P
            >>> g = traverse.open()
            >>> g.inject(1, 2, 3, 4).is_(P.gt(1).and_(P.lt(4))).to_list()
            [2, 3]
        """
        return P("and_", self, _require_predicate(other))

    def or_(self, other: P) -> P:
        """Match the values that this predicate, `other`, or both match.

        Args:
            other: The second predicate.

        Returns:
            A new predicate.

        Raises:
            InvalidType: If `other` is not a `P`.

        Example:
            >>> import traverse
            >>> from traverse import P
            >>> g = traverse.open()
            >>> g.inject(1, 2, 3, 4).is_(P.lt(2).or_(P.gt(3))).to_list()
            [1, 4]
        """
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
    if not isinstance(text, (str, Slot)):
        raise InvalidType(f"P.{operator} takes a string, not {text!r}")
    return P(operator, text)


def _make_regex_predicate(operator: str, pattern: str) -> P:
    predicate = _make_text_predicate(operator, pattern)
    compile_pattern(pattern)
    return predicate
