"""Quadtrees as a type of index: which writes they refuse, and how they follow the others."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from traverse._util.arrays import NO_ROWS, Array, contains, distinct, object_array
from traverse.datatypes.elements import EDGE, VERTEX
from traverse.datatypes.ids import Id
from traverse.errors import InvalidValue
from traverse.store.format.catalog import LABEL_KEY
from traverse.store.indexes.base import Definition, Index
from traverse.store.indexes.quadtree import search
from traverse.store.indexes.quadtree.cells import FAMILY, Bounds, bounds_of, cells
from traverse.store.indexes.quadtree.definition import (
    CELL,
    CORNER_KEYS,
    QUADTREE,
    TO_CELL,
    TO_MEMBER,
    WORLD,
    Quadtree,
    quadtrees,
)
from traverse.store.indexes.quadtree.editor import TreeEditor
from traverse.store.indexes.quadtree.search import Point
from traverse.store.stored_view import StoredView
from traverse.store.transactions.writer import Writer
from traverse.store.view import Matches

_CELL_KEYS = frozenset(["bl", "tr", *CORNER_KEYS])


class QuadtreeIndex(Index):
    """The trees are made of vertices and edges, so the hooks are off while they are edited."""

    type_name = QUADTREE

    def __init__(self, writer: Writer) -> None:
        super().__init__(writer)
        self._moved: list[Array] = []  # the vertices whose place may have changed

    @contextmanager
    def _editing(self) -> Iterator[None]:
        self.is_active = False
        try:
            yield
        finally:
            self.is_active = True

    def build(self, name: str, definition: Definition) -> None:
        (tree := Quadtree(**definition)._replace(root=None)).save(self.writer.catalog)
        if every := list(self.writer.stored().scan(VERTEX)):
            with self._editing():
                TreeEditor(self.writer, tree).update(np.concatenate(every))

    def drop(self, name: str) -> None:
        with self._editing():
            TreeEditor(self.writer, Quadtree.named(name, self.writer.view())).remove_all()
        self.writer.catalog.set_definition(QUADTREE, name, None)

    def rebuild(self) -> None:
        found = [some[self._are_cells(some)] for some in self.writer.stored().scan(VERTEX)]
        if len(old := np.concatenate([NO_ROWS, *found])):
            with self._editing():
                self.writer.remove_vertices(old)
            self.writer.buffer.mark_dirty(FAMILY, old.tolist())
        super().rebuild()

    @classmethod
    def faults(cls, view: StoredView) -> Iterator[str]:
        """Yield each breach of what must hold of every quadtree."""
        reached: set[int] = set()
        for tree in quadtrees(view.catalog):
            for fault in _faults(view, tree, reached):
                yield f"in the quadtree {tree.name!r}, {fault}"
        code = view.catalog.labels[VERTEX].codes.get(CELL, -1)
        if len(reached) != view.catalog.label_counts[VERTEX].get(code, 0):
            yield "some cells belong to no quadtree"

    @staticmethod
    def top(view: StoredView, tree: Quadtree) -> Iterator[Matches]:
        if tree.root is not None:
            yield Matches(np.array([tree.root]))

    @staticmethod
    def within(view: StoredView, tree: Quadtree, box: Bounds) -> Iterator[Matches]:
        yield Matches(search.within(view, tree, box))

    @staticmethod
    def around(view: StoredView, tree: Quadtree, point: Point, radius: float) -> Iterator[Matches]:
        """Yield the vertices with their distances, the nearest first."""
        vertices, away = search.around(view, tree, point, radius)
        yield Matches(vertices, (away,), is_ranked=True)

    @staticmethod
    def outwards(view: StoredView, tree: Quadtree, point: Point, first: int) -> Iterator[Matches]:
        """As `around`, without a radius: the `first` nearest, and then more and more."""
        asked, seen = first, 0
        while True:
            vertices, away = search.nearest(view, tree, point, asked)
            yield Matches(vertices[seen:], (away[seen:],), is_ranked=True)
            if len(vertices) < asked:
                return
            asked, seen = 4 * asked, asked

    def before_change(self, kind: int, key: int, numbers: Array) -> None:
        if kind == VERTEX and (name := self.writer.catalog.keys.names[key]) in _CELL_KEYS:
            self._refuse_cells(numbers, f"set {name!r} on")

    def after_change(self, kind: int, key: int, numbers: Array) -> None:
        name, trees = self.writer.catalog.keys.names[key], quadtrees(self.writer.catalog)
        if kind == VERTEX and (key == LABEL_KEY or any(name in tree.keys for tree in trees)):
            self._moved.append(numbers)

    def flush(self) -> None:
        """Moving a vertex waits until now, when both of its coordinates have been written."""
        if self._moved:
            vertices, self._moved = distinct(np.concatenate(self._moved)), []
            with self._editing():
                for tree in quadtrees(self.writer.catalog):
                    TreeEditor(self.writer, tree).update(vertices)

    @contextmanager
    def removing_vertices(self, vertices: Array) -> Iterator[Array]:
        self.flush()
        vertices = vertices[~self._are_cells(vertices)]
        with self._editing():
            editors = [TreeEditor(self.writer, tree) for tree in quadtrees(self.writer.catalog)]
            holders = [editor.links_to(vertices, TO_MEMBER)["tail"] for editor in editors]
            yield vertices
            for editor, own in zip(editors, holders, strict=True):
                self.writer.buffer.mark_dirty(FAMILY, own.tolist())
                editor.tidy(own)

    def check_new_vertex(
        self,
        vertex_id: Id,
        label: str,
        properties: Mapping[str, Any],
        view: Callable[[], StoredView],
    ) -> None:
        self._check_place(None, vertex_id, label, properties)

    def check_update(
        self, vertex: int, properties: Mapping[str, Any], view: Callable[[], StoredView]
    ) -> None:
        keys = _CELL_KEYS.union(*(tree.keys for tree in quadtrees(self.writer.catalog)))
        if keys.isdisjoint(properties):
            return
        current, numbers = view(), np.array([vertex])
        if not _CELL_KEYS.isdisjoint(properties):
            self._refuse_cells(numbers, "move the corners of")
        label = current.label_names(VERTEX, current.vertex_labels(numbers))[0]
        self._check_place(vertex, current.ids(VERTEX, numbers).item(), label, properties)

    def check_ends(self, vertices: Array | list[int]) -> None:
        self._refuse_cells(np.array(vertices, np.int64), "add an edge at")

    def check_removal(self, kind: int, numbers: Array) -> None:
        if kind == VERTEX:
            self._check_vertex_removal(numbers)
        else:
            self._refuse_links(self.writer.stored().edges(numbers))

    def _check_place(
        self, number: int | None, vertex_id: Id, label: str, given: Mapping[str, Any]
    ) -> None:
        """Refuse coordinates that a tree cannot hold. A new vertex has no number yet."""
        for tree in quadtrees(self.writer.catalog):
            if tree.label in (None, label) and not given.keys().isdisjoint(tree.keys):
                values = [
                    given[key] if key in given else self._stored_value(number, key)
                    for key in tree.keys
                ]
                rows = [
                    tree.checked(side, object_array([value]), lambda _: vertex_id)
                    for side, value in enumerate(values)
                    if value is not None
                ]
                if len(rows) == 2:
                    tree.boxes(rows[0], rows[1], lambda _: vertex_id)

    def _stored_value(self, number: int | None, key: str) -> Any:
        view = self.writer.stored()
        if number is None:
            return None
        return next(
            iter(view.values(VERTEX, key, np.array([number])).values.tolist()),
            None,
        )

    def _are_cells(self, vertices: Array) -> Array:
        view = self.writer.stored()
        code = view.catalog.labels[VERTEX].codes.get(CELL)
        if code is None or not len(vertices):
            return np.zeros(len(vertices), bool)
        return np.asarray(view.vertex_labels(vertices) == code)

    def _refuse_cells(self, vertices: Array, action: str) -> None:
        if (are_cells := self._are_cells(vertices)).any():
            cell = self.writer.stored().ids(VERTEX, vertices[are_cells][:1]).item()
            raise InvalidValue(f"cannot {action} {cell!r}, a quadtree's cell; see drop_quadtree")

    def _refuse_links(self, edges: Array) -> None:
        codes = self.writer.catalog.labels[EDGE].codes
        if np.isin(edges["label"], [codes.get(label, -1) for label in (TO_CELL, TO_MEMBER)]).any():
            raise InvalidValue(
                "cannot remove a 'sub' edge of a quadtree; name the labels to drop, "
                "or see drop_quadtree"
            )

    def _check_vertex_removal(self, vertices: Array) -> None:
        """Cells may be removed only with all that they hold, and then go by themselves."""
        doomed, level = np.sort(vertices), vertices[self._are_cells(vertices)].tolist()
        met = set(level)
        while level:
            below = cells(self.writer.stored(), level)
            if not all(contains(doomed, cell.members).all() for cell in below):
                self._refuse_cells(vertices, "remove")
            level = [child for cell in below for child in cell.children if child not in met]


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
