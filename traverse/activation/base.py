"""The base class of all activation models."""

from collections.abc import Iterator

import numpy as np

from traverse._util.arrays import Array
from traverse.activation.network import Network
from traverse.engine.kernels.expand import all_finite
from traverse.errors import LimitExceeded
from traverse.steps.barrier.stage import ScoredVertices, Seeds


class ActivationModel:
    """The base class of every model that `spread` accepts.

    Use it in type annotations and `isinstance` checks. To write a model of your own, subclass
    `PulseModel`. A model holds only its parameters, so one instance can serve many queries.

    Example:
        >>> from traverse.activation import ActivationModel, PageRank
        >>> isinstance(PageRank(), ActivationModel)
        True
    """

    def _states(self, network: Network, seeds: Seeds) -> Iterator[ScoredVertices]:
        """Yield the activations at the start and after each pulse. Later ones may change them."""
        raise NotImplementedError

    def _result(self, network: Network, seeds: Seeds) -> ScoredVertices:
        for state in self._states(network, seeds):
            last = state
        return last

    def _most_pulses(self) -> int | None:
        """Return how many edges away from a seed activation can get, if there is a limit."""
        raise NotImplementedError


def finite_scores(model: ActivationModel, activation: Array) -> Array:
    """Return a model's last activation as floats, unless it has overflowed."""
    scores = activation.astype(np.float64, copy=False)
    if len(scores) and not all_finite(scores):
        raise LimitExceeded(f"the activation of {model!r} has outgrown a float")
    return scores
