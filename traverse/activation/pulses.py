"""Models that run in pulses, and the one loop that runs them, embedded or on a cluster."""

from collections.abc import Callable, Iterator
from itertools import count
from typing import Any, ClassVar, Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from traverse._util.arrays import Array
from traverse.activation.base import ActivationModel
from traverse.activation.network import Network
from traverse.activation.transitions import TransitionMatrix
from traverse.errors import InvalidValue
from traverse.steps.barrier.stage import ScoredVertices, Seeds

State = dict[str, NDArray[Any]]
"""Named arrays with a row for each vertex reached so far. One is "activation"."""


class PulseModel(ActivationModel):
    """The base class of models that run in pulses. Subclass it to write your own.

    In each pulse, `fire` gives every vertex an output, the outputs travel along the edges, and
    `receive` updates the state from the sums that arrive:

        input_j = Σ_i output_i · weight_ij

    Set `pulses` and override `fire`; the other members have defaults. The methods work on NumPy
    arrays with a row for each vertex reached so far. A newly reached vertex gets a row of zeros. A
    row must not depend on other rows, because a cluster holds them in separate partitions.

    Attributes:
        pulses: The largest number of pulses to run.
        shares: Whether to divide an output among the edges in proportion to their weights.
        dead_ends: With `shares`, what happens to the output of a vertex without edges: "lose"
            drops it, "keep" gives it back, and "restart" divides it among the seeds.
        along_loops: Whether an edge from a vertex to itself delivers anything.
        ends_when_quiet: Whether to stop at the first pulse in which nothing fires.

    Example:
        >>> import traverse
        >>> from traverse.activation import PulseModel
        >>> g = traverse.example_graph()
        >>> class Half(PulseModel):
        ...     pulses = 1
        ...     def fire(self, state, pulse):
        ...         return state["activation"] / 2
        >>> g.V("ann").spread(Half(), "knows").top().id_().scored()
        [('ann', 1.0), ('cy', 0.5), ('bob', 0.25)]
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

    def start(self, scores: NDArray[Any]) -> State:
        """Return the state of the seeds before the first pulse.

        Args:
            scores: The score of each seed.

        Returns:
            A dict of arrays with one row for each seed. It must include "activation",
            which by default is the only one.

        Example:
            >>> import numpy as np
            >>> from traverse.activation import PulseModel
            >>> PulseModel().start(np.array([1.0, 0.5]))
            {'activation': array([1. , 0.5])}
        """
        return {"activation": scores}

    def fire(self, state: State, pulse: int) -> NDArray[Any]:
        """Return what each vertex sends in this pulse. A subclass must override this.

        Args:
            state: The arrays of the vertices reached so far. The method may change them.
            pulse: The number of this pulse, from 1.

        Returns:
            The output of each vertex. A vertex whose output is 0 does not fire.

        Raises:
            NotImplementedError: If the subclass does not override it.

        Example:
            >>> import numpy as np
            >>> from traverse.activation import PulseModel
            >>> class Half(PulseModel):
            ...     def fire(self, state, pulse):
            ...         return state["activation"] / 2
            >>> Half().fire({"activation": np.array([1.0, 0.5])}, pulse=1).tolist()
            [0.5, 0.25]
        """
        raise NotImplementedError

    def receive(self, state: State, inputs: NDArray[Any], pulse: int) -> None:
        """Update the state from the inputs. By default, add them to the activation.

        Args:
            state: The arrays of the vertices reached so far, which are updated in place.
            inputs: For each vertex, the sum of output × weight over the edges into it.
            pulse: The number of this pulse, from 1.

        Example:
            >>> import numpy as np
            >>> from traverse.activation import PulseModel
            >>> model = PulseModel()
            >>> state = model.start(np.array([1.0, 0.0]))
            >>> model.receive(state, np.array([0.0, 0.5]), pulse=1)
            >>> state["activation"].tolist()
            [1.0, 0.5]
        """
        state["activation"] += inputs

    _may_cancel: ClassVar[bool] = False
    """A vertex whose inputs add up to 0 does not count as reached."""

    def _most_pulses(self) -> int | None:
        return self.pulses

    def _start_scores(self, scores: Array, total: float) -> Array:
        """Return what `start` is given, knowing the sum over all seeds."""
        return scores

    def _summarize(self, state: State) -> Any:
        """Return what `_is_settled` needs to know about one part of the state."""

    def _is_settled(self, summaries: list[Any], firings: int) -> bool:
        return False

    def _rescale(self, state: State, summaries: list[Any], seeds: "Restart") -> State:
        """Return one part of an unsettled state for the next pulse, without changing `state`."""
        return state

    def _states(self, network: Network, seeds: Seeds) -> Iterator[ScoredVertices]:
        settles = self._most_pulses() is None and self._may_cancel
        fits_matrix = settles and self.shares and self.along_loops
        runner = (_MatrixRunner if fits_matrix else _EmbeddedRunner)(self, network, seeds)
        yield runner.activations()
        for _ in run_pulses(self, runner):
            yield runner.activations()


class PulseRunner(Protocol):
    """Holds the state of one run and moves its impulses, in this process or on a cluster."""

    def fire(self, pulse: int) -> int:
        """Apply `fire_vertices` to all of the state, and return how many vertices fired."""

    def deliver(self, pulse: int) -> None:
        """Send the impulses along the edges, and apply `receive_inputs` to all of the state."""

    def summaries(self) -> list[Any]:
        """Return what the model's `_summarize` says about each part of the state."""

    def rescale(self, summaries: list[Any]) -> None:
        """Apply the model's `_rescale` to all of the state."""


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
        if limit is None:
            if model._is_settled(summaries := runner.summaries(), firings):
                return
            runner.rescale(summaries)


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
    outputs = _outputs(model, state, pulse)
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
    restart: Restart | None,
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
        restart: The seeds. Only a model that restarts needs them.
    """
    if model.dead_ends == "keep":
        inputs[fired_places] += stuck
    elif model.dead_ends == "restart":
        assert restart is not None
        inputs[restart.places] += all_stuck * restart.scores / restart.total_score
    model.receive(state, inputs[state_places], pulse)


def _outputs(model: PulseModel, state: State, pulse: int) -> Array:
    outputs = _require_column(model, "fire", model.fire(state, pulse), len(state["activation"]))
    return outputs.astype(np.float64, copy=False)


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
        restarts = model.dead_ends == "restart"
        self._restart = Restart(slice(len(scores)), scores, scores.sum()) if restarts else None
        self._state = start_state(model, scores)

    def activations(self) -> ScoredVertices:
        return ScoredVertices(self._reached.vertices, self._state["activation"])

    def _check_limits(self) -> None:
        self._network.check_limits(len(self._reached) * 8 * (len(self._state) + 2))

    def fire(self, pulse: int) -> int:
        self._check_limits()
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
        self._receive(pulse, inputs, firing.rows, firing.stuck)

    def _receive(self, pulse: int, inputs: Array, fired: Array, stuck: Array) -> None:
        self._state = {name: self._reached.extended(each) for name, each in self._state.items()}
        receive_inputs(
            self._model,
            self._state,
            pulse,
            inputs,
            state_places=slice(None),
            fired_places=fired,
            stuck=stuck,
            all_stuck=stuck.sum() if self._restart else 0.0,
            restart=self._restart,
        )

    def summaries(self) -> list[Any]:
        return [self._model._summarize(self._state)]

    def rescale(self, summaries: list[Any]) -> None:
        if self._restart:
            self._state = self._model._rescale(self._state, summaries, self._restart)


class _MatrixRunner(_EmbeddedRunner):
    """For a model whose vertices fire until it settles. It reads each vertex's edges only once.

    The model must share its outputs, deliver along loops, and ignore inputs that add up to 0.
    """

    def __init__(self, model: PulseModel, network: Network, seeds: Seeds) -> None:
        super().__init__(model, network, seeds)
        self._matrix = TransitionMatrix(network, self._reached)

    def fire(self, pulse: int) -> int:
        self._check_limits()
        self._outputs = _outputs(self._model, self._state, pulse)
        return int(np.count_nonzero(self._outputs))

    def deliver(self, pulse: int) -> None:
        inputs, dead_ends = self._matrix.send(self._outputs)
        self._receive(pulse, inputs, dead_ends, self._outputs[dead_ends])
