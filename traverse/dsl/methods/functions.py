"""Methods on strings, lists and dates, and conversions. `traverse/functions` has their rules."""

import math
from collections.abc import Callable
from datetime import date
from typing import Any

from traverse._util.validation import require_integer, require_type
from traverse.dsl.arguments import split_scope
from traverse.errors import InvalidType, InvalidValue
from traverse.functions import conversions, lists, strings
from traverse.functions.instants import parse_zone
from traverse.steps.base_traversal import BaseTraversal, Chain
from traverse.steps.map.dates import AsDate, DatePart
from traverse.tokens import DT, GType, Scope


class FunctionMethods(BaseTraversal):
    """Steps that apply a function to each value."""

    __slots__ = ()

    def concat(self: Chain, *others: str | BaseTraversal | None) -> Chain:
        """Append strings to each string.

        `None` values are skipped. If all values are `None`, so is the result.

        Args:
            *others: Strings, or traversals whose first result is appended.

        Raises:
            InvalidType: If a value is neither a string nor `None`.

        Example:
            >>> import traverse
            >>> from traverse import __
            >>> g = traverse.example_graph()
            >>> names = g.V("ann").as_("v").values("name")
            >>> names.concat(", ", __.select("v").values("city")).next()
            'Ann, Oslo'
        """
        return self._apply("concat", strings.concat, *others)

    def length(self: Chain, *scope: Scope) -> Chain:
        """Replace each string with its length.

        Args:
            *scope: `Scope.local` to apply the step to each item of a list.

        Raises:
            InvalidType: If a value is neither a string nor `None`. `None` passes unchanged.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.inject("Ann", "Cy").length().to_list()
            [3, 2]
        """
        return _add_string_step(self, "length", len, scope)

    def to_lower(self: Chain, *scope: Scope) -> Chain:
        """Convert each string to lower case.

        Args:
            *scope: `Scope.local` to apply the step to each item of a list.

        Raises:
            InvalidType: If a value is neither a string nor `None`. `None` passes unchanged.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.inject("Tin Comet").to_lower().next()
            'tin comet'
        """
        return _add_string_step(self, "to_lower", str.lower, scope)

    def to_upper(self: Chain, *scope: Scope) -> Chain:
        """Convert each string to upper case.

        Args:
            *scope: `Scope.local` to apply the step to each item of a list.

        Raises:
            InvalidType: If a value is neither a string nor `None`. `None` passes unchanged.

        Example:
            >>> import traverse
            >>> from traverse import Scope
            >>> g = traverse.example_graph()
            >>> g.inject(["Ann", "Bob"]).to_upper(Scope.local).next()
            ['ANN', 'BOB']
        """
        return _add_string_step(self, "to_upper", str.upper, scope)

    def trim(self: Chain, *scope: Scope) -> Chain:
        """Remove whitespace from both ends of each string.

        Args:
            *scope: `Scope.local` to apply the step to each item of a list.

        Raises:
            InvalidType: If a value is neither a string nor `None`. `None` passes unchanged.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.inject("  Moss  ").trim().next()
            'Moss'
        """
        return _add_string_step(self, "trim", str.strip, scope)

    def l_trim(self: Chain, *scope: Scope) -> Chain:
        """Remove whitespace from the start of each string.

        Args:
            *scope: `Scope.local` to apply the step to each item of a list.

        Raises:
            InvalidType: If a value is neither a string nor `None`. `None` passes unchanged.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.inject("  Moss  ").l_trim().next()
            'Moss  '
        """
        return _add_string_step(self, "l_trim", str.lstrip, scope)

    def r_trim(self: Chain, *scope: Scope) -> Chain:
        """Remove whitespace from the end of each string.

        Args:
            *scope: `Scope.local` to apply the step to each item of a list.

        Raises:
            InvalidType: If a value is neither a string nor `None`. `None` passes unchanged.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.inject("  Moss  ").r_trim().next()
            '  Moss'
        """
        return _add_string_step(self, "r_trim", str.rstrip, scope)

    def replace(self: Chain, *old_and_new: Scope | str | None) -> Chain:
        """Replace every occurrence of one substring with another.

        Args:
            *old_and_new: The text to find and its replacement. If the first is empty or either is
                `None`, nothing changes. Put `Scope.local` before them to apply the step to each
                item of a list.

        Raises:
            InvalidType: If a value is neither a string nor `None`. `None` passes unchanged.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.inject("Tin Comet").replace("Tin", "Iron").next()
            'Iron Comet'
        """
        return _add_string_step(self, "replace", strings.replace, old_and_new, (2,), str)

    def split(self: Chain, *separator: Scope | str | None) -> Chain:
        """Split each string into a list at a separator.

        Adjacent separators count as one.

        Args:
            *separator: The separator. `None` means any whitespace, and "" splits into characters.
                Put `Scope.local` before it to apply the step to each item of a list.

        Raises:
            InvalidType: If a value is neither a string nor `None`. `None` passes unchanged.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.inject("a,b,,c").split(",").next()
            ['a', 'b', 'c']
        """
        return _add_string_step(self, "split", strings.split, separator, (1,), str)

    def substring(self: Chain, *bounds: Scope | int) -> Chain:
        """Take a slice of each string, as Python does.

        Args:
            *bounds: The start and, optionally, the end, which is excluded. Negative positions count
                from the end. Put `Scope.local` before them to apply the step to each item of a
                list.

        Raises:
            InvalidType: If a value is neither a string nor `None`. `None` passes unchanged.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.inject("Tin Comet").substring(0, 3).next()
            'Tin'
        """
        return _add_string_step(self, "substring", strings.substring, bounds, (1, 2), int)

    def reverse(self: Chain) -> Chain:
        """Reverse each string, list or path.

        A path becomes a list. Other values pass unchanged.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.inject("Moss", [1, 2, 3]).reverse().to_list()
            ['ssoM', [3, 2, 1]]
        """
        return self._apply("reverse", lists.reverse)

    def combine(self: Chain, other: Any) -> Chain:
        """Append another list to each list, keeping duplicates.

        Args:
            other: A list or a set, or a traversal whose first result is one.

        Raises:
            InvalidType: If the value or `other` is not a list, a set or a path.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.inject([1, 2]).combine([2, 3]).next()
            [1, 2, 2, 3]
        """
        return self._apply("combine", lists.combine, other)

    def merge(self: Chain, other: Any) -> Chain:
        """Replace each list with its union with another list, as a set, or merge two dicts.

        Args:
            other: A list, a set or a dict, or a traversal whose first result is one. If both dicts
                have a key, the value in `other` wins.

        Raises:
            InvalidType: If the value and `other` are not both lists or both dicts.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> sorted(g.inject([1, 2]).merge([2, 3]).next())
            [1, 2, 3]
            >>> g.inject({"a": 1}).merge({"b": 2}).next()
            {'a': 1, 'b': 2}
        """
        return self._apply("merge", lists.merge, other)

    def intersect(self: Chain, other: Any) -> Chain:
        """Replace each list with the set of its items that are also in another list.

        Args:
            other: A list or a set, or a traversal whose first result is one.

        Raises:
            InvalidType: If the value or `other` is not a list, a set or a path.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> sorted(g.inject([1, 2]).intersect([2, 3]).next())
            [2]
        """
        return self._apply("intersect", lists.intersect, other)

    def difference(self: Chain, other: Any) -> Chain:
        """Replace each list with the set of its items that are not in another list.

        Args:
            other: A list or a set, or a traversal whose first result is one.

        Raises:
            InvalidType: If the value or `other` is not a list, a set or a path.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> sorted(g.inject([1, 2]).difference([2, 3]).next())
            [1]
        """
        return self._apply("difference", lists.difference, other)

    def disjunct(self: Chain, other: Any) -> Chain:
        """Replace each list with the set of items that are in it or in another list, but not both.

        Args:
            other: A list or a set, or a traversal whose first result is one.

        Raises:
            InvalidType: If the value or `other` is not a list, a set or a path.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> sorted(g.inject([1, 2]).disjunct([2, 3]).next())
            [1, 3]
        """
        return self._apply("disjunct", lists.disjunct, other)

    def product(self: Chain, other: Any) -> Chain:
        """Replace each list with all pairs of one of its items and an item of another list.

        Args:
            other: A list or a set, or a traversal whose first result is one.

        Raises:
            InvalidType: If the value or `other` is not a list, a set or a path.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.inject([1, 2]).product(["a", "b"]).next()
            [[1, 'a'], [1, 'b'], [2, 'a'], [2, 'b']]
        """
        return self._apply("product", lists.product, other)

    def conjoin(self: Chain, delimiter: str) -> Chain:
        """Join the items of each list into one string.

        Items are written as `as_string` writes them. `None` items are skipped.

        Args:
            delimiter: The text to put between items.

        Raises:
            InvalidType: If `delimiter` is not a string, or a value is not a list, a set or a path.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.inject(["a", 1, None]).conjoin("-").next()
            'a-1'
        """
        return self._apply("conjoin", lists.conjoin, require_type(delimiter, str, "conjoin"))

    def index(self: Chain) -> Chain:
        """Pair each item of a collection with its position.

        The result is a list of `[item, position]` pairs. Follow the step with
        `with_(WithOptions.indexer, WithOptions.map)` to get a dict from position to item.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.inject(["a", "b"]).index().next()
            [['a', 0], ['b', 1]]
        """
        return self._apply("index", lists.index, False, written=())

    def as_string(self: Chain, *scope: Scope) -> Chain:
        """Convert each value to a string, written as Gremlin writes it in Java.

        Args:
            *scope: `Scope.local` to apply the step to each item of a list.

        Raises:
            InvalidValue: If a value is `None`.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.inject(1.5, True, [1, 2]).as_string().to_list()
            ['1.5', 'true', '[1, 2]']
        """
        is_local, _ = split_scope(scope, "as_string", 0)
        function = conversions.as_string
        return self._apply("as_string", strings.on_each(function) if is_local else function)

    def as_bool(self: Chain) -> Chain:
        """Convert numbers and the strings "true" and "false" to booleans.

        Zero and NaN are false. Case and surrounding whitespace in a string are ignored.

        Raises:
            InvalidValue: If a value cannot be read as a boolean.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.inject(0, 2, "TRUE").as_bool().to_list()
            [False, True, True]
        """
        return self._apply("as_bool", conversions.as_bool)

    def as_number(self: Chain, kind: GType | None = None) -> Chain:
        """Convert strings, dates and numbers to numbers.

        A date becomes milliseconds since 1970. `None` passes unchanged.

        Args:
            kind: The numeric type of the result, such as `GType.INT`. An integer type drops the
                fraction. By default, the value decides the type.

        Raises:
            InvalidValue: If `kind` is not a numeric type, or a value cannot be read as a number.
            LimitExceeded: If a number does not fit into `kind`.

        Example:
            >>> import traverse
            >>> from traverse import GType
            >>> g = traverse.example_graph()
            >>> g.inject("12", "2.5").as_number().to_list()
            [12, 2.5]
            >>> g.inject(2.9).as_number(GType.INT).next()
            2
        """
        if kind is not None and not any(kind is each for each in conversions.NUMBER_TYPES):
            raise InvalidValue(f"as_number() takes a GType of numbers, not {kind!r}")
        return self._apply("as_number", conversions.as_number, kind)

    def as_date(self: Chain) -> Chain:
        """Convert ISO 8601 strings, or integer milliseconds since 1970, to datetimes.

        A time without a zone is taken to be in UTC.

        Raises:
            InvalidValue: If a value cannot be read as a date.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.inject("2024-05-01").as_date().next().isoformat()
            '2024-05-01T00:00:00+00:00'
        """
        return self._add(AsDate())

    def date_add(self: Chain, unit: DT, amount: int) -> Chain:
        """Add seconds, minutes, hours or days to each date.

        The step adds elapsed time, so a day is 24 hours even when the clocks change.

        Args:
            unit: `DT.second`, `DT.minute`, `DT.hour` or `DT.day`.
            amount: The number of units, which may be negative.

        Raises:
            InvalidType: If `unit` is not a `DT`, `amount` is not an integer, or a value is not a
                date.
            InvalidValue: If `unit` is `DT.month` or `DT.year`.
            LimitExceeded: If a result is outside the years 1 to 9999.

        Example:
            >>> import traverse
            >>> from traverse import DT
            >>> g = traverse.example_graph()
            >>> g.inject("2024-05-01").as_date().date_add(DT.day, 2).next().isoformat()
            '2024-05-03T00:00:00+00:00'
        """
        unit, amount = (
            require_type(unit, DT, "date_add"),
            require_integer(amount, "the amount of date_add()", -math.inf),
        )
        if unit in (DT.month, DT.year):
            raise InvalidValue(
                f"date_add() cannot add a {unit.name}, whose length varies; add days"
            )
        return self._apply("date_add", conversions.date_add, unit, amount)

    def date_part(self: Chain, unit: DT | str, zone: str | None = None) -> Chain:
        """Replace each date or time with one of its parts, such as its month, as an integer.

        Months and days count from 1. A date without a time has the hour, minute and second 0.

        Args:
            unit: `DT.year`, `DT.month`, `DT.day`, `DT.hour`, `DT.minute` or `DT.second`, or its
                name, such as `"month"`.
            zone: The time zone to read each time in, such as `"Europe/Oslo"` or `"+02:00"`. The
                default is the time's own zone. A time without a zone is taken to be in UTC. A date
                without a time is the same in every zone.

        Raises:
            InvalidType: If a value is not a date. Convert text and numbers with `as_date` first.
            InvalidValue: If there is no such unit or zone.

        Example:
            >>> import traverse
            >>> from traverse import DT
            >>> g = traverse.example_graph()
            >>> late = g.inject("2024-05-31T23:30Z").as_date()
            >>> late.date_part(DT.month).next(), late.date_part(DT.month, "+02:00").next()
            (5, 6)
        """
        if not isinstance(part := DT.__members__.get(unit) if type(unit) is str else unit, DT):
            units = ", ".join(DT.__members__)
            raise InvalidValue(f"date_part() takes one of the units {units}, not {unit!r:.80}")
        if zone is not None:
            parse_zone(require_type(zone, str, "date_part"))
        return self._add(DatePart(part, zone))

    def date_diff(self: Chain, other: date | BaseTraversal | None) -> Chain:
        """Replace each date with the number of milliseconds since another date.

        Args:
            other: A date, or a traversal whose first result is one. `None` means the start of 1970.

        Raises:
            InvalidType: If a value or `other` is not a date.

        Example:
            >>> from datetime import date
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.inject("2024-05-01T00:00:02").as_date().date_diff(date(2024, 5, 1)).next()
            2000
        """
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
    if is_local:
        return chain._apply(name, strings.on_each(function), *given, written=(Scope.local, *given))
    return chain._apply(name, function, *given)
