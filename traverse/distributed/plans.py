"""Which traversals a cluster can run, and running one.

Traversers at one vertex are always merged. So a hop carries either their number or their summed
score, and a plan that would tell their separate scores apart is refused.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traverse._util.arrays import Array
from traverse._util.progress import Progress
from traverse.activation.pulses import PulseModel
from traverse.activation.steps import Spread
from traverse.distributed import pulse_runner, ranking, shuffle
from traverse.distributed.cluster import Future
from traverse.distributed.partition_set import PartitionSet
from traverse.distributed.partitions import Frontier, PartitionVertices, partition_of, rows_by_group
from traverse.distributed.shuffle import EdgeSelection
from traverse.engine.limits import step_name
from traverse.engine.merging import Granularity
from traverse.engine.step import Step
from traverse.errors import InvalidValue, NotFound, UnsupportedStep
from traverse.planner.context import PlannerContext
from traverse.planner.optimizer import run_passes
from traverse.planner.passes.fusion import EDGE_LABEL_PUSHDOWN, HOP_FUSION
from traverse.planner.passes.index_selection import ID_LOOKUP
from traverse.planner.passes.loop_unrolling import LOOP_UNROLLING
from traverse.planner.passes.semantics import LOOP_CHECK
from traverse.planner.requirements import Requirements, requirements_along
from traverse.steps.barrier.ordering import Top
from traverse.steps.barrier.reducers import Count
from traverse.steps.filter.dedup import Dedup, Distinct
from traverse.steps.map.hops import Hop
from traverse.steps.map.values import ElementIds
from traverse.steps.source.elements import Lookup, Scan, SeedSource
from traverse.steps.unknown_names import warn_of_labels

_PASSES = (LOOP_CHECK, LOOP_UNROLLING, EDGE_LABEL_PUSHDOWN, HOP_FUSION, ID_LOOKUP)
"""The passes that turn other spellings into steps that a cluster has."""


class ActivationSource(Step):
    """The vertices that the rules of `activations` gave a score."""


class Normalise(Step):
    by: str

    def input_granularity(self, after: Granularity) -> Granularity:
        return Granularity.MASS


class ClusterPlan(NamedTuple):
    """Steps that a cluster can run, and what to do with their results."""

    steps: list[Step]
    observed: list[Requirements]
    """For each step, what the later steps need to know about its results."""
    counts: bool

    @property
    def gives_ids(self) -> bool:
        return any(isinstance(step, ElementIds) for step in self.steps)

    @property
    def is_ordered(self) -> bool:
        moves = [step for step in self.steps if isinstance(step, (Top, Hop, Spread))]
        return bool(moves) and isinstance(moves[-1], Top)


def unsupported_error(what: str) -> UnsupportedStep:
    return UnsupportedStep(
        f"a cluster cannot run {what}. It runs seeds, V, spread, out, in_, both, weighted hops, "
        "dedup, count, top, normalise and id_; write the scores to a store for the rest"
    )


def build_plan(written: Sequence[Step], labels: list[str], last_need: Granularity) -> ClusterPlan:
    """Check the steps. `Granularity.EACH` asks for each result with its own score."""
    steps = run_passes(_PASSES, written, PlannerContext(frozenset(), tracks_paths=False))
    if counts := isinstance(steps[-1], Count):
        steps, last_need = steps[:-1], Granularity.COUNT
    for at in reversed(range(len(steps))):
        _require_supported(steps[at], steps[:at], labels)
    _require_known_scores(steps, last_need)
    steps = [Distinct() if isinstance(step, Dedup) else step for step in steps]  # any may stay
    output = Requirements(Granularity.COUNT if last_need is Granularity.EACH else last_need)
    return ClusterPlan(steps, requirements_along(steps[1:], output), counts)


def _require_supported(step: Step, before: list[Step], labels: list[str]) -> None:
    if isinstance(step, (Hop, Spread, ElementIds)) and any(
        isinstance(each, ElementIds) for each in before
    ):
        raise unsupported_error(f"{step_name(step)} after id_()")
    if type(step) is Spread:
        if not isinstance(step.model, PulseModel):
            raise unsupported_error(f"{type(step.model).__name__}, which does not go in pulses")
        if step.through or step.edges or step.weight or step.constraints.max_degree is not None:
            raise unsupported_error("spread() with through=, edges=, weight= or max_degree=")
        warn_of_labels(labels, step.constraints.label_names, "spread()")
    elif isinstance(step, Hop) and step.filters:
        raise unsupported_error(f"the step {step.filters[0]!r}")
    elif isinstance(step, Dedup) and (step.labels or step.by):
        raise unsupported_error("dedup() with labels or by()")
    elif not isinstance(
        step, (Scan, Lookup, SeedSource, ActivationSource, Hop, Dedup, Top, Normalise, ElementIds)
    ):
        raise unsupported_error(f"the step {step!r}")


def _require_known_scores(steps: list[Step], last_need: Granularity) -> None:
    is_scored = is_summed = is_lost = False
    for step in steps:
        if isinstance(step, (Spread, Top, Normalise, ActivationSource)):
            if is_lost:
                break
            is_scored, is_summed = True, False
        elif isinstance(step, SeedSource) and step.scores is not None:
            is_scored, is_summed = True, len(set(step.ids)) < len(step.ids)
        elif isinstance(step, Hop):
            is_scored = is_summed = is_scored or step.weighted
        elif isinstance(step, Dedup):
            is_lost = is_lost or is_summed
    else:
        if last_need is Granularity.COUNT or not (
            is_lost or (is_summed and last_need is Granularity.EACH)
        ):
            return
    raise unsupported_error(
        "this, as it keeps only the sum of the scores at a vertex: put top() after the hop"
    )


def run(plan: ClusterPlan, graph: PartitionSet, shown: Progress) -> list[Future]:
    """Return each partition's results.

    The steps' own `run` cannot do this: it takes batches of one store's vertex numbers, in this
    process, and a frontier here is a future on each worker.
    """
    graph.cluster.locate_partitions(graph.outgoing)
    graph.shuffled_bytes = []
    frontier = _start(plan.steps[0], graph)
    for step, after in zip(plan.steps[1:], plan.observed[1:], strict=True):
        if isinstance(step, Hop):
            frontier = _hop(step, after.granularity, frontier, graph)
        elif isinstance(step, Spread):
            assert isinstance(step.model, PulseModel)
            labels, direction, _ = step.constraints
            selection = _select_edges(labels, graph, True, step.model.along_loops)
            frontier = pulse_runner.spread(graph, frontier, step.model, selection, direction, shown)
        elif isinstance(step, Distinct):
            frontier = graph.cluster.map_partitions(_drop_bulk, frontier)
        elif isinstance(step, Top):
            frontier = ranking.keep_top(graph, frontier, step.count)
        elif isinstance(step, Normalise):
            frontier = ranking.normalise(graph, frontier, step.by)
    return frontier


def _hop(step: Hop, need: Granularity, frontier: list[Future], graph: PartitionSet) -> list[Future]:
    cluster, count, adjacency = graph.cluster, len(graph), graph.adjacency(step.direction)
    selection = _select_edges(step.labels and dict.fromkeys(step.labels, 1.0), graph, step.weighted)
    pieces = cluster.map_partitions(
        shuffle.send_hop, adjacency, frontier, selection=selection, granularity=need, count=count
    )
    arrived = cluster.shuffle(pieces, count)
    return cluster.map_partitions(shuffle.receive_hop, graph.vertices, arrived, granularity=need)


def _select_edges(
    factors: Any, graph: PartitionSet, weighted: bool, loops: bool = True
) -> EdgeSelection:
    if factors is None:
        return EdgeSelection(None, weighted, loops)
    by_name = dict(factors)
    by_code = np.array([by_name.get(label, np.nan) for label in graph.labels])
    return EdgeSelection(None if (by_code == 1).all() else by_code, weighted, loops)


def _drop_bulk(frontier: Frontier) -> Frontier:
    return Frontier(frontier.rows, frontier.mass)


def _start(step: Step, graph: PartitionSet) -> list[Future]:
    if not isinstance(step, (Lookup, SeedSource)):
        return graph.cluster.map_partitions(
            _scan_vertices, graph.vertices, is_activated=isinstance(step, ActivationSource)
        )
    ids = pa.array(map(str, step.ids), pa.large_string())
    scores = getattr(step, "scores", None)
    groups = rows_by_group(partition_of(ids, len(graph)), len(graph))
    own_scores = [None if scores is None else np.array(scores)[rows] for rows in groups]
    own_ids = [ids.take(rows) for rows in groups]
    return graph.cluster.map_partitions(
        _look_up_vertices,
        graph.vertices,
        own_ids,
        own_scores,
        must_exist=isinstance(step, SeedSource),
    )


def _scan_vertices(vertices: PartitionVertices, is_activated: bool) -> Frontier:
    if not is_activated:
        return Frontier(np.arange(len(vertices.ids)))
    if vertices.activations is None:
        raise InvalidValue("seeds() needs ids, unless the graph was loaded with activations=")
    return Frontier(rows := vertices.activations.nonzero()[0], vertices.activations[rows])


def _look_up_vertices(
    vertices: PartitionVertices, ids: Any, scores: Array | None, must_exist: bool
) -> Frontier:
    """Find ids in a partition. The few wanted ids are hashed, and not the partition's many."""
    coded = ids.dictionary_encode()
    codes, size = coded.indices.to_numpy(), len(coded.dictionary)
    hits = pc.index_in(vertices.ids, coded.dictionary).fill_null(-1).to_numpy() if size else codes
    rows = (hits >= 0).nonzero()[0]
    if must_exist and len(rows) < size:
        unknown = coded.dictionary[np.setdiff1d(np.arange(size), hits[rows])[0]].as_py()
        raise NotFound(f"there is no vertex {unknown!r}")
    mass = None if scores is None else np.bincount(codes, scores, size).astype(float)[hits[rows]]
    return Frontier(rows, mass, np.bincount(codes, minlength=size)[hits[rows]])
