"""Steps along edges: the paper's e_out, e_in, v_out and v_in, and their fused forms."""

from dataclasses import field, replace

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import Array, exact_product, smallest
from traverse.datatypes.adjacency import FanoutLimit
from traverse.datatypes.elements import BOTH, EDGE, IN, OUT, VERTEX, EdgeDirection
from traverse.engine.batch import Batch
from traverse.engine.column import ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.describing import format_call
from traverse.engine.kernels.expand import (
    HOP_NAMES,
    EdgeExpander,
    EdgeFilter,
    all_finite,
    weight_error,
)
from traverse.engine.kernels.vertex_sums import VertexSums
from traverse.engine.merging import Granularity, collect, merge_traversers
from traverse.engine.step import Batches, BatchStep, FilterStep, MapStep, Step

_SAMPLED_ROWS = 16
_EXACT_IN_FLOAT = 2**53
_EDGE_STEP_NAMES = {OUT: "e_out()", IN: "e_in()", BOTH: "e_both()"}


_END_STEP_NAMES = {"tail": "v_out()", "head": "v_in()", "both": "both_v()", "other": "other_v()"}
FAR_ENDS = {OUT: "head", IN: "tail", BOTH: "other"}


class IncidentEdges(Step):
    """From vertices to their edges."""

    direction: EdgeDirection
    labels: tuple[str, ...] | None = None

    rowwise = costly = True

    def describe(self) -> str:
        return format_call(_EDGE_STEP_NAMES[self.direction][:-2], *self.labels or ())

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        for batch in batches:
            vertices = batch.value.require_kind(VERTEX, _EDGE_STEP_NAMES[self.direction], scope)
            found = scope.view.incident_edges(vertices, self.direction, self.labels)
            for part, counts, rows in found:
                scope.check_limits(_EDGE_STEP_NAMES[self.direction])
                yield batch.fan_out(part, counts, ValueColumn(EDGE, rows))


class EdgeVertices(MapStep):
    """From edges to their "tail", their "head", "both", or the "other" than was come from."""

    end: str

    converges = True

    def describe(self) -> str:
        return _END_STEP_NAMES[self.end]

    @property
    def gives_one(self) -> bool:
        return self.end != "both"

    def map_values(self, values: ValueColumn, scope: ExecutionScope) -> tuple[ValueColumn, None]:
        edges = values.require_kind(EDGE, _END_STEP_NAMES[self.end], scope)
        if self.end == "other":
            ends = np.where(edges["incoming"], edges["tail"], edges["head"])
        else:
            ends = edges[self.end]
        return ValueColumn(VERTEX, ends.astype(np.int64)), None

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        if self.gives_one:
            return super().apply(batch, scope)
        edges = batch.value.require_kind(EDGE, _END_STEP_NAMES[self.end], scope)
        ends = np.stack((edges["tail"], edges["head"]), 1, dtype=np.int64).ravel()
        return batch.take(np.arange(len(edges)).repeat(2), ValueColumn(VERTEX, ends))


class Weighted(BatchStep):
    """Multiply each score by the edge's weight."""

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        edges = batch.value.current_edges("weighted()", scope)
        weights = edges["weight"].copy()
        if not all_finite(weights):
            raise weight_error(edges, "weighted()", scope)
        return batch.replace(score=weights if batch.score is None else batch.score * weights)


class Hop(Step):
    """From vertices straight to their neighbours, reading only the fields that takes."""

    direction: EdgeDirection
    labels: tuple[str, ...] | None = None
    weighted: bool = False
    least: float | None = None
    """Edges that weigh less are not followed."""
    cap: FanoutLimit | None = None
    filters: tuple[FilterStep, ...] = ()
    """Only the edges that pass all of these are followed."""
    reads_weight: bool = field(default=False, repr=False)
    """Whether a filter reads the weight."""
    is_fused: bool = field(default=False, repr=False, kw_only=True)
    """The planner made it from a step to the edges and one to their ends."""
    is_turned: bool = field(default=False, repr=False, kw_only=True)
    """The planner follows it from the end at which it was written to arrive."""

    rowwise = costly = converges = True

    def describe(self) -> str:
        labels = self.labels or ()
        most = self.cap and self.cap.entries
        if not (self.filters or self.weighted):
            name = HOP_NAMES[self.direction][:-2]
            return format_call(name, *labels, min_weight=self.least, max_edges=most)
        name = _EDGE_STEP_NAMES[self.direction][:-2]
        calls = [format_call(name, *labels, min_weight=self.least, max_edges=most)]
        calls += [each.describe() for each in self.filters] + ["weighted()"] * self.weighted
        return ".".join([*calls, _END_STEP_NAMES[FAR_ENDS[self.direction]]])

    def details(self) -> list[str]:
        fused = ["fused into one hop, because no later step reads the edges"] * self.is_fused
        return fused + ["turned around, because fewer rows are expected this way"] * self.is_turned

    def reversed(self) -> "Hop":
        return replace(self, direction=self.direction.opposite)

    def unweighted(self) -> "Hop":
        return replace(self, weighted=False)

    def estimate_edges(self, vertices: Array, scope: ExecutionScope) -> float:
        """Return about how many edges this would follow. For few vertices it does not look."""
        if len(vertices) * _SAMPLED_ROWS < sizes.FEW_EDGES:  # reading their degrees would show
            return 0
        sample = vertices[:: len(vertices) // _SAMPLED_ROWS + 1]
        return len(vertices) * float(self.expander(scope).degrees(sample).mean())

    def expander(self, scope: ExecutionScope) -> EdgeExpander:
        return EdgeExpander(
            scope,
            self.direction,
            self.labels,
            self.weighted,
            self.least,
            self.cap,
            HOP_NAMES[self.direction],
            EdgeFilter([each.passes for each in self.filters], self.reads_weight)
            if self.filters
            else None,
        )

    def sole_results(self, batch: Batch, scope: ExecutionScope) -> ValueColumn | None:
        neighbours = self.neighbours_of_one(batch.value, scope)
        return neighbours if neighbours and neighbours.length == 1 else None

    def neighbours_of_one(self, start: ValueColumn, scope: ExecutionScope) -> ValueColumn | None:
        """Small queries mostly hop from a single vertex, whose list then needs no expander."""
        is_plain = not (self.weighted or self.cap or self.filters) and self.least is None
        if not (start.length == 1 and start.kind == VERTEX and is_plain and type(self) is Hop):
            return None  # a subclass has an expander of its own
        scope.check_limits(HOP_NAMES[self.direction])
        found = scope.view.few_neighbours(start.data.item(), self.direction, self.labels)
        return None if found is None else ValueColumn(VERTEX, found)

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        for batch in batches:
            if (few := self.neighbours_of_one(batch.value, scope)) is not None:
                if few.length == 1:
                    yield batch.move_to(few)
                elif few.length:
                    yield batch.fan_out(slice(0, 1), np.array([few.length]), few)
                continue
            vertices = batch.value.require_kind(VERTEX, HOP_NAMES[self.direction], scope)
            for part, counts, neighbours, factors in self.expander(scope).edges(vertices):
                moved = batch.fan_out(part, counts, ValueColumn(VERTEX, neighbours))
                if factors is not None:
                    moved.score = factors if moved.score is None else moved.score * factors
                yield moved


class MergingHop(Step):
    """A hop and the merge after it, with no row for each edge in between. The planner makes it."""

    hop: Hop
    granularity: Granularity
    is_final: bool = False
    """A later step relies on each vertex coming once. Otherwise a few rows stay unmerged."""

    def describe(self) -> str:
        return self.hop.describe()

    def details(self) -> list[str]:
        return [*self.hop.details(), f"merges equal vertices as it goes, {self.granularity.reason}"]

    def input_granularity(self, after: Granularity) -> Granularity:
        return self.hop.input_granularity(after)

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        if scope.parent_count is not None:
            moved = (
                Batch(b.value, b.bulk, b.score, b.parent_row) for b in self.hop.run(batches, scope)
            )
            result = collect(
                moved, lambda batch: merge_traversers(batch, self.granularity, scope), scope
            )
        else:
            result = self._sum_by_vertex(batches, scope)
        if result is not None:
            yield from result.split()

    def _sum_by_vertex(self, batches: Batches, scope: ExecutionScope) -> Batch:
        hop, adds = self.hop, self.granularity is Granularity.MASS
        sums, has_scores = VertexSums(scope.view, adds), hop.weighted
        for batch in batches:
            vertices = batch.value.require_kind(VERTEX, HOP_NAMES[hop.direction], scope)
            has_scores = has_scores or batch.score is not None
            is_plain = not adds or (batch.score is None and batch.bulk is None)
            if is_plain and (few := hop.neighbours_of_one(batch.value, scope)) is not None:
                sums.add(few.data, None)
            else:
                hop.expander(scope).scatter_add(vertices, None if is_plain else batch.mass(), sums)
        vertices, totals = sums.result(must_merge=self.is_final)
        if (
            totals is None
            or has_scores
            or self.is_final
            or totals.max(initial=0) >= _EXACT_IN_FLOAT
        ):
            return Batch(ValueColumn(VERTEX, vertices), None, totals)
        return Batch(ValueColumn(VERTEX, vertices), totals.astype(np.int64))  # `spread` can tell


class BulkByDegree(BatchStep):
    """Multiply each bulk by the vertex's degree: a hop whose results will only be counted."""

    direction: EdgeDirection
    labels: tuple[str, ...] | None = None

    def describe(self) -> str:
        return Hop(self.direction, self.labels).describe()

    def details(self) -> list[str]:
        return ["adds up degrees instead of following edges, because only their number matters"]

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        vertices = batch.value.require_kind(VERTEX, HOP_NAMES[self.direction], scope)
        degrees = EdgeExpander(scope, self.direction, self.labels).degrees(vertices)
        bulk = degrees if batch.bulk is None else exact_product(batch.bulk, degrees)
        return batch.replace(bulk=bulk).keep(degrees > 0)


class DegreeDiscount(BatchStep):
    """Divide each score by a power of the vertex's degree, as `along` counts or weighs it."""

    along: Hop
    power: float

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        degrees = self.along.expander(scope).totals(
            batch.value.require_kind(VERTEX, "recommend()", scope)
        )
        divisors = degrees.astype(np.float64) ** self.power  # NumPy takes a square root if it can
        if smallest(divisors) == 0:
            divisors[divisors == 0] = np.inf
        scores = np.divide(1.0 if batch.score is None else batch.score, divisors, out=divisors)
        return batch.replace(score=scores)
