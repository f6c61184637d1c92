"""Reading cells, through the cache. A cell's corners and coordinates are read only if asked for."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from traverse._util.arrays import NO_ROWS, Array
from traverse.datatypes.elements import EDGE, OUT, VERTEX
from traverse.store.cache.adjacency_tables import Selection
from traverse.store.cache.table import DictTable
from traverse.store.indexes.quadtree.definition import (
    CORNER_KEYS,
    TO_CELL,
    TO_MEMBER,
    WORLD,
    Quadtree,
)
from traverse.store.stored_view import StoredView

FAMILY = "cells"
_CELL_SIZE, _MEMBER_SIZE = 1500, 48

Bounds = tuple[float, float, float, float]
"""West, south, east, north."""


class Cell:
    __slots__ = ("boxes", "children", "located", "members", "quadrants")

    def __init__(self, children: list[int], members: Array) -> None:
        self.children = children
        self.members = members
        self.quadrants: list[tuple[int, float, float, float, float]] | None = None
        """Each child with its bounds. With the next two, set once the cell is `located`."""
        self.located = NO_ROWS
        """The members, those that cross the antimeridian twice."""
        self.boxes = NO_ROWS
        """For each a column of west, south, -east, -north: one comparison tests overlap."""


class _CellTable(DictTable):
    families = (FAMILY,)

    def entry_size(self, key: Any, entry: Any) -> int:
        return _CELL_SIZE + _MEMBER_SIZE * len(entry.members)

    def get_all(self, numbers: Sequence[int]) -> list[Cell | None]:
        return list(map(self.entries.get, numbers))

    def add_all(self, found: dict[int, Cell]) -> None:
        for number, cell in found.items():
            self.add(number, cell)


def cells(view: StoredView, numbers: Sequence[int]) -> list[Cell]:
    """Return cells with their children and members."""
    found = view.cache.use(view.epoch, _CellTable, (), _CellTable.get_all, numbers)
    if None not in found:
        return found  # type: ignore[return-value]
    missing = np.array([number for number, cell in zip(numbers, found, strict=True) if not cell])
    lists = (_far_ends(view, missing, label) for label in (TO_CELL, TO_MEMBER))
    read = {
        n: Cell(below.tolist(), members)
        for n, below, members in zip(missing.tolist(), *lists, strict=True)
    }
    view.cache.use(view.epoch, _CellTable, (), _CellTable.add_all, read)
    return [cell or read[number] for number, cell in zip(numbers, found, strict=True)]


def located_cells(view: StoredView, tree: Quadtree, numbers: Sequence[int]) -> list[Cell]:
    """Return cells with their children's bounds and their members' boxes too."""
    found = cells(view, numbers)
    if not (bare := [cell for cell in found if cell.quadrants is None]):
        return found
    bounds = iter(bounds_of(view, [child for cell in bare for child in cell.children]))
    _, boxes = tree.located(np.concatenate([cell.members for cell in bare]), view)
    for cell, own in zip(
        bare, np.split(boxes, np.cumsum([len(c.members) for c in bare])), strict=False
    ):
        wraps = (own[:, 0] > own[:, 2]).nonzero()[0]
        halves = np.concatenate((own, own[wraps]))
        halves[wraps, 2], halves[len(own) :, 0] = WORLD[2], WORLD[0]
        cell.located = np.concatenate((cell.members, cell.members[wraps]))
        cell.boxes = (halves * (1, 1, -1, -1)).T.copy()
        cell.quadrants = [(child, *next(bounds)) for child in cell.children]
    return found


def bounds_of(view: StoredView, numbers: Sequence[int]) -> list[Bounds]:
    codes, given = view.catalog.keys.codes, np.array(numbers, np.int64)
    columns = (view.column(VERTEX, codes[key], given).values.tolist() for key in CORNER_KEYS)
    return list(zip(*columns, strict=True)) if numbers else []


def children_of(view: StoredView, numbers: Sequence[int]) -> list[list[int]]:
    return [each.tolist() for each in _far_ends(view, np.array(numbers, np.int64), TO_CELL)]


def count_members(view: StoredView, numbers: Sequence[int]) -> list[int]:
    """Unlike `cells`, this takes no longer for a cell with very many members."""
    if not numbers:
        return []
    counts: list[int] = view.adjacency.degrees(np.array(numbers), _links(view, TO_MEMBER)).tolist()
    return counts


def _links(view: StoredView, label: str) -> Selection:
    return Selection(OUT, frozenset([view.catalog.labels[EDGE].codes[label]]), ("neighbour",))


def _far_ends(view: StoredView, numbers: Array, label: str) -> list[Array]:
    if not len(numbers):
        return []
    selection = _links(view, label)
    ends = np.concatenate(
        [NO_ROWS, *(far for _, _, (far,) in view.adjacency.lists(numbers, selection))]
    )
    return np.split(ends, view.adjacency.degrees(numbers, selection).cumsum())[:-1]
