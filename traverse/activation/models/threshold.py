"""The basic model of the SGDB paper, which `docs/activation.md` cites."""

from dataclasses import dataclass

from traverse._util import validation
from traverse._util.arrays import Array
from traverse.activation.pulses import PulseModel, State


@dataclass(frozen=True)
class FiringParameters:
    """The parameters of the models in which a vertex fires past a threshold."""

    threshold: float = 0.1
    decay: float = 0.8
    pulses: int = 3

    def __post_init__(self) -> None:
        validation.require_number(self.threshold, "threshold", 0)
        validation.require_number(self.decay, "decay", 0, 1)
        validation.require_integer(self.pulses, "pulses")


@dataclass(frozen=True)
class Threshold(FiringParameters, PulseModel):
    """A vertex whose input in a pulse exceeds `threshold` sends 1 in the next, and may do so again.

    In pulse p the input is `decay^(p-1) · Σ output · weight`. A seed's first output is its score.
    The activation is the seed score plus all inputs. After Ciglan and Nørvåg.
    """

    def start(self, scores: Array) -> State:
        return {"activation": scores, "output": scores}

    def fire(self, state: State, pulse: int) -> Array:
        return state["output"]

    def receive(self, state: State, inputs: Array, pulse: int) -> None:
        inputs = inputs * self.decay ** (pulse - 1)
        state["activation"] += inputs
        state["output"] = inputs > self.threshold
