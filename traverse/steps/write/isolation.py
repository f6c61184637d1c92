"""Steps that keep a write apart from the reads around it. Only the planner adds them."""

from traverse.engine.batch import Batch
from traverse.engine.child import ChildTraversal
from traverse.engine.context import ExecutionScope
from traverse.engine.step import Batches, Step, execute


class SerialWrites(Step):
    """Run a step for one traverser at a time, so that each sees what the one before it changed.

    Only the planner adds this. It pulls all of its input first, as a write does.
    """

    step: ChildTraversal

    rowwise = True

    def details(self) -> list[str]:
        return ["runs for one traverser at a time, so that each sees the effects of those before"]

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        singles = (one for batch in list(batches) for one in batch.each_traverser(scope, self))
        results = [each for one in singles for each in execute(self.step.steps, [one], scope)]
        return Batch.concat(results, scope).split() if results else iter(())


class Drain(Step):
    """Run all before to its end at once. The planner adds it after steps with writes inside."""

    rowwise = True

    def describe(self) -> str:
        return "barrier()"

    def details(self) -> list[str]:
        return ["added so that all the writes happen, however few results are read"]

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        return iter(list(batches))
