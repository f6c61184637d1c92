"""What must hold of every quadtree."""

from collections.abc import Iterator

import numpy as np

from traverse._util.arrays import NO_ROWS
from traverse.datatypes.elements import VERTEX
from traverse.store.indexes.quadtree.cells import bounds_of, cells
from traverse.store.indexes.quadtree.definition import CELL, WORLD, Quadtree, quadtrees
from traverse.store.stored_view import StoredView


def tree_faults(view: StoredView) -> Iterator[str]:
    reached: set[int] = set()
    for tree in quadtrees(view.catalog):
        for fault in _faults(view, tree, reached):
            yield f"in the quadtree {tree.name!r}, {fault}"
    code = view.catalog.labels[VERTEX].codes.get(CELL, -1)
    if len(reached) != view.catalog.label_counts[VERTEX].get(code, 0):
        yield "some cells belong to no quadtree"


def _faults(view: StoredView, tree: Quadtree, reached: set[int]) -> Iterator[str]:
    members = [NO_ROWS]
    level = [] if tree.root is None else [tree.root]
    while level:
        if not reached.isdisjoint(level) or len(set(level)) < len(level):
            yield "a cell has two parents"
        reached.update(level)
        below = cells(view, level)
        bounds = np.array(bounds_of(view, level))
        level = [child for cell in below for child in cell.children]
        members.append(np.concatenate([cell.members for cell in below]))
        located, boxes = tree.located(members[-1], view)
        if len(located) < len(members[-1]):
            yield "a cell holds a vertex that has no place"
        boxes[boxes[:, 0] > boxes[:, 2], ::2] = WORLD[::2]  # these cross the antimeridian
        for inner, counts in (
            (boxes, [len(cell.members) for cell in below]),
            (np.reshape(bounds_of(view, level), (-1, 4)), [len(cell.children) for cell in below]),
        ):
            if ((inner - bounds.repeat(counts, axis=0)) * (1, 1, -1, -1) < 0).any():
                yield "something lies outside its cell"
    placed = (tree.located(tree.covered(some, view), view)[0] for some in view.scan(VERTEX))
    if not np.array_equal(np.sort(np.concatenate(members)), np.concatenate([NO_ROWS, *placed])):
        yield "a vertex is missing, or is there twice"
