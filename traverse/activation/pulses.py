"""Models that go in pulses, and the loop that runs them. A user's own model starts here."""

from collections.abc import Iterator
from itertools import count
from typing import Any, ClassVar, Literal

import numpy as np

from traverse._util.arrays import Array
from traverse.activation.base import ActivationModel
from traverse.activation.network import Network
from traverse.errors import InvalidValue
from traverse.steps.barrier.stage import ScoredVertices, Seeds

State = dict[str, Array]
"""Named arrays with a row for each vertex reached so far. One is "activation"."""


class PulseModel(ActivationModel):
    """A rule for what each vertex sends, and what it does with what it receives.

    Its methods work on whole arrays, a row to a vertex. A vertex that is reached for the first time
    gets a row of zeros. A row must depend on no other row: a cluster holds them in parts.
    """

    pulses: int
    """The most pulses to run."""
    shares: ClassVar[bool] = False
    """Divide an output among the edges in proportion to weight, instead of multiplying by it."""
    dead_ends: ClassVar[Literal["lose", "keep", "restart"]] = "lose"
    """With `shares`, where an output goes that has no edges: nowhere, back, or to the seeds."""
    along_loops: ClassVar[bool] = True
    """Whether an edge from a vertex to itself delivers anything."""
    ends_when_quiet: ClassVar[bool] = True
    """Whether to stop at the first pulse in which nothing fires."""

    def start(self, scores: Array) -> State:
        """Return the state of the seeds."""
        return {"activation": scores}

    def fire(self, state: State, pulse: int) -> Array:
        """Return each vertex's output in pulse 1, 2, ...; 0 is not firing. May change `state`."""
        raise NotImplementedError

    def receive(self, state: State, inputs: Array, pulse: int) -> None:
        """Update `state`, given for each vertex the sum of output × weight over edges into it."""
        state["activation"] += inputs

    _may_cancel: ClassVar[bool] = False
    """A vertex whose inputs add up to 0 does not count as reached."""

    def _most_pulses(self) -> int | None:
        return self.pulses

    def _start_scores(self, scores: Array, total: float) -> Array:
        """Return what `start` is given, knowing the sum over all seeds."""
        return scores

    def _unsettled(self, state: State) -> float:
        """Return a measure of what is left to do, which adds up over parts of the state."""
        return 0.0

    def _is_settled(self, unsettled: float, firings: int) -> bool:
        return False

    def _states(self, network: Network, seeds: Seeds) -> Iterator[ScoredVertices]:
        slots, firings = network.slots(), 0
        slots.add(seeds.vertices)
        scores = self._start_scores(seeds.scores, float(seeds.scores.sum()))
        state = started(self, scores)
        yield ScoredVertices(slots.vertices, state["activation"])
        for pulse in pulse_numbers(self):
            network.check_limits(len(slots) * 8 * (len(state) + 2))
            outputs = fired(self, state, pulse)
            firing = outputs.nonzero()[0]
            if not len(firing) and self.ends_when_quiet:
                return
            vertices, outputs = slots.vertices[firing], outputs[firing]
            sent, stuck = shared(
                self, outputs, network.totals(vertices, True) if self.shares else None
            )
            reached = network.send(
                vertices, sent, along_loops=self.along_loops, may_cancel=self._may_cancel
            )
            rows = slots.add(reached.vertices)
            inputs = np.zeros(len(slots))
            inputs[rows] = reached.scores
            if self.dead_ends == "keep":
                inputs[firing] += stuck
            elif self.dead_ends == "restart":
                inputs[: len(scores)] += stuck.sum() * scores / scores.sum()
            state = {name: slots.extended(column) for name, column in state.items()}
            self.receive(state, inputs, pulse)
            yield ScoredVertices(slots.vertices, state["activation"])
            if self._is_settled(self._unsettled(state), firings := firings + len(firing)):
                return


def pulse_numbers(model: PulseModel) -> Iterator[int]:
    most = model._most_pulses()
    return count(1) if most is None else iter(range(1, most + 1))


def started(model: PulseModel, scores: Array) -> State:
    """Return the first state, with arrays that are the model's own to change."""
    state = model.start(scores.copy())
    if not isinstance(state, dict) or "activation" not in state:
        raise InvalidValue(f"{type(model).__name__}.start must return a dict with 'activation'")
    return {
        name: _column(model, "start", column, len(scores)).copy() for name, column in state.items()
    }


def fired(model: PulseModel, state: State, pulse: int) -> Array:
    outputs = _column(model, "fire", model.fire(state, pulse), len(state["activation"]))
    return outputs.astype(np.float64, copy=False)


def shared(model: PulseModel, outputs: Array, totals: Array | None) -> tuple[Array, Array]:
    """Return what each vertex sends for each unit of weight, and what it cannot send."""
    if totals is None:
        return outputs, np.zeros(len(outputs))
    has_edges = totals > 0
    return np.divide(outputs, totals, np.zeros(len(totals)), where=has_edges), outputs * ~has_edges


def _column(model: PulseModel, method: str, given: Any, rows: int) -> Array:
    if (column := np.asarray(given)).shape != (rows,):
        raise InvalidValue(f"{type(model).__name__}.{method} must give one value for each vertex")
    return column
