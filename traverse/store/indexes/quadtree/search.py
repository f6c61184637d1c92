"""The three searches. They loop over cells, and test the members of those as arrays."""

import heapq

import numpy as np

from traverse._util.arrays import NO_ROWS, Array, distinct, group
from traverse.store.indexes.quadtree.cells import Bounds, Cell, cells, located_cells
from traverse.store.indexes.quadtree.definition import WORLD, Quadtree
from traverse.store.stored_view import StoredView

EARTH_RADIUS = 6_371_008.8
"""The mean radius, in metres."""

Point = tuple[float, float]
_SLACK = 1 + 1e-6  # rounding may put a cell a hair farther away than something in it


def within(view: StoredView, tree: Quadtree, box: Bounds) -> Array:
    """Return the vertices that touch a box.

    As in "The Graph Traversal Pattern", a cell wholly inside it is descended with no more checks.
    """
    west, south, east, north = box
    if west > east:
        halves = (west, south, WORLD[2], north), (WORLD[0], south, east, north)
        return distinct(np.concatenate([within(view, tree, half) for half in halves]))
    crossing, inside, to_test = [] if tree.root is None else [tree.root], [], []
    while crossing:
        level, crossing = located_cells(view, tree, crossing), []
        for cell in level:
            if len(cell.located):
                to_test.append(cell)
            for child, x0, y0, x1, y1 in cell.quadrants or ():
                if west <= x0 and x1 <= east and south <= y0 and y1 <= north:
                    inside.append(child)
                elif x0 <= east and west <= x1 and y0 <= north and south <= y1:
                    crossing.append(child)
    found = [NO_ROWS]
    if to_test:
        members, boxes = _contents(to_test)
        members = members[
            np.logical_and.reduce(boxes <= np.array([[east], [north], [-west], [-south]]))
        ]
        found.append(distinct(members) if tree.has_boxes and tree.geographic else members)
    while inside:
        level = cells(view, inside)
        found += [cell.members for cell in level]
        inside = [child for cell in level for child in cell.children]
    return np.concatenate(found)


def around(view: StoredView, tree: Quadtree, point: Point, radius: float) -> tuple[Array, Array]:
    """Return the vertices no farther than `radius`, nearest first, and their distances."""
    near, found = [] if tree.root is None else [tree.root], []
    while near:
        level = located_cells(view, tree, near)
        found += level
        children, away = _children(level, tree, point)
        near = children[away <= radius * _SLACK + 1e-6 * tree.geographic].tolist()
    members, away = _members(found, tree, point)
    members, away = members[away <= radius], away[away <= radius]
    order = np.lexsort((members, away))
    order = order[np.sort(group(members[order])[0])]  # the nearer half of a box that wraps
    return members[order], away[order]


def nearest(view: StoredView, tree: Quadtree, point: Point, count: int) -> tuple[Array, Array]:
    """Open the nearest cells until `count` vertices are known. No nearer one lies beyond those."""
    waiting = [] if tree.root is None or not count else [(0.0, tree.root)]
    opened: list[Cell] = []
    known = 0
    while waiting and known < count:
        level = located_cells(view, tree, [heapq.heappop(waiting)[1]])
        opened, known = [*opened, *level], known + len(level[0].members)
        children, away = _children(level, tree, point)
        for entry in zip(away.tolist(), children.tolist(), strict=True):
            heapq.heappush(waiting, entry)
    members, away = _members(opened, tree, point)
    bounds = np.sort(away[group(members)[0]])[:count]
    members, away = around(view, tree, point, bounds[-1]) if len(bounds) else (members, away)
    return members[:count], away[:count]


def _contents(some: list[Cell]) -> tuple[Array, Array]:
    return np.concatenate([c.located for c in some]), np.concatenate(
        [c.boxes for c in some], axis=1
    )


def _members(some: list[Cell], tree: Quadtree, point: Point) -> tuple[Array, Array]:
    if not some:
        return NO_ROWS, np.empty(0)
    members, (west, south, east, north) = _contents(some)
    return members, _distance_to_cell(tree, point, west, south, -east, -north)


def _children(some: list[Cell], tree: Quadtree, point: Point) -> tuple[Array, Array]:
    numbers, *bounds = np.array([each for c in some for each in c.quadrants or ()]).reshape(-1, 5).T
    return numbers.astype(np.int64), _distance_to_cell(tree, point, *bounds)


def _distance_to_cell(tree: Quadtree, point: Point, *bounds: Array) -> Array:
    return (geographic_distance if tree.geographic else planar_distance)(point, *bounds)


def planar_distance(point: Point, west: Array, south: Array, east: Array, north: Array) -> Array:
    """Return how far a point is from the nearest part of each box."""
    x, y = point
    return np.asarray(np.hypot(np.clip(x, west, east) - x, np.clip(y, south, north) - y))


def geographic_distance(
    point: Point, west: Array, south: Array, east: Array, north: Array
) -> Array:
    longitude, latitude = point[0], np.radians(point[1])
    south, north = np.radians(south), np.radians(north)
    # The nearest part lies on the box's nearest meridian: at an end, or at the foot of the normal.
    apart = np.minimum(*(np.abs((side - longitude + 180) % 360 - 180) for side in (west, east)))
    apart = np.radians(np.where((west <= longitude) & (longitude <= east), 0.0, apart))
    foot = np.arctan2(np.sin(latitude), np.cos(latitude) * np.cos(apart)).clip(south, north)
    latitudes = np.stack((south, north, foot))
    across = np.cos(latitude) * np.cos(latitudes) * np.sin(apart / 2) ** 2
    haversines = (np.sin((latitudes - latitude) / 2) ** 2 + across).min(axis=0)
    return np.asarray(2 * EARTH_RADIUS * np.arcsin(np.sqrt(haversines.clip(0, 1))))
