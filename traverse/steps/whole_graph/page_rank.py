"""`page_rank`: PageRank of the whole graph, by power iteration."""

import numpy as np

from traverse._util.arrays import Array
from traverse.engine.batch import Batch
from traverse.engine.context import ExecutionScope
from traverse.steps.whole_graph.base import IteratedStep
from traverse.steps.whole_graph.topology import Topology

_TOLERANCE = 1e-5


class GlobalPageRank(IteratedStep):
    """In each round, a vertex divides `alpha` of its rank among its edges.

    The rest, and all the rank of a vertex without edges, is divided among all vertices. The rounds
    end early once they change the ranks by less than `_TOLERANCE` in all.
    """

    alpha: float = 0.85

    name = "page_rank()"

    def compute(self, graph: Topology, arrived: list[Batch], scope: ExecutionScope) -> Array:
        size, matrix = graph.size, graph.matrix(self.edges)
        ranks = self.seeds(graph, arrived, scope) if self.is_seeded else np.full(size, 1 / size)
        degrees, incoming = np.diff(matrix.indptr), matrix.T
        shares = self.alpha / np.maximum(degrees, 1)
        teleported = np.where(degrees, 1 - self.alpha, 1.0) / size
        for _ in range(self.times):
            graph.check_limits()
            before, ranks = ranks, incoming @ (ranks * shares) + (ranks * teleported).sum()
            if np.abs(ranks - before).sum() < _TOLERANCE:
                break
        return ranks
