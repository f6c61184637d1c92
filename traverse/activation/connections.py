"""The SGDB paper's pilot application: what connects some vertices, and by which paths."""

from typing import Any

import numpy as np

from traverse._util.arrays import Array, contains, object_array, run_lengths, run_starts
from traverse.activation.models.vector import ActivationVector, PairActivations
from traverse.activation.steps import SpreadStage
from traverse.datatypes.elements import VERTEX
from traverse.elements import Path
from traverse.engine.column import OBJECT, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.steps.barrier.stage import Seeds


class Connections(SpreadStage):
    """A dict for each of the most activated vertices that several seeds reach, best first."""

    count: int = 10
    at_least: int = 2

    name = "connections()"
    is_merged = False
    sorts = True

    def results(self, seeds: Seeds, scope: ExecutionScope) -> tuple[ValueColumn, Array, None]:
        assert isinstance(self.model, ActivationVector)
        components = self.model._components(self.network(scope), seeds, keeps_links=True)
        vertices, activations = components.totals()
        reached_by = run_lengths(
            run_starts(components.keys // components.width), len(components.keys)
        )
        rows = (
            (reached_by >= self.at_least) & ~contains(np.sort(seeds.vertices), vertices)
        ).nonzero()[0]
        rows = rows[(-activations[rows]).argsort(kind="stable")[: self.count]]
        before = _best_senders(components, activations.repeat(reached_by))
        found = [
            self._describe_connection(components, before, vertex, scope)
            for vertex in vertices[rows].tolist()
        ]
        return ValueColumn(OBJECT, object_array(found)), activations[rows], None

    def _describe_connection(
        self, components: PairActivations, before: Array, vertex: int, scope: ExecutionScope
    ) -> dict[str, Any]:
        own, paths = components.of(vertex), []
        for row in range(own.start, own.stop):
            rows = [row]
            while before[rows[-1]] >= 0:
                rows.append(before[rows[-1]])
            paths.append(
                Path(
                    ValueColumn(VERTEX, components.keys[rows[::-1]] // components.width).items(
                        scope
                    )
                )
            )
        return {"vertex": paths[0][-1], "paths": paths}


def _best_senders(components: PairActivations, activations: Array) -> Array:
    """For each component, return the one before it on the path with the most activation, or -1.

    Only paths by which a seed first reached a vertex compete: a detour would always add more.
    """
    sums, before = activations.copy(), np.full(len(activations), -1)
    for link_keys in components.links or ():
        senders, receivers = (components.keys.searchsorted(keys) for keys in link_keys)
        best = np.full(len(sums), -np.inf)
        np.maximum.at(best, receivers, sums[senders])
        winners = (sums[senders] == best[receivers]).nonzero()[0][::-1]
        before[receivers[winners]] = senders[winners]
        reached = best > -np.inf
        sums[reached] += best[reached]
    return before
