"""What a pass knows besides the steps."""

from typing import NamedTuple

from traverse.engine.merging import Granularity
from traverse.engine.step import NO_LABELS, Step
from traverse.planner.requirements import Requirements
from traverse.store import NO_STATISTICS, Statistics

Plan = list[Step]


class PlannerContext(NamedTuple):
    """The facts about one traversal, or one child traversal, that passes may rely on."""

    indexed_keys: frozenset[str]
    tracks_paths: bool
    may_merge: bool = True
    """False where merging is something that the user defines, as with sacks that add up."""
    has_effects: bool = False
    """Steps could then tell whether a loop finishes one turn before it starts the next."""
    barriers_merge: bool = False
    """`barrier()` makes one traverser of equal ones, as it does with `with_bulk(False)`."""
    optimizes: bool = True
    """False leaves out the optional passes."""
    statistics: Statistics = NO_STATISTICS
    """They sample the graph when a pass asks, and keep their identity until it changes a lot."""
    effect_keys: frozenset[str] = NO_LABELS
    """The names of side effects, which hide step labels of the same name."""
    writes: bool = False
    reused_labels: frozenset[str] = NO_LABELS
    """The step labels that a `match` may find bound by another step."""
    bound_labels: frozenset[str] = NO_LABELS
    """The step labels that every traverser has when it enters."""
    is_test: bool = False
    """The parent asks only whether there is a result."""
    output: Requirements = Requirements(Granularity.EACH)
    """What is observed of the results."""
    streams: bool = False
    """A loop here may never end, so no step may wait for more input unless its result needs it."""
    is_child: bool = False
    is_in_loop: bool = False
    has_sorted_input: bool = False

    @property
    def may_reorder(self) -> bool:
        """Say whether a pattern may reach its results by other hops, and merge equal ones."""
        return self.may_merge and not (self.tracks_paths or self.writes or self.barriers_merge)
