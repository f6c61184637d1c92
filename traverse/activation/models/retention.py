"""The model of the R package spreadr."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from traverse._util import validation
from traverse.activation.pulses import PulseModel, State


@dataclass(frozen=True)
class Retention(PulseModel):
    """Each vertex keeps a share of its activation, and divides the rest among its edges.

    In each pulse, the activation a becomes

        a'_j = (1 − decay) · (retention · a_j + Σ_i≠j (1 − retention) · a_i · w_ij / Σ_k w_ik)

    where w is an edge's weight. A vertex without edges keeps everything, before decay. A loop takes
    its share and delivers nothing. A negative weight raises `InvalidValue` when the traversal runs.

    This is the model of the R package spreadr.

    Args:
        retention: The share that a vertex keeps in each pulse, from 0 to 1.
        decay: The share of all activation that is lost in each pulse, from 0 to 1.
        suppress: An activation below this becomes 0 after each pulse. At least 0.
        pulses: The number of pulses to run.

    Raises:
        InvalidType: If an argument has the wrong type.
        InvalidValue: If an argument is out of range.

    Example:
        >>> import traverse
        >>> from traverse.activation import Retention
        >>> g = traverse.example_graph()
        >>> g.seeds({"ann": 6}).spread(Retention(pulses=1), "knows").top().id_().scored()
        [('ann', 3.0), ('cy', 2.0), ('bob', 1.0)]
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

    def fire(self, state: State, pulse: int) -> NDArray[Any]:
        """Return the share of each vertex's activation that it does not retain.

        Args:
            state: The arrays of the vertices reached so far. They are not changed.
            pulse: The number of this pulse, from 1.

        Returns:
            The output of each vertex. A vertex whose output is 0 does not fire.

        Example:
            >>> import numpy as np
            >>> from traverse.activation import Retention
            >>> model = Retention(retention=0.75)
            >>> model.fire(model.start(np.array([1.0, 0.25])), pulse=1).tolist()
            [0.25, 0.0625]
        """
        return state["activation"] * (1 - self.retention)

    def receive(self, state: State, inputs: NDArray[Any], pulse: int) -> None:
        """Add the inputs to the retained activation, and then apply `decay` and `suppress`.

        Args:
            state: The arrays of the vertices reached so far, which are updated in place.
            inputs: For each vertex, the sum of output × weight over the edges into it.
            pulse: The number of this pulse, from 1.

        Example:
            >>> import numpy as np
            >>> from traverse.activation import Retention
            >>> model = Retention(retention=0.5, decay=0.5)
            >>> state = model.start(np.array([1.0, 0.0]))
            >>> model.receive(state, np.array([0.0, 0.5]), pulse=1)
            >>> state["activation"].tolist()
            [0.25, 0.25]
        """
        activation = (1 - self.decay) * (self.retention * state["activation"] + inputs)
        activation[activation < self.suppress] = 0
        state["activation"] = activation
