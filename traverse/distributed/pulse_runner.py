"""The cluster's `PulseRunner`. Each partition keeps its rows of the state; only impulses move.

The loop and the rules of a pulse are in `traverse.activation.pulses`.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from traverse._util.arrays import NO_ROWS, Array
from traverse._util.progress import Progress
from traverse.activation.base import finite_scores
from traverse.activation.pulses import (
    PulseModel,
    Restart,
    State,
    fire_vertices,
    receive_inputs,
    run_pulses,
    start_state,
)
from traverse.datatypes.elements import EdgeDirection
from traverse.distributed import shuffle
from traverse.distributed.cluster import Future
from traverse.distributed.partition_set import PartitionSet
from traverse.distributed.partitions import Frontier, PartitionEdges, PartitionVertices, ReportsSize
from traverse.distributed.shuffle import EdgeSelection


@dataclass
class _PartitionState(ReportsSize):
    """The state of the vertices that have been reached in one partition."""

    rows: Array
    """For each row of the state, the vertex's row in the partition. They ascend."""
    state: State
    dead_ends: Array
    """Between firing and receiving, the partition's rows that could not send their output."""
    stuck: Array
    """The output of each of those."""


class _PulseReport(NamedTuple):
    """What the client learns about one partition in one pulse."""

    fired: int
    stuck: float
    shuffled_bytes: int


def spread(
    graph: PartitionSet,
    seeds: list[Future],
    model: PulseModel,
    selection: EdgeSelection,
    direction: EdgeDirection,
    shown: Progress,
) -> list[Future]:
    """Return the activations."""
    cluster, adjacency = graph.cluster, graph.adjacency(direction)
    summaries = cluster.collect(_summarize_seeds, seeds)
    counts, totals, minimums = zip(*summaries, strict=True)
    if not sum(counts):
        return seeds
    model._start_scores(np.array([min(minimums)]), sum(totals))  # raises if the seeds are invalid
    runner = _ClusterRunner(graph, adjacency, seeds, sum(totals), model, selection)
    if limit := model._most_pulses():
        shown.expect(limit)
    for _ in run_pulses(model, runner):
        shown.advance(1)
    return runner.activations()


class _ClusterRunner:
    """Submits the tasks of each pulse. It holds only futures, and a report from each partition."""

    def __init__(
        self,
        graph: PartitionSet,
        adjacency: list[list[Future]],
        seeds: list[Future],
        total_score: float,
        model: PulseModel,
        selection: EdgeSelection,
    ) -> None:
        self._graph, self._cluster, self._adjacency = graph, graph.cluster, adjacency
        self._seeds, self._total_score = seeds, total_score
        self._model, self._selection = model, selection
        self._states = self._cluster.map_partitions(
            _start, seeds, model=model, total_score=total_score
        )
        self._weight_totals: list[Any] = [NO_ROWS] * len(graph)
        if model.shares:
            self._weight_totals = self._cluster.map_partitions(
                shuffle.weight_totals, adjacency, selection=selection, model=type(model).__name__
            )

    def fire(self, pulse: int) -> int:
        # The receiving tasks are submitted before the client waits for the reports. Pieces then
        # travel, and are added up, while other partitions are still firing.
        cluster, model, count = self._cluster, self._model, len(self._graph)
        outputs = cluster.map_partitions(
            _fire,
            self._adjacency,
            self._states,
            self._weight_totals,
            model=model,
            selection=self._selection,
            pulse=pulse,
            count=count,
        )
        *pieces, states, reports = cluster.shuffle(outputs, count + 2)
        needed_reports = [reports if model.dead_ends == "restart" else []] * count
        self._next_states = cluster.map_partitions(
            _receive,
            self._graph.vertices,
            self._seeds,
            states,
            pieces,
            needed_reports,
            model=model,
            pulse=pulse,
            total_score=self._total_score,
        )
        del outputs, pieces, states  # so that Dask frees each as soon as it has been used
        self._reports: list[_PulseReport] = cluster.gather(reports)
        return sum(report.fired for report in self._reports)

    def deliver(self, pulse: int) -> None:
        self._states = self._next_states  # `fire` has already submitted the work
        self._graph.shuffled_bytes.append(sum(report.shuffled_bytes for report in self._reports))

    def summaries(self) -> list[Any]:
        return self._cluster.collect(_summarize, self._states, model=self._model)

    def rescale(self, summaries: list[Any]) -> None:
        self._states = self._cluster.map_partitions(
            _rescale,
            self._states,
            self._seeds,
            model=self._model,
            summaries=summaries,
            total_score=self._total_score,
        )

    def activations(self) -> list[Future]:
        return self._cluster.map_partitions(_activations, self._states, model=self._model)


def _summarize_seeds(seeds: Frontier) -> tuple[int, float, float]:
    """Return the number of seeds, their total score, and their lowest score if it is below 0."""
    return len(seeds.rows), float(seeds.scores().sum()), float(seeds.scores().min(initial=0))


def _start(seeds: Frontier, model: PulseModel, total_score: float) -> _PartitionState:
    state = start_state(model, model._start_scores(seeds.scores(), total_score))
    return _PartitionState(seeds.rows, state, NO_ROWS, NO_ROWS)


def _fire(
    adjacency: list[PartitionEdges],
    before: _PartitionState,
    weight_totals: Array,
    model: PulseModel,
    selection: EdgeSelection,
    pulse: int,
    count: int,
) -> list[Any]:
    """Return the impulses for each partition, then the new state, then a `_PulseReport`."""
    # Dask may run a task again, so a task must not change its arguments.
    state = {name: column.copy() for name, column in before.state.items()}
    with np.errstate(all="ignore"):
        firing = fire_vertices(model, state, pulse, lambda at: weight_totals[before.rows[at]])
        rows = before.rows[firing.rows]
        pieces = shuffle.send_values(adjacency, rows, firing.values, selection, count)
    own = adjacency[0].partition
    leaving = (piece for to, some in enumerate(pieces) if to != own for piece in some)
    size = sum(piece.rows.nbytes + piece.scores().nbytes for piece in leaving)
    is_stuck = firing.stuck != 0
    after = _PartitionState(before.rows, state, rows[is_stuck], firing.stuck[is_stuck])
    return [*pieces, after, _PulseReport(len(rows), float(firing.stuck.sum()), size)]


def _receive(
    vertices: PartitionVertices,
    seeds: Frontier,
    before: _PartitionState,
    pieces: list[list[Frontier]],
    reports: list[_PulseReport],
    model: PulseModel,
    pulse: int,
    total_score: float,
) -> _PartitionState:
    with np.errstate(all="ignore"):
        sums = shuffle.sum_pieces(pieces, len(vertices.ids), np.float64, model._may_cancel)
        rows, state = _extend_state(before, sums.reached())
        receive_inputs(
            model,
            state,
            pulse,
            sums.totals,
            state_places=rows,
            fired_places=before.dead_ends,
            stuck=before.stuck,
            all_stuck=sum(report.stuck for report in reports),
            restart=Restart(seeds.rows, seeds.scores(), total_score),
        )
    return _PartitionState(rows, state, NO_ROWS, NO_ROWS)


def _extend_state(before: _PartitionState, is_reached: Array) -> tuple[Array, State]:
    """Return the rows and a copy of the state, with zeros for the newly reached vertices."""
    is_reached[before.rows] = True
    rows, state = is_reached.nonzero()[0], {}
    has_grown = len(rows) > len(before.rows)
    old_places = is_reached.cumsum()[before.rows] - 1 if has_grown else slice(None)
    for name, column in before.state.items():
        state[name] = np.zeros(len(rows), column.dtype)
        state[name][old_places] = column
    return rows, state


def _summarize(partition: _PartitionState, model: PulseModel) -> Any:
    return model._summarize(partition.state)


def _rescale(
    partition: _PartitionState,
    seeds: Frontier,
    model: PulseModel,
    summaries: list[Any],
    total_score: float,
) -> _PartitionState:
    restart = Restart(partition.rows.searchsorted(seeds.rows), seeds.scores(), total_score)
    return replace(partition, state=model._rescale(partition.state, summaries, restart))


def _activations(partition: _PartitionState, model: PulseModel) -> Frontier:
    return Frontier(partition.rows, finite_scores(model, partition.state["activation"]))
