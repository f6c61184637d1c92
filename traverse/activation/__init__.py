"""The models that `spread` runs. `docs/activation.md` says which to choose."""

from traverse.activation.base import ActivationModel
from traverse.activation.models.actr import ActR
from traverse.activation.models.energy import Energy
from traverse.activation.models.energy_cache import EnergyCache
from traverse.activation.models.fire_once import FireOnce
from traverse.activation.models.pagerank import PageRank
from traverse.activation.models.retention import Retention
from traverse.activation.models.threshold import Threshold
from traverse.activation.models.vector import Activation, ActivationVector
from traverse.activation.pulses import PulseModel, State

__all__ = [
    "ActR",
    "Activation",
    "ActivationModel",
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
