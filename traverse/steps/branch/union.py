"""Steps that send traversers down other traversals."""

from collections.abc import Iterable

import numpy as np

from traverse._util.arrays import Array
from traverse.engine.batch import Batch
from traverse.engine.child import (
    Child,
    among,
    in_parent_order,
    one_each,
    returned,
)
from traverse.engine.column import NOWHERE, OBJECT
from traverse.engine.context import Run
from traverse.engine.step import Batches, Filter, Step, Transform, execute
from traverse.errors import Failed
from traverse.tokens import Pick


class Branch(Step):
    """Routes each traverser to some branches. A reducing step in one sees all that went there."""

    branches: tuple[Child, ...] = ()
    keeps_order: bool = True
    """The planner clears this where keeping rows apart would stop a branch from merging them."""

    converges = costly = True

    @property
    def rowwise(self) -> bool:
        return all(branch.rowwise for branch in self.branches)

    def routes(self, batch: Batch, run: Run) -> Iterable[tuple[Child, Array | None]]:
        """Yield branches, each with a mask of the rows that take it."""
        return ((branch, None) for branch in self.branches)

    def run(self, batches: Batches, run: Run) -> Batches:
        if not self.rowwise:
            yield from self._all_at_once(batches, run)
        for batch in batches:
            if len(batch) == 1 or not self.keeps_order:
                yield from self._one_after_another(batch, run)
                continue
            numbered = batch.replace(origin=np.arange(len(batch)))
            results = self._one_after_another(numbered, run.child(len(batch), run.tracks_paths))
            for result in in_parent_order(results, batch, run):
                yield returned(result, batch.replace(bulk=None))

    def _one_after_another(self, batch: Batch, run: Run) -> Batches:
        for branch, mask in self.routes(batch, run):
            yield from execute(branch.steps, batch.keep(mask).pieces(), run)

    def _all_at_once(self, batches: Batches, run: Run) -> Batches:
        inputs: dict[Child, list[Batch]] = {branch: [] for branch in self.branches}
        for batch in batches:
            for branch, mask in self.routes(batch, run):
                inputs.setdefault(branch, []).extend(batch.keep(mask).pieces())
        for branch, held in inputs.items():
            if held:
                yield from execute(branch.steps, held, among(held, run))


class Union(Branch):
    """Every traverser takes every branch."""


class IfElse(Branch):
    """The first branch if `test` has a result, and otherwise the second."""

    test: Child | None = None

    def routes(self, batch: Batch, run: Run) -> Iterable[tuple[Child, Array | None]]:
        assert self.test
        passing = self.test.passes(batch, run)
        return zip(self.branches, (passing, ~passing), strict=True)


_UNCHANGED = Child((), None)


class Switch(Branch):
    """Picks by the value of `choice`. `choose` takes the first option that fits; `branch`, all."""

    choice: Child | None = None
    picks: tuple[Child | Pick, ...] = ()
    """For each branch, a test of that value or a `Pick`."""
    takes_all: bool = False

    def routes(self, batch: Batch, run: Run) -> Iterable[tuple[Child, Array | None]]:
        assert self.choice
        values, present = self.choice.first(batch, run)
        present = np.ones(len(batch), bool) if present is None else present
        chosen, unmatched = batch.moved(values, present), present.copy()
        options = list(zip(self.picks, self.branches, strict=True))
        for pick, branch in options:
            if isinstance(pick, Child) or pick is Pick.any_:
                fits = present.copy()
                if isinstance(pick, Child) and len(chosen):
                    fits[present] = pick.passes(chosen, run)
                yield branch, fits if self.takes_all else fits & unmatched
                if not (self.takes_all and pick is Pick.any_):
                    unmatched = unmatched & ~fits
        for token, rows in ((Pick.none, unmatched), (Pick.unproductive, ~present)):
            fallbacks = [branch for pick, branch in options if pick is token]
            for branch in fallbacks if self.takes_all else [*fallbacks, _UNCHANGED][:1]:
                yield branch, rows


class Local(Step):
    """Run a traversal for each traverser alone. If `optional`, one with no result stays."""

    child: Child
    optional: bool = False
    keeps_order: bool = True

    rowwise = converges = costly = True

    def run(self, batches: Batches, run: Run) -> Batches:
        for batch in batches:
            results = self._results(batch, run)
            for result in in_parent_order(results, batch, run) if self.keeps_order else results:
                yield returned(result, batch)

    def _results(self, batch: Batch, run: Run) -> Batches:
        stays = np.full(len(batch), self.optional)
        for result in self.child.flow(batch, run):
            stays[result.origin] = False
            yield result
        yield from one_each(batch).keep(stays).pieces()


class FlatMap(Step):
    """Move on to the results of the first of some traversals that has any: also `coalesce`."""

    options: tuple[Child, ...]
    keeps_order: bool = True

    rowwise = converges = costly = True

    def run(self, batches: Batches, run: Run) -> Batches:
        for batch in batches:
            results = self._results(batch, run)
            for result in in_parent_order(results, batch, run) if self.keeps_order else results:
                moved = batch.take(result.origins(), result.value)
                yield moved.replace(bulk=returned(result, batch).bulk, score=result.score)

    def _results(self, batch: Batch, run: Run) -> Batches:
        is_open = np.ones(len(batch), bool)
        for option in self.options:
            if len(rows := is_open.nonzero()[0]):
                for result in option.results(batch.take(rows), run, scored=True):
                    is_open[origin := rows[result.origins()]] = False
                    yield Batch(result.value, result.bulk, result.score, origin)


class Map(Transform):
    """Move on to the first result of a traversal."""

    child: Child

    converges = costly = True

    def apply(self, batch: Batch, run: Run) -> Batch:
        firsts, present = self.child.first_traversers(batch, run, scored=True)
        return batch.moved(firsts.value, present).replace(score=firsts.score)


class Somewhere(Filter):
    """Drop the traverser that set off `g.union()`, if a branch has let it through."""

    def apply(self, batch: Batch, run: Run) -> Batch:
        if batch.value.kind != OBJECT:
            return batch
        batch = batch.keep(np.array([item is not NOWHERE for item in batch.value.data]))
        return batch.replace(value=batch.value.narrowed(run))


class Fail(Transform):
    """Stop the whole traversal with an error."""

    message: str

    def apply(self, batch: Batch, run: Run) -> Batch:
        raise Failed(f"{self.message} (at {batch.value.take(slice(1)).items(run)[0]!r:.80})")


class OneByOne(Step):
    """Run a step for one traverser at a time, so that each sees what the one before it changed.

    Only the planner adds this. It pulls all of its input first, as a write does.
    """

    step: Child

    rowwise = True

    def run(self, batches: Batches, run: Run) -> Batches:
        singles = (one for batch in list(batches) for one in batch.traversers(run, self))
        results = [each for one in singles for each in execute(self.step.steps, [one], run)]
        return Batch.joined(results, run).pieces() if results else iter(())
