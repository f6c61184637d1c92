"""Steps that complete the maps that filters and limits have left. Only the planner adds them."""

from traverse.engine.batch import Batch
from traverse.engine.child import ChildTraversal, MaskedColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.describing import format_call
from traverse.engine.step import Batches, Step, execute
from traverse.steps.map.compute import Project
from traverse.steps.map.values import stored_values

INPUT = "~input"
"""The step label of the value that a map is made from."""


def _back_at_input(batch: Batch) -> Batch:
    step_labels = dict(batch.step_labels)
    value = step_labels.pop(INPUT)
    return batch.replace(value=value, step_labels=step_labels)


class CompleteProject(Project):
    """The rest of a `project`. The traversers are at maps that have the `known` keys."""

    known: tuple[str, ...] = ()

    def describe(self) -> str:
        return format_call("project", *self.keys)

    def details(self) -> list[str]:
        return ["computes the other keys only for the rows that are left"]

    def labels_read(self) -> frozenset[str]:
        return frozenset([INPUT])

    def _field(
        self, key: str, child: ChildTraversal, batch: Batch, scope: ExecutionScope
    ) -> MaskedColumn:
        if key in self.known:
            return stored_values(batch.value, key, "project()", scope)
        return child.first(_back_at_input(batch), scope)


class CompleteMap(Step):
    """Replace maps of a few properties with those that `child` makes of the same elements."""

    child: ChildTraversal

    rowwise = True

    def details(self) -> list[str]:
        return ["reads the other keys only for the rows that are left"]

    def labels_read(self) -> frozenset[str]:
        return frozenset([INPUT])

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        return execute(self.child.steps, map(_back_at_input, batches), scope)
