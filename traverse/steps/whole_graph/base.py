"""What the whole-graph steps share."""

from typing import ClassVar

import numpy as np

from traverse._util.arrays import Array
from traverse.datatypes.elements import VERTEX
from traverse.engine.batch import Batch
from traverse.engine.child import ChildTraversal
from traverse.engine.context import ComputedProperty, ExecutionScope
from traverse.engine.describing import format_call
from traverse.engine.merging import Granularity
from traverse.engine.step import Batches, Step
from traverse.steps.whole_graph.topology import Topology


class WholeGraphStep(Step):
    """Waits for its input, gives every vertex a value under `key`, and passes the input on.

    Because it waits, the steps before it never see the new values.
    """

    key: str
    edges: ChildTraversal
    """From a vertex, the edges that it sends along, or the vertices that it sends to."""

    name: ClassVar[str]
    gives_text: ClassVar[bool] = False

    def describe(self) -> str:
        return format_call(self.name.removesuffix("()"), property_name=self.key, edges=self.edges)

    def compute(self, graph: Topology, arrived: list[Batch], scope: ExecutionScope) -> Array:
        """Return the value of the vertex at each position."""
        raise NotImplementedError

    def input_granularity(self, after: Granularity) -> Granularity:
        return after

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        arrived = []
        for batch in batches:
            scope.check_limits(self.name)
            batch.value.require_kind(VERTEX, self.name, scope)
            arrived.append(batch)
        graph = Topology(scope, self.name)
        if graph.size:
            values = self.compute(graph, arrived, scope)
            scope.context.computed[self.key] = ComputedProperty(
                graph.positions, values, self.gives_text
            )
        yield from arrived


class IteratedStep(WholeGraphStep):
    """A whole-graph step that works in rounds, from a weight for each vertex."""

    times: int
    """The greatest number of rounds."""
    is_seeded: bool = True
    """Whether a vertex weighs as much as it has traversers. Otherwise all weigh the same."""

    def input_granularity(self, after: Granularity) -> Granularity:
        if not self.is_seeded:
            return after
        is_counted = after in (Granularity.PRESENCE, Granularity.COUNT)
        return Granularity.COUNT if is_counted else Granularity.EACH

    def seeds(self, graph: Topology, arrived: list[Batch], scope: ExecutionScope) -> Array:
        """Return how many traversers stand at each position."""
        counts = np.zeros(graph.size + 1)  # position -1 takes those that have no part
        for batch in arrived:
            vertices = batch.value.require_kind(VERTEX, self.name, scope)
            np.add.at(counts, graph.positions[vertices], batch.replace(score=None).mass())
        return counts[:-1]
