"""`union`, `choose` and `branch`: steps that route traversers to branches."""

from collections.abc import Iterable, Iterator

import numpy as np

from traverse._util.arrays import Array
from traverse.engine.batch import Batch
from traverse.engine.child import (
    ChildTraversal,
    in_parent_order,
    restore_parent_rows,
    restrict_scope,
)
from traverse.engine.context import ExecutionScope
from traverse.engine.step import Batches, NestedSteps, Step, execute
from traverse.tokens import Pick


class Branch(Step):
    """Routes each traverser to some branches. A reducing step in one sees all that went there."""

    branches: tuple[ChildTraversal, ...] = ()
    keeps_order: bool = True
    """The planner clears this where keeping rows apart would stop a branch from merging them."""

    converges = costly = True

    @property
    def rowwise(self) -> bool:
        return all(branch.rowwise for branch in self.branches)

    def routes(
        self, batch: Batch, scope: ExecutionScope
    ) -> Iterable[tuple[ChildTraversal, Array | None]]:
        """Yield branches, each with a mask of the rows that take it."""
        return ((branch, None) for branch in self.branches)

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        if not self.rowwise:
            yield from self._all_at_once(batches, scope)
        for batch in batches:
            if len(batch) == 1 or not self.keeps_order:
                yield from self._one_after_another(batch, scope)
                continue
            numbered = batch.replace(parent_row=np.arange(len(batch)))
            results = self._one_after_another(numbered, scope.child(len(batch), scope.tracks_paths))
            for result in in_parent_order(results, batch, scope):
                yield restore_parent_rows(result, batch.replace(bulk=None))

    def _one_after_another(self, batch: Batch, scope: ExecutionScope) -> Batches:
        for branch, mask in self.routes(batch, scope):
            yield from execute(branch.steps, batch.keep(mask).split(), scope)

    def _all_at_once(self, batches: Batches, scope: ExecutionScope) -> Batches:
        inputs: dict[ChildTraversal, list[Batch]] = {branch: [] for branch in self.branches}
        for batch in batches:
            for branch, mask in self.routes(batch, scope):
                inputs.setdefault(branch, []).extend(batch.keep(mask).split())
        for branch, held in inputs.items():
            if held:
                yield from execute(branch.steps, held, restrict_scope(held, scope))


class Union(Branch):
    """Every traverser takes every branch."""

    def describe(self) -> str:
        return "union(...)"


class IfElse(Branch):
    """The first branch if `test` has a result, and otherwise the second."""

    test: ChildTraversal | None = None

    def describe(self) -> str:
        return "choose(...)"

    def named_children(self) -> Iterator[tuple[str, NestedSteps]]:
        assert self.test
        return zip(("if", "then", "else"), (self.test, *self.branches), strict=True)

    def routes(
        self, batch: Batch, scope: ExecutionScope
    ) -> Iterable[tuple[ChildTraversal, Array | None]]:
        assert self.test
        passing = self.test.passes(batch, scope)
        return zip(self.branches, (passing, ~passing), strict=True)


_UNCHANGED = ChildTraversal((), None)


class Switch(Branch):
    """Picks by the value of `choice`. `choose` takes the first option that fits; `branch`, all."""

    choice: ChildTraversal | None = None
    picks: tuple[ChildTraversal | Pick, ...] = ()
    """For each branch, a test of that value or a `Pick`."""
    takes_all: bool = False

    def describe(self) -> str:
        return "branch(...)" if self.takes_all else "choose(...)"

    def named_children(self) -> Iterator[tuple[str, NestedSteps]]:
        assert self.choice
        yield "", self.choice
        for pick, branch in zip(self.picks, self.branches, strict=True):
            if isinstance(pick, ChildTraversal):
                yield "option", pick
            yield "then" if isinstance(pick, ChildTraversal) else f"option {pick!r}", branch

    def routes(
        self, batch: Batch, scope: ExecutionScope
    ) -> Iterable[tuple[ChildTraversal, Array | None]]:
        assert self.choice
        values, present = self.choice.first(batch, scope)
        present = np.ones(len(batch), bool) if present is None else present
        chosen, unmatched = batch.move_to(values, present), present.copy()
        options = list(zip(self.picks, self.branches, strict=True))
        for pick, branch in options:
            if isinstance(pick, ChildTraversal) or pick is Pick.any_:
                fits = present.copy()
                if isinstance(pick, ChildTraversal) and len(chosen):
                    fits[present] = pick.passes(chosen, scope)
                yield branch, fits if self.takes_all else fits & unmatched
                if not (self.takes_all and pick is Pick.any_):
                    unmatched = unmatched & ~fits
        for token, rows in ((Pick.none, unmatched), (Pick.unproductive, ~present)):
            fallbacks = [branch for pick, branch in options if pick is token]
            for branch in fallbacks if self.takes_all else [*fallbacks, _UNCHANGED][:1]:
                yield branch, rows
