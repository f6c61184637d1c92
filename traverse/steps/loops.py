"""`repeat`: a body run over the whole frontier, turn after turn."""

from collections.abc import Generator

from traverse.engine.batch import Batch
from traverse.engine.run import Run
from traverse.engine.step import Batches, Child, Step, execute
from traverse.steps.duplicates import Merge


class Repeat(Step):
    """Breadth first. `until` and `emit` are checked after each turn, or before if written first."""

    body: Child | None = None
    times: int | None = None
    until: Child | None = None
    emit: Child | None = None
    ends_first: bool = False
    emits_first: bool = False
    merge: Merge | None = None

    converges = True

    def run(self, batches: Batches, run: Run) -> Batches:
        assert self.body
        frontier = yield from self._checked(batches, 0, run)
        turns = 0
        while frontier:
            turns += 1
            moved = execute(self.body.steps, frontier, run)
            frontier = yield from self._checked(moved, turns, run)

    def _checked(
        self, batches: Batches, turns: int, run: Run
    ) -> Generator[Batch, None, list[Batch]]:
        """Yield the traversers that leave or are emitted after `turns`; return those that stay."""
        may_end, may_emit = turns > 0 or self.ends_first, turns > 0 or self.emits_first
        if may_end and self.times is not None and turns >= self.times:
            yield from batches
            return []
        staying = []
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
