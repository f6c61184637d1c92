"""Models that go in pulses, and the loop that runs them. A user's own model starts here."""

from collections.abc import Callable, Iterator
from itertools import count
from typing import Any, ClassVar, Literal, NamedTuple, Protocol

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

    def _residual(self, state: State) -> float:
        """Return a measure of what is left to do, which adds up over parts of the state."""
        return 0.0

    def _is_settled(self, residual: float, firings: int) -> bool:
        return False

    def _states(self, network: Network, seeds: Seeds) -> Iterator[ScoredVertices]:
        runner = _EmbeddedRunner(self, network, seeds)
        yield runner.activations()
        for _ in run_pulses(self, runner):
            yield runner.activations()


class PulseRunner(Protocol):
    """Holds the state of one run and moves its impulses, in this process or on a cluster."""

    def fire(self, pulse: int) -> int:
        """Apply `fire_vertices` to all of the state, and return how many vertices fired."""

    def deliver(self, pulse: int) -> None:
        """Send the impulses along the edges, and apply `receive_inputs` to all of the state."""

    def residual(self) -> float:
        """Return the model's `_residual`, summed over all of the state."""


def run_pulses(model: PulseModel, runner: PulseRunner) -> Iterator[int]:
    """Run pulses until the model is quiet, settled or at its limit. Yield after each one."""
    limit, firings = model._most_pulses(), 0
    for pulse in count(1) if limit is None else range(1, limit + 1):
        fired = runner.fire(pulse)
        if not fired and model.ends_when_quiet:
            return
        runner.deliver(pulse)
        firings += fired
        yield pulse
        if limit is None and model._is_settled(runner.residual(), firings):
            return


class Firing(NamedTuple):
    """The vertices that fire in one pulse."""

    rows: Array
    """Their rows in the state."""
    values: Array
    """What each sends for each unit of edge weight."""
    stuck: Array
    """What each cannot send, because it is a dead end."""


class Restart(NamedTuple):
    """Where a model with `dead_ends = "restart"` puts the output of dead ends."""

    places: Array | slice
    """The seeds' places in the array of inputs."""
    scores: Array
    total_score: float
    """The sum of the scores of all seeds, including those in other partitions."""


def start_state(model: PulseModel, scores: Array) -> State:
    """Return the seeds' state, in arrays that the model may change."""
    state = model.start(scores.copy())
    if not isinstance(state, dict) or "activation" not in state:
        raise InvalidValue(f"{type(model).__name__}.start must return a dict with 'activation'")
    return {
        name: _require_column(model, "start", column, len(scores)).copy()
        for name, column in state.items()
    }


def fire_vertices(
    model: PulseModel, state: State, pulse: int, weight_totals: Callable[[Array], Array]
) -> Firing:
    """Ask the model which vertices fire and, if it `shares`, divide their outputs by weight.

    `weight_totals` takes rows of the state, and returns the summed weight of each one's edges.
    """
    outputs = _require_column(model, "fire", model.fire(state, pulse), len(state["activation"]))
    outputs = outputs.astype(np.float64, copy=False)
    rows = outputs.nonzero()[0]
    outputs = outputs[rows]
    if not model.shares or not len(rows):
        return Firing(rows, outputs, np.zeros(len(rows)))
    totals = weight_totals(rows)
    has_edges = totals > 0
    values = np.divide(outputs, totals, np.zeros(len(totals)), where=has_edges)
    return Firing(rows, values, outputs * ~has_edges)


def receive_inputs(
    model: PulseModel,
    state: State,
    pulse: int,
    inputs: Array,
    *,
    state_places: Array | slice,
    fired_places: Array,
    stuck: Array,
    all_stuck: float,
    restart: Restart,
) -> None:
    """Add the output of dead ends to `inputs`, and let the model update `state` from them.

    Args:
        model: The model that is running.
        state: The state, which already has rows for the newly reached vertices.
        pulse: The number of the pulse.
        inputs: The sum of the impulses that arrived at each vertex.
        state_places: The place in `inputs` of each row of the state.
        fired_places: The place in `inputs` of each vertex that fired.
        stuck: What each of those vertices could not send.
        all_stuck: The sum of `stuck` over all partitions.
        restart: The seeds.
    """
    if model.dead_ends == "keep":
        inputs[fired_places] += stuck
    elif model.dead_ends == "restart":
        inputs[restart.places] += all_stuck * restart.scores / restart.total_score
    model.receive(state, inputs[state_places], pulse)


def _require_column(model: PulseModel, method: str, given: Any, rows: int) -> Array:
    if (column := np.asarray(given)).shape != (rows,):
        raise InvalidValue(f"{type(model).__name__}.{method} must give one value for each vertex")
    return column


class _EmbeddedRunner:
    """A `PulseRunner` on a store. The state's rows are in order of arrival, the seeds first."""

    def __init__(self, model: PulseModel, network: Network, seeds: Seeds) -> None:
        self._model, self._network = model, network
        self._reached = network.new_vertex_map()
        self._reached.add(seeds.vertices)
        scores = model._start_scores(seeds.scores, float(seeds.scores.sum()))
        self._restart = Restart(slice(len(scores)), scores, scores.sum())
        self._state = start_state(model, scores)

    def activations(self) -> ScoredVertices:
        return ScoredVertices(self._reached.vertices, self._state["activation"])

    def fire(self, pulse: int) -> int:
        self._network.check_limits(len(self._reached) * 8 * (len(self._state) + 2))
        self._firing = fire_vertices(self._model, self._state, pulse, self._weight_totals)
        return len(self._firing.rows)

    def _weight_totals(self, rows: Array) -> Array:
        return self._network.totals(self._reached.vertices[rows], weighted=True)

    def deliver(self, pulse: int) -> None:
        model, reached, firing = self._model, self._reached, self._firing
        arrived = self._network.send(
            reached.vertices[firing.rows],
            firing.values,
            along_loops=model.along_loops,
            may_cancel=model._may_cancel,
        )
        rows = reached.add(arrived.vertices)
        inputs = np.zeros(len(reached))
        inputs[rows] = arrived.scores
        self._state = {name: reached.extended(column) for name, column in self._state.items()}
        receive_inputs(
            model,
            self._state,
            pulse,
            inputs,
            state_places=slice(None),
            fired_places=firing.rows,
            stuck=firing.stuck,
            all_stuck=firing.stuck.sum() if model.dead_ends == "restart" else 0.0,
            restart=self._restart,
        )

    def residual(self) -> float:
        return self._model._residual(self._state)
