"""Methods on strings, lists and dates, and conversions. `traverse/functions` has their rules."""

import math
from collections.abc import Callable
from datetime import date
from typing import Any, Self

from traverse._util.validation import require_integer, require_type
from traverse.dsl.arguments import split_scope
from traverse.errors import InvalidType, InvalidValue
from traverse.functions import conversions, lists, strings
from traverse.steps.base_traversal import BaseTraversal
from traverse.tokens import DT, GType, Scope


class FunctionMethods(BaseTraversal):
    """With a leading `Scope.local`, a string step works on each item of a list."""

    __slots__ = ()

    def concat(self, *others: str | BaseTraversal | None) -> Self:
        """Append strings, or the first results of traversals."""
        return self._apply("concat", strings.concat, *others)

    def length(self, *scope: Scope) -> Self:
        """From strings to their lengths."""
        return self._on_text("length", len, scope)

    def to_lower(self, *scope: Scope) -> Self:
        """Put strings in lower case."""
        return self._on_text("to_lower", str.lower, scope)

    def to_upper(self, *scope: Scope) -> Self:
        """Put strings in upper case."""
        return self._on_text("to_upper", str.upper, scope)

    def trim(self, *scope: Scope) -> Self:
        """Strip space from both ends."""
        return self._on_text("trim", str.strip, scope)

    def l_trim(self, *scope: Scope) -> Self:
        """Strip space from the start."""
        return self._on_text("l_trim", str.lstrip, scope)

    def r_trim(self, *scope: Scope) -> Self:
        """Strip space from the end."""
        return self._on_text("r_trim", str.rstrip, scope)

    def replace(self, *old_and_new: Scope | str | None) -> Self:
        """Replace every occurrence of one string with another."""
        return self._on_text("replace", strings.replace, old_and_new, (2,), str)

    def split(self, *separator: Scope | str | None) -> Self:
        """Cut strings into lists at a separator. `None` is any space."""
        return self._on_text("split", strings.split, separator, (1,), str)

    def substring(self, *bounds: Scope | int) -> Self:
        """Slice strings from a start, and perhaps up to an end, as Python does."""
        return self._on_text("substring", strings.substring, bounds, (1, 2), int)

    def _on_text(
        self,
        name: str,
        function: Callable[..., Any],
        given: tuple[Any, ...],
        counts: tuple[int, ...] = (0,),
        kind: type = object,
    ) -> Self:
        is_local, given = split_scope(given, name, *counts)
        for each in given:
            if each is not None:
                require_type(each, kind, name)
        function = strings.on_text(function)
        return self._apply(name, strings.on_each(function) if is_local else function, *given)

    def reverse(self) -> Self:
        """Reverse strings, lists and paths."""
        return self._apply("reverse", lists.reverse)

    def combine(self, other: Any) -> Self:
        """Append a list, or the one that a traversal gives."""
        return self._apply("combine", lists.combine, other)

    def merge(self, other: Any) -> Self:
        """Join two lists into a set, or two maps into one."""
        return self._apply("merge", lists.merge, other)

    def intersect(self, other: Any) -> Self:
        """Move on to the set of items that are in both lists."""
        return self._apply("intersect", lists.intersect, other)

    def difference(self, other: Any) -> Self:
        """Move on to the set of items that are not in `other`."""
        return self._apply("difference", lists.difference, other)

    def disjunct(self, other: Any) -> Self:
        """Move on to the set of items that are in just one of the lists."""
        return self._apply("disjunct", lists.disjunct, other)

    def product(self, other: Any) -> Self:
        """Move on to the list of all pairs of an item and an item of `other`."""
        return self._apply("product", lists.product, other)

    def conjoin(self, delimiter: str) -> Self:
        """Join a list's items into one string."""
        return self._apply("conjoin", lists.conjoin, require_type(delimiter, str, "conjoin"))

    def index(self) -> Self:
        """Pair each item of a collection with its position."""
        return self._apply("index", lists.index, False)

    def as_string(self, *scope: Scope) -> Self:
        """Write values as text."""
        is_local, _ = split_scope(scope, "as_string", 0)
        function = conversions.as_string
        return self._apply("as_string", strings.on_each(function) if is_local else function)

    def as_bool(self) -> Self:
        """Read numbers, "true" and "false" as booleans."""
        return self._apply("as_bool", conversions.as_bool)

    def as_number(self, kind: GType | None = None) -> Self:
        """Read text as a number, and a date as milliseconds since 1970, perhaps of a given type."""
        if kind is not None and kind not in conversions.NUMBER_TYPES:
            raise InvalidValue(f"as_number() takes a GType of numbers, not {kind!r}")
        return self._apply("as_number", conversions.as_number, kind)

    def as_date(self) -> Self:
        """Read ISO 8601 text, or milliseconds since 1970, as a datetime."""
        return self._apply("as_date", conversions.as_date)

    def date_add(self, unit: DT, amount: int) -> Self:
        """Add seconds, minutes, hours or days to dates."""
        unit, amount = (
            require_type(unit, DT, "date_add"),
            require_integer(amount, "the amount of date_add()", -math.inf),
        )
        return self._apply("date_add", conversions.date_add, unit, amount)

    def date_diff(self, other: date | BaseTraversal | None) -> Self:
        """Move on to the milliseconds since another date, or the one that a traversal gives."""
        if not isinstance(other, date | BaseTraversal | None):
            raise InvalidType(f"date_diff() takes a date or a traversal, not {other!r:.80}")
        return self._apply("date_diff", conversions.date_diff, other)
