"""`repeat`: a body run over the whole frontier, turn after turn."""

from collections.abc import Generator, Iterable, Iterator
from dataclasses import field

from traverse._util.arrays import Array
from traverse.engine.batch import Batch
from traverse.engine.child import FINISHED_PARENTS, ChildTraversal, restrict_scope
from traverse.engine.column import ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.describing import format_call
from traverse.engine.limits import limit_error
from traverse.engine.step import (
    IMPURE,
    MAY_NOT_END,
    READS_LOOPS,
    READS_ORDER,
    Batches,
    BatchStep,
    NestedSteps,
    Step,
    execute,
)
from traverse.errors import InvalidValue
from traverse.steps.barrier.bulking import BulkBarrier, OneAtATime
from traverse.steps.filter.range import Range, skip_finished


class Loops(BatchStep):
    """How many turns the innermost `repeat`, or the named one, has finished."""

    name: str | None = None

    own_traits = READS_LOOPS

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        counts = [turns for name, turns in scope.loops if self.name in (None, name)]
        if self.name is not None and not counts:
            raise InvalidValue(f"loops({self.name!r}) is not inside a repeat() of that name")
        return batch.move_to(ValueColumn.constant(counts[-1] if counts else 0, len(batch), scope))


class Repeat(Step):
    """Breadth first. `until` and `emit` are checked after each turn, or before if written first."""

    body: ChildTraversal | None = None
    times: int | None = None
    until: ChildTraversal | None = None
    emit: ChildTraversal | None = None
    ends_first: bool = False
    emits_first: bool = False
    merge: BulkBarrier | None = None
    name: str | None = None
    cut_by: Range | None = field(default=None, repr=False)
    """The step after this one that takes only so many traversers of each parent row."""

    is_sequential: bool = False
    """Whether `until` and `emit` must test one traverser at a time."""

    converges = True

    def describe(self) -> str:
        calls = [format_call("repeat", *filter(None, (self.name, self.body)))]
        if self.times is not None or self.until:
            end = "until(...)" if self.until else format_call("times", self.times)
            calls.insert(0 if self.ends_first else 1, end)
        if self.emit:
            emit = format_call("emit", *[self.emit] * bool(self.emit.steps))
            calls.insert(0 if self.emits_first else len(calls), emit)
        return ".".join(calls)

    def details(self) -> list[str]:
        lines = ["merges equal traversers after each turn"] * bool(self.merge)
        lines += ["stops for a row once the limit() after it is full"] * bool(self.cut_by)
        return lines + ["tests one traverser at a time, for a side effect"] * self.is_sequential

    def named_children(self) -> Iterator[tuple[str, NestedSteps]]:
        named = ("", self.body), ("until", self.until), ("emit", self.emit)
        return ((role, child) for role, child in named if child and child.steps)

    @property
    def own_traits(self) -> int:
        return MAY_NOT_END * (self.times is None) | READS_ORDER * self.is_sequential

    @property
    def rowwise(self) -> bool:
        return self.body is None or self.body.rowwise

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        assert self.body
        turns, turn = 0, scope.replace(loops=(*scope.loops, (self.name, 0)))
        frontier = yield from self._apply_tests(batches, 0, turn)
        while frontier := self._still_wanted(frontier, scope):
            self._check_limits(frontier, turns, turn)
            inner = turn if self.rowwise else restrict_scope(frontier, turn)
            moved = execute(self.body.steps, self._feed(frontier, scope), inner)
            turns += 1
            turn = scope.replace(loops=(*scope.loops, (self.name, turns)))
            frontier = yield from self._apply_tests(moved, turns, turn)

    def _check_limits(self, frontier: list[Batch], turns: int, scope: ExecutionScope) -> None:
        budget = scope.context.budget
        scope.check_limits(self)
        budget.require(sum(batch.value.data.nbytes for batch in frontier), self)
        if self.times is None and turns >= budget.limits.loops:
            raise limit_error(self, f"has not ended after {turns:,} turns", "loops")

    def _still_wanted(self, frontier: list[Batch], scope: ExecutionScope) -> list[Batch]:
        """In a child, drop the traversers of parent rows that need no more results."""
        if (is_finished := self._finished_parents(scope)) is not None and not self.traits & IMPURE:
            frontier = [batch.keep(~is_finished[batch.parent_rows()]) for batch in frontier]
        return [batch for batch in frontier if len(batch)]

    def _feed(self, frontier: list[Batch], scope: ExecutionScope) -> Iterable[Batch]:
        """Return the input of a turn. A parent row can become finished in the middle of it."""
        can_end_early = self.cut_by or scope.memory.get(FINISHED_PARENTS) is not None
        if scope.parent_count is None or not can_end_early or self.traits & IMPURE:
            return frontier
        return skip_finished(frontier, lambda: self._finished_parents(scope))

    def _finished_parents(self, scope: ExecutionScope) -> Array | None:
        """Return a mask of the parent rows that need no more results, if any step keeps one."""
        finished, cut = scope.memory.get(FINISHED_PARENTS), scope.memory.get(self.cut_by)
        mask: Array | None = (
            cut if finished is None else finished if cut is None else finished | cut
        )
        return mask

    def _apply_tests(
        self, batches: Batches, turns: int, scope: ExecutionScope
    ) -> Generator[Batch, None, list[Batch]]:
        """Yield the traversers that leave or are emitted after `turns`; return those that stay."""
        may_end, may_emit = turns > 0 or self.ends_first, turns > 0 or self.emits_first
        if may_end and self.times is not None and turns >= self.times:
            yield from batches
            return []
        staying = []
        if self.is_sequential:
            batches = OneAtATime().run(batches, scope)
        for batch in self.merge.run(batches, scope) if self.merge else batches:
            if may_end and self.until:
                done = self.until.passes(batch, scope)
                yield from batch.keep(done).split()
                batch = batch.keep(~done)
            if len(batch):
                staying.append(batch)
                if may_emit and self.emit:
                    yield from batch.keep(self.emit.passes(batch, scope)).split()
        return staying
