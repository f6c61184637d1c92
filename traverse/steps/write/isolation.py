"""Steps that keep a write apart from the reads around it. Only the planner adds them."""

from traverse.engine.batch import Batch
from traverse.engine.child import (
    Child,
)
from traverse.engine.context import Run
from traverse.engine.step import Batches, Step, execute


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


class Finish(Step):
    """Run all before to its end at once. The planner adds it after steps with writes inside."""

    rowwise = True

    def run(self, batches: Batches, run: Run) -> Batches:
        return iter(list(batches))
