"""What a write costs."""

from collections.abc import Iterator
from functools import partial
from itertools import cycle, product

import numpy as np
import pyarrow as pa

import traverse
from benchmarks.measure import OURS, Timing, require_equal, timed
from benchmarks.workspace import Workspace

INSERTS = 1000


def one_transaction(space: Workspace) -> Iterator[Timing]:
    edges = list(zip(space.people(10_000, 4), space.people(10_000, 5), cycle([0.25, 0.5])))
    seconds: dict[str, list[float]] = {OURS: [], "Ladybug": []}
    for _, name in product(range(3), seconds):
        with space.copy(name) as engine:
            seconds[name].append(timed(partial(engine.add_edges, edges))[0])
            require_equal(name, engine.counts()[1], space.data.edge_count + len(edges))
    yield Timing("10,000 edges in one transaction", seconds)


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
