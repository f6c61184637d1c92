"""`page_rank`, `peer_pressure` and `connected_component`."""

from typing import Any

import numpy as np

from traverse._util.arrays import Array
from traverse.datatypes.elements import BOTH, OUT
from traverse.engine.batch import Batch
from traverse.engine.context import ExecutionScope
from traverse.engine.kernels.sparse import build_matrix
from traverse.steps.whole_graph.base import IteratedStep, WholeGraphStep
from traverse.steps.whole_graph.topology import Topology, plain_edges

_TOLERANCE = 1e-5


class GlobalPageRank(IteratedStep):
    """Power iteration. In each round, a vertex divides `alpha` of its rank among its edges.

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


class Components(WholeGraphStep):
    """Each vertex gets the least id, as text, of those that can reach it.

    Along edges in both directions, the vertices with one value are a connected component.
    """

    name = "connected_component()"
    gives_text = True

    def compute(self, graph: Topology, arrived: list[Batch], scope: ExecutionScope) -> Array:
        if (plain := plain_edges(self.edges)) and plain.direction == BOTH:
            return _least_of_component(graph, graph.matrix(self.edges, OUT))
        return _least_ancestor(graph, graph.matrix(self.edges))


def _least_of_component(graph: Topology, matrix: Any) -> Array:
    import pyarrow as pa
    from scipy.sparse.csgraph import connected_components

    count, components = connected_components(matrix, directed=False)
    graph.check_limits()
    table = pa.table({"component": components, "id": graph.id_texts})
    least = table.group_by("component", use_threads=False).aggregate([("id", "min")])
    names = np.empty(count, object)
    names[least["component"].to_numpy()] = least["id_min"].to_numpy()
    return np.asarray(names.take(components))


def _least_ancestor(graph: Topology, matrix: Any) -> Array:
    """Solve it as one shortest-path search, whose cost does not grow with the graph's diameter.

    An extra vertex reaches each vertex at the rank of its id, and all other edges have length 0.
    """
    from scipy.sparse.csgraph import dijkstra

    size, (order, ranks) = graph.size, graph.text_order()
    lengths = np.concatenate((np.zeros(matrix.nnz), ranks))
    targets = np.concatenate((matrix.indices, np.arange(size, dtype=matrix.indices.dtype)))
    extended = build_matrix(np.append(np.diff(matrix.indptr), size), targets, lengths, size + 1)
    graph.check_limits()
    least = dijkstra(extended, indices=size)[:size].astype(np.int64)
    return np.asarray(graph.id_texts.take(order[least]).to_numpy(zero_copy_only=False))
