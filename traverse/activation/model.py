"""What every model is."""

from collections.abc import Iterator

from traverse.activation.network import Network
from traverse.steps.stages import Scored, Seeds


class Model:
    """A rule for spreading activation. Models are values, and hold nothing of any one run."""

    def _states(self, network: Network, seeds: Seeds) -> Iterator[Scored]:
        """Yield the activations at the start and after each pulse. Later ones may change them."""
        raise NotImplementedError

    def _result(self, network: Network, seeds: Seeds) -> Scored:
        for state in self._states(network, seeds):
            last = state
        return last

    def _most_pulses(self) -> int | None:
        """Return how many edges away from a seed activation can get, if there is a limit."""
        raise NotImplementedError
