"""ACT-R's memory retrieval, as in "SemMemDB: In-Database Knowledge Activation"."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from traverse._util import validation
from traverse._util.arrays import Array, run_lengths, run_starts
from traverse.activation.base import ActivationModel
from traverse.activation.network import Network
from traverse.engine.kernels.vertex_sums import VertexSums
from traverse.errors import InvalidValue
from traverse.steps.barrier.stage import ScoredVertices, Seeds
from traverse.store import View


@dataclass(frozen=True)
class ActR(ActivationModel):
    """ACT-R's memory retrieval, which favours recent, frequent and specifically linked vertices.

    It makes one hop and ignores weights. Each neighbour i of the seeds j gets the activation

        A_i = log(Σ_k (now − t_k)^−decay) + Σ_j W_j · (strength − ln((1 + out_j) / edges_ji))

    The times `t_k` are `created` and the times before `now` that `Graph.present` stored. `W_j` is
    the seed's score, or its share of the seeds if no scores were set. `out_j` counts the seed's
    edges, and `edges_ji` those to i. A seed is in the result only if a seed links to it.

    The model is from "SemMemDB: In-Database Knowledge Activation" by Chen, Petrovic and Clark.

    Args:
        strength: The maximum strength of an association.
        decay: The exponent with which a presentation fades. At least 0.
        now: The time of the query. By default it is the clock's, in seconds since 1970.
        created: The time at which every vertex counts as first presented.
        log_base: The base of the first logarithm. Above 1.

    Raises:
        InvalidType: If an argument has the wrong type.
        InvalidValue: If an argument is out of range, or `now` is not later than `created`.

    Example:
        >>> import traverse
        >>> from traverse.activation import ActR
        >>> g = traverse.example_graph()
        >>> g.present("bob", at=9)
        >>> recalled = g.V("ann").spread(ActR(now=10), "knows").top().id_().scored()
        >>> [(vertex, round(score, 3)) for vertex, score in recalled]
        [('bob', 1.176), ('cy', -0.25)]
    """

    strength: float = 2.0
    decay: float = 0.5
    now: float | None = None
    created: float = 0.0
    log_base: float = math.e

    def __post_init__(self) -> None:
        validation.require_number(self.strength, "strength")
        validation.require_number(self.decay, "decay", 0)
        validation.require_number(self.created, "created")
        if validation.require_number(self.log_base, "log_base") <= 1:
            raise InvalidValue(f"log_base must be above 1, not {self.log_base}")
        if self.now is not None:
            self._now()

    def _now(self) -> float:
        now = time.time() if self.now is None else validation.require_number(self.now, "now")
        if now <= self.created:
            raise InvalidValue(f"now ({now}) must be later than created ({self.created})")
        return now

    def _most_pulses(self) -> int:
        return 1

    def _states(self, network: Network, seeds: Seeds) -> Iterator[ScoredVertices]:
        shares = seeds.scores if seeds.were_scored else seeds.scores / seeds.scores.sum()
        yield ScoredVertices(seeds.vertices, shares)
        rows, neighbours = network.all_edges(seeds.vertices)
        fans = np.bincount(rows, minlength=len(shares)) + 1
        pairs = np.sort(rows << 32 | neighbours)
        starts = run_starts(pairs)
        parallel, pairs = run_lengths(starts, len(pairs)), pairs[starts]
        rows = pairs >> 32
        sums = VertexSums(network.view)
        sums.add(pairs & 0xFFFFFFFF, shares[rows] * (self.strength - np.log(fans[rows] / parallel)))
        candidates, associations = sums.totals()
        yield ScoredVertices(candidates, self._base_levels(candidates, network.view) + associations)

    def _base_levels(self, vertices: Array, view: View) -> Array:
        now = self._now()
        traces = np.full(len(vertices), float(now - self.created)) ** -self.decay
        for part, counts, times in view.presentations(vertices):
            ages = now - times
            faded = np.power(ages, -self.decay, out=np.zeros(len(ages)), where=ages > 0)
            traces[part] += np.bincount(np.arange(len(counts)).repeat(counts), faded, len(counts))
        return np.asarray(np.log(traces) / math.log(self.log_base))
