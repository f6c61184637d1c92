"""Methods that reduce, rank and look back, and the `by` that modulates them."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Self

from traverse.dsl.filters import reading
from traverse.dsl.fluent import Fluent, names, steps_of, whole_number
from traverse.engine.merging import Need
from traverse.engine.step import Child
from traverse.errors import InvalidType, InvalidValue
from traverse.steps.duplicates import Dedup
from traverse.steps.history import As, Paths, Select, Where
from traverse.steps.ranking import Range, Sort, Top
from traverse.steps.reducers import Count, GroupCount
from traverse.tokens import Order, T


class Shaping(Fluent):
    __slots__ = ()

    def dedup(self) -> Self:
        """Keep the first traverser of each value, once, with its own score. Takes one `by`."""
        return self._add(Dedup())

    def count(self) -> Self:
        """Reduce to the exact number of traversers."""
        return self._add(Count())

    def group_count(self) -> Self:
        """Reduce to a dict from each value to how many traversers have it. Takes one `by`."""
        return self._add(GroupCount())

    def top(self, k: int | None = None) -> Self:
        """Rank values by the sum of bulk × score, and keep the best `k`, or all.

        Each comes out once, with that sum as its score. Among equal scores, vertices and edges
        come in order of creation, and other values in ascending order.
        """
        return self._add(Top(None if k is None else whole_number(k, "top")))

    def order(self) -> Self:
        """Sort by value, or by each following `by` in turn. Ties keep their order."""
        return self._add(Sort())

    def limit(self, count: int) -> Self:
        """Keep the first `count` traversers, and stop the work that would make more."""
        return self.range_(0, whole_number(count, "limit", -1))

    def skip(self, count: int) -> Self:
        """Drop the first `count` traversers."""
        return self.range_(whole_number(count, "skip"), -1)

    def range_(self, start: int, stop: int) -> Self:
        """Keep the traversers from position `start` up to, but without, `stop`. -1 is the end."""
        start, stop = whole_number(start, "range_"), whole_number(stop, "range_", -1)
        if 0 <= stop < start:
            raise InvalidValue(f"range_({start}, {stop}) ends before it starts")
        return self._add(Range(start, None if stop == -1 else stop))

    def as_(self, label: str, *more: str) -> Self:
        """Label the current value, for `select`, `where` and `path`."""
        last, labels = self._last(), names((label, *more), "as_")
        if isinstance(last, As):
            return self._with_last(As(last.labels + labels))
        return self._add(As(labels))

    def select(self, label: str | Iterable[str], *more: str) -> Self:
        """Go back to the value last labelled `label`; with several labels, to a dict of them.

        At a dict, a label is first looked up as its key. Each `by` applies to a label in turn.
        """
        return self._add(Select(names((label, *more), "select")))

    def path(self) -> Self:
        """From each traverser to its `Path`. Each `by` applies to a position in turn."""
        return self._add(Paths())

    def by(
        self, key: str | T | Fluent | Order | None = None, order: Order | None = None, /
    ) -> Self:
        """Tell the step before what to use: a property, `T.id`, `T.label` or a traversal's result.

        A traverser for which that gives nothing is dropped. After `order`, add `Order.desc`.
        """
        if isinstance(key, Order) and order is None:
            key, order = None, key
        if not isinstance(order, Order | None):
            raise InvalidType(f"by() sorts by Order.asc or Order.desc, not {order!r}")
        steps = () if key is None else [reading(key)] if isinstance(key, (str, T)) else None
        child = Child(steps_of(key, "by") if steps is None else steps, Need.EACH)
        # A label between a step and its modulator belongs after both.
        *earlier, labels = self._steps if isinstance(self._last(), As) else (*self._steps, None)
        step = earlier.pop() if earlier else None
        if isinstance(step, Sort):
            step = Sort((*step.by, child), (*step.descending, order is Order.desc))
        elif order is not None:
            raise InvalidValue(f"by(..., {order!r}) must follow order()")
        elif isinstance(step, (Select, Paths, Where)):
            step = replace(step, by=(*step.by, child))
        elif not isinstance(step, (Dedup, GroupCount)):
            raise InvalidValue("by() must follow order, dedup, group_count, select, path or where")
        elif step.by:
            raise InvalidValue("dedup() and group_count() take one by()")
        else:
            step = replace(step, by=child)
        return type(self)(self._source, tuple(filter(None, (*earlier, step, labels))))
