"""The steps that start at a quadtree."""

from collections.abc import Iterator

import numpy as np

from traverse._util.arrays import NO_ROWS, Array
from traverse.engine.batch import Batch
from traverse.engine.child import ChildTraversal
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
    where: ChildTraversal | None = None
    """A test that a vertex must pass to be found."""

    sorts = True

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        view, tree = scope.view.unrestricted(), self.tree(scope, self.point)
        if self.radius is None:
            found = self._search_nearest(tree, scope)
        else:
            found = self._keep_wanted(*search.around(view, tree, self.point, self.radius), scope)
        yield from _with_distances(*found, scope).split()

    def _search_nearest(self, tree: Quadtree, scope: ExecutionScope) -> tuple[Array, Array]:
        """Search for more and more vertices, until enough of them are wanted."""
        view, asked, seen = scope.view.unrestricted(), self.count, 0
        kept, kept_away = NO_ROWS, np.empty(0)
        while True:
            scope.check_limits("nearest()")
            vertices, away = search.nearest(view, tree, self.point, asked)
            new, new_away = self._keep_wanted(vertices[seen:], away[seen:], scope)
            kept, kept_away = np.concatenate((kept, new)), np.concatenate((kept_away, new_away))
            if len(kept) >= self.count or len(vertices) < asked:
                return kept[: self.count], kept_away[: self.count]
            asked, seen = 4 * asked, asked

    def _keep_wanted(
        self, vertices: Array, away: Array, scope: ExecutionScope
    ) -> tuple[Array, Array]:
        """Keep the vertices that the view shows and that pass the test."""
        if scope.view.is_restricted:
            is_shown = scope.view.shows(VERTEX, vertices)
            vertices, away = vertices[is_shown], away[is_shown]
        if self.where and len(vertices):
            pieces = _with_distances(vertices, away, scope).split()
            passes = np.concatenate([self.where.passes(piece, scope) for piece in pieces])
            vertices, away = vertices[passes], away[passes]
        return vertices, away


def _with_distances(vertices: Array, away: Array, scope: ExecutionScope) -> Batch:
    batch = Batch.start(Column(VERTEX, vertices), scope)
    return batch.replace(step_labels={_DISTANCE: Column(FLOAT, away)})


class Distance(BatchStep):
    """How far the vertex that this traverser started at is from the point searched for."""

    def labels_read(self) -> frozenset[str]:
        return frozenset([_DISTANCE])

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        if not is_set(distances := batch.step_label(_DISTANCE)).all():
            raise InvalidValue("distance() must follow around() or nearest()")
        return batch.move_to(distances)
