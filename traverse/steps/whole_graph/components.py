"""`connected_component`: each vertex gets the least id, as text, of those that can reach it."""

from typing import Any

import numpy as np

from traverse._util.arrays import Array
from traverse.datatypes.elements import BOTH, OUT
from traverse.engine.batch import Batch
from traverse.engine.context import ExecutionScope
from traverse.engine.kernels.sparse import build_matrix
from traverse.steps.whole_graph.base import WholeGraphStep
from traverse.steps.whole_graph.topology import Topology, plain_edges


class Components(WholeGraphStep):
    """Along edges in both directions, the vertices with one value are a connected component."""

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
