"""The model of the R package spreadr."""

from dataclasses import dataclass

from traverse._util import validation
from traverse._util.arrays import Array
from traverse.activation.pulses import PulseModel, State


@dataclass(frozen=True)
class Retention(PulseModel):
    """In each pulse a vertex keeps the share `retention`, and divides the rest by weight.

    One with no edges keeps all. Then everything loses the share `decay`, and what is below
    `suppress` becomes 0. A loop takes its part and delivers nothing.
    """

    retention: float = 0.5
    decay: float = 0.0
    suppress: float = 0.0
    pulses: int = 10

    shares = True
    dead_ends = "keep"
    along_loops = ends_when_quiet = False

    def __post_init__(self) -> None:
        validation.require_number(self.retention, "retention", 0, 1)
        validation.require_number(self.decay, "decay", 0, 1)
        validation.require_number(self.suppress, "suppress", 0)
        validation.require_integer(self.pulses, "pulses")

    def fire(self, state: State, pulse: int) -> Array:
        return state["activation"] * (1 - self.retention)

    def receive(self, state: State, inputs: Array, pulse: int) -> None:
        activation = (1 - self.decay) * (self.retention * state["activation"] + inputs)
        activation[activation < self.suppress] = 0
        state["activation"] = activation
