"""What a write costs."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

import traverse
from benchmarks.measure import Timing, require_equal, timed
from benchmarks.workspace import Workspace

INSERTS = 1000


def hub_inserts(space: Workspace) -> Iterator[Timing]:
    """One commit for each edge: from a leaf, or from a vertex that has a million already."""
    degree = round(1_000_000 * space.scale)
    for sync in (True, False):
        leaves = np.arange(1, degree + 1)
        with space.scratch(
            pa.table({"source": 0 * leaves, "target": leaves}), label="link", sync=sync
        ) as g:
            yield Timing(f"add an edge, sync={sync}", _insert_times(g, degree))
            require_equal("hub", g.V(0).out().count().next(), degree + INSERTS)


def _insert_times(g: traverse.Graph, degree: int) -> dict[str, list[float]]:
    seconds: dict[str, list[float]] = {"to a leaf": [], "to a hub": []}
    for leaf, head in np.random.default_rng(2).integers(1, degree, (INSERTS, 2)).tolist():
        for times, tail in zip(seconds.values(), (leaf, 0), strict=True):
            times.append(timed(lambda: g.add_edge(tail, "link", head))[0])  # noqa: B023
    return seconds
