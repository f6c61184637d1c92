"""Personalised PageRank, computed around the seeds."""

from dataclasses import dataclass

import numpy as np

from traverse._util import validation
from traverse._util.arrays import Array
from traverse.activation.pulses import PulseModel, State
from traverse.errors import InvalidValue

_LEAST_TOLERANCE = 1e-13
_CHEAP_FIRINGS, _CHEAP_TOLERANCE = 20_000, 1e-7
_MANY_VERTICES = 50_000


@dataclass(frozen=True)
class PageRank(PulseModel):
    """Where a walker is found who follows an edge with probability `damping`, or else restarts.

    Edges are taken in proportion to weight, and seeds in proportion to score. A dead end restarts.
    The scores' summed error is at most `tolerance`. Where few vertices are in reach, it is far
    smaller, because going on costs next to nothing.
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

    def start(self, scores: Array) -> State:
        return {"activation": scores, "unsent": scores}

    def fire(self, state: State, pulse: int) -> Array:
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

    def receive(self, state: State, inputs: Array, pulse: int) -> None:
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
