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
    """What `partials` gives. Each tuple has an item for each seed, in the order that they came."""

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


class Components:
    """What each seed has brought each vertex, in order of key: `vertex × seeds + seed`."""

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
    """As `Threshold`, with one component for each seed, which `partials()` then shows.

    The components of a pulse's input that are at least `threshold` each send 1. If none is, but
    their sum is, the largest sends 1, and so do any that tie with it. After Ciglan and Nørvåg.
    """

    def _most_pulses(self) -> int:
        return self.pulses

    def _states(self, network: Network, seeds: Seeds) -> Iterator[ScoredVertices]:
        return (
            components.totals() for components in self._pulses(network, Components(seeds, False))
        )

    def _components(self, network: Network, seeds: Seeds, keeps_links: bool = False) -> Components:
        return [*self._pulses(network, Components(seeds, keeps_links))][-1]

    def _pulses(self, network: Network, components: Components) -> Iterator[Components]:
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
