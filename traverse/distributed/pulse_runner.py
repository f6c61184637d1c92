"""A `PulseModel` on a cluster. Each partition keeps its rows of the state; only impulses move."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from traverse._util.arrays import Array
from traverse._util.progress import Progress
from traverse.activation.base import finite_scores
from traverse.activation.pulses import PulseModel, State, fired, pulse_numbers, shared, started
from traverse.distributed import shuffle
from traverse.distributed.cluster import Future
from traverse.distributed.partition_set import PartitionSet
from traverse.distributed.partitions import Frontier, PartitionEdges, PartitionVertices, ReportsSize
from traverse.distributed.shuffle import EdgeSelection
from traverse.store.format.records import EdgeDirection


@dataclass
class _Active(ReportsSize):
    rows: Array
    state: State
    kept: Array | None = None
    """What each row could not send in this pulse, and gets back."""


def spread(
    graph: PartitionSet,
    seeds: list[Future],
    model: PulseModel,
    selection: EdgeSelection,
    direction: EdgeDirection,
    shown: Progress,
) -> tuple[list[Future], list[int]]:
    """Return the activations, and the bytes that each pulse sent between partitions."""
    cluster, count, adjacency = graph.cluster, len(graph), graph.adjacency(direction)
    sizes = cluster.gather(cluster.map_partitions(_extent, seeds))
    if not sum(rows for rows, _, _ in sizes):
        return seeds, []
    total, least = sum(each[1] for each in sizes), min(each[2] for each in sizes)
    model._start_scores(np.array([least]), total)  # refuses what the model cannot start from
    active = cluster.map_partitions(_start, seeds, model=model, total=total)
    totals: list[Any] = [None] * count
    if model.shares:
        totals = cluster.map_partitions(
            shuffle.weight_totals, adjacency, selection=selection, model=type(model).__name__
        )
    if most := model._most_pulses():
        shown.expect(most)
    shuffled, firings = [], 0
    for pulse in pulse_numbers(model):
        outputs = cluster.map_partitions(
            _fire,
            adjacency,
            active,
            totals,
            model=model,
            selection=selection,
            pulse=pulse,
            count=count,
        )
        *pieces, fired_rows, tallies = cluster.shuffle(outputs, count + 2)
        restarts = [tallies if model.dead_ends == "restart" else []] * count
        following = cluster.map_partitions(
            _receive,
            graph.vertices,
            seeds,
            fired_rows,
            pieces,
            restarts,
            model=model,
            pulse=pulse,
            total=total,
        )
        del outputs, pieces, fired_rows
        firing, _, size = np.sum(cluster.gather(tallies), axis=0)
        if not firing and model.ends_when_quiet:
            break
        active, firings = following, firings + int(firing)
        shuffled.append(int(size))
        shown.advance(1)
        if most is None:
            unsettled = sum(cluster.gather(cluster.map_partitions(_unsettled, active, model=model)))
            if model._is_settled(unsettled, firings):
                break
    return cluster.map_partitions(_activations, active, model=model), shuffled


def _extent(seeds: Frontier) -> tuple[int, float, float]:
    return len(seeds.rows), float(seeds.scores().sum()), float(seeds.scores().min(initial=0))


def _start(seeds: Frontier, model: PulseModel, total: float) -> _Active:
    return _Active(seeds.rows, started(model, model._start_scores(seeds.scores(), total)))


def _fire(
    adjacency: list[PartitionEdges],
    active: _Active,
    totals: Array | None,
    model: PulseModel,
    selection: EdgeSelection,
    pulse: int,
    count: int,
) -> list[Any]:
    """Return the impulses for each partition, then the state, and a tally for the client."""
    state = {name: column.copy() for name, column in active.state.items()}
    with np.errstate(all="ignore"):
        outputs = fired(model, state, pulse)
        firing = outputs.nonzero()[0]
        rows = active.rows[firing]
        values, stuck = shared(model, outputs[firing], None if totals is None else totals[rows])
        pieces = shuffle.send_values(adjacency, rows, values, selection, count)
    kept = np.bincount(firing, stuck, len(outputs)) if model.dead_ends == "keep" else None
    leaving = (
        x
        for receiver, some in enumerate(pieces)
        if receiver != adjacency[0].partition
        for x in some
    )
    size = sum(piece.rows.nbytes + piece.scores().nbytes for piece in leaving)
    return [*pieces, _Active(active.rows, state, kept), [len(firing), float(stuck.sum()), size]]


def _receive(
    vertices: PartitionVertices,
    seeds: Frontier,
    active: _Active,
    pieces: list[list[Frontier]],
    tallies: list[list[float]],
    model: PulseModel,
    pulse: int,
    total: float,
) -> _Active:
    with np.errstate(all="ignore"):
        met, inputs = shuffle.sum_pieces(pieces, len(vertices.ids), np.float64)
        if model._may_cancel:
            met = inputs != 0
        if active.kept is not None:
            inputs[active.rows] += active.kept
        if tallies:
            inputs[seeds.rows] += sum(stuck for _, stuck, _ in tallies) * seeds.scores() / total
        met[active.rows] = True
        rows, state = met.nonzero()[0], {}
        places = slice(None) if len(rows) == len(active.rows) else met.cumsum()[active.rows] - 1
        for name, column in active.state.items():
            state[name] = np.zeros(len(rows), column.dtype)
            state[name][places] = column
        model.receive(state, inputs[rows], pulse)
    return _Active(rows, state)


def _unsettled(active: _Active, model: PulseModel) -> float:
    return model._unsettled(active.state)


def _activations(active: _Active, model: PulseModel) -> Frontier:
    return Frontier(active.rows, finite_scores(model, active.state["activation"]))
