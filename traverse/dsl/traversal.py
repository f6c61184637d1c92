"""`Traversal`: every step, and the methods that run one."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NoReturn

from traverse.dsl.filters import Filters
from traverse.dsl.fluent import whole_number
from traverse.dsl.loops import Loops
from traverse.dsl.moves import Moves
from traverse.dsl.shaping import Shaping
from traverse.engine.profiling import Explanation, Profile, profiled
from traverse.engine.results import listed, streamed
from traverse.engine.run import Run
from traverse.engine.step import execute, reads_path
from traverse.errors import InvalidType, InvalidValue, NoResult, UnknownStep, suggestion
from traverse.planner.demand import planned
from traverse.planner.rewrites import Facts, Plan


class Traversal(Moves, Filters, Shaping, Loops):
    """A pipeline over a multiset of traversers.

    It is an immutable value: each step returns a new traversal, and each of `to_list`, `scored`,
    `next` and `for` runs it anew, on one snapshot of the graph.
    """

    __slots__ = ()

    def to_list(self) -> list[Any]:
        """Run, and return all results. A value comes once for each path that led to it."""
        plan, run = self._prepared()
        return listed(execute(plan, (), run), run, scored=False)

    def scored(self) -> list[tuple[Any, float]]:
        """Run, and return all results as pairs of value and score."""
        plan, run = self._prepared()
        return listed(execute(plan, (), run), run, scored=True)

    def next(self, count: int | None = None) -> Any:
        """Run as far as the first result and return it, or a list of the first `count`."""
        if count is not None:
            return self.limit(whole_number(count, "next")).to_list()
        for result in self:
            return result
        raise NoResult(f"{self!r} has no results; to_list() would return []")

    def has_next(self) -> bool:
        """Run as far as the first result, and say whether there is one."""
        plan, run = self._prepared()
        return next(execute(plan, (), run), None) is not None

    def __iter__(self) -> Iterator[Any]:
        plan, run = self._prepared()
        return streamed(execute(plan, (), run), run)

    def explain(self) -> str:
        """Return the plan that would run, one step to a line."""
        catalog = self._source.view().catalog if self._source else None
        plan = planned(self._steps, Facts(catalog, reads_path(self._steps)))
        return Explanation("\n".join(map(repr, plan)))

    def profile(self) -> Profile:
        """Run, and return each step's rows, time and store reads instead of the results."""
        return profiled(*self._prepared())

    def _prepared(self) -> tuple[Plan, Run]:
        if self._source is None:
            raise InvalidValue("a traversal that starts with __ has no graph; use g.V().then(...)")
        view, tracks_paths = self._source.view(), reads_path(self._steps)
        plan = planned(self._steps, Facts(view.catalog, tracks_paths))
        return plan, Run(view, self._source, tracks_paths)

    def __bool__(self) -> NoReturn:
        raise InvalidType("a traversal has no truth value; ask has_next()")

    def __repr__(self) -> str:
        return f"<Traversal {' → '.join(map(repr, self._steps)) or '__'}>"

    if not TYPE_CHECKING:  # type checkers should still report a misspelt step

        def __getattr__(self, name: str) -> NoReturn:
            known = (each for each in dir(Traversal) if not each.startswith("_"))
            raise UnknownStep(f"a traversal has no step {name!r}{suggestion(name, known)}")


__ = Traversal(None, ())
"""The start of an unbound traversal: `__.out("likes")`."""
