"""`explain` and `profile`: the plan as text, with and without measurements."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from time import perf_counter

from traverse._util.arrays import exact_sum
from traverse.engine.context import ExecutionScope
from traverse.engine.step import Batches, Step, walk


class Explanation(str):
    """A plan, one step to a line. It shows as it is in a shell or a notebook."""

    def __repr__(self) -> str:
        return str(self)


def explain_plan(steps: Sequence[Step]) -> Explanation:
    """Return a line for each step. Under a stage, indented lines show what it runs."""
    lines = []
    for step in steps:
        lines += [repr(step), *(f"  {line}" for each in walk([step]) for line in each.details())]
    return Explanation("\n".join(lines))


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
        table = [("step", "rows", "traversers", "ms", "reads")]
        table += [
            (s.step, f"{s.rows:,}", f"{s.traversers:,}", f"{s.seconds * 1e3:.3f}", f"{s.reads:,}")
            for s in self.steps
        ]
        table.append(("total", "", "", f"{self.seconds * 1e3:.3f}", f"{self.reads:,}"))
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        return "\n".join(
            "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
            for row in table
        )


def profile_plan(steps: Sequence[Step], scope: ExecutionScope) -> Profile:
    """Run a plan to its end, measuring each step."""
    scope.context.view, reads_so_far = scope.view.counting_reads()

    def measure(step: Step, flow: Batches, profile: StepProfile) -> Batches:
        batches = None
        while True:
            started, reads = perf_counter(), reads_so_far()
            batches = batches or step.run(flow, scope)
            batch = next(batches, None)
            profile.seconds += perf_counter() - started
            profile.reads += reads_so_far() - reads
            if batch is None:
                return
            profile.rows += len(batch)
            profile.traversers += len(batch) if batch.bulk is None else exact_sum(batch.bulk)
            yield batch

    profiles = [StepProfile(repr(step)) for step in steps]
    flow: Batches = iter(())
    for step, profile in zip(steps, profiles, strict=True):
        flow = measure(step, flow, profile)
    deque(flow, maxlen=0)
    # Reading from a step also runs the steps before it, so subtract their time and reads.
    for later, earlier in zip(profiles[:0:-1], profiles[-2::-1], strict=True):
        later.seconds -= earlier.seconds
        later.reads -= earlier.reads
    return Profile(profiles)
