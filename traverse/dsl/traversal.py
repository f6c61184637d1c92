"""`Traversal`: every step, and the methods that run one."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar

from traverse._util.validation import require_integer
from traverse.dsl.methods.activation import ActivationMethods, copy_spread_as
from traverse.dsl.methods.branches import BranchMethods
from traverse.dsl.methods.conversions import ConversionMethods
from traverse.dsl.methods.filters import FilterMethods
from traverse.dsl.methods.functions import FunctionMethods
from traverse.dsl.methods.hops import HopMethods
from traverse.dsl.methods.loops import LoopMethods
from traverse.dsl.methods.modulators import ModulatorMethods
from traverse.dsl.methods.ordering import OrderingMethods
from traverse.dsl.methods.recommend import RecommendMethods
from traverse.dsl.methods.reducers import ReducerMethods
from traverse.dsl.methods.search import SearchMethods
from traverse.dsl.methods.select import SelectMethods
from traverse.dsl.methods.side_effects import SideEffectMethods
from traverse.dsl.methods.spatial import SpatialMethods
from traverse.dsl.methods.values import ValueMethods
from traverse.dsl.methods.whole_graph import WholeGraphMethods
from traverse.dsl.methods.writes import WriteMethods
from traverse.dsl.recording import Call, recorded
from traverse.dsl.vocabulary import missing_step, public_names
from traverse.engine.binding import Binding
from traverse.engine.column import Sentinel
from traverse.engine.context import ExecutionScope, QuerySettings
from traverse.engine.limits import Budget, Limits, MeteredBlock
from traverse.engine.profiling import Profile
from traverse.engine.results import list_results, stream_results
from traverse.engine.step import (
    HAS_EFFECT,
    IS_INFIX,
    READS_PATH,
    WRITES,
    Batches,
    execute,
    traits_of,
)
from traverse.errors import InvalidType, InvalidValue, NoResult, TransactionError
from traverse.functions.comparing import hashable
from traverse.planner.cache.plans import find_plan
from traverse.planner.context import Plan, PlannerContext
from traverse.planner.explain import explain_plan, profile_plan
from traverse.planner.optimizer import needs_planning
from traverse.steps.base_traversal import resolve_infix
from traverse.steps.map.select import As
from traverse.steps.side_effect.base import declare_effects
from traverse.store import NO_STATISTICS, Transaction, View

Result = TypeVar("Result")


NO_DEFAULT: Any = Sentinel("<no default>")


class StepMethods(
    HopMethods,
    ModulatorMethods,
    ValueMethods,
    FilterMethods,
    SelectMethods,
    ReducerMethods,
    OrderingMethods,
    BranchMethods,
    LoopMethods,
    FunctionMethods,
    SideEffectMethods,
    WriteMethods,
    ActivationMethods,
    RecommendMethods,
    SearchMethods,
    SpatialMethods,
    WholeGraphMethods,
):
    """Every step. Gremlin text and bytecode can call these methods, and no others."""

    __slots__ = ()


class Traversal(StepMethods, ConversionMethods):
    """A query: a sequence of steps that traversers flow through.

    Start one from a graph, as in `g.V()`, or from `__` to build a child traversal for another step.
    A traverser is a position in the query. It has a value, such as a vertex or a number, and a
    score, which is 1.0 until a step sets it. Its bulk is the number of equal traversers that it
    stands for.

    A traversal is immutable: each step returns a new traversal. Nothing runs until you iterate over
    it or call a method such as `to_list`, `scored` or `next`. Each such call runs it again, on one
    snapshot of the graph. A traversal that writes always runs to its end, as one transaction.

    A step checks its arguments when you call it. Errors that depend on the data, such as a value of
    the wrong type, are raised when the traversal runs.

    Example:
        >>> import traverse
        >>> from traverse import P, __
        >>> g = traverse.example_graph()
        >>> friends = g.V("ann").out("knows")
        >>> friends.values("name").order().to_list()
        ['Bob', 'Cy']
        >>> friends.where(__.out("likes").has("year", P.gt(2022))).values("name").to_list()
        ['Cy']
    """

    __slots__ = ()

    _calls: tuple[Call, ...] | None = None
    """The calls that built it, if they were recorded."""

    def to_list(self) -> list[Any]:
        """Run the traversal and return all its results.

        Returns:
            A list in which a value appears once for each path that led to it.

        Raises:
            InvalidValue: If the traversal starts with `__`, and so has no graph.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> sorted(g.V("ann", "bob").out("likes").values("title").to_list())
            ['Moss', 'Tides', 'Tides']
        """
        return self._run(_collect_values)

    def scored(self) -> list[tuple[Any, float]]:
        """Run the traversal and return its results with their scores.

        Returns:
            A list of `(value, score)` pairs. A score that no step has set is 1.0.

        Raises:
            InvalidValue: If the traversal starts with `__`, and so has no graph.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V("bob").e_out("likes").weighted().v_in().top().id_().scored()
            [('moss', 5.0), ('tides', 2.0)]
        """
        return self._run(_collect_scored)

    def to_set(self) -> set[Any]:
        """Run the traversal and return its distinct results.

        Returns:
            A set. Lists and dicts among the results are converted to hashable equivalents.

        Raises:
            InvalidValue: If the traversal starts with `__`, and so has no graph.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> sorted(g.V().values("city").to_set())
            ['Bergen', 'Oslo']
        """
        return set(map(hashable, self.dedup().to_list()))

    def iterate(self) -> None:
        """Run the traversal to its end for its writes, and discard the results.

        Raises:
            InvalidValue: If the traversal starts with `__`, and so has no graph.
            TransactionError: If the traversal writes and the graph can only be read.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V("bob").property("age", 28).iterate()
            >>> g.V("bob").values("age").next()
            28
        """
        self._run(lambda plan, scope: deque(execute(plan, (), scope), maxlen=0))

    def next(self, count: int | None = None, *, default: Any = NO_DEFAULT) -> Any:
        """Run the traversal as far as its first result, and return that.

        Each call starts again from the beginning. A traversal that writes still runs to its end.

        Args:
            count: If given, return a list of at most this many results instead.
            default: What to return if there is no result and no `count`. Use it in a coroutine or
                a generator, where Python turns `NoResult` into a `RuntimeError`.

        Returns:
            The first result, or a list of the first `count` results.

        Raises:
            NoResult: If there is no result, and neither `count` nor `default` is given.
            InvalidValue: If the count is not an integer of 0 or more.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> ages = g.V().values("age").order()
            >>> ages.next()
            27
            >>> ages.next(2)
            [27, 34]
            >>> g.V("moss").out().next(default="nothing")
            'nothing'
        """
        if count is not None:
            count = require_integer(count, "the argument of next()")
            return self.to_list()[:count] if self._traits & WRITES else self.limit(count).to_list()
        for result in self.to_list() if self._traits & WRITES else self._run(_first_value):
            return result
        if default is not NO_DEFAULT:
            return default
        # Programs catch this error in loops, so finding its cause must be quick.
        cause = not self._traits & WRITES and self._why_empty(may_sample=False)
        because = f" ({cause})" if cause else ""
        raise NoResult(
            f"the traversal has no results{because}; next(default=None) would return None"
        )

    def has_next(self) -> bool:
        """Run the traversal as far as its first result, and return whether there is one.

        A traversal that writes still runs to its end.

        Returns:
            `True` if the traversal has at least one result.

        Raises:
            InvalidValue: If the traversal starts with `__`, and so has no graph.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V("bob").out("knows").has_next()
            False
        """
        if self._traits & WRITES:
            return bool(self.count().next())
        return self._run(lambda plan, scope: next(execute(plan, (), scope), None) is not None)

    def __iter__(self) -> Iterator[Any]:
        if self._traits & WRITES:
            return iter(self.to_list())
        store = self._binding and self._binding.store
        return self._run(partial(_stream_values, reader=store and store.note_reader("iterator")))

    def reach(self) -> int:
        """Estimate how many vertices the last `spread` reaches, without running that step.

        It finds the seeds, looks a few edges ahead, and counts the widest pulse from vertex
        degrees.

        Returns:
            An upper bound on the number of vertices reached.

        Raises:
            InvalidValue: If the traversal has no `spread`, or writes before it.

        Example:
            >>> import traverse
            >>> from traverse.activation import FireOnce
            >>> g = traverse.example_graph()
            >>> g.V("bob").spread(FireOnce(), "likes").reach()
            3
        """
        from traverse.activation.steps import Reach, SpreadStage

        places = [at for at, step in enumerate(self._steps) if isinstance(step, SpreadStage)]
        script_writes = self._binding and self._binding.prelude and self._traits & WRITES
        if not places or script_writes or traits_of(self._steps[: places[-1]]) & WRITES:
            raise InvalidValue("reach() needs a traversal with spread(), and no write before that")
        self._disarm()
        steps = (*self._steps[: places[-1]], copy_spread_as(self._steps[places[-1]], Reach))  # type: ignore[arg-type]
        return sum(Traversal(self._binding, steps, traits_of(steps)).to_list())

    def explain(self) -> str:
        """Return the optimized plan of the traversal, without running it.

        Returns:
            The plan as text: each step with its estimated rows, and under it the planner's reasons
            after `#`, and its child traversals after `-`.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> print(g.V("ann").out("knows").count().explain())
            V('ann')      ~1 row
            out('knows')  ~1 row
              # adds up degrees instead of following edges, because only their number matters
            count()       ~1 row
        """
        self._disarm()
        binding = self._binding
        with MeteredBlock(Budget(binding.settings.limits if binding else Limits())):
            view = binding.source.view() if binding else None
            return explain_plan(self._plan(view), view)

    def profile(self) -> Profile:
        """Run the traversal and measure each step.

        The results are discarded, but any writes take effect.

        Returns:
            A `Profile` with the rows, time and store reads of each step, also in child traversals.
            It prints as a table.

        Raises:
            InvalidValue: If the traversal starts with `__`, and so has no graph.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> profile = g.V("ann").out("knows").profile()
            >>> profile.steps[-1].traversers
            2
        """
        return self._run(profile_plan)

    def _why_empty(self, may_sample: bool = True) -> str | None:
        """Say why the traversal has no results, if that is plain. It is not run."""
        from traverse.dsl.empty_results import explain_empty

        binding = self._binding
        return explain_empty(self._steps, binding.source.view(), may_sample) if binding else None

    def _run(self, finish: Callable[[Plan, ExecutionScope], Result]) -> Result:
        if (binding := self._binding) is None:
            raise InvalidValue("a traversal that starts with __ has no graph; use g.V().then(...)")
        if not self._traits & WRITES:
            return self._plan_and_run(binding, None, finish)
        binding.disarm()
        if binding.settings.is_read_only:
            raise TransactionError("ReadOnlyStrategy forbids a traversal that writes")
        if binding.store is None:
            raise TransactionError("this graph can only be read, and the traversal writes")
        with binding.store.transaction() as transaction:
            return self._plan_and_run(binding, transaction, finish)

    def _plan_and_run(
        self,
        binding: Binding,
        transaction: Transaction | None,
        finish: Callable[[Plan, ExecutionScope], Result],
    ) -> Result:
        if binding.prelude:
            binding.prelude(binding)
        scope = binding.new_scope(transaction, bool(self._traits & READS_PATH))
        scope.context.steps = self._steps
        with MeteredBlock(scope.context.budget):
            plan = self._plan(scope.view)
            if self._traits & HAS_EFFECT or binding.settings.side_effects:
                declare_effects(plan, scope)
            return finish(plan, scope)

    def _plan(self, view: View | None) -> Plan:
        steps, binding = self._steps, self._binding
        settings = binding.settings if binding else QuerySettings()
        if self._traits & IS_INFIX:  # the start, with its label, stays outside the connective
            start = 0 if binding is None else 1 + isinstance(steps[1], As)
            steps = (*steps[:start], *resolve_infix(steps[start:]))
        if settings.rewrite:
            steps = settings.rewrite(steps)
        if not needs_planning(steps):  # even the plan cache would slow a tiny query down
            return list(steps)
        context = PlannerContext(
            view.indexed_keys if view else frozenset(),
            bool(self._traits & READS_PATH),
            not settings.sack_merge,
            bool(self._traits & HAS_EFFECT),
            settings.barriers_merge,
            settings.optimizes,
            view.statistics if view else NO_STATISTICS,
            frozenset(settings.side_effects),
        )
        return find_plan(steps, context, self._shape if steps is self._steps else None)

    def __bool__(self) -> NoReturn:
        raise InvalidType("a traversal has no truth value; use has_next()")

    def __repr__(self) -> str:
        return f"<Traversal {' → '.join(map(repr, self._steps)) or '__'}>"

    if not TYPE_CHECKING:  # type checkers should still report a misspelt step

        def __getattr__(self, name: str) -> NoReturn:
            raise missing_step(name, dir(Traversal))


def _collect_values(plan: Plan, scope: ExecutionScope) -> list[Any]:
    return list_results(execute(plan, (), scope), scope, scored=False)


def _collect_scored(plan: Plan, scope: ExecutionScope) -> list[Any]:
    return list_results(execute(plan, (), scope), scope, scored=True)


def _first_value(plan: Plan, scope: ExecutionScope) -> list[Any]:
    for batch in execute(plan, (), scope):
        return (batch.value.take(slice(1)) if len(batch) > 1 else batch.value).items(scope)
    return []


def _stream_values(plan: Plan, scope: ExecutionScope, reader: object) -> Iterator[Any]:
    """`reader` lives as long as the iterator can still be read."""

    def batches(reader: object) -> Batches:  # Some steps start work in execute(), so delay that.
        yield from execute(plan, (), scope)

    return stream_results(batches(reader), scope)


class RecordedTraversal(Traversal):
    """A traversal that may be sent to a server. Those of an open graph are spared the cost."""


for _name in public_names(StepMethods):
    setattr(RecordedTraversal, _name, recorded(_name, getattr(Traversal, _name)))


def _start_anonymous() -> Traversal:
    start = RecordedTraversal(None, ())
    start._calls = ()
    return start


__: Traversal = _start_anonymous()
"""The start of a traversal that has no graph, which Gremlin calls an anonymous traversal.

Use it to build a child traversal for a step such as `where` or `repeat`, or a reusable piece for
`then`. It has every step of `Traversal`. Running it on its own raises `InvalidValue`.

Example:
    >>> import traverse
    >>> from traverse import __
    >>> g = traverse.example_graph()
    >>> g.V().where(__.out("likes").has("title", "Tin Comet")).values("name").to_list()
    ['Cy']
"""
