"""`peer_pressure`: clusters that form as vertices adopt the most common cluster around them."""

import numpy as np

from traverse._util.arrays import Array
from traverse.engine.batch import Batch
from traverse.engine.context import ExecutionScope
from traverse.engine.kernels.sparse import build_matrix
from traverse.steps.whole_graph.base import IteratedStep
from traverse.steps.whole_graph.topology import Topology


class PeerPressureClusters(IteratedStep):
    """In each round, a vertex votes for its cluster at itself and along each of its edges.

    Each vertex then joins the cluster with the most votes. A tie goes to the least id as text, and
    a vertex that gets no vote of any weight stays alone.
    """

    name = "peer_pressure()"

    def compute(self, graph: Topology, arrived: list[Batch], scope: ExecutionScope) -> Array:
        from scipy.sparse import eye_array

        weights = self.seeds(graph, arrived, scope) if self.is_seeded else np.ones(graph.size)
        voters = (graph.matrix(self.edges).T + eye_array(graph.size, format="csc")).tocsr()
        counts, strengths = np.diff(voters.indptr), voters.data * weights[voters.indices]
        order, own = graph.text_order()
        clusters = own  # each is known by the rank of its id, so that the least wins a tie
        for _ in range(self.times):
            graph.check_limits()
            votes = build_matrix(counts, clusters[voters.indices], strengths.copy(), graph.size)
            votes.sum_duplicates()
            starts = votes.indptr[:-1]
            most = np.maximum.reduceat(votes.data, starts)
            is_most = votes.data == most.repeat(np.diff(votes.indptr))
            winners = np.minimum.reduceat(np.where(is_most, votes.indices, graph.size), starts)
            before, clusters = clusters, np.where(most > 0, winners, own)
            if np.array_equal(before, clusters):
                break
        return graph.ids.take(order[clusters])
