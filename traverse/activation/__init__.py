"""The models that `spread` runs. `docs/activation.md` says which to choose."""

from traverse.activation.actr import ActR
from traverse.activation.energy import Energy
from traverse.activation.energy_cache import EnergyCache
from traverse.activation.fire_once import FireOnce
from traverse.activation.pagerank import PageRank
from traverse.activation.pulses import PulseModel, State
from traverse.activation.retention import Retention
from traverse.activation.threshold import Threshold
from traverse.activation.vector import Activation, ActivationVector

__all__ = [
    "ActR",
    "Activation",
    "ActivationVector",
    "Energy",
    "EnergyCache",
    "FireOnce",
    "PageRank",
    "PulseModel",
    "Retention",
    "State",
    "Threshold",
]
