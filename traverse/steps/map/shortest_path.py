"""`shortest_path`: a search from both ends that settles whole frontiers at a time."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import cycle, islice
from typing import Any

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import Array, distinct, object_array, ragged_ranges
from traverse.datatypes.elements import BOTH, EDGE, EDGE_ROW, VERTEX, WEIGHT, EdgeDirection
from traverse.elements import Path
from traverse.engine.batch import Batch
from traverse.engine.child import ChildTraversal, apply_modulators
from traverse.engine.column import OBJECT, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.edge_tests import compute_numbers
from traverse.engine.kernels.vertex_map import DenseVertexMap
from traverse.engine.step import Batches, Step, execute
from traverse.errors import InvalidValue
from traverse.functions.measuring import require_writable

_NAME = "shortest_path()"
_FEW_TARGETS = 16  # more than this, and one search from the source serves them all
_EDGES_PER_VERTEX_READ = 16  # finding a vertex's list costs about as much as crossing so many
_ROUNDING = 1 + 1e-14  # sums of the same lengths in another order still tie
_LINK = np.dtype([("near", "i8"), ("far", "i8"), ("reach", "f8"), ("edge", EDGE_ROW)])
"""An edge as a search crossed it, with the distance at which it reached the far end."""


class ShortestPaths(Step):
    """From each vertex, all the shortest paths to each vertex that `targets` finds, or to all."""

    targets: ChildTraversal | None = None
    direction: EdgeDirection = BOTH
    labels: tuple[str, ...] | None = None
    through: ChildTraversal | None = None
    """The test of an edge that `ShortestPath.edges` sets, along with the direction and labels."""
    distance: ChildTraversal | str | None = None
    """What gives an edge's length: a traversal, the inline weight, or `None` for 1."""
    max_distance: float = math.inf
    include_edges: bool = False
    include_length: bool = False
    by: tuple[ChildTraversal, ...] = ()
    edges: ChildTraversal | None = None
    """The test of an edge that `edges=` sets. An option that is set later does not replace it."""

    rowwise = costly = True
    most_by = math.inf

    def describe(self) -> str:
        return super().describe().replace("shortest_paths", "shortest_path", 1)

    @property
    def edge_tests(self) -> list[ChildTraversal]:
        return [test for test in (self.through, self.edges) if test]

    @property
    def _limit(self) -> float:
        return self.max_distance * _ROUNDING

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        for batch in batches:
            sources, targets = batch.value.require_kind(VERTEX, _NAME, scope), None
            if self.targets:
                found = execute(self.targets.steps, (), scope.child(None, False))
                targets = distinct(np.concatenate([sources[:0], *(b.value.data for b in found)]))
            for row, source in enumerate(sources.tolist()):
                walks, size = self._walks(source, targets, scope), 1
                while some := list(islice(walks, size)):
                    scope.check_limits(_NAME)
                    if results := self._results(some, batch.take(slice(row, row + 1)), scope):
                        paths = ValueColumn(OBJECT, object_array(results))
                        yield batch.take(np.full(len(results), row), paths)
                    size = min(8 * size, sizes.FILL_PAGES)

    def _walks(
        self, source: int, targets: Array | None, scope: ExecutionScope
    ) -> Iterator[list[Any]]:
        """Yield lists in which vertex numbers and edge rows take turns."""
        if targets is not None and len(targets) <= _FEW_TARGETS:
            for target in targets.tolist():
                yield from self._between(source, target, scope)
            return
        search = _Search(self, source, self.direction, scope)
        while search.radius <= self._limit and search.radius < math.inf:
            if targets is not None and search.radius > search.distances(targets).max():
                break
            scope.check_limits(_NAME)
            search.advance()
        ends = np.sort(search.slots.vertices) if targets is None else targets
        lengths = search.distances(ends)
        ends = ends[(lengths <= self._limit) & (lengths < math.inf)]
        links = search.links_to(ends)
        before = self._neighbours(links["far"], links["near"], links["edge"])
        for end in ends.tolist():
            yield from (walk[::-1] for walk in _simple_walks(before, end, source, search.has_zeros))

    def _between(self, source: int, target: int, scope: ExecutionScope) -> Iterator[list[Any]]:
        forward = _Search(self, source, self.direction, scope)
        backward = _Search(self, target, self.direction.opposite, scope)
        shortest = 0.0 if source == target else math.inf
        # An edge of length 0 may still hide a tie at the very distance found.
        while (unseen := forward.radius + backward.radius) < math.inf and (
            unseen < shortest or (unseen <= shortest and self.distance)
        ):
            if unseen > self._limit:
                break
            scope.check_limits(_NAME)
            near, far = sorted((forward, backward), key=_Search.least_effort)
            if near.effort() > far.least_effort() and near.effort() > far.effort():
                near, far = far, near
            reached = near.advance()
            lengths = near.distances(reached) + far.distances(reached)
            shortest = min(shortest, lengths.min(initial=math.inf))
        if shortest > self._limit or shortest == math.inf:
            return iter(())
        met = forward.slots.vertices
        met = met[forward.distances(met) + backward.distances(met) <= shortest * _ROUNDING]
        first, second = forward.links_to(met), backward.links_to(met)
        tails = np.concatenate((first["near"], second["far"]))
        heads = np.concatenate((first["far"], second["near"]))
        after = self._neighbours(tails, heads, np.concatenate((first["edge"], second["edge"])))
        return _simple_walks(after, source, target, forward.has_zeros or backward.has_zeros)

    def _neighbours(self, tails: Array, heads: Array, edges: Array) -> dict[int, list[Any]]:
        """List each vertex's next edges and vertices. Parallel edges count if paths show them."""
        ways: dict[int, dict[Any, Any]] = defaultdict(dict)
        for tail, head, edge in zip(tails.tolist(), heads.tolist(), edges, strict=True):
            ways[tail].setdefault((head, self.include_edges and int(edge["edge"])), (edge, head))
        return {tail: [own[key] for key in sorted(own)] for tail, own in ways.items()}

    def _results(self, walks: list[list[Any]], source: Batch, scope: ExecutionScope) -> list[Any]:
        """Return a result for each walk for which `by` gives every position."""
        counts = np.array([len(walk) // 2 for walk in walks])
        vertices = ValueColumn(VERTEX, np.array([vertex for walk in walks for vertex in walk[::2]]))
        rows = [edge for walk in walks for edge in walk[1::2]] if self._reads_edges else []
        edges = ValueColumn(EDGE, np.array(rows, EDGE_ROW))
        lengths = counts
        if self.distance is not None:
            lengths = np.zeros(len(walks))
            if rows:
                owners = np.arange(len(walks)).repeat(counts)
                np.add.at(lengths, owners, self.lengths(edges.data, scope))
        if self.by:
            paths = self._modulated_paths(counts, vertices, edges, source, scope)
        else:
            paths = self._plain_paths(counts, vertices, edges, scope)
        results: list[Any] = []
        for path, length in zip(paths, lengths.tolist(), strict=True):
            if path is not None:
                path._length = length
                results.append({"path": path, "length": length} if self.include_length else path)
        if self.by:
            require_writable(results)
        return results

    @property
    def _reads_edges(self) -> bool:
        return self.include_edges or self.distance is not None

    def _plain_paths(
        self, counts: Array, vertices: ValueColumn, edges: ValueColumn, scope: ExecutionScope
    ) -> Sequence[Path | None]:
        """`counts` says how many of the edges each path has, and it has one vertex more."""
        stops = iter(vertices.items(scope))
        if not self.include_edges:
            return [Path(islice(stops, count + 1)) for count in counts.tolist()]
        turns = (stops, iter(edges.items(scope)))
        return [Path([next(turns[at % 2]) for at in range(2 * n + 1)]) for n in counts.tolist()]

    def _modulated_paths(
        self,
        counts: Array,
        vertices: ValueColumn,
        edges: ValueColumn,
        source: Batch,
        scope: ExecutionScope,
    ) -> Sequence[Path | None]:
        """Put the paths of each size through `by`, a position at a time."""
        paths: list[Path | None] = [None] * len(counts)
        first_edges = counts.cumsum() - counts
        for count in distinct(counts).tolist():
            rows = (counts == count).nonzero()[0]
            firsts = first_edges[rows]
            columns = [vertices.take(firsts + rows)]
            for at in range(count):
                columns += [edges.take(firsts + at)] if self.include_edges else []
                columns.append(vertices.take(firsts + rows + at + 1))
            traversers = source.take(np.zeros(len(rows), np.int64))
            kept, columns = apply_modulators(cycle(self.by), columns, traversers, scope)
            values = zip(*(column.items(scope) for column in columns), strict=True)
            for row, own in zip(rows if kept is None else rows[kept], values, strict=True):
                paths[row] = Path(own)
        return paths

    def lengths(self, edges: Array, scope: ExecutionScope) -> Array:
        if self.distance is None:
            return np.ones(len(edges))
        column = ValueColumn(EDGE, edges)
        lengths = edges["weight"].copy()
        if isinstance(self.distance, ChildTraversal):
            inner = scope.child(None, False)
            lengths = compute_numbers(self.distance, Batch(column), inner, missing=math.nan)
        if not (is_sound := np.isfinite(lengths) & (lengths >= 0)).all():
            (edge,) = column.take(np.array([is_sound.argmin()])).items(scope)
            what = WEIGHT if self.distance == WEIGHT else "distance"
            raise InvalidValue(f"shortest_path() needs a finite {what} of 0 or more on {edge!r}")
        return lengths


class _Search:
    """Distances from one vertex. All below `radius` are final, and their edges were crossed."""

    def __init__(
        self, step: ShortestPaths, start: int, direction: EdgeDirection, scope: ExecutionScope
    ) -> None:
        self._step, self._direction, self._scope = step, direction, scope
        self._labels = scope.view.user_edge_labels() if step.labels is None else step.labels
        self.slots = DenseVertexMap(scope.view.number_limit(VERTEX))
        self._waiting = self.slots.add(np.array([start]))
        self._distances = np.zeros(1)
        self._links = [np.empty(0, _LINK)]
        self._effort: int | None = None
        self.radius = 0.0
        self.has_zeros = False

    def distances(self, vertices: Array) -> Array:
        slots = self.slots.find(vertices)
        return np.where(slots < 0, math.inf, self._distances[slots])

    def _next(self) -> Array:
        """Return the nearer half of those waiting: far ones would likely be crossed again."""
        distances = self._distances[self._waiting]
        return np.asarray(self._waiting[distances <= np.median(distances)])

    def least_effort(self) -> int:
        """Return a lower bound on `effort` that reads nothing."""
        return _EDGES_PER_VERTEX_READ * ((len(self._waiting) + 1) // 2)

    def effort(self) -> int:
        """Return what the next `advance` would cost, in edges crossed."""
        if self._effort is None:
            view = self._scope.view
            selection = view.selection(self._direction, self._labels, ())
            vertices = self.slots.vertices[self._next()]
            edges = int(view.adjacency.degrees(vertices, selection).sum())
            self._effort = edges + _EDGES_PER_VERTEX_READ * len(vertices)
        return self._effort

    def advance(self) -> Array:
        """Cross the edges of the next vertices, and return those that came nearer."""
        scope, step, slots = self._scope, self._step, self._next()
        vertices, starts = self.slots.vertices[slots], self._distances[slots]
        improved = [slots[:0]]
        for part, counts, edges in scope.view.incident_edges(
            vertices, self._direction, self._labels
        ):
            links = np.empty(len(edges), _LINK)
            links["near"], links["reach"] = (
                vertices[part].repeat(counts),
                starts[part].repeat(counts),
            )
            links["edge"], links["far"] = (
                edges,
                np.where(edges["incoming"], edges["tail"], edges["head"]),
            )
            for test in step.edge_tests:
                crossed = Batch(ValueColumn(EDGE, links["edge"].copy()))
                links = links[test.passes(crossed, scope.child(None, False))]
            if len(links):
                improved.append(self._relax(links))
        nearer = distinct(np.concatenate(improved))
        self._waiting = np.union1d(np.setdiff1d(self._waiting, slots, assume_unique=True), nearer)
        self.radius, self._effort = self._distances[self._waiting].min(initial=math.inf), None
        return np.asarray(self.slots.vertices[nearer])

    def _relax(self, links: Array) -> Array:
        starts = links["reach"].copy()
        links["reach"] += self._step.lengths(links["edge"].copy(), self._scope)
        self.has_zeros |= bool((links["reach"] <= starts * _ROUNDING).any())
        far = self.slots.add(links["far"].copy())
        self._distances = self.slots.extended(self._distances, math.inf)
        before = self._distances[far]
        np.minimum.at(self._distances, far, links["reach"])
        self._links.append(links[links["reach"] <= self._distances[far] * _ROUNDING])
        return np.asarray(far[self._distances[far] < before])

    def links_to(self, ends: Array) -> Array:
        """Return the links of all shortest paths from the start to these vertices."""
        links = np.concatenate(self._links)
        links = links[links["reach"] <= self.distances(links["far"].copy()) * _ROUNDING]
        links = links[links["far"].argsort(kind="stable")]
        far, is_used = links["far"].copy(), np.zeros(len(links), bool)
        while len(ends):
            starts = far.searchsorted(ends)
            rows = ragged_ranges(starts, far.searchsorted(ends, "right") - starts)
            rows = rows[~is_used[rows]]
            is_used[rows], ends = True, distinct(links["near"][rows])
        return links[is_used]


def _simple_walks(
    ways: dict[int, list[Any]], start: int, end: int, has_cycles: bool
) -> Iterator[list[Any]]:
    """Yield each walk from `start` to `end` that meets no vertex twice."""
    walk: list[Any] = [start]
    visited, untried = {start}, [iter(ways.get(start, ()))]

    def leads_on(vertex: int) -> bool:
        """Edges of length 0 make cycles, and so dead ends, of which there may be very many."""
        met, waiting = {*visited, vertex}, [vertex]
        while waiting and end not in met:
            new = {far for _, far in ways.get(waiting.pop(), ())} - met
            met.update(new)
            waiting += new
        return end in met

    while untried:
        unvisited = (way for way in untried[-1] if way[1] not in visited)
        if walk[-1] == end:
            yield list(walk)
        elif way := next((w for w in unvisited if not has_cycles or leads_on(w[1])), None):
            walk += way
            visited.add(way[1])
            untried.append(iter(ways.get(way[1], ())))
            continue
        untried.pop()
        visited.remove(walk[-1])
        del walk[-2:]
