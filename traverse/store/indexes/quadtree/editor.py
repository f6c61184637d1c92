"""Keeping a quadtree right: cells split when they fill, merge when they empty, and the root grows.

Each vertex hangs from one cell, the smallest that holds all of it. A planar root is a square around
the origin whose side is a power of two, so halving a cell is exact.
"""

from __future__ import annotations

import math

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import NO_ROWS, Array, contains, distinct
from traverse.datatypes.elements import ABSENT, EDGE, EDGE_ROW, IN, OUT, UNWEIGHTED, VERTEX
from traverse.store.format.records import EDGE_RECORD
from traverse.store.format.value_codec import encode_value
from traverse.store.indexes.quadtree.cells import (
    FAMILY,
    Bounds,
    bounds_of,
    cells,
    children_of,
    count_members,
)
from traverse.store.indexes.quadtree.definition import (
    CELL,
    CORNER_KEYS,
    TO_CELL,
    TO_MEMBER,
    WORLD,
    Quadtree,
)
from traverse.store.transactions.writer import Writer

_STRADDLES = -1
_FINEST = 2.0**-40  # of its coordinates: a smaller cell is not split


class TreeEditor:
    """Changes to one tree, gathered and then written in bulk."""

    def __init__(self, writer: Writer, tree: Quadtree) -> None:
        self._writer, self._tree = writer, tree
        self._new_cells: list[Bounds] = []
        self._links: list[tuple[int, str, Array]] = []
        self._cut: list[Array] = []

    def update(self, vertices: Array) -> None:
        """Put existing vertices where their labels and coordinates now say, or nowhere."""
        view, tree = self._writer.stored(), self._tree
        located, boxes = tree.located(tree.covered(vertices, view), view)
        old = self.links_to(vertices, TO_MEMBER)
        self._writer.remove_edges(old)
        self._writer.buffer.mark_dirty(FAMILY, old["tail"].tolist())
        if len(located):
            self._insert(located, boxes)
        self.tidy(old["tail"])

    def links_to(self, vertices: Array, label: str) -> Array:
        """Return the edges by which this tree's cells hold these vertices."""
        view = self._writer.stored()
        if self._tree.root is None or not len(vertices):
            return np.empty(0, EDGE_ROW)
        code = frozenset([view.catalog.labels[EDGE].codes[label]])
        edges = view.all_incident_edges(vertices, IN, code)
        tails = distinct(edges["tail"].astype(np.int64))
        is_own = [
            str(each).rpartition("/")[0] == self._prefix
            for each in view.ids(VERTEX, tails).tolist()
        ]
        return edges[contains(tails[np.array(is_own, bool)], edges["tail"])]

    @property
    def _prefix(self) -> str:
        return f"~quad/{self._tree.name}"

    def _insert(self, vertices: Array, boxes: Array) -> None:
        root, bounds = self._root_around(boxes)
        pending = [(root, bounds, vertices, boxes)]
        while pending:
            number, bounds, vertices, boxes = pending.pop()
            view = self._writer.stored()
            below, count = [], 0
            if number < view.catalog.next_number[VERTEX]:
                (below,) = children_of(view, [number])
                (count,) = [0] if below else count_members(view, [number])
            may_split = bool(below)
            if not below and count > sizes.CELL_MEMBERS:
                # Its members all straddle its middle, or have one place: any stands for them all.
                code = view.catalog.labels[EDGE].codes[TO_MEMBER]
                member = view.adjacency.any_neighbour(number, OUT, code)
                _, box = self._tree.located(np.array([member]), view)
                may_split = _may_split(np.concatenate((box, boxes)), bounds)
                if may_split and (quadrant := _quadrants(box, bounds).item()) != _STRADDLES:
                    pending.append((self._sink(number, bounds, quadrant), bounds, vertices, boxes))
                    continue
            elif not below and count + len(vertices) > sizes.CELL_MEMBERS:
                held, own = NO_ROWS, boxes[:0]
                if count:
                    held, own = self._tree.located(cells(view, [number])[0].members, view)
                if may_split := _may_split(np.concatenate((own, boxes)), bounds):
                    moving = _quadrants(own, bounds) != _STRADDLES
                    self._cut.append(held[moving])
                    vertices, boxes = np.r_[held[moving], vertices], np.r_[own[moving], boxes]
            quadrants = _quadrants(boxes, bounds) if may_split else np.full(len(boxes), _STRADDLES)
            self._links.append((number, TO_MEMBER, vertices[quadrants == _STRADDLES]))
            children = dict(zip(bounds_of(view, below), below, strict=True)) if below else {}
            for quadrant in range(4) if may_split else ():
                if len(rows := (quadrants == quadrant).nonzero()[0]):
                    part = _quadrant(bounds, quadrant)
                    child = children[part] if part in children else self._new_cell(part, number)
                    pending.append((child, part, vertices[rows], boxes[rows]))
        self._write()

    def _sink(self, cell: int, bounds: Bounds, quadrant: int) -> int:
        """Make a cell the quadrant of a new one, and return that. No member has to move."""
        link = self.links_to(np.array([cell]), TO_CELL)
        above = self._new_cell(bounds, link["tail"].item() if len(link) else None)
        self._links.append((above, TO_CELL, np.array([cell])))
        self._writer.remove_edges(link)
        self._write_corners(np.array([cell]), [_quadrant(bounds, quadrant)])
        self._write()
        if not len(link):
            self._set_root(above)
        return above

    def _root_around(self, boxes: Array) -> tuple[int, Bounds]:
        half = 2.0 ** math.frexp(max(np.abs(boxes).max(), 2.0**-20))[1]
        wanted = WORLD if self._tree.geographic else (-half, -half, half, half)
        if (root := self._tree.root) is None:
            self._set_root(root := self._new_cell(wanted, None))
            return root, wanted
        view = self._writer.stored()
        (bounds,), (children,) = bounds_of(view, [root]), children_of(view, [root])
        if bounds[2] >= wanted[2]:
            return root, bounds
        for child, old in zip(children, bounds_of(view, children), strict=True):
            parent, scale = root, wanted[2] / bounds[2]
            while scale > 1:  # a cell for each doubling, each in the inner corner of the one before
                west, south, east, north = (side * scale for side in old)
                parent, scale = self._new_cell((west, south, east, north), parent), scale / 2
            self._links.append((parent, TO_CELL, np.array([child])))
        self._writer.remove_edges(self.links_to(np.array(children, np.int64), TO_CELL))
        self._write_corners(np.array([root]), [wanted])
        self._write()
        return root, wanted

    def _set_root(self, root: int | None) -> None:
        self._tree = self._tree._replace(root=root)
        self._tree.save(self._writer.catalog)

    def _new_cell(self, bounds: Bounds, parent: int | None) -> int:
        number = self._writer.catalog.next_number[VERTEX] + len(self._new_cells)
        self._new_cells.append(bounds)
        if parent is not None:
            self._links.append((parent, TO_CELL, np.array([number])))
        return number

    def _write(self) -> None:
        writer, names = self._writer, self._writer.catalog.labels
        codes = {label: names[EDGE].reserve(label) for label in (TO_CELL, TO_MEMBER)}
        if self._cut and len(cut := np.concatenate(self._cut)):
            writer.remove_edges(self.links_to(cut, TO_MEMBER))
        if self._new_cells:
            first = writer.catalog.next_number[VERTEX]
            ids = [f"{self._prefix}/{first + at}" for at in range(len(self._new_cells))]
            while taken := [
                at for at, n in enumerate(writer.stored().vertex_numbers(ids)) if n != ABSENT
            ]:
                ids = [f"{each}+" if at in taken else each for at, each in enumerate(ids)]
            numbers = writer.add_vertices(ids, np.full(len(ids), names[VERTEX].reserve(CELL)))
            self._write_corners(numbers, self._new_cells)
        if self._links:
            tails, labels, heads = zip(*self._links, strict=True)
            counts = list(map(len, heads))
            edges = np.empty(sum(counts), EDGE_RECORD)
            edges["tail"], edges["head"] = np.repeat(tails, counts), np.concatenate(heads)
            edges["label"] = np.repeat([codes[label] for label in labels], counts)
            edges["weight"], edges["form"] = 1.0, UNWEIGHTED
            writer.add_edges(edges)
            writer.buffer.mark_dirty(FAMILY, list(tails))
        self._new_cells, self._links, self._cut = [], [], []

    def _write_corners(self, numbers: Array, bounds: list[Bounds]) -> None:
        corners = {
            "bl": [encode_value([*each[:2]]) for each in bounds],
            "tr": [encode_value([*each[2:]]) for each in bounds],
        }
        for key, column in (
            corners | dict(zip(CORNER_KEYS, zip(*bounds, strict=True), strict=True))
        ).items():
            self._writer.set_values(VERTEX, self._writer.catalog.keys.intern(key), numbers, column)
        self._writer.buffer.mark_dirty(FAMILY, numbers.tolist())

    def tidy(self, thinned: Array) -> None:
        """Merge upwards from cells that have lost members, the smallest first."""
        waiting = set(thinned.tolist())
        while waiting:
            view, numbers = self._writer.stored(), sorted(waiting)
            widths = np.array([east - west for west, _, east, _ in bounds_of(view, numbers)])
            numbers = np.array(numbers)[widths == widths.min()].tolist()
            waiting.difference_update(numbers)
            leaves: list[int] = []
            doomed: list[int] = []
            for number, below in zip(numbers, children_of(view, numbers), strict=True):
                count = sum(count_members(view, [number, *below]))
                if count > sizes.CELL_MEMBERS // 2 or any(children_of(view, below)):
                    continue
                leaves.append(number)
                doomed += below if count else [*below, number]
                self._links += [(number, TO_MEMBER, x.members) for x in cells(view, below) if count]
            parents = self.links_to(np.array(leaves, np.int64), TO_CELL)["tail"].tolist()
            waiting.update(parents)
            self._writer.buffer.mark_dirty(FAMILY, [*parents, *leaves, *doomed])
            self._write()
            if doomed:
                self._writer.remove_vertices(np.array(doomed))
            if self._tree.root in doomed:
                self._set_root(None)

    def remove_all(self) -> None:
        view, found = self._writer.stored(), []
        level = [] if self._tree.root is None else [self._tree.root]
        while level:
            found += level
            level = [child for below in children_of(view, level) for child in below]
        if found:
            self._writer.remove_vertices(np.array(found))
            self._writer.buffer.mark_dirty(FAMILY, found)
        self._set_root(None)


def _middle(bounds: Bounds) -> tuple[float, float]:
    return (bounds[0] + bounds[2]) / 2, (bounds[1] + bounds[3]) / 2


def _quadrants(boxes: Array, bounds: Bounds) -> Array:
    """Return 0 to 3 for the quadrant that holds all of each box: 1 is east, and 2 is north."""
    middle = _middle(bounds)
    starts, ends = boxes[:, :2] >= middle, boxes[:, 2:] >= middle
    fits = (
        (starts[:, 0] == ends[:, 0]) & (starts[:, 1] == ends[:, 1]) & (boxes[:, 0] <= boxes[:, 2])
    )
    return np.where(fits, starts[:, 0] + 2 * starts[:, 1], _STRADDLES)


def _quadrant(bounds: Bounds, quadrant: int) -> Bounds:
    (west, south, east, north), (x, y) = bounds, _middle(bounds)
    west, east = (x, east) if quadrant & 1 else (west, x)
    south, north = (y, north) if quadrant & 2 else (south, y)
    return west, south, east, north


def _may_split(boxes: Array, bounds: Bounds) -> bool:
    is_large_enough = bounds[2] - bounds[0] > _FINEST * max(*map(abs, bounds), _FINEST)
    return is_large_enough and bool((boxes != boxes[0]).any())
