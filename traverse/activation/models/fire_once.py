"""The model of "A MapReduce Implementation of the Spreading Activation Algorithm"."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from traverse.activation.models.threshold import FiringParameters
from traverse.activation.pulses import PulseModel, State


@dataclass(frozen=True)
class FireOnce(FiringParameters, PulseModel):
    """Activation that gets weaker at each hop, and in which each vertex fires at most once.

    In each pulse, every vertex i that has not yet fired, and whose activation exceeds `threshold`,
    adds to the activation of each neighbour j:

        A_j += A_i · weight_ij · decay

    The model is from "A MapReduce Implementation of the Spreading Activation Algorithm for
    Processing Large Knowledge Bases Based on Semantic Networks" by González Lorenzo, Labra Gayo
    and Álvarez Rodríguez.

    Args:
        threshold: The activation that a vertex must exceed to fire. At least 0.
        decay: The factor applied at each edge, from 0 to 1.
        pulses: The largest number of pulses to run.

    Raises:
        InvalidType: If an argument has the wrong type.
        InvalidValue: If an argument is out of range.

    Example:
        >>> import traverse
        >>> from traverse.activation import FireOnce
        >>> g = traverse.example_graph()
        >>> g.V("ann").spread(FireOnce(decay=0.5), "knows").top().id_().scored()
        [('ann', 1.0), ('cy', 0.5), ('bob', 0.25)]
    """

    def start(self, scores: NDArray[Any]) -> State:
        """Return the seeds' state, in which no vertex has fired.

        Args:
            scores: The score of each seed.

        Returns:
            A dict of arrays with one row for each seed. Its keys are "activation" and "has_fired".

        Example:
            >>> import numpy as np
            >>> from traverse.activation import FireOnce
            >>> FireOnce().start(np.array([1.0]))
            {'activation': array([1.]), 'has_fired': array([False])}
        """
        return {"activation": scores, "has_fired": np.zeros(len(scores), bool)}

    def fire(self, state: State, pulse: int) -> NDArray[Any]:
        """Fire the vertices that are above the threshold and have not fired before.

        Args:
            state: The arrays of the vertices reached so far. "has_fired" is updated.
            pulse: The number of this pulse, from 1.

        Returns:
            The output of each vertex. A vertex whose output is 0 does not fire.

        Example:
            >>> import numpy as np
            >>> from traverse.activation import FireOnce
            >>> model = FireOnce(threshold=0.5)
            >>> model.fire(model.start(np.array([1.0, 0.25])), pulse=1).tolist()
            [1.0, 0.0]
        """
        fires = (state["activation"] > self.threshold) & ~state["has_fired"]
        state["has_fired"] |= fires
        return np.where(fires, state["activation"], 0.0)

    def receive(self, state: State, inputs: NDArray[Any], pulse: int) -> None:
        """Add the inputs, times `decay`, to the activation.

        Args:
            state: The arrays of the vertices reached so far, which are updated in place.
            inputs: For each vertex, the sum of output × weight over the edges into it.
            pulse: The number of this pulse, from 1.

        Example:
            >>> import numpy as np
            >>> from traverse.activation import FireOnce
            >>> model = FireOnce(decay=0.5)
            >>> state = model.start(np.array([1.0, 0.0]))
            >>> model.receive(state, np.array([0.0, 0.5]), pulse=1)
            >>> state["activation"].tolist()
            [1.0, 0.25]
        """
        state["activation"] += inputs * self.decay
