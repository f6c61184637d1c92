"""Methods that keep some traversers and drop the others."""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from typing import Any

from traverse._util.validation import require_type
from traverse.dsl.arguments import NOT_GIVEN
from traverse.dsl.patterns import make_where_child
from traverse.elements import Element, ids_of
from traverse.engine.child import IDENTITY, ChildTraversal
from traverse.engine.merging import Granularity
from traverse.engine.step import Step
from traverse.errors import InvalidType
from traverse.functions import lists
from traverse.functions.metering import paced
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
from traverse.steps.filter.has import Has, HasId, HasLabel
from traverse.steps.filter.tests import (
    Connective,
    Discard,
    InfixConnective,
    Is,
    QuantifierFilter,
    TraversalFilter,
)
from traverse.steps.filter.where import Where
from traverse.steps.map.compute import FunctionMap
from traverse.steps.map.properties import PartOfProperty
from traverse.steps.map.values import ByKey, ElementIds, ElementLabels, PropertyValues
from traverse.tokens import Column, T


class FilterMethods(BaseTraversal):
    """Filter steps. Each `has_not` step drops exactly the elements that its `has` step keeps."""

    __slots__ = ()

    def has_label(self: Chain, *labels: Any) -> Chain:
        """Keep elements with any of `labels`, or whose label passes a predicate."""
        return self._add(HasLabel(_make_label_predicate(labels, "has_label")))

    def has_not_label(self: Chain, *labels: Any) -> Chain:
        """Drop the elements that `has_label` would keep."""
        return self._add(HasLabel(_make_label_predicate(labels, "has_not_label").negate()))

    def has_id(self: Chain, *ids: Any) -> Chain:
        """Keep these elements, given as ids or as themselves, or those whose id passes."""
        return self._add(HasId(_make_id_predicate(ids)))

    def has_not_id(self: Chain, *ids: Any) -> Chain:
        """Drop the elements that `has_id` would keep."""
        return self._add(HasId(_make_id_predicate(ids).negate()))

    def has(self: Chain, key: str | T, value: Any = NOT_GIVEN, third: Any = NOT_GIVEN, /) -> Chain:
        """Keep elements by a property.

        `has(key)` needs it to exist. `has(key, value)` needs it to equal a value, or to pass a
        predicate or a traversal. `has(label, key, value)` also needs the label.
        """
        if third is not NOT_GIVEN:
            labelled = self._add(HasLabel(_make_label_predicate((key,), "has_label")))
            return labelled._add(_make_has_step(value, third, "has"))
        return self._add(_make_has_step(key, value, "has"))

    def has_not(self: Chain, key: str | T, value: Any = NOT_GIVEN, /) -> Chain:
        """Drop the elements that `has` would keep. Those without the property stay."""
        step = _make_has_step(key, value, "has_not")
        if isinstance(step, (Has, TraversalFilter)):
            return self._add(replace(step, negated=True))
        return self._add(replace(step, predicate=step.predicate.negate()))

    def is_(self: Chain, value: Any) -> Chain:
        """Keep traversers whose own value equals `value` or passes a predicate."""
        return self._add(Is(as_predicate(value)))

    def has_key(self: Chain, *keys: Any) -> Chain:
        """Keep properties with any of `keys`, or whose key passes a predicate."""
        return self._add(_make_has_step(T.key, _make_label_predicate(keys, "has_key"), "has"))

    def has_value(self: Chain, *values: Any) -> Chain:
        """Keep properties whose value equals, or passes, any of `values`."""
        if not values:
            raise InvalidType("has_value() needs at least one value")
        return self._add(
            _make_has_step(T.value, reduce(P.or_, map(as_predicate, paced(values))), "has")
        )

    def filter(self: Chain, test: BaseTraversal | P | Callable[[Any], object]) -> Chain:
        """Keep traversers that pass a Python function, a predicate or a traversal.

        A traversal passes if it has a result. A function is the slow way: it is called row by row.
        """
        return self._add(*filter_steps(test, "filter"))

    filter_ = filter

    def not_(self: Chain, test: BaseTraversal | P | Callable[[Any], object]) -> Chain:
        """Keep traversers that do not pass `test`."""
        return self._add(TraversalFilter(make_test_child(test, "not_"), negated=True))

    def and_(self: Chain, *tests: BaseTraversal | P | Callable[[Any], object]) -> Chain:
        """Keep traversers that pass all `tests`. With none, it joins the steps beside it."""
        return _add_connective(self, tests, "and_")

    def or_(self: Chain, *tests: BaseTraversal | P | Callable[[Any], object]) -> Chain:
        """Keep traversers that pass any of `tests`. With none, it joins the steps beside it."""
        return _add_connective(self, tests, "or_")

    def all_(self: Chain, predicate: P) -> Chain:
        """Keep lists in which every item passes."""
        return self._add(QuantifierFilter("all", require_type(predicate, P, "all_")))

    def any_(self: Chain, predicate: P) -> Chain:
        """Keep lists in which some item passes."""
        return self._add(QuantifierFilter("any", require_type(predicate, P, "any_")))

    def none(self: Chain, predicate: P) -> Chain:
        """Keep lists in which no item passes."""
        return self._add(QuantifierFilter("none", require_type(predicate, P, "none")))

    def discard(self: Chain) -> Chain:
        """Keep nothing. The steps before still run."""
        return self._add(Discard())

    def where(self: Chain, first: BaseTraversal | P | str, predicate: P | None = None, /) -> Chain:
        """Keep traversers by a traversal, or by comparing with values labelled by `as_`.

        `where(P.neq("a"))` compares the current value with "a", and `where("a", P.neq("b"))` two
        labelled ones. In `where(__.as_("a").out().as_("b"))`, the path must lead from "a" to "b".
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
    Column.keys: FunctionMap("by", lists.side, (True,)),
    Column.values: FunctionMap("by", lists.side, (False,)),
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
    return P(name, *[each.id if isinstance(each, Element) else each for each in operands])
