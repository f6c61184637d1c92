"""`repeat`: a body run over the whole frontier, turn after turn."""

from collections.abc import Generator
from dataclasses import field

from traverse.engine.batch import Batch
from traverse.engine.child import SERVED, Child, among
from traverse.engine.column import Column
from traverse.engine.context import Run
from traverse.engine.limits import exceeded
from traverse.engine.step import (
    IMPURE,
    MAY_NOT_END,
    READS_LOOPS,
    READS_ORDER,
    Batches,
    Step,
    Transform,
    execute,
)
from traverse.errors import InvalidValue
from traverse.steps.barrier.bulking import Merge, OneAtATime
from traverse.steps.filter.range import Range


class Loops(Transform):
    """How many turns the innermost `repeat`, or the named one, has finished."""

    name: str | None = None

    own_traits = READS_LOOPS

    def apply(self, batch: Batch, run: Run) -> Batch:
        counts = [turns for name, turns in run.loops if self.name in (None, name)]
        if self.name is not None and not counts:
            raise InvalidValue(f"loops({self.name!r}) is not inside a repeat() of that name")
        return batch.moved(Column.constant(counts[-1] if counts else 0, len(batch), run))


class Repeat(Step):
    """Breadth first. `until` and `emit` are checked after each turn, or before if written first."""

    body: Child | None = None
    times: int | None = None
    until: Child | None = None
    emit: Child | None = None
    ends_first: bool = False
    emits_first: bool = False
    merge: Merge | None = None
    name: str | None = None
    cut_by: Range | None = field(default=None, repr=False)
    """The step after this one that takes only so many traversers of each origin."""

    is_sequential: bool = False
    """Whether `until` and `emit` must test one traverser at a time."""

    converges = True

    @property
    def own_traits(self) -> int:
        return MAY_NOT_END * (self.times is None) | READS_ORDER * self.is_sequential

    @property
    def rowwise(self) -> bool:
        return self.body is None or self.body.rowwise

    def run(self, batches: Batches, run: Run) -> Batches:
        assert self.body
        turns, turn = 0, run.but(loops=(*run.loops, (self.name, 0)))
        frontier = yield from self._checked(batches, 0, turn)
        while frontier := self._still_wanted(frontier, run):
            self._keep_to_limits(frontier, turns, turn)
            moved = execute(
                self.body.steps, frontier, turn if self.rowwise else among(frontier, turn)
            )
            turns += 1
            turn = run.but(loops=(*run.loops, (self.name, turns)))
            frontier = yield from self._checked(moved, turns, turn)

    def _keep_to_limits(self, frontier: list[Batch], turns: int, run: Run) -> None:
        budget = run.shared.budget
        run.keep_to_limits(self)
        budget.require(sum(batch.value.data.nbytes for batch in frontier), self)
        if self.times is None and turns >= budget.limits.loops:
            raise exceeded(self, f"has not ended after {turns:,} turns", "loops")

    def _still_wanted(self, frontier: list[Batch], run: Run) -> list[Batch]:
        """In a child, drop the traversers of origins that have all the results they will use."""
        for is_served in (run.memory.get(SERVED), run.memory.get(self.cut_by)):
            if is_served is not None and not self.traits & IMPURE:
                frontier = [batch.keep(~is_served[batch.origins()]) for batch in frontier]
        return [batch for batch in frontier if len(batch)]

    def _checked(
        self, batches: Batches, turns: int, run: Run
    ) -> Generator[Batch, None, list[Batch]]:
        """Yield the traversers that leave or are emitted after `turns`; return those that stay."""
        may_end, may_emit = turns > 0 or self.ends_first, turns > 0 or self.emits_first
        if may_end and self.times is not None and turns >= self.times:
            yield from batches
            return []
        staying = []
        if self.is_sequential:
            batches = OneAtATime().run(batches, run)
        for batch in self.merge.run(batches, run) if self.merge else batches:
            if may_end and self.until:
                done = self.until.passes(batch, run)
                yield from batch.keep(done).pieces()
                batch = batch.keep(~done)
            if len(batch):
                staying.append(batch)
                if may_emit and self.emit:
                    yield from batch.keep(self.emit.passes(batch, run)).pieces()
        return staying
