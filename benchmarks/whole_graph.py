"""Steps that compute a value for every vertex, against SciPy on a matrix that is already built."""

from collections.abc import Iterator

import numpy as np
import pyarrow.parquet as pq
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from benchmarks.measure import OURS, Timing, compare
from benchmarks.workspace import Workspace


def components(space: Workspace) -> Iterator[Timing]:
    """Each engine finds the weakly connected components, and gives the size of each."""
    edges, size = pq.read_table(space.data.edges), space.data.vertex_count
    ends = tuple(edges[name].to_numpy().astype(np.int32) for name in ("source", "target"))
    matrix = csr_array((np.ones(len(edges)), ends), shape=(size, size))
    with space.opened(OURS) as engines:
        parts = engines[OURS].g.V().connected_component(property_name="part")
        yield from compare(
            "the sizes of the connected components",
            {
                OURS: lambda _: parts.group_count().by("part").next().values(),
                "SciPy": lambda _: np.bincount(connected_components(matrix, directed=False)[1]),
            },
            [None],
            tidy=lambda sizes: sorted(map(int, sizes)),
        )
