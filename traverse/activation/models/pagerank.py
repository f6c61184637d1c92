"""Personalised PageRank, computed around the seeds."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from traverse._util import validation
from traverse._util.arrays import Array
from traverse.activation.pulses import PulseModel, State
from traverse.errors import InvalidValue

_LEAST_TOLERANCE = 1e-13
_CHEAP_FIRINGS, _CHEAP_TOLERANCE = 20_000, 1e-7
_MANY_VERTICES = 50_000


@dataclass(frozen=True)
class PageRank(PulseModel):
    """Personalised PageRank: the share of its time that a random walker spends at each vertex.

    The walker follows an edge with probability `damping`, and otherwise restarts at a seed. It also
    restarts at a vertex without edges. Edges are chosen in proportion to weight, and seeds in
    proportion to score. With s for the seeds' shares, the scores x solve

        x_j = (1 − damping) · s_j + damping · Σ_i x_i · weight_ij / Σ_k weight_ik

    where a vertex without edges counts as linked to the seeds. These are the scores of
    `networkx.pagerank`, but the cost follows the vertices reached and not the size of the graph.
    Negative weights and seed scores raise `InvalidValue` when the traversal runs.

    Args:
        damping: The probability of following an edge. At least 0, and below 1.
        tolerance: An upper bound on the summed error of the scores. The default suits a ranking.
            If few vertices are in reach, the model goes on until the error is 1e-7.

    Raises:
        InvalidType: If an argument has the wrong type.
        InvalidValue: If an argument is out of range.

    Example:
        >>> import traverse
        >>> from traverse.activation import PageRank
        >>> g = traverse.example_graph()
        >>> best = g.V("ann").spread(PageRank()).top(3).id_().scored()
        >>> [(vertex, round(score, 3)) for vertex, score in best]
        [('ann', 0.489), ('tides', 0.327), ('cy', 0.075)]
    """

    damping: float = 0.85
    tolerance: float = 0.2

    shares = True
    dead_ends = "restart"
    _may_cancel = True

    def __post_init__(self) -> None:
        if validation.require_number(self.damping, "damping", 0, 1) == 1:
            raise InvalidValue("damping must be below 1, or the walker never restarts")
        validation.require_number(self.tolerance, "tolerance", 1e-300)

    # This is the power iteration, sending only what has changed. "unsent" is each vertex's change
    # since it last fired, and the true error is at most damping / (1 - damping) times their sum.

    def start(self, scores: NDArray[Any]) -> State:
        """Return the seeds' state, in which all of each score is still to be sent.

        Args:
            scores: The score of each seed.

        Returns:
            A dict of arrays with one row for each seed. Its keys are "activation" and "unsent".

        Example:
            >>> import numpy as np
            >>> from traverse.activation import PageRank
            >>> PageRank().start(np.array([1.0]))
            {'activation': array([1.]), 'unsent': array([1.])}
        """
        return {"activation": scores, "unsent": scores}

    def fire(self, state: State, pulse: int) -> NDArray[Any]:
        """Send `damping` times each vertex's unsent change. Very small changes wait.

        Args:
            state: The arrays of the vertices reached so far. They are updated.
            pulse: The number of this pulse, from 1.

        Returns:
            The output of each vertex. A vertex whose output is 0 does not fire.

        Example:
            >>> import numpy as np
            >>> from traverse.activation import PageRank
            >>> state = {"activation": np.array([0.75, 0.25]), "unsent": np.array([0.75, 0.25])}
            >>> PageRank(damping=0.5).fire(state, pulse=1).tolist()
            [0.375, 0.125]
        """
        unsent = state["unsent"]
        if pulse == 1:  # the seeds hold all the mass at the start, and now give most of it up
            state["unsent"] = -self.damping * unsent
            state["activation"] += state["unsent"]
            return self.damping * unsent
        sizes = np.abs(unsent)
        # Changes below this share of the mean wait. Among many vertices, that spares most edges.
        share = 0.8 if len(sizes) > _MANY_VERTICES else 0.1
        sent = np.where(sizes >= share * sizes.sum() / max(len(sizes), 1), unsent, 0.0)
        unsent -= sent
        return self.damping * sent

    def receive(self, state: State, inputs: NDArray[Any], pulse: int) -> None:
        """Add the inputs to the activation, and to the change that is still to be sent.

        Args:
            state: The arrays of the vertices reached so far, which are updated in place.
            inputs: For each vertex, the sum of output × weight over the edges into it.
            pulse: The number of this pulse, from 1.

        Example:
            >>> import numpy as np
            >>> from traverse.activation import PageRank
            >>> state = {"activation": np.array([0.75, 0.25]), "unsent": np.array([0.75, 0.25])}
            >>> PageRank().receive(state, np.array([0.0, 0.5]), pulse=1)
            >>> state["unsent"].tolist()
            [0.75, 0.75]
        """
        state["unsent"] += inputs
        state["activation"] = np.maximum(state["activation"] + inputs, 0)  # rounding can undershoot

    def _most_pulses(self) -> None:
        return None

    def _start_scores(self, scores: Array, total: float) -> Array:
        if scores.min(initial=0) < 0 or not total > 0:
            raise InvalidValue("PageRank needs seed scores of 0 or more, and one above 0")
        return scores / total

    def _residual(self, state: State) -> float:
        return float(np.abs(state["unsent"]).sum()) * self.damping / (1 - self.damping)

    def _is_settled(self, residual: float, firings: int) -> bool:
        wanted = (
            self.tolerance if firings > _CHEAP_FIRINGS else min(self.tolerance, _CHEAP_TOLERANCE)
        )
        return residual <= max(wanted, _LEAST_TOLERANCE)
