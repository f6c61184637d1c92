"""`Traversal`: every step, and the methods that run one."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar

from traverse._util.validation import whole_number
from traverse.activation.steps import Reach, Spreading
from traverse.dsl.methods.activation import Activating, same_spreading
from traverse.dsl.methods.branches import Branching
from traverse.dsl.methods.conversions import Converting
from traverse.dsl.methods.filters import Filters
from traverse.dsl.methods.functions import Functions
from traverse.dsl.methods.loops import Looping
from traverse.dsl.methods.modulators import Modulators
from traverse.dsl.methods.recommend import Recommending
from traverse.dsl.methods.reducers import Shaping
from traverse.dsl.methods.select import Recalling
from traverse.dsl.methods.side_effects import Gathering
from traverse.dsl.methods.spatial import Searching
from traverse.dsl.methods.values import Reading
from traverse.dsl.methods.writes import Writing
from traverse.dsl.vocabulary import missing_step
from traverse.elements import Source
from traverse.engine.binding import Binding
from traverse.engine.context import Run, Shared
from traverse.engine.limits import Budget, Limits, Metered
from traverse.engine.profiling import Explanation, Profile, profiled
from traverse.engine.results import listed, streamed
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
from traverse.planner.demand import is_plain, planned
from traverse.planner.rewrites import Facts, Plan
from traverse.planner.sequencing import sequence_side_effects
from traverse.steps.base_traversal import connected
from traverse.steps.map.select import As
from traverse.steps.side_effect.base import declare_effects
from traverse.store.format.catalog import Catalog
from traverse.store.transactions.transaction import Transaction

Result = TypeVar("Result")


class Steps(
    Modulators,
    Reading,
    Filters,
    Recalling,
    Shaping,
    Branching,
    Looping,
    Functions,
    Gathering,
    Writing,
    Activating,
    Recommending,
    Searching,
):
    """Every step. Gremlin text and bytecode can call these methods, and no others."""

    __slots__ = ()


class Traversal(Steps, Converting):
    """A pipeline over a multiset of traversers.

    It is an immutable value: each step returns a new traversal, and each of `to_list`, `scored`,
    `next` and `for` runs it anew, on one snapshot of the graph. One that writes always runs to
    its end, as one transaction.
    """

    __slots__ = ()

    def to_list(self) -> list[Any]:
        """Run, and return all results. A value comes once for each path that led to it."""
        return self._run(_values)

    def scored(self) -> list[tuple[Any, float]]:
        """Run, and return all results as pairs of value and score."""
        return self._run(_scored)

    def to_set(self) -> set[Any]:
        """Run, and return the different results."""
        return set(map(hashable, self.dedup().to_list()))

    def iterate(self) -> None:
        """Run to the end, for the writes alone."""
        self._run(lambda plan, run: deque(execute(plan, (), run), maxlen=0))

    def next(self, count: int | None = None) -> Any:
        """Run as far as the first result and return it, or a list of the first `count`."""
        if count is not None:
            count = whole_number(count, "next")
            return self.to_list()[:count] if self._traits & WRITES else self.limit(count).to_list()
        for result in self:
            return result
        raise NoResult(f"{self!r} has no results; to_list() would return []")

    def has_next(self) -> bool:
        """Run as far as the first result, and say whether there is one."""
        if self._traits & WRITES:
            return bool(self.count().next())
        return self._run(lambda plan, run: next(execute(plan, (), run), None) is not None)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.to_list()) if self._traits & WRITES else self._run(_stream)

    def reach(self) -> int:
        """Return an upper bound on how many vertices the last `spread` reaches, without running it.

        It finds the seeds, looks a few edges ahead, and counts the widest pulse from degrees.
        """
        places = [at for at, step in enumerate(self._steps) if isinstance(step, Spreading)]
        if not places or traits_of(self._steps[: places[-1]]) & WRITES:
            raise InvalidValue("reach() needs a traversal with spread(), and no write before that")
        self._disarm()
        steps = (*self._steps[: places[-1]], same_spreading(self._steps[places[-1]], Reach))  # type: ignore[arg-type]
        return sum(Traversal(self._binding, steps, traits_of(steps)).to_list())

    def explain(self) -> str:
        """Return the plan that would run, one step to a line."""
        self._disarm()
        binding = self._binding
        with Metered(Budget(binding.settings.limits if binding else Limits())):
            plan = self._plan(binding.source.view().catalog if binding else None)
            return Explanation("\n".join(map(repr, plan)))

    def profile(self) -> Profile:
        """Run, and return each step's rows, time and store reads instead of the results."""
        return self._run(profiled)

    def _run(self, finish: Callable[[Plan, Run], Result]) -> Result:
        if (binding := self._binding) is None:
            raise InvalidValue("a traversal that starts with __ has no graph; use g.V().then(...)")
        if not self._traits & WRITES:
            return self._plan_and_run(binding, None, finish)
        binding.disarm()
        if binding.store is None:
            raise TransactionError("this graph can only be read, and the traversal writes")
        with binding.store.transaction() as transaction:
            return self._plan_and_run(binding, transaction, finish)

    def _plan_and_run(
        self,
        binding: Binding,
        transaction: Transaction | None,
        finish: Callable[[Plan, Run], Result],
    ) -> Result:
        view, settings = binding.source.view(), binding.settings
        shared = Shared(view, binding.source, settings, transaction, _as_graph)
        run = Run(shared, bool(self._traits & READS_PATH))
        with Metered(shared.budget):
            plan = self._plan(view.catalog)
            if self._traits & HAS_EFFECT or settings.side_effects:
                declare_effects(plan, run)
            return finish(plan, run)

    def _plan(self, catalog: Catalog | None) -> Plan:
        steps, binding = self._steps, self._binding
        if is_plain(steps):
            return list(steps)
        if self._traits & IS_INFIX:  # the start, with its label, stays outside the connective
            start = 0 if binding is None else 1 + isinstance(steps[1], As)
            steps = (*steps[:start], *connected(steps[start:]))
        may_merge = binding is None or not binding.settings.sack_merge
        facts = Facts(catalog, bool(self._traits & READS_PATH), may_merge)
        if self._traits & HAS_EFFECT:
            return planned(sequence_side_effects(steps), facts._replace(has_effects=True))
        return planned(steps, facts)

    def __bool__(self) -> NoReturn:
        raise InvalidType("a traversal has no truth value; ask has_next()")

    def __repr__(self) -> str:
        return f"<Traversal {' → '.join(map(repr, self._steps)) or '__'}>"

    if not TYPE_CHECKING:  # type checkers should still report a misspelt step

        def __getattr__(self, name: str) -> NoReturn:
            raise missing_step(name, dir(Traversal))


def _values(plan: Plan, run: Run) -> list[Any]:
    return listed(execute(plan, (), run), run, scored=False)


def _scored(plan: Plan, run: Run) -> list[Any]:
    return listed(execute(plan, (), run), run, scored=True)


def _stream(plan: Plan, run: Run) -> Iterator[Any]:
    def batches() -> Batches:  # some steps work as they are chained, so that waits for the reader
        yield from execute(plan, (), run)

    return streamed(batches(), run)


def _as_graph(store: Source) -> Any:
    from traverse.dsl.source import Subgraph  # which builds on this module

    return Subgraph(Binding(store, None))


__ = Traversal(None, ())
"""The start of an unbound traversal: `__.out("likes")`."""
