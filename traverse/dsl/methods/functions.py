"""Methods on strings, lists and dates, and conversions. `traverse/functions` has their rules."""

import math
from collections.abc import Callable
from datetime import date
from typing import Any

from traverse._util.validation import require_integer, require_type
from traverse.dsl.arguments import split_scope
from traverse.errors import InvalidType, InvalidValue
from traverse.functions import conversions, lists, strings
from traverse.steps.base_traversal import BaseTraversal, Chain
from traverse.tokens import DT, GType, Scope


class FunctionMethods(BaseTraversal):
    """Steps that apply a function to each value."""

    __slots__ = ()

    def concat(self: Chain, *others: str | BaseTraversal | None) -> Chain:
        """Append strings, or the first results of traversals."""
        return self._apply("concat", strings.concat, *others)

    def length(self: Chain, *scope: Scope) -> Chain:
        """From strings to their lengths."""
        return _add_string_step(self, "length", len, scope)

    def to_lower(self: Chain, *scope: Scope) -> Chain:
        """Put strings in lower case."""
        return _add_string_step(self, "to_lower", str.lower, scope)

    def to_upper(self: Chain, *scope: Scope) -> Chain:
        """Put strings in upper case."""
        return _add_string_step(self, "to_upper", str.upper, scope)

    def trim(self: Chain, *scope: Scope) -> Chain:
        """Strip space from both ends."""
        return _add_string_step(self, "trim", str.strip, scope)

    def l_trim(self: Chain, *scope: Scope) -> Chain:
        """Strip space from the start."""
        return _add_string_step(self, "l_trim", str.lstrip, scope)

    def r_trim(self: Chain, *scope: Scope) -> Chain:
        """Strip space from the end."""
        return _add_string_step(self, "r_trim", str.rstrip, scope)

    def replace(self: Chain, *old_and_new: Scope | str | None) -> Chain:
        """Replace every occurrence of one string with another."""
        return _add_string_step(self, "replace", strings.replace, old_and_new, (2,), str)

    def split(self: Chain, *separator: Scope | str | None) -> Chain:
        """Cut strings into lists at a separator. `None` is any space."""
        return _add_string_step(self, "split", strings.split, separator, (1,), str)

    def substring(self: Chain, *bounds: Scope | int) -> Chain:
        """Slice strings from a start, and perhaps up to an end, as Python does."""
        return _add_string_step(self, "substring", strings.substring, bounds, (1, 2), int)

    def reverse(self: Chain) -> Chain:
        """Reverse strings, lists and paths."""
        return self._apply("reverse", lists.reverse)

    def combine(self: Chain, other: Any) -> Chain:
        """Append a list, or the one that a traversal gives."""
        return self._apply("combine", lists.combine, other)

    def merge(self: Chain, other: Any) -> Chain:
        """Join two lists into a set, or two maps into one."""
        return self._apply("merge", lists.merge, other)

    def intersect(self: Chain, other: Any) -> Chain:
        """Move on to the set of items that are in both lists."""
        return self._apply("intersect", lists.intersect, other)

    def difference(self: Chain, other: Any) -> Chain:
        """Move on to the set of items that are not in `other`."""
        return self._apply("difference", lists.difference, other)

    def disjunct(self: Chain, other: Any) -> Chain:
        """Move on to the set of items that are in just one of the lists."""
        return self._apply("disjunct", lists.disjunct, other)

    def product(self: Chain, other: Any) -> Chain:
        """Move on to the list of all pairs of an item and an item of `other`."""
        return self._apply("product", lists.product, other)

    def conjoin(self: Chain, delimiter: str) -> Chain:
        """Join a list's items into one string."""
        return self._apply("conjoin", lists.conjoin, require_type(delimiter, str, "conjoin"))

    def index(self: Chain) -> Chain:
        """Pair each item of a collection with its position."""
        return self._apply("index", lists.index, False)

    def as_string(self: Chain, *scope: Scope) -> Chain:
        """Write values as text."""
        is_local, _ = split_scope(scope, "as_string", 0)
        function = conversions.as_string
        return self._apply("as_string", strings.on_each(function) if is_local else function)

    def as_bool(self: Chain) -> Chain:
        """Read numbers, "true" and "false" as booleans."""
        return self._apply("as_bool", conversions.as_bool)

    def as_number(self: Chain, kind: GType | None = None) -> Chain:
        """Read text as a number, and a date as milliseconds since 1970, perhaps of a given type."""
        if kind is not None and kind not in conversions.NUMBER_TYPES:
            raise InvalidValue(f"as_number() takes a GType of numbers, not {kind!r}")
        return self._apply("as_number", conversions.as_number, kind)

    def as_date(self: Chain) -> Chain:
        """Read ISO 8601 text, or milliseconds since 1970, as a datetime."""
        return self._apply("as_date", conversions.as_date)

    def date_add(self: Chain, unit: DT, amount: int) -> Chain:
        """Add seconds, minutes, hours or days to dates."""
        unit, amount = (
            require_type(unit, DT, "date_add"),
            require_integer(amount, "the amount of date_add()", -math.inf),
        )
        return self._apply("date_add", conversions.date_add, unit, amount)

    def date_diff(self: Chain, other: date | BaseTraversal | None) -> Chain:
        """Move on to the milliseconds since another date, or the one that a traversal gives."""
        if not isinstance(other, date | BaseTraversal | None):
            raise InvalidType(f"date_diff() takes a date or a traversal, not {other!r:.80}")
        return self._apply("date_diff", conversions.date_diff, other)


def _add_string_step(
    chain: Chain,
    name: str,
    function: Callable[..., Any],
    given: tuple[Any, ...],
    counts: tuple[int, ...] = (0,),
    kind: type = object,
) -> Chain:
    """Add a string step. After an optional `Scope`, it takes `counts` arguments of type `kind`."""
    is_local, given = split_scope(given, name, *counts)
    for each in given:
        if each is not None:
            require_type(each, kind, name)
    function = strings.on_text(function)
    return chain._apply(name, strings.on_each(function) if is_local else function, *given)
