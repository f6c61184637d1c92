"""The basic model of the SGDB paper, which `docs/activation.md` cites."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from traverse._util import validation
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
    """All-or-nothing firing: a vertex whose input exceeds a threshold sends 1 in the next pulse.

    In pulse p, the input of vertex j is

        input_j = decay^(p−1) · Σ_i output_i · weight_ij

    A seed's first output is its score. A vertex may fire many times. Its activation is its seed
    score plus all its inputs.

    The model is from "SGDB: Simple Graph Database Optimized for Activation Spreading
    Computation" by Ciglan and Nørvåg.

    Args:
        threshold: The input that a vertex must exceed to fire. At least 0.
        decay: The factor by which each pulse is weaker than the one before, from 0 to 1.
        pulses: The largest number of pulses to run.

    Raises:
        InvalidType: If an argument has the wrong type.
        InvalidValue: If an argument is out of range.

    Example:
        >>> import traverse
        >>> from traverse.activation import Threshold
        >>> g = traverse.example_graph()
        >>> g.V("ann").spread(Threshold(threshold=0.6, decay=0.5, pulses=2)).top(3).id_().scored()
        [('tides', 5.5), ('comet', 2.5), ('moss', 2.0)]
    """

    def start(self, scores: NDArray[Any]) -> State:
        """Return the seeds' state, in which each seed's first output is its score.

        Args:
            scores: The score of each seed.

        Returns:
            A dict of arrays with one row for each seed. Its keys are "activation" and "output".

        Example:
            >>> import numpy as np
            >>> from traverse.activation import Threshold
            >>> Threshold().start(np.array([1.0]))
            {'activation': array([1.]), 'output': array([1.])}
        """
        return {"activation": scores, "output": scores}

    def fire(self, state: State, pulse: int) -> NDArray[Any]:
        """Return the outputs that `start` or the last `receive` set.

        Args:
            state: The arrays of the vertices reached so far. They are not changed.
            pulse: The number of this pulse, from 1.

        Returns:
            The output of each vertex. A vertex whose output is 0 does not fire.

        Example:
            >>> import numpy as np
            >>> from traverse.activation import Threshold
            >>> model = Threshold()
            >>> model.fire(model.start(np.array([1.0, 0.25])), pulse=1).tolist()
            [1.0, 0.25]
        """
        return state["output"]

    def receive(self, state: State, inputs: NDArray[Any], pulse: int) -> None:
        """Add the decayed inputs to the activation, and set which vertices fire next.

        Args:
            state: The arrays of the vertices reached so far, which are updated in place.
            inputs: For each vertex, the sum of output × weight over the edges into it.
            pulse: The number of this pulse, from 1.

        Example:
            >>> import numpy as np
            >>> from traverse.activation import Threshold
            >>> model = Threshold(decay=0.5)
            >>> state = model.start(np.array([1.0, 0.0]))
            >>> model.receive(state, np.array([0.0, 0.5]), pulse=2)
            >>> state["activation"].tolist()
            [1.0, 0.25]
        """
        inputs = inputs * self.decay ** (pulse - 1)
        state["activation"] += inputs
        state["output"] = inputs > self.threshold
