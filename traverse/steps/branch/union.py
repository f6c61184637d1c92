"""`union`, `choose` and `branch`: steps that route traversers to branches."""

from collections.abc import Iterable

import numpy as np

from traverse._util.arrays import Array
from traverse.engine.batch import Batch
from traverse.engine.child import (
    Child,
    among,
    in_parent_order,
    returned,
)
from traverse.engine.context import Run
from traverse.engine.step import Batches, Step, execute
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
