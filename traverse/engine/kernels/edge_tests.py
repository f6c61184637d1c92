"""A traversal as the test of which edges a search may follow."""

import numpy as np

from traverse._util.arrays import Array, distinct
from traverse.engine.batch import Batch
from traverse.engine.child import ChildTraversal
from traverse.engine.column import NumberedEdges
from traverse.engine.context import ExecutionScope
from traverse.engine.kernels.expand import EdgeFilter
from traverse.store.format.catalog import EDGE

_UNKNOWN, _PASSES, _FAILS = range(3)


def edge_filter(test: ChildTraversal | None, scope: ExecutionScope) -> EdgeFilter | None:
    """Return a filter that runs the test once on each edge, however often the search meets it."""
    if test is None:
        return None
    outcomes = np.zeros(scope.view.catalog.next_number[EDGE], np.int8)

    def passes(edges: Batch, scope: ExecutionScope) -> Array:
        numbers = edges.value.numbers
        if len(unknown := numbers[outcomes.take(numbers) == _UNKNOWN]):
            for piece in Batch.start(NumberedEdges(distinct(unknown), scope.view), scope).split():
                outcomes[piece.value.numbers] = np.where(test.passes(piece, scope), _PASSES, _FAILS)
        return np.asarray(outcomes.take(numbers) == _PASSES)

    return EdgeFilter([passes], reads_weight=False)
