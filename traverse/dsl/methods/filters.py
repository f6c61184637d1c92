"""Methods that keep some traversers and drop the others."""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from typing import Any
from uuid import UUID

from traverse._util.validation import require_type
from traverse.dsl.arguments import NOT_GIVEN
from traverse.dsl.patterns import make_where_child
from traverse.elements import Element, id_of, ids_of
from traverse.engine.child import IDENTITY, ChildTraversal
from traverse.engine.merging import Granularity
from traverse.engine.step import Step
from traverse.errors import InvalidType
from traverse.functions import lists
from traverse.functions.metering import iterate_with_checks
from traverse.predicates import CONNECTIVES, P, as_predicate, comparisons, parts
from traverse.steps.base_traversal import (
    BaseTraversal,
    Chain,
    Test,
    filter_steps,
    get_child_steps,
    make_map_child,
    make_test_child,
    string_arguments,
)
from traverse.steps.filter.conditions import (
    Connective,
    Discard,
    InfixConnective,
    Is,
    QuantifierFilter,
    TraversalFilter,
)
from traverse.steps.filter.has import Has, HasId, HasLabel
from traverse.steps.filter.where import Where
from traverse.steps.map.compute import FunctionMap
from traverse.steps.map.properties import PartOfProperty
from traverse.steps.map.values import ByKey, ElementIds, ElementLabels, PropertyValues
from traverse.tokens import Column, T


class FilterMethods(BaseTraversal):
    """Filter steps. Each `has_not` step drops exactly the elements that its `has` step keeps."""

    __slots__ = ()

    def has_label(self: Chain, *labels: Any) -> Chain:
        """Keep the elements that have any of the given labels.

        Args:
            *labels: Labels, one by one or as one collection, or one predicate on the label.

        Raises:
            InvalidType: If no label is given, or a label is not a string.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> sorted(g.V().has_label("film").id_())
            ['comet', 'moss', 'tides']
        """
        return self._add(HasLabel(_make_label_predicate(labels, "has_label")))

    def has_not_label(self: Chain, *labels: Any) -> Chain:
        """Drop exactly the elements that `has_label` would keep.

        Args:
            *labels: Labels, one by one or as one collection, or one predicate on the label.

        Raises:
            InvalidType: If no label is given, or a label is not a string.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> sorted(g.V().has_not_label("film").id_())
            ['ann', 'bob', 'cy']
        """
        return self._add(HasLabel(_make_label_predicate(labels, "has_not_label").negate()))

    def has_id(self: Chain, *ids: Any) -> Chain:
        """Keep the elements that have any of the given ids.

        Args:
            *ids: Ids or elements, one by one or as one collection, or one predicate on the id.

        Raises:
            InvalidType: If a traverser is not at a vertex or an edge.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V("ann").out("knows").has_id("bob", "moss").values("name").to_list()
            ['Bob']
        """
        return self._add(HasId(_make_id_predicate(ids)))

    def has_not_id(self: Chain, *ids: Any) -> Chain:
        """Drop exactly the elements that `has_id` would keep.

        Args:
            *ids: Ids or elements, one by one or as one collection, or one predicate on the id.

        Raises:
            InvalidType: If a traverser is not at a vertex or an edge.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V("ann").out("knows").has_not_id("bob").values("name").to_list()
            ['Cy']
        """
        return self._add(HasId(_make_id_predicate(ids).negate()))

    def has(self: Chain, key: str | T, value: Any = NOT_GIVEN, third: Any = NOT_GIVEN, /) -> Chain:
        """Keep the elements that have a property, or whose property passes a test.

        `has(key)` requires the property to exist. `has(key, value)` also tests its value.
        `has(label, key, value)` requires the label as well.

        Args:
            key: A property key, or a token such as `T.id` or `T.label`. With three arguments, the
                label.
            value: A value to equal, a predicate to pass, or a traversal that must have a result
                when it starts at the property's value. With three arguments, the key.
            third: With three arguments, the value, predicate or traversal.

        Raises:
            InvalidType: If `key` is not a string or a token, or is a token without a value.

        Example:
            >>> import traverse
            >>> from traverse import P
            >>> g = traverse.example_graph()
            >>> g.V().has("age", P.gt(40)).values("name").to_list()
            ['Cy']
            >>> g.V().has("person", "city", "Bergen").values("name").to_list()
            ['Bob']
        """
        if third is not NOT_GIVEN:
            labelled = self._add(HasLabel(_make_label_predicate((key,), "has_label")))
            return labelled._add(_make_has_step(value, third, "has"))
        return self._add(_make_has_step(key, value, "has"))

    def has_not(self: Chain, key: str | T, value: Any = NOT_GIVEN, /) -> Chain:
        """Drop exactly the elements that `has` would keep.

        Elements that lack the property are kept.

        Args:
            key: A property key, or a token such as `T.id` or `T.label`.
            value: A value, a predicate or a traversal, as in `has`. Without it, every element that
                has the property is dropped.

        Raises:
            InvalidType: If `key` is not a string or a token, or is a token without a value.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V("ann", "bob", "moss").has_not("city", "Oslo").id_().to_list()
            ['bob', 'moss']
        """
        step = _make_has_step(key, value, "has_not")
        if isinstance(step, (Has, TraversalFilter)):
            return self._add(replace(step, negated=True))
        return self._add(replace(step, predicate=step.predicate.negate()))

    def is_(self: Chain, value: Any) -> Chain:
        """Keep the traversers whose own value equals a value or passes a predicate.

        Args:
            value: The value to equal, or a predicate.

        Example:
            >>> import traverse
            >>> from traverse import P
            >>> g = traverse.example_graph()
            >>> g.inject(27, 34, 41).is_(P.gt(30)).to_list()
            [34, 41]
        """
        return self._add(Is(as_predicate(value)))

    def has_key(self: Chain, *keys: Any) -> Chain:
        """Keep the properties that have any of the given keys.

        Args:
            *keys: Keys, one by one or as one collection, or one predicate on the key.

        Raises:
            InvalidType: If no key is given, or a traverser is not at a property.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V("ann").properties().has_key("age").value().to_list()
            [34]
        """
        return self._add(_make_has_step(T.key, _make_label_predicate(keys, "has_key"), "has"))

    def has_value(self: Chain, *values: Any) -> Chain:
        """Keep the properties whose value matches any of the arguments.

        Args:
            *values: Values to equal, or predicates to pass.

        Raises:
            InvalidType: If no value is given, or a traverser is not at a property.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V("ann").properties().has_value("Oslo").key().to_list()
            ['city']
        """
        if not values:
            raise InvalidType("has_value() needs at least one value")
        return self._add(
            _make_has_step(
                T.value, reduce(P.or_, map(as_predicate, iterate_with_checks(values))), "has"
            )
        )

    def filter(self: Chain, test: BaseTraversal | P | Callable[[Any], object]) -> Chain:
        """Keep the traversers that pass a test.

        `filter` and `filter_` are the same step. A function is the slowest kind of test, because it
        is called once for each row.

        Args:
            test: A traversal, which passes if it has a result; a predicate; or a function of the
                value.

        Raises:
            InvalidType: If `test` is not a traversal, a predicate or a function.

        Example:
            >>> import traverse
            >>> from traverse import __
            >>> g = traverse.example_graph()
            >>> g.V().filter(__.out("knows")).values("name").to_list()
            ['Ann']
            >>> g.inject(1, 2, 3).filter(lambda number: number % 2).to_list()
            [1, 3]
        """
        return self._add(*filter_steps(test, "filter"))

    filter_ = filter

    def not_(self: Chain, test: BaseTraversal | P | Callable[[Any], object]) -> Chain:
        """Keep the traversers that do not pass a test.

        Args:
            test: A traversal, which passes if it has a result; a predicate; or a function of the
                value.

        Raises:
            InvalidType: If `test` is not a traversal, a predicate or a function.

        Example:
            >>> import traverse
            >>> from traverse import __
            >>> g = traverse.example_graph()
            >>> g.V("ann", "bob").not_(__.out("knows")).values("name").to_list()
            ['Bob']
        """
        return self._add(TraversalFilter(make_test_child(test, "not_"), negated=True))

    def and_(self: Chain, *tests: BaseTraversal | P | Callable[[Any], object]) -> Chain:
        """Keep the traversers that pass all of the tests.

        With no arguments, it is an infix operator that joins the steps before and after it. It
        binds more tightly than `or_`.

        Args:
            *tests: Traversals, which pass if they have a result; predicates; or functions.

        Raises:
            InvalidType: If a test is not a traversal, a predicate or a function.

        Example:
            >>> import traverse
            >>> from traverse import __
            >>> g = traverse.example_graph()
            >>> g.V().and_(__.has("city", "Oslo"), __.out("knows")).values("name").to_list()
            ['Ann']
        """
        return _add_connective(self, tests, "and_")

    def or_(self: Chain, *tests: BaseTraversal | P | Callable[[Any], object]) -> Chain:
        """Keep the traversers that pass at least one of the tests.

        With no arguments, it is an infix operator that joins the steps before and after it.

        Args:
            *tests: Traversals, which pass if they have a result; predicates; or functions.

        Raises:
            InvalidType: If a test is not a traversal, a predicate or a function.

        Example:
            >>> import traverse
            >>> from traverse import __
            >>> g = traverse.example_graph()
            >>> sorted(g.V().or_(__.has("age", 27), __.has("year", 2021)).id_())
            ['bob', 'moss']
            >>> g.inject(1, 2, 3).is_(1).or_().is_(3).to_list()
            [1, 3]
        """
        return _add_connective(self, tests, "or_")

    def all_(self: Chain, predicate: P) -> Chain:
        """Keep the lists in which every item passes a predicate.

        An empty list passes. A value that is not a list, a set or a path is dropped.

        Args:
            predicate: The test for each item.

        Raises:
            InvalidType: If `predicate` is not a `P`.

        Example:
            >>> import traverse
            >>> from traverse import P
            >>> g = traverse.example_graph()
            >>> g.inject([1, 2], [2, 3]).all_(P.gt(1)).to_list()
            [[2, 3]]
        """
        return self._add(QuantifierFilter("all", require_type(predicate, P, "all_")))

    def any_(self: Chain, predicate: P) -> Chain:
        """Keep the lists in which at least one item passes a predicate.

        A value that is not a list, a set or a path is dropped.

        Args:
            predicate: The test for each item.

        Raises:
            InvalidType: If `predicate` is not a `P`.

        Example:
            >>> import traverse
            >>> from traverse import P
            >>> g = traverse.example_graph()
            >>> g.inject([1, 2], [2, 3]).any_(P.gt(2)).to_list()
            [[2, 3]]
        """
        return self._add(QuantifierFilter("any", require_type(predicate, P, "any_")))

    def none(self: Chain, predicate: P) -> Chain:
        """Keep the lists in which no item passes a predicate.

        An empty list passes. A value that is not a list, a set or a path is dropped.

        Args:
            predicate: The test for each item.

        Raises:
            InvalidType: If `predicate` is not a `P`.

        Example:
            >>> import traverse
            >>> from traverse import P
            >>> g = traverse.example_graph()
            >>> g.inject([1, 2], [2, 3]).none(P.gt(2)).to_list()
            [[1, 2]]
        """
        return self._add(QuantifierFilter("none", require_type(predicate, P, "none")))

    def discard(self: Chain) -> Chain:
        """Drop every traverser. The steps before this one still run.

        Example:
            >>> import traverse
            >>> from traverse import Scope
            >>> g = traverse.example_graph()
            >>> g.V().aggregate("seen").discard().cap("seen").count(Scope.local).next()
            6
        """
        return self._add(Discard())

    def where(self: Chain, first: BaseTraversal | P | str, predicate: P | None = None, /) -> Chain:
        """Keep the traversers that pass a traversal, or a comparison with labelled values.

        `where(P.neq("a"))` compares the current value with the value labelled "a" by `as_`.
        `where("a", P.neq("b"))` compares two labelled values. In these forms, each following `by`
        applies to one compared value in turn.

        `where(traversal)` requires the traversal to have a result. In
        `where(__.as_("a").out().as_("b"))`, the traversal must lead from "a" to "b".

        Args:
            first: A traversal, a predicate whose operands are labels, or the label to compare.
            predicate: If `first` is a label, a predicate whose operands are labels.

        Raises:
            InvalidType: If the arguments have none of these forms. To compare with a constant, use
                `is_`.
            NotFound: If a predicate names a label that the traverser does not have.

        Example:
            >>> import traverse
            >>> from traverse import P
            >>> g = traverse.example_graph()
            >>> same_taste = g.V("ann").as_("me").out("likes").in_("likes")
            >>> sorted(same_taste.where(P.neq("me")).values("name"))
            ['Bob', 'Cy']
        """
        if isinstance(first, BaseTraversal) and predicate is None:
            return self._add(TraversalFilter(make_where_child(get_child_steps(first, "where"))))
        start, test = (None, first) if predicate is None else (first, predicate)
        if not isinstance(test, P) or not isinstance(start, str | None):
            raise InvalidType("where() takes a traversal, a predicate, or a label and a predicate")
        if not all(
            isinstance(label, str) for each in comparisons(test) for label in parts(each)[1]
        ):
            raise InvalidType(f"where({test!r}) must name as_() labels; for values, use is_()")
        return self._add(Where(start, test))


def _add_connective(chain: Chain, tests: tuple[Test, ...], method: str) -> Chain:
    """Add `and_` or `or_`. With no tests, add the infix form, which is resolved later."""
    children = tuple(make_test_child(test, method) for test in tests)
    return chain._add(
        Connective(children, method == "and_") if tests else InfixConnective(method == "and_")
    )


def _make_has_step(
    key: str | T | None, value: Any, method: str
) -> Has | HasId | HasLabel | TraversalFilter:
    if not isinstance(key, str | T | None) or (isinstance(key, T) and value is NOT_GIVEN):
        raise InvalidType(f"{method}() takes a property key, or T.id or T.label with a value")
    if key is None:
        return TraversalFilter(ChildTraversal([Discard()], Granularity.PRESENCE))
    if isinstance(value, BaseTraversal) or key in (T.key, T.value):
        test = (
            get_child_steps(value, method)
            if isinstance(value, BaseTraversal)
            else [Is(as_predicate(value))]
        )
        read = _TOKEN_READERS[key] if isinstance(key, T) else PropertyValues((key,))
        return TraversalFilter(ChildTraversal((read, *test), Granularity.PRESENCE))
    if isinstance(key, str):
        return Has(key, None if value is NOT_GIVEN else as_predicate(value))
    return (
        HasId(_make_id_predicate((value,)))
        if key is T.id
        else HasLabel(_make_label_predicate((value,), method))
    )


_TOKEN_READERS: dict[Any, Step] = {
    T.id: ElementIds(),
    T.label: ElementLabels(),
    T.key: PartOfProperty("key"),
    T.value: PartOfProperty("value"),
    Column.keys: FunctionMap("by", lists.side, (True,), written=(Column.keys,)),
    Column.values: FunctionMap("by", lists.side, (False,), written=(Column.values,)),
}


def make_by_child(key: Any, method: str) -> ChildTraversal:
    """Return the child that reads a key or a token, or runs a traversal or a function."""
    if key is None:
        return IDENTITY
    if isinstance(key, (str, T, Column)):
        return ChildTraversal(
            [ByKey(key) if isinstance(key, str) else _TOKEN_READERS[key]], Granularity.EACH
        )
    return make_map_child(key, method)


def _make_label_predicate(labels: tuple[Any, ...], method: str) -> P:
    if len(labels) == 1 and isinstance(labels[0], P):
        return labels[0]
    if not labels:
        raise InvalidType(f"{method}() needs at least one label")
    return P("within", *string_arguments(labels, method))


def _make_id_predicate(ids: tuple[Any, ...]) -> P:
    if len(ids) != 1 or not isinstance(ids[0], P):
        return P("within", *ids_of(None, ids))
    name, operands = parts(ids[0])
    if name in CONNECTIVES:
        return P(name, *[_make_id_predicate((operand,)) for operand in operands])
    if name in ("eq", "within"):
        return P("within", *ids_of(None, operands))
    return P(name, *[id_of(None, x) if isinstance(x, (Element, UUID)) else x for x in operands])
