"""The steps that start at a quadtree."""

from collections.abc import Iterator

import numpy as np

from traverse._util.arrays import NO_ROWS, Array
from traverse.datatypes.elements import VERTEX
from traverse.engine.batch import Batch
from traverse.engine.child import ChildTraversal
from traverse.engine.column import FLOAT, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.step import Batches, BatchStep, FilterStep
from traverse.errors import InvalidValue
from traverse.steps.map.select import is_set
from traverse.steps.source.elements import SourceStep
from traverse.store import Quadtree, QuadtreeIndex

Point = tuple[float, float]
_DISTANCE = "~distance"


class WithoutQuadtrees(FilterStep):
    """Leaves out the vertices and edges that make up quadtrees."""

    def passes(self, batch: Batch, scope: ExecutionScope) -> Array | None:
        return scope.view.are_user_elements(batch.value.kind, batch.value.data)


class QuadtreeRoot(SourceStep):
    """The top cell of a quadtree, unless the tree is empty."""

    name: str

    def tree(self, scope: ExecutionScope, *points: Point) -> Quadtree:
        tree = Quadtree.named(self.name, scope.view)
        for point in points:
            tree.require_place(*point)
        return tree

    def columns(self, scope: ExecutionScope) -> Iterator[ValueColumn]:
        scope.view.require_whole(
            "a subgraph or partition hides the cells of a quadtree; "
            "follow quadtree() with within(), around() or nearest()"
        )
        for found in scope.view.search(QuadtreeIndex.top, self.tree(scope)):
            yield ValueColumn(VERTEX, found.numbers)


class Within(QuadtreeRoot):
    """The vertices that touch a box."""

    bl: Point
    tr: Point

    def columns(self, scope: ExecutionScope) -> Iterator[ValueColumn]:
        tree = self.tree(scope, self.bl, self.tr)
        if self.bl[1] > self.tr[1] or (self.bl[0] > self.tr[0] and not tree.geographic):
            raise InvalidValue(f"within() takes the bottom left corner first, not {self.bl}")
        for found in scope.view.search(QuadtreeIndex.within, tree, (*self.bl, *self.tr)):
            yield ValueColumn(VERTEX, found.numbers)


class Near(QuadtreeRoot):
    """The vertices within `radius` of a point or, without one, the nearest `count`."""

    point: Point
    radius: float | None = None
    count: int = 0
    where: ChildTraversal | None = None
    """A test that a vertex must pass to be found."""

    sorts = True

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        place = self.tree(scope, self.point), self.point
        if self.radius is None:
            rings, most = scope.view.search(QuadtreeIndex.outwards, *place, self.count), self.count
        else:
            rings, most = scope.view.search(QuadtreeIndex.around, *place, self.radius), None
        kept, kept_away = NO_ROWS, np.empty(0)
        for vertices, (away,), *_ in rings:
            scope.check_limits("nearest()")
            if self.where and len(vertices):
                pieces = _with_distances(vertices, away, scope).split()
                passes = np.concatenate([self.where.passes(piece, scope) for piece in pieces])
                vertices, away = vertices[passes], away[passes]
            kept, kept_away = np.concatenate((kept, vertices)), np.concatenate((kept_away, away))
            if most is not None and len(kept) >= most:
                break
        yield from _with_distances(kept[:most], kept_away[:most], scope).split()


def _with_distances(vertices: Array, away: Array, scope: ExecutionScope) -> Batch:
    batch = Batch.start(ValueColumn(VERTEX, vertices), scope)
    return batch.replace(step_labels={_DISTANCE: ValueColumn(FLOAT, away)})


class Distance(BatchStep):
    """How far the vertex that this traverser started at is from the point searched for."""

    def labels_read(self) -> frozenset[str]:
        return frozenset([_DISTANCE])

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        if not is_set(distances := batch.step_label(_DISTANCE)).all():
            raise InvalidValue("distance() must follow around() or nearest()")
        return batch.move_to(distances)
