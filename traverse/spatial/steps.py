"""The steps that start at a quadtree."""

from collections.abc import Iterator

import numpy as np

from traverse._util.arrays import Array
from traverse.engine.batch import Batch
from traverse.engine.column import FLOAT, Column
from traverse.engine.context import Run
from traverse.engine.step import Batches, Filter, Transform
from traverse.errors import InvalidValue, NotFound, suggestion
from traverse.spatial import search
from traverse.spatial.distances import Point
from traverse.steps.map.select import is_set
from traverse.steps.source.base import Start
from traverse.store.format.catalog import VERTEX, Catalog
from traverse.store.indexes.quadtree.definition import RECIPES, WORLD, Tree

_DISTANCE = "~distance"


def tree_named(name: str, catalog: Catalog) -> Tree:
    known = catalog.recipes.get(RECIPES, {})
    if not isinstance(name, str) or name not in known:
        hint = suggestion(str(name), known)
        raise NotFound(f"there is no quadtree {name!r}, only {sorted(known)}{hint}")
    return Tree(**known[name])


class WithoutQuadtrees(Filter):
    """Leaves out the vertices and edges that make up quadtrees."""

    def passes(self, batch: Batch, run: Run) -> Array | None:
        return run.view.are_own(batch.value.kind, batch.value.data)


class Root(Start):
    """The top cell of a quadtree, unless the tree is empty."""

    name: str

    def tree(self, run: Run, *points: Point) -> Tree:
        tree = tree_named(self.name, run.view.catalog)
        for x, y in points if tree.geographic else ():
            if abs(x) > WORLD[2] or abs(y) > WORLD[3]:
                raise InvalidValue(
                    f"{(x, y)} is not on Earth: give the longitude, then the latitude"
                )
        return tree

    def columns(self, run: Run) -> Iterator[Column]:
        if (root := self.tree(run).root) is not None:
            yield Column(VERTEX, np.array([root]))


class Within(Root):
    """The vertices that touch a box."""

    bl: Point
    tr: Point

    def columns(self, run: Run) -> Iterator[Column]:
        tree = self.tree(run, self.bl, self.tr)
        if self.bl[1] > self.tr[1] or (self.bl[0] > self.tr[0] and not tree.geographic):
            raise InvalidValue(f"within() takes the bottom left corner first, not {self.bl}")
        yield Column(VERTEX, search.within(run.view, tree, (*self.bl, *self.tr)))


class Near(Root):
    """The vertices within `radius` of a point or, without one, the nearest `count`."""

    point: Point
    radius: float | None = None
    count: int = 0

    sorts = True

    def run(self, batches: Batches, run: Run) -> Batches:
        view, tree = run.view, self.tree(run, self.point)
        if self.radius is None:
            vertices, away = search.nearest(view, tree, self.point, self.count)
        else:
            vertices, away = search.around(view, tree, self.point, self.radius)
        batch = Batch.starting(Column(VERTEX, vertices), run)
        yield from batch.replace(marks={_DISTANCE: Column(FLOAT, away)}).pieces()


class Distance(Transform):
    """How far the vertex that this traverser started at is from the point searched for."""

    def labels_read(self) -> frozenset[str]:
        return frozenset([_DISTANCE])

    def apply(self, batch: Batch, run: Run) -> Batch:
        if not is_set(distances := batch.mark(_DISTANCE)).all():
            raise InvalidValue("distance() must follow around() or nearest()")
        return batch.moved(distances)
