"""`spread`, and the steps that show more of what it did."""

import time
from dataclasses import field
from typing import Any, NamedTuple

import numpy as np

from traverse._util.arrays import NO_ROWS, Array, distinct, object_array
from traverse._util.validation import require_integer
from traverse.activation.base import ActivationModel, finite_scores
from traverse.activation.models.actr import ActR
from traverse.activation.models.vector import ActivationVector, PairActivations
from traverse.activation.network import Constraints, Network
from traverse.activation.pulses import PulseModel
from traverse.datatypes.elements import BOTH, EDGE, VERTEX
from traverse.engine.batch import Batch
from traverse.engine.child import ChildTraversal
from traverse.engine.column import INT, OBJECT, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.describing import format_call
from traverse.engine.merging import Granularity
from traverse.engine.step import IMPURE, WRITES, Batches, BatchStep, Step, walk
from traverse.errors import InvalidType
from traverse.steps.barrier.stage import STAGE, Seeds, Stage, stage_of_each
from traverse.steps.map.values import PropertyValues
from traverse.steps.unknown_names import warn_of_key, warn_of_labels_in

_READS_STAGE = frozenset([STAGE])
_MOST_EDGES_TO_LOOK_AT = 50_000


class SpreadStage(Stage):
    """A model on the network that some constraints leave."""

    model: ActivationModel
    constraints: Constraints
    through: ChildTraversal | None = None
    through_key: object = field(default=None, repr=False)
    """The same for each use of one traversal, unlike `through`, which is planned anew."""
    edges: ChildTraversal | None = field(default=None, kw_only=True)
    edges_key: object = field(default=None, kw_only=True, repr=False)
    """As `through_key`, for `edges`. Without it, no cache serves a run that tests edges."""
    weight: ChildTraversal | None = field(default=None, kw_only=True)

    name = "spread()"

    def describe(self) -> str:
        labels, direction, max_degree = self.constraints
        is_plain = all(factor == 1 for _, factor in labels or ())
        return format_call(
            self.name.removesuffix("()"),
            self.model,
            labels=self.constraints.label_names if is_plain else dict(labels or ()),
            direction=direction or None,
            max_degree=max_degree,
            **{name: getattr(self, name) for name in self.child_fields},
        )

    def input_granularity(self, after: Granularity) -> Granularity:
        return (
            Granularity.EACH if isinstance(self.model, ActivationVector) else Granularity.MASS
        )  # seeds' order

    def check(self, scope: ExecutionScope) -> None:
        warn_of_labels_in(scope.view, self.constraints.label_names, self.name)
        if self.weight:
            warn_of_key(self.weight, scope.view, self.name)

    def network(self, scope: ExecutionScope) -> Network:
        tests = (self.through, self.through_key), (self.edges, self.edges_key)
        is_unknown = any(test and (key is None or _may_change(test)) for test, key in tests)
        return Network(
            scope,
            self.constraints,
            through=self.through,
            edges=self.edges,
            weight=self.weight,
            key=None if is_unknown else (self.constraints, self.through_key, self.edges_key),
        )


def _may_change(test: ChildTraversal) -> bool:
    """Say whether a test may give another answer on the same graph, as one that reads a clock."""
    has_function = any(getattr(step, "is_opaque", False) for step in walk(test.steps))
    return bool(test.labels_read or test.traits & IMPURE or has_function)


class _SpreadRecord(NamedTuple):
    """What later steps, such as `record()`, can learn about a `spread`."""

    model: ActivationModel
    seeds: Array


class _VectorSpreadRecord(_SpreadRecord):
    components: PairActivations


class Spread(SpreadStage):
    """Each vertex reached, scored with its activation."""

    def results(self, seeds: Seeds, scope: ExecutionScope) -> tuple[ValueColumn, Array, Any]:
        model, known = self.model, _SpreadRecord(self.model, seeds.vertices)
        with np.errstate(all="ignore"):
            if isinstance(model, ActivationVector):
                known = vectors = _VectorSpreadRecord(*known)
                vectors.components = model._components(self.network(scope), seeds)
                vertices, scores = vectors.components.totals()
            else:
                vertices, scores = model._result(self.network(scope), seeds)
        return ValueColumn(VERTEX, vertices), finite_scores(model, scores), known


class Pulses(SpreadStage):
    """A dict for each vertex after each pulse, and at the start."""

    is_merged = False

    def results(self, seeds: Seeds, scope: ExecutionScope) -> tuple[ValueColumn, Array, None]:
        rows, scores = [], []
        for pulse, state in enumerate(self.model._states(self.network(scope), seeds)):
            order = state.vertices.argsort()
            scores.append(state.scores[order])
            pairs = zip(
                scope.view.ids(VERTEX, state.vertices[order]).tolist(),
                scores[-1].tolist(),
                strict=True,
            )
            rows += [{"pulse": pulse, "id": each, "activation": score} for each, score in pairs]
        return ValueColumn(OBJECT, object_array(rows)), np.concatenate(scores), None


class Reach(SpreadStage):
    """An upper bound on the number of results, from degrees and without running the model."""

    is_merged = False

    def results(self, seeds: Seeds, scope: ExecutionScope) -> tuple[ValueColumn, None, None]:
        network, view = Network(scope, self.constraints, edges=self.edges), scope.view
        edges = view.count(EDGE, self.constraints.label_names)
        bound = len(seeds.vertices) + edges * (1 + (self.constraints.direction == BOTH))
        met, frontier, pulses = network.new_vertex_map(), seeds.vertices, self.model._most_pulses()
        met.add(frontier)
        while pulses != 0 and len(frontier):
            next_edges = int(network.most_edges(frontier).sum())
            if pulses == 1 or next_edges > _MOST_EDGES_TO_LOOK_AT:
                bound = len(met) + next_edges if pulses == 1 else bound
                break
            before = len(met)
            met.add(network.all_edges(frontier)[1])
            frontier, pulses = met.vertices[before:], pulses and pulses - 1
        else:
            bound = len(met)
        return ValueColumn(INT, np.array([min(bound, view.count(VERTEX))])), None, None


class Partials(BatchStep):
    """Replace each vertex by an `Activation`, which prints as the first value of `key`."""

    key: str | None = None

    def labels_read(self) -> frozenset[str]:
        return _READS_STAGE

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        numbers = batch.value.require_kind(VERTEX, "partials()", scope)
        vertices = batch.value.items(scope)
        names = object_array([vertex.id for vertex in vertices])
        if self.key is not None:
            values, present = PropertyValues((self.key,)).map_values(batch.value, scope)
            names[slice(None) if present is None else present] = values.data
        found = np.empty(len(batch), object)
        problem = "partials() must follow spread(ActivationVector(...))"
        for rows, spread in stage_of_each(batch, _VectorSpreadRecord, problem, scope):
            for row in rows.tolist():
                found[row] = spread.components.to_activation(
                    int(numbers[row]), vertices[row], names[row]
                )
        return batch.move_to(ValueColumn(OBJECT, found))


class Record(Step):
    """Present these vertices, and the seeds of any `spread` before, once each. All pass on."""

    at: float | None = None

    own_traits = WRITES

    def labels_read(self) -> frozenset[str]:
        return _READS_STAGE

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        held = list(batches)
        spreads = [each for each in scope.context.stages if isinstance(each, _SpreadRecord)]
        results = [batch.value.require_kind(VERTEX, "record()", scope) for batch in held]
        vertices = distinct(np.concatenate([NO_ROWS, *results, *(each.seeds for each in spreads)]))
        vertices = vertices[scope.view.exist(VERTEX, vertices)]
        times = [self.at, *(each.model.now for each in spreads if isinstance(each.model, ActR))]
        at = next((each for each in times if each is not None), time.time())
        with scope.context.writing().writing() as writer:
            writer.present(vertices, np.full(len(vertices), at))
        return iter(held)


def require_model(model: object) -> ActivationModel:
    """Return what a user gave to `spread`, if it is a model that can run."""
    if not isinstance(model, ActivationModel):
        raise InvalidType(f"spread() takes a model such as FireOnce(), not {model!r:.80}")
    if isinstance(model, PulseModel) and type(model)._most_pulses is PulseModel._most_pulses:
        require_integer(getattr(model, "pulses", None), "pulses")
    return model
