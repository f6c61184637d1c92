"""Methods that let some traversers pass."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

from traverse.dsl.fluent import Fluent, condition, names, steps_of
from traverse.elements import Element, id_of
from traverse.engine.merging import Need
from traverse.engine.step import Child, Step
from traverse.errors import InvalidType
from traverse.predicates import CONNECTIVES, P, as_predicate, comparisons, parts, spread_out
from traverse.steps.filters import Call, Exists, Has, HasId, HasLabel, Is
from traverse.steps.history import As, Select, Where
from traverse.steps.reads import Ids, Labels, Values
from traverse.tokens import T

_ANY: Any = object()


class Filters(Fluent):
    """Each `has` filter allows, and its `has_not` twin excludes, exactly the same elements."""

    __slots__ = ()

    def has_label(self, *labels: Any) -> Self:
        """Keep elements with any of `labels`, or whose label passes a predicate."""
        return self._add(HasLabel(_label_predicate(labels, "has_label")))

    def has_not_label(self, *labels: Any) -> Self:
        """Drop the elements that `has_label` would keep."""
        return self._add(HasLabel(_label_predicate(labels, "has_not_label").negate()))

    def has_id(self, *ids: Any) -> Self:
        """Keep these elements, given as ids or as themselves, or those whose id passes."""
        return self._add(HasId(_id_predicate(ids)))

    def has_not_id(self, *ids: Any) -> Self:
        """Drop the elements that `has_id` would keep."""
        return self._add(HasId(_id_predicate(ids).negate()))

    def has(self, key: str | T, value: Any = _ANY, third: Any = _ANY, /) -> Self:
        """Keep elements by a property.

        `has(key)` needs it to exist. `has(key, value)` needs it to equal a value, or to pass a
        predicate or a traversal. `has(label, key, value)` also needs the label.
        """
        if third is not _ANY:
            return self.has_label(key).has(value, third)
        return self._add(_has(key, value, "has"))

    def has_not(self, key: str | T, value: Any = _ANY, /) -> Self:
        """Drop the elements that `has` would keep. Those without the property stay."""
        step = _has(key, value, "has_not")
        if isinstance(step, (Has, Exists)):
            return self._add(replace(step, negated=True))
        return self._add(replace(step, predicate=step.predicate.negate()))

    def is_(self, value: Any) -> Self:
        """Keep traversers whose own value equals `value` or passes a predicate."""
        return self._add(Is(as_predicate(value)))

    def filter(self, test: Callable[[Any], object] | P | Fluent) -> Self:
        """Keep traversers that pass a Python function, a predicate or a traversal.

        A traversal passes if it has a result. A function is the slow way: it is called row by row.
        """
        if isinstance(test, P):
            return self.is_(test)
        if callable(test):
            return self._add(Call(test))
        if not isinstance(test, Fluent):
            raise InvalidType(
                f"filter() takes a function, a predicate or a traversal, not {test!r}"
            )
        return self._add(Exists(condition(test, "filter")))

    def not_(self, test: Fluent) -> Self:
        """Keep traversers from which the traversal `test` has no result."""
        return self._add(Exists(condition(test, "not_"), negated=True))

    def where(self, first: Fluent | P | str, predicate: P | None = None, /) -> Self:
        """Keep traversers by a traversal, or by comparing with values labelled by `as_`.

        `where(P.neq("a"))` compares the current value with "a", and `where("a", P.neq("b"))` two
        labelled ones. In `where(__.as_("a").out().as_("b"))`, the path must lead from "a" to "b".
        """
        if isinstance(first, Fluent) and predicate is None:
            return self._add(Exists(Child(_anchored(steps_of(first, "where")), Need.PRESENCE)))
        start, test = (None, first) if predicate is None else (first, predicate)
        if not isinstance(test, P) or not isinstance(start, str | None):
            raise InvalidType("where() takes a traversal, a predicate, or a label and a predicate")
        if not all(
            isinstance(label, str) for each in comparisons(test) for label in parts(each)[1]
        ):
            raise InvalidType(f"where({test!r}) must name as_() labels; for values, use is_()")
        return self._add(Where(start, test))


def _has(key: str | T, value: Any, method: str) -> Has | HasId | HasLabel | Exists:
    if not isinstance(key, (str, T)) or (isinstance(key, T) and value is _ANY):
        raise InvalidType(f"{method}() takes a property key, or T.id or T.label with a value")
    if isinstance(value, Fluent):
        return Exists(Child((reading(key), *steps_of(value, method)), Need.PRESENCE))
    if key is T.id:
        return HasId(_id_predicate((value,)))
    if key is T.label:
        return HasLabel(_label_predicate((value,), method))
    return Has(key, None if value is _ANY else as_predicate(value))


def reading(key: str | T) -> Step:
    """Return the step that reads a property, the id or the label."""
    return Ids() if key is T.id else Labels() if key is T.label else Values((key,))


def _label_predicate(labels: tuple[Any, ...], method: str) -> P:
    if len(labels) == 1 and isinstance(labels[0], P):
        return labels[0]
    if not labels:
        raise InvalidType(f"{method}() needs at least one label")
    return P("within", *names(labels, method))


def _id_predicate(ids: tuple[Any, ...]) -> P:
    if len(ids) != 1 or not isinstance(ids[0], P):
        return P("within", *[id_of(None, each) for each in spread_out(ids) if each is not None])
    name, operands = parts(ids[0])
    if name in CONNECTIVES:
        return P(name, *[_id_predicate((operand,)) for operand in operands])
    if name in ("eq", "within"):
        return _id_predicate((operands,))
    return P(name, *[each.id if isinstance(each, Element) else each for each in operands])


def _anchored(steps: tuple[Step, ...]) -> list[Step]:
    """In `where`, a leading `as_` says where to start, and a trailing one where to arrive."""
    result = list(steps)
    if result and isinstance(first := result[0], As):
        result[0] = Select(first.labels[:1])
    elif result and isinstance(first, Exists):
        result[0] = replace(first, child=Child(_anchored(first.child.steps), Need.PRESENCE))
    if len(result) > 1 and isinstance(last := result[-1], As):
        result[-1:] = [Where(None, P.eq(label)) for label in last.labels]
    return result
