"""The model of "A MapReduce Implementation of the Spreading Activation Algorithm"."""

from dataclasses import dataclass

import numpy as np

from traverse._util.arrays import Array
from traverse.activation.models.threshold import FiringParameters
from traverse.activation.pulses import PulseModel, State


@dataclass(frozen=True)
class FireOnce(FiringParameters, PulseModel):
    """Each vertex fires once, when its activation A exceeds `threshold`.

    Each of its neighbours then gains `A · weight · decay`.
    """

    def start(self, scores: Array) -> State:
        return {"activation": scores, "has_fired": np.zeros(len(scores), bool)}

    def fire(self, state: State, pulse: int) -> Array:
        fires = (state["activation"] > self.threshold) & ~state["has_fired"]
        state["has_fired"] |= fires
        return np.where(fires, state["activation"], 0.0)

    def receive(self, state: State, inputs: Array, pulse: int) -> None:
        state["activation"] += inputs * self.decay
