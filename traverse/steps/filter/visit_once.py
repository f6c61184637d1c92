"""The visited-set idiom, for a whole batch at once. Only the planner adds these steps.

Each keeps the steps that it replaces. It looks at the values to see what those would do for one
traverser after another, and where it cannot tell, it runs them in just that way.
"""

from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import Array, growing_slices, runs, stable_order
from traverse.engine.batch import Batch
from traverse.engine.child import ChildTraversal, sort_by_parent_row
from traverse.engine.column import INT, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.describing import format_call
from traverse.engine.kernels.value_set import ValueSet
from traverse.engine.step import READS_ORDER, Batches, NestedSteps, Step, execute
from traverse.errors import TraverseError
from traverse.steps.filter.dedup import Dedup
from traverse.steps.side_effect.aggregate import collected_values

_NAME = "aggregate()"
_ORIGIN = "~origin"
"""The step label that says which row of the input a traverser came from."""


class VisitedSetStep(Step):
    """A test that a value is not in a side effect, and a step that adds a value to it."""

    key: str
    check: ChildTraversal
    tested: ChildTraversal
    """Gives the value that `check` looks for."""
    between: ChildTraversal
    collect: ChildTraversal
    collected: ChildTraversal
    """Gives the value that `collect` adds."""
    is_sequential: bool = False
    """Whether other steps look at the side effect between one traverser and the next."""

    own_traits = READS_ORDER

    @property
    def rowwise(self) -> bool:
        return self.between.rowwise

    def describe(self) -> str:
        return format_call("visited_set", self.key)

    def named_children(self) -> Iterator[tuple[str, NestedSteps]]:
        named = (("check", self.check), ("between", self.between), ("collect", self.collect))
        return (each for each in named if each[1].steps)

    def details(self) -> list[str]:
        return ["keeps the visited set for a whole batch at once"]

    def labels_read(self) -> frozenset[str]:
        return frozenset([self.key, _ORIGIN])

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        for batch in batches:
            for piece in batch.unbulk(scope, _NAME):
                yield from self._visit(piece, scope)

    def _visit(self, batch: Batch, scope: ExecutionScope) -> Batches:
        raise NotImplementedError

    def _add(self, batch: Batch, scope: ExecutionScope) -> None:
        if len(batch):
            deque(execute(self.collect.steps, [batch], scope), maxlen=0)

    def _unseen(self, batch: Batch, scope: ExecutionScope) -> Batch:
        passing = list(execute(self.check.steps, [batch], scope))
        return Batch.concat(passing, scope) if passing else batch.take(slice(0))

    def _follow(self, batch: Batch, scope: ExecutionScope) -> tuple[Batch, Array] | None:
        """Return the results of the steps in between, and the row that each came from, in order.

        Return `None` for too many results, or for an error that may not come one row at a time.
        """
        rows = np.arange(len(batch))
        if not self.between.steps:
            return batch, rows
        marked = batch.replace(step_labels={**batch.step_labels, _ORIGIN: ValueColumn(INT, rows)})
        undos = [step.checkpoint(scope) for step in self.between.steps if isinstance(step, Dedup)]
        found = _try_to_list(execute(self.between.steps, [marked], scope), sizes.BARRIER_ROWS)
        if found is None:
            for undo in undos:
                undo()
            return None
        whole = Batch.concat(found or [marked.take(slice(0))], scope)
        step_labels = dict(whole.step_labels)
        origins = step_labels.pop(_ORIGIN).data
        whole = whole.replace(step_labels=step_labels)
        if (origins[1:] >= origins[:-1]).all():
            return whole, origins
        order = stable_order(origins)
        return whole.take(order), origins.take(order)

    def _tested_values(self, batch: Batch, scope: ExecutionScope) -> ValueColumn | None:
        """Return `None` also for maps that have the key, since that hides the side effect."""
        tested = _one_value_each(self.tested, batch, scope)
        return tested if tested and collected_values(self.key, tested, scope) else None


class VisitOnce(VisitedSetStep):
    """`where(P.without(key))`, some steps, and then `local(__.aggregate(key))`."""

    def _visit(self, batch: Batch, scope: ExecutionScope) -> Batches:
        if (seen := collected_values(self.key, batch.value, scope)) is None:
            yield from self._visit_singly(batch, scope)
            return
        # The set only grows, so a traverser that fails now would also fail in its turn.
        batch = self._unseen(batch, scope)
        # Small parts leave fewer that the steps in between handle in vain.
        size = sizes.FEW_VALUES if self.between.steps else sizes.BATCH_ROWS
        for part in growing_slices(len(batch), size, sizes.BATCH_ROWS):
            candidates = batch.take(part)
            if part.start and not len(candidates := self._unseen(candidates, scope)):
                continue
            if (found := self._follow(candidates, scope)) is None:
                yield from self._visit_singly(candidates, scope)
            elif len(found[0]):
                yield from self._admit(candidates, *found, seen, scope)

    def _admit(
        self, batch: Batch, results: Batch, origins: Array, seen: ValueSet, scope: ExecutionScope
    ) -> Batches:
        """Add and yield the results of the rows of `batch` that are unseen in their turn."""
        tested = self._tested_values(batch, scope)
        collected = _one_value_each(self.collected, results, scope)
        if tested is not None and self.between.steps:
            tested = tested.take(origins)
        if (
            tested is not None
            and collected is not None
            and seen.are_alike(tested, collected, scope)
        ):
            first = seen.first_rows(tested, tested, scope)
            # All results of a value's first row pass. NaN has no first row, and always passes.
            rows = (np.append(origins, origins[-1]).take(first) >= origins).nonzero()[0]
            results, origins = results.take(rows), origins.take(rows)
            if not self.is_sequential:
                self._add(results, scope)
                yield from results.split()
                return
        for origin, start, stop in runs(origins):
            if len(self._unseen(batch.take(slice(origin, origin + 1)), scope)):
                yield from self._add_singly([results.take(slice(start, stop))], scope)

    def _visit_singly(self, batch: Batch, scope: ExecutionScope) -> Batches:
        steps = (*self.check.steps, *self.between.steps)
        for one in batch.each_traverser(scope, _NAME):
            yield from self._add_singly(execute(steps, [one], scope), scope)

    def _add_singly(self, batches: Iterable[Batch], scope: ExecutionScope) -> Batches:
        for batch in batches:
            for one in batch.each_traverser(scope, _NAME):
                self._add(one, scope)
                yield one


class MarkThenCheck(VisitedSetStep):
    """`local(__.aggregate(key))`, some steps, and then `where(P.without(key))`.

    A traverser sees what its own row and the rows before it have added.
    """

    def named_children(self) -> Iterator[tuple[str, NestedSteps]]:
        return reversed([*super().named_children()])

    def _visit(self, batch: Batch, scope: ExecutionScope) -> Batches:
        for part in growing_slices(len(batch), sizes.FIRST_BATCH_ROWS, sizes.FEW_VALUES):
            if (found := self._follow(some := batch.take(part), scope)) is None:
                for one in some.each_traverser(scope, _NAME):
                    self._add(one, scope)
                    yield from self._check_singly(execute(self.between.steps, [one], scope), scope)
            else:
                yield from self._admit(some, *found, scope)

    def _admit(
        self, batch: Batch, results: Batch, origins: Array, scope: ExecutionScope
    ) -> Batches:
        """Add the rows of `batch`, and yield those of their results that are unseen in turn."""
        added = 0
        if len(results) and (is_new := self._find_new(batch, results, origins, scope)) is not None:
            if len(results := results.keep(is_new)):
                yield from self._unseen(results, scope).split()
        elif len(results):
            for origin, start, stop in runs(origins):
                self._add(batch.take(slice(added, origin + 1)), scope)
                added = origin + 1
                yield from self._check_singly([results.take(slice(start, stop))], scope)
        self._add(batch.take(slice(added, len(batch))), scope)

    def _find_new(
        self, batch: Batch, results: Batch, origins: Array, scope: ExecutionScope
    ) -> Array | None:
        """Say which results have a value that no row up to their own adds, if that can be known."""
        seen = collected_values(self.key, results.value, scope)
        if self.is_sequential or seen is None:
            return None
        tested = self._tested_values(results, scope)
        collected = _one_value_each(self.collected, batch, scope)
        if tested is None or collected is None:
            return None
        return np.asarray(seen.first_rows(collected, tested, scope) > origins)

    def _check_singly(self, batches: Iterable[Batch], scope: ExecutionScope) -> Batches:
        for batch in batches:
            for one in batch.each_traverser(scope, _NAME):
                yield from execute(self.check.steps, [one], scope)


def _one_value_each(
    child: ChildTraversal, batch: Batch, scope: ExecutionScope
) -> ValueColumn | None:
    """Return each row's result, or `None` unless every row has exactly one."""
    if not child.steps:
        return batch.value
    if not (found := _try_to_list(child.results(batch, scope), len(batch))):
        return None
    values = [Batch(each.value, parent_row=each.parent_row) for each in found]
    whole = sort_by_parent_row(Batch.concat(values, scope))
    return whole.value if np.array_equal(whole.parent_rows(), np.arange(len(batch))) else None


def _try_to_list(batches: Batches, most_rows: int) -> list[Batch] | None:
    """Return `None` for more rows, or for an error. That comes again if a traverser gets so far."""
    found, count = [], 0
    try:
        for batch in batches:
            found.append(batch)
            if (count := count + len(batch)) > most_rows:
                return None
    except TraverseError:
        return None
    return found
