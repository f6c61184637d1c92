"""The rewrite of `ProductiveByStrategy`: `by(x)` becomes `by(coalesce(x, constant(None)))`."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from traverse.engine.batch import Batch
from traverse.engine.child import ChildTraversal
from traverse.engine.column import ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.step import BatchStep, Step
from traverse.steps.map.values import ByKey, PropertyValues
from traverse.steps.side_effect.grouping import Group


class FirstOrNone(BatchStep):
    """The first result of a child traversal, or `None` if it has no result."""

    child: ChildTraversal

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        values, present = self.child.first(batch, scope)
        if present is not None:
            padded = ValueColumn.concat([ValueColumn.constant(None, 1, scope), values], scope)
            values = padded.take(present.cumsum() * present)
        return batch.move_to(values)


def make_productive(steps: Sequence[Step], spared_keys: Collection[str]) -> tuple[Step, ...]:
    """Return the steps with every `by` rewritten, in child traversals too."""

    def rewrite(step: Any) -> Step:
        if step.child_fields:
            step = step.with_children(
                lambda child: type(child)(map(rewrite, child.steps), child.granularity)
            )
        if not step.most_by:
            return step  # type: ignore[no-any-return]
        by = [  # the second `by` of `group` runs on whole groups
            child if at and isinstance(step, Group) else modulator(child)
            for at, child in enumerate(step.by)
        ]
        return replace(step, by=tuple(by))  # type: ignore[no-any-return]

    def modulator(child: ChildTraversal) -> ChildTraversal:
        match child.steps:
            case []:
                return child
            case [ByKey(key=key) | PropertyValues(keys=[key])] if key in spared_keys:
                return child
        return ChildTraversal([FirstOrNone(child)], child.granularity)

    return tuple(map(rewrite, steps))
