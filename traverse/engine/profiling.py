"""The measurements of `profile`, and the text of a plan with and without them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from time import perf_counter
from typing import Any

from traverse._util.arrays import Array, exact_sum
from traverse.engine.column import ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.plan_table import Line, format_count, format_table
from traverse.engine.step import Batches, MapStep, Step


class Explanation(str):
    """A plan as a tree of steps. It shows as it is in a shell or a notebook."""

    def __repr__(self) -> str:
        return str(self)


@dataclass
class StepProfile:
    """The measurements of one step, as an item of `Profile.steps`.

    The time and the reads include those of the step's child traversals.

    Attributes:
        step: The step, as `explain` shows it.
        rows: How many rows it passed on. Merged traversers share one row.
        traversers: How many traversers it passed on.
        seconds: How long it took.
        reads: How many lookups, seeks and records it read from the store. Reads that the cache
            answers are not counted.
        estimate: How many rows the planner expected, or `None` if it could not tell.
        details: Lines that say why the planner chose the step, or what else the step runs.
        children: A pair for each child traversal: its role, such as "by" or "", and its steps.
            Their numbers are the sums over all the child's runs.

    Example:
        >>> import traverse
        >>> g = traverse.example_graph()
        >>> last = g.V("cy").out("likes").profile().steps[-1]
        >>> last.rows, last.traversers
        (3, 3)
    """

    step: str
    rows: int = 0
    """Rows passed on. Merged traversers share one."""
    traversers: int = 0
    seconds: float = 0.0
    reads: int = 0
    """Lookups, seeks and records read from the store. What the cache answers costs none."""
    estimate: float | None = None
    details: list[str] = field(default_factory=list)
    children: list[tuple[str, list[StepProfile]]] = field(default_factory=list)


@dataclass(repr=False)
class Profile:
    """The measurements of one run, as `Traversal.profile` returns them. It prints as a table.

    Attributes:
        steps: A `StepProfile` for each step of the optimized plan, in order.

    Example:
        >>> import traverse
        >>> g = traverse.example_graph()
        >>> [step.traversers for step in g.V("cy").out("likes").profile().steps]
        [1, 3]
    """

    steps: list[StepProfile]

    @property
    def seconds(self) -> float:
        """The time that all steps took, in seconds.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> profile = g.V().out("likes").profile()
            >>> profile.seconds == sum(step.seconds for step in profile.steps)
            True
        """
        return sum(step.seconds for step in self.steps)

    @property
    def reads(self) -> int:
        """The number of store reads of all steps. Reads that the cache answers are not counted.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.inject(1, 2).profile().reads
            0
        """
        return sum(step.reads for step in self.steps)

    def __repr__(self) -> str:
        def cells(step: StepProfile) -> list[str]:
            estimate = "" if step.estimate is None else _format_estimate(step.estimate)
            counts = map(format_count, (step.rows, step.traversers))
            return [estimate, *counts, f"{step.seconds * 1e3:.3f}", format_count(step.reads)]

        header = ["estimate", "rows", "traversers", "ms", "reads"]
        total = ["", "", "", f"{self.seconds * 1e3:.3f}", format_count(self.reads)]
        lines = _outline(self.steps, cells)
        return format_table([Line("", "step", header), *lines, Line("", "total", total)])


def format_plan(steps: Sequence[StepProfile]) -> Explanation:
    """Return the steps and their estimates, without any measurements."""

    def cells(step: StepProfile) -> list[str]:
        if step.estimate is None:
            return []
        rows = _format_estimate(step.estimate)
        return [f"{rows} row " if rows in ("~1", "<1") else f"{rows} rows"]

    return Explanation(format_table(list(_outline(steps, cells))))


def _format_estimate(rows: float) -> str:
    return "<1" if 0 < rows <= 0.5 else f"~{format_count(rows)}"


def _outline(
    steps: Sequence[StepProfile],
    cells: Callable[[StepProfile], list[str]],
    indent: str = "",
    role: str | None = None,
) -> Iterator[Line]:
    """A child traversal has a `role`, which may be empty. A dash marks its first step."""
    first = Line(indent, "")
    if role is not None:
        first = Line(f"{indent[:-2]}- ", f"{role}: " if role else "")
        if not steps:
            yield first._replace(text=f"{first.text}identity()")
    for at, step in enumerate(steps):
        lead, prefix, _ = Line(indent, "") if at else first
        yield Line(lead, prefix + step.step, cells(step))
        yield from (Line(f"{indent}  # ", each) for each in step.details)
        for name, child in step.children:
            yield from _outline(child, cells, f"{indent}    ", name)


class Profiler:
    """Runs the steps of a query, and adds what each does to its `StepProfile`."""

    def __init__(
        self, profiles: Mapping[Step, StepProfile], count_reads: Callable[[], int]
    ) -> None:
        self._profiles, self._count_reads = profiles, count_reads

    def run(self, step: Step, batches: Batches, scope: ExecutionScope) -> Batches:
        if (profile := self._profiles.get(step)) is None:  # a stage may run steps of its own
            return step.run(batches, scope)
        # Pulling from a step also runs the steps before it, so subtract their time and reads.
        inputs = iter(partial(self._measure, profile, -1, next, batches, None), None)
        return self._count(profile, self._measure(profile, 1, step.run, inputs, scope))

    def map_values(
        self, step: MapStep, values: ValueColumn, scope: ExecutionScope
    ) -> tuple[ValueColumn, Array | None]:
        profile = self._profiles.get(step) or StepProfile("")
        results, kept = self._measure(profile, 1, step.map_values, values, scope)
        profile.rows += len(results)
        profile.traversers += len(results)
        return results, kept

    def _count(self, profile: StepProfile, batches: Batches) -> Batches:
        while (batch := self._measure(profile, 1, next, batches, None)) is not None:
            profile.rows += len(batch)
            profile.traversers += len(batch) if batch.bulk is None else exact_sum(batch.bulk)
            yield batch

    def _measure(
        self, profile: StepProfile, sign: int, action: Callable[..., Any], *arguments: Any
    ) -> Any:
        started, reads = perf_counter(), self._count_reads()
        result = action(*arguments)
        profile.seconds += sign * (perf_counter() - started)
        profile.reads += sign * (self._count_reads() - reads)
        return result
