"""Activation vector spreading, from the SGDB paper: one component for each seed, held sparse."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from traverse._util.arrays import NO_ROWS, Array, contains, group, run_lengths, run_starts
from traverse.activation.base import ActivationModel
from traverse.activation.models.threshold import FiringParameters
from traverse.activation.network import Network
from traverse.elements import Vertex
from traverse.steps.barrier.stage import ScoredVertices, Seeds


@dataclass(frozen=True)
class Activation:
    """What each seed contributed to one vertex. `partials()` returns these.

    Each tuple has one item for each seed, in the order of the seeds. `str()` gives the form that
    the SGDB paper prints.

    Attributes:
        vertex: The vertex that was reached.
        activation: Its total activation.
        partials: The activation that came from each seed.
        impulses: The number of impulses that came from each seed.
        distances: The first pulse in which each seed reached the vertex. It is 0 for the seed
            itself, and `None` if the seed never reached it.
        name: What `str()` calls the vertex: its id, or the property that an SGDB query named.

    Example:
        >>> import traverse
        >>> from traverse.activation import ActivationVector
        >>> g = traverse.example_graph()
        >>> best = g.V("ann", "cy").spread(ActivationVector(pulses=1)).top(1).partials().next()
        >>> best.activation, best.distances
        (7.0, (1, 1))
        >>> print(best)
        (tides; 7.00; [4.0, 3.0, ]; [1, 1, ]; [1,1,])
    """

    vertex: Vertex
    activation: float
    partials: tuple[float, ...]
    impulses: tuple[int, ...]
    distances: tuple[int | None, ...]
    """The first pulse in which each seed reached the vertex: 0 for itself, `None` for never."""
    name: Any = field(repr=False, compare=False)

    def __str__(self) -> str:
        """The SGDB paper's form: `(name; activation; [partials]; [impulses]; [distances])`."""
        partials = "".join(f"{float(f'{each:.8g}')}, " for each in self.partials)
        impulses = "".join(f"{each}, " for each in self.impulses)
        distances = "".join(f"{'-' if each is None else each}," for each in self.distances)
        return f"({self.name}; {self.activation:.2f}; [{partials}]; [{impulses}]; [{distances}])"


class PairActivations:
    """The activation of each (vertex, seed) pair, sorted by the key `vertex × seeds + seed`."""

    def __init__(self, seeds: Seeds, keeps_links: bool) -> None:
        self.seeds = seeds.vertices
        self.width = len(seeds.vertices)
        keys = seeds.vertices * self.width + np.arange(self.width)
        self.keys, self.partials = np.sort(keys), seeds.scores[keys.argsort()]
        self.impulses, self.distances = np.zeros((2, self.width), np.int64)
        self.links: list[tuple[Array, Array]] | None = [] if keeps_links else None
        """For each pulse, the keys that sent to components not reached before, and those."""

    def totals(self) -> ScoredVertices:
        vertices = self.keys // self.width
        starts = run_starts(vertices)
        return ScoredVertices(vertices[starts], np.add.reduceat(self.partials, starts))

    def add(self, keys: Array, inputs: Array, impulses: Array, pulse: int) -> None:
        """Add to components that are each named once."""
        joined = np.concatenate((self.keys, keys))
        first, groups = group(joined)
        self.keys = joined[first]
        self.partials = np.bincount(groups, np.concatenate((self.partials, inputs)))
        self.impulses = np.bincount(groups, np.concatenate((self.impulses, impulses))).astype(
            np.int64
        )
        self.distances = np.concatenate((self.distances, np.full(len(keys), pulse)))[first]

    def of(self, vertex: int) -> slice:
        return slice(*self.keys.searchsorted([vertex * self.width, (vertex + 1) * self.width]))

    def to_activation(self, number: int, vertex: Vertex, name: Any) -> Activation:
        own = self.of(number)

        def by_seed(column: Array, missing: Any) -> tuple[Any, ...]:
            whole = np.full(self.width, missing, object)
            whole[self.keys[own] % self.width] = column[own].tolist()
            return tuple(whole)

        columns = (
            by_seed(self.partials, 0.0),
            by_seed(self.impulses, 0),
            by_seed(self.distances, None),
        )
        return Activation(vertex, float(self.partials[own].sum()), *columns, name)


@dataclass(frozen=True)
class ActivationVector(FiringParameters, ActivationModel):
    """Like `Threshold`, but with a separate component of activation for each seed.

    In pulse p, the input of vertex j from seed s is

        input_js = decay^(p−1) · Σ_i output_is · weight_ij

    Each component of at least `threshold` then outputs 1. If none is that large but their sum is,
    the largest outputs 1, and so do any that tie with it. Follow `spread` with `partials()` to see
    the components.

    The model is from "SGDB: Simple Graph Database Optimized for Activation Spreading
    Computation" by Ciglan and Nørvåg.

    Args:
        threshold: The input that a component must reach to fire. At least 0.
        decay: The factor by which each pulse is weaker than the one before, from 0 to 1.
        pulses: The largest number of pulses to run.

    Raises:
        InvalidType: If an argument has the wrong type.
        InvalidValue: If an argument is out of range.

    Example:
        >>> import traverse
        >>> from traverse.activation import ActivationVector
        >>> g = traverse.example_graph()
        >>> best = g.V("bob", "cy").spread(ActivationVector(pulses=1)).top(1).partials().next()
        >>> best.vertex, best.partials
        (v[moss], (5.0, 4.0))
    """

    def _most_pulses(self) -> int:
        return self.pulses

    def _states(self, network: Network, seeds: Seeds) -> Iterator[ScoredVertices]:
        return (
            components.totals()
            for components in self._pulses(network, PairActivations(seeds, False))
        )

    def _components(
        self, network: Network, seeds: Seeds, keeps_links: bool = False
    ) -> PairActivations:
        return [*self._pulses(network, PairActivations(seeds, keeps_links))][-1]

    def _pulses(self, network: Network, components: PairActivations) -> Iterator[PairActivations]:
        yield components
        width, firing = components.width, components.keys[components.partials != 0]
        outputs = components.partials[components.partials != 0]
        for pulse in range(1, self.pulses + 1):
            if not len(firing):
                return
            found = [(NO_ROWS, NO_ROWS, NO_ROWS), *network.edges(firing // width, weighted=True)]
            rows, far, weights = (np.concatenate(column) for column in zip(*found, strict=True))
            reached = far * width + (firing % width)[rows]
            first, groups = group(reached)
            keys, fading = reached[first], self.decay ** (pulse - 1)
            inputs = np.bincount(groups, outputs[rows] * weights, len(first)) * fading
            if components.links is not None:
                is_new = ~contains(components.keys, keys)[groups]
                components.links.append((firing[rows[is_new]], reached[is_new]))
            components.add(keys, inputs, np.bincount(groups, minlength=len(first)), pulse)
            yield components
            firing = keys[self._fires(keys // width, inputs)] if len(keys) else keys
            outputs = np.ones(len(firing))

    def _fires(self, vertices: Array, inputs: Array) -> Array:
        starts = run_starts(vertices)
        lengths = run_lengths(starts, len(vertices))
        largest = np.maximum.reduceat(inputs, starts).repeat(lengths)
        total = np.add.reduceat(inputs, starts).repeat(lengths)
        return np.asarray(
            (inputs >= self.threshold) | ((inputs == largest) & (total >= self.threshold))
        )
