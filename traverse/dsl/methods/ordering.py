"""Methods that sort traversers, rank them, or keep only some of them."""

from typing import Any

from traverse._util.validation import require_integer, require_number
from traverse.dsl.arguments import is_local_scope, split_scope
from traverse.engine.child import ChildTraversal
from traverse.engine.merging import Granularity
from traverse.errors import InvalidValue
from traverse.functions import lists
from traverse.functions.conversions import is_number
from traverse.steps.barrier.diversity import Diversify
from traverse.steps.barrier.ordering import Sort, SortLocal, Top
from traverse.steps.base_traversal import BaseTraversal, Chain, get_child_steps, string_arguments
from traverse.steps.filter.dedup import Dedup
from traverse.steps.filter.range import Range, Tail
from traverse.steps.filter.sampling import Coin, LocalSample, Sample, TimeLimit
from traverse.steps.map.compute import Unfold
from traverse.steps.map.values import PropertyValues
from traverse.tokens import Scope


class OrderingMethods(BaseTraversal):
    __slots__ = ()

    def dedup(self: Chain, *labels: Scope | str) -> Chain:
        """Keep only the first traverser for each distinct value.

        One following `by` chooses what to compare.

        Args:
            *labels: Labels given by `as_`, to compare the combination of their values instead. Or
                `Scope.local`, to turn each traverser's own collection into a set.

        Raises:
            InvalidType: If a label is not a string.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.inject(1, 2, 1, 3).dedup().to_list()
            [1, 2, 3]
            >>> g.V("ann", "bob", "cy").dedup().by("city").values("name").to_list()
            ['Ann', 'Bob']
        """
        if not labels:
            return self._add(Dedup())
        is_local, labels = split_scope(labels, "dedup")
        return (
            self._apply("dedup", lists.dedup, written=(Scope.local,))
            if is_local
            else self._add(Dedup(string_arguments(labels, "dedup")))
        )

    def top(self: Chain, k: int | None = None) -> Chain:
        """Rank the distinct values by their total score, and keep the best.

        The total of a value is the sum of bulk times score over its traversers. Each value comes
        out once, with that total as its score. Among equal scores, vertices and edges come in order
        of creation, and other values in ascending order.

        Args:
            k: The number of values to keep. By default, all are kept.

        Raises:
            InvalidValue: If `k` is not an integer of 0 or more.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V().out("likes").top(2).values("title").scored()
            [('Tides', 3.0), ('Moss', 2.0)]
        """
        return self._add(Top(None if k is None else require_integer(k, "the argument of top()")))

    def diversify(
        self: Chain,
        k: int,
        by: str | BaseTraversal,
        *,
        at_most: int | None = None,
        variety: float | None = None,
    ) -> Chain:
        """Rank as `top` does, but skip values that are too similar to those already picked.

        With `variety`, this is maximal marginal relevance. Each pick is the value with the largest

            (1 − variety) · score / best score − variety · likeness to the most alike pick so far

        Likeness is the number of features that two values share, divided by the number that either
        has. The results keep their own scores, and come in the order in which they were picked.

        Args:
            k: The number of values to keep. With `at_most`, there may be fewer.
            by: What gives a value's features: a property key, or a traversal such as
                `__.out("genre")`. A list counts as several features.
            at_most: The most results that may share one feature.
            variety: From 0, where only the score counts, to 1, where only the difference does. The
                default is 0 with `at_most`, and otherwise 0.5.

        Raises:
            InvalidValue: If a number is out of range.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> people = g.seeds({"ann": 3, "cy": 2, "bob": 1})
            >>> people.diversify(2, "city", at_most=1).to_list()
            [v[ann], v[bob]]
        """
        if at_most is not None:
            at_most = require_integer(at_most, "at_most", 1)
        if variety is None:
            variety = 0.5 if at_most is None else 0
        steps = [PropertyValues((by,))] if isinstance(by, str) else get_child_steps(by, "diversify")
        features = ChildTraversal([*steps, Unfold()], Granularity.PRESENCE)
        k, variety = require_integer(k, "k"), require_number(variety, "variety", 0, 1)
        return self._add(Top(None if k else 0), Diversify(k, features, at_most, variety))

    def order(self: Chain, scope: Scope = Scope.global_) -> Chain:
        """Sort the traversers by their values, or by each following `by` in turn.

        The sort is stable: ties keep their order.

        Args:
            scope: `Scope.local` to sort the items of each traverser's own collection instead.

        Raises:
            InvalidType: If `scope` is not a `Scope`.

        Example:
            >>> import traverse
            >>> from traverse import Order
            >>> g = traverse.example_graph()
            >>> g.inject(3, 1, 2).order().to_list()
            [1, 2, 3]
            >>> g.V().order().by("city").by("age", Order.desc).values("name").to_list()
            ['Bob', 'Cy', 'Ann']
        """
        return self._add(SortLocal() if is_local_scope(scope, "order") else Sort())

    def limit(self: Chain, *count: Scope | int) -> Chain:
        """Keep the first traversers, and stop the work that would produce more.

        Args:
            *count: The number to keep, or -1 for all. Put `Scope.local` before it to keep the first
                items of each traverser's own collection instead.

        Raises:
            InvalidValue: If the count is not an integer of -1 or more.

        Example:
            >>> import traverse
            >>> from traverse import Scope
            >>> g = traverse.example_graph()
            >>> g.inject("a", "b", "c").limit(2).to_list()
            ['a', 'b']
            >>> g.inject(["a", "b", "c"]).limit(Scope.local, 2).to_list()
            [['a', 'b']]
        """
        is_local, (stop,) = split_scope(count, "limit", 1)
        return _add_range(self, "limit", is_local, 0, stop)

    def skip(self: Chain, *count: Scope | int) -> Chain:
        """Drop the first traversers, and keep the rest.

        Args:
            *count: The number to drop. Put `Scope.local` before it to drop the first items of each
                traverser's own collection instead.

        Raises:
            InvalidValue: If the count is not an integer of 0 or more.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.inject("a", "b", "c").skip(1).to_list()
            ['b', 'c']
        """
        is_local, (start,) = split_scope(count, "skip", 1)
        return _add_range(self, "skip", is_local, start, -1)

    def range_(self: Chain, *bounds: Scope | int) -> Chain:
        """Keep the traversers from one position up to, but not including, another.

        Args:
            *bounds: The start and the end, counted from 0. An end of -1 means no end. Put
                `Scope.local` before them to slice each traverser's own collection instead.

        Raises:
            InvalidValue: If a bound is not an integer, the start is negative, or the end is before
                the start and is not -1.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.inject("a", "b", "c", "d").range_(1, 3).to_list()
            ['b', 'c']
        """
        is_local, (start, stop) = split_scope(bounds, "range_", 2)
        return _add_range(self, "range_", is_local, start, stop)

    def tail(self: Chain, *count: Scope | int) -> Chain:
        """Keep the last traversers.

        Args:
            *count: The number to keep, which is 1 by default. Put `Scope.local` first to keep the
                last items of each traverser's own collection instead.

        Raises:
            InvalidValue: If the count is not an integer of 0 or more.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.inject("a", "b", "c").tail(2).to_list()
            ['b', 'c']
        """
        is_local, given = split_scope(count, "tail", 0, 1)
        last = require_integer(given[0], "the argument of tail()") if given else 1
        if is_local:
            return self._apply(
                "tail", lists.cut, -last, None if last else 0, written=(Scope.local, last)
            )
        return self._add(Tail(last))

    def sample(self: Chain, *count: Scope | int) -> Chain:
        """Keep a random sample of the traversers, drawn without replacement.

        One following `by` gives their weights. If there are too few traversers, all are kept.

        Args:
            *count: The size of the sample. Put `Scope.local` before it to sample each traverser's
                own collection instead.

        Raises:
            InvalidValue: If the count is not an integer of 0 or more, or a weight is negative.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> len(g.V().sample(2).to_list())
            2
        """
        is_local, (given,) = split_scope(count, "sample", 1)
        size = require_integer(given, "the argument of sample()")
        return self._add(
            LocalSample("sample", lists.sample, (size,), written=(Scope.local, size))
            if is_local
            else Sample(size)
        )

    def coin(self: Chain, probability: float) -> Chain:
        """Keep each traverser with a given probability, independently of the others.

        Args:
            probability: A number from 0 to 1.

        Raises:
            InvalidValue: If `probability` is not a number from 0 to 1.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.inject(1, 2, 3).coin(1.0).to_list()
            [1, 2, 3]
            >>> g.inject(1, 2, 3).coin(0.0).to_list()
            []
        """
        if not is_number(probability) or not 0 <= probability <= 1:
            raise InvalidValue(f"coin() takes a probability from 0 to 1, not {probability!r}")
        return self._add(Coin(float(probability)))

    def time_limit(self: Chain, milliseconds: int) -> Chain:
        """Stop passing traversers on after some time, without raising an error.

        The clock is checked between batches of traversers, so the step can take longer than its
        limit. To get an error instead, use `g.with_limits(timeout=...)`.

        Args:
            milliseconds: The time allowed, counted from when this step starts.

        Raises:
            InvalidValue: If `milliseconds` is not an integer of 0 or more.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V().time_limit(60_000).count().next()
            6
        """
        return self._add(TimeLimit(require_integer(milliseconds, "the argument of time_limit()")))


def _add_range(chain: Chain, method: str, is_local: bool, start: Any, stop: Any) -> Chain:
    """Add the step that keeps the positions from `start` up to `stop`, where -1 is the end."""
    start, stop = (
        require_integer(start, f"the argument of {method}()"),
        require_integer(stop, f"the argument of {method}()", -1),
    )
    if 0 <= stop < start:
        raise InvalidValue(f"range_({start}, {stop}) ends before it starts")
    bounds = (start, None if stop == -1 else stop)
    if not is_local:
        return chain._add(Range(*bounds))
    written = {"limit": (stop,), "skip": (start,)}.get(method, (start, stop))
    return chain._apply(method, lists.cut, *bounds, written=(Scope.local, *written))
