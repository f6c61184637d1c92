"""The steps that start at a quadtree."""

from collections.abc import Iterator

import numpy as np

from traverse._util.arrays import Array
from traverse.engine.batch import Batch
from traverse.engine.column import FLOAT, Column
from traverse.engine.context import ExecutionScope
from traverse.engine.step import Batches, BatchStep, FilterStep
from traverse.errors import InvalidValue, UnsupportedStep
from traverse.spatial import search
from traverse.spatial.distances import Point
from traverse.steps.map.select import is_set
from traverse.steps.source.base import SourceStep
from traverse.store.format.catalog import VERTEX
from traverse.store.indexes.quadtree.definition import WORLD, Quadtree, tree_named

_DISTANCE = "~distance"


class WithoutQuadtrees(FilterStep):
    """Leaves out the vertices and edges that make up quadtrees."""

    def passes(self, batch: Batch, scope: ExecutionScope) -> Array | None:
        return scope.view.are_user_elements(batch.value.kind, batch.value.data)


class QuadtreeRoot(SourceStep):
    """The top cell of a quadtree, unless the tree is empty."""

    name: str

    def tree(self, scope: ExecutionScope, *points: Point) -> Quadtree:
        tree = tree_named(self.name, scope.view.catalog)
        for x, y in points if tree.geographic else ():
            if abs(x) > WORLD[2] or abs(y) > WORLD[3]:
                raise InvalidValue(
                    f"{(x, y)} is not on Earth: give the longitude, then the latitude"
                )
        return tree

    def columns(self, scope: ExecutionScope) -> Iterator[Column]:
        if scope.view.is_restricted:
            raise UnsupportedStep(
                "a subgraph or partition hides the cells of a quadtree; "
                "follow quadtree() with within(), around() or nearest()"
            )
        if (root := self.tree(scope).root) is not None:
            yield Column(VERTEX, np.array([root]))


class Within(QuadtreeRoot):
    """The vertices that touch a box."""

    bl: Point
    tr: Point

    def columns(self, scope: ExecutionScope) -> Iterator[Column]:
        tree = self.tree(scope, self.bl, self.tr)
        if self.bl[1] > self.tr[1] or (self.bl[0] > self.tr[0] and not tree.geographic):
            raise InvalidValue(f"within() takes the bottom left corner first, not {self.bl}")
        view = scope.view
        found = search.within(view.unrestricted(), tree, (*self.bl, *self.tr))
        if view.is_restricted:  # sorted, since the order of the cells depends on hidden vertices
            found = np.sort(found[view.shows(VERTEX, found)])
        yield Column(VERTEX, found)


class Near(QuadtreeRoot):
    """The vertices within `radius` of a point or, without one, the nearest `count`."""

    point: Point
    radius: float | None = None
    count: int = 0

    sorts = True

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        view, tree = scope.view, self.tree(scope, self.point)
        if view.is_restricted:
            vertices, away = self._search_restricted(tree, scope)
        elif self.radius is None:
            vertices, away = search.nearest(view, tree, self.point, self.count)
        else:
            vertices, away = search.around(view, tree, self.point, self.radius)
        batch = Batch.start(Column(VERTEX, vertices), scope)
        yield from batch.replace(step_labels={_DISTANCE: Column(FLOAT, away)}).split()

    def _search_restricted(self, tree: Quadtree, scope: ExecutionScope) -> tuple[Array, Array]:
        """Search the whole tree, for more and more vertices, until enough of them are shown."""
        view, asked = scope.view, self.count
        if self.radius is not None:
            vertices, away = search.around(view.unrestricted(), tree, self.point, self.radius)
            is_shown = view.shows(VERTEX, vertices)
            return vertices[is_shown], away[is_shown]
        while True:
            scope.check_limits("nearest()")
            vertices, away = search.nearest(view.unrestricted(), tree, self.point, asked)
            rows = view.shows(VERTEX, vertices).nonzero()[0][: self.count]
            if len(rows) == self.count or len(vertices) < asked:
                return vertices[rows], away[rows]
            asked *= 4


class Distance(BatchStep):
    """How far the vertex that this traverser started at is from the point searched for."""

    def labels_read(self) -> frozenset[str]:
        return frozenset([_DISTANCE])

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        if not is_set(distances := batch.step_label(_DISTANCE)).all():
            raise InvalidValue("distance() must follow around() or nearest()")
        return batch.move_to(distances)
