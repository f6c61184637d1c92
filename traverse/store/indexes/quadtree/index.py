"""Where writes meet quadtrees: what must be refused, and what the trees must then follow."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from traverse._util.arrays import Array, contains, distinct, object_array
from traverse.errors import InvalidValue
from traverse.store.format.catalog import CELL, EDGE, TO_CELL, TO_MEMBER, VERTEX
from traverse.store.indexes.quadtree.cells import FAMILY, cells
from traverse.store.indexes.quadtree.definition import CORNER_KEYS, QUADTREE, Quadtree, quadtrees
from traverse.store.indexes.quadtree.editor import TreeEditor

if TYPE_CHECKING:
    from traverse.store.transactions.writer import Writer

_CELL_KEYS = frozenset(["bl", "tr", *CORNER_KEYS])


class Guard:
    """A writer tells it of each change. It lets the trees' own changes through."""

    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self._is_own_work = False
        self.moved: list[Array] = []
        """Vertices whose place may have changed since the last `settle`."""

    @property
    def is_active(self) -> bool:
        return bool(self._writer.catalog.definitions.get(QUADTREE)) and not self._is_own_work

    @contextmanager
    def _own_work(self) -> Iterator[None]:
        self._is_own_work = True
        try:
            yield
        finally:
            self._is_own_work = False

    def create(self, tree: Quadtree) -> None:
        tree.save(self._writer.catalog)
        if every := list(self._writer.view().all_vertices()):
            with self._own_work():
                TreeEditor(self._writer, tree).update(np.concatenate(every))

    def drop(self, tree: Quadtree) -> None:
        with self._own_work():
            TreeEditor(self._writer, tree).remove_all()
        self._writer.catalog.set_definition(QUADTREE, tree.name, None)

    def settle(self) -> None:
        """Bring the trees up to date. It waits until both of a vertex's coordinates are written."""
        if self.moved:
            vertices, self.moved = distinct(np.concatenate(self.moved)), []
            with self._own_work():
                for tree in quadtrees(self._writer.catalog):
                    TreeEditor(self._writer, tree).update(vertices)

    def setting(self, key: str, vertices: Array) -> None:
        if key in _CELL_KEYS:
            self.refuse_cells(vertices, f"set {key!r} on")
        if any(key in tree.keys for tree in quadtrees(self._writer.catalog)):
            self.moved.append(vertices)

    def check(
        self, number: int | None, vertex_id: Any, label: str, given: Mapping[str, Any]
    ) -> None:
        """Refuse one vertex's new properties before anything changes. A new one has no number."""
        if number is not None and not _CELL_KEYS.isdisjoint(given):
            self.refuse_cells(np.array([number]), "move the corners of")
        for tree in quadtrees(self._writer.catalog):
            if tree.label in (None, label) and not given.keys().isdisjoint(tree.keys):
                values = [
                    given[key] if key in given else self._stored(number, key) for key in tree.keys
                ]
                rows = [
                    tree.checked(side, object_array([value]), lambda _: vertex_id)
                    for side, value in enumerate(values)
                    if value is not None
                ]
                if len(rows) == 2:
                    tree.boxes(rows[0], rows[1], lambda _: vertex_id)

    def watches(self, given: Mapping[str, Any]) -> bool:
        keys = _CELL_KEYS.union(*(tree.keys for tree in quadtrees(self._writer.catalog)))
        return not keys.isdisjoint(given)

    def _stored(self, number: int | None, key: str) -> Any:
        view = self._writer.view()
        if number is None:
            return None
        return next(
            iter(
                view.values(
                    VERTEX, view.catalog.keys.codes.get(key), np.array([number])
                ).values.tolist()
            ),
            None,
        )

    def _are_cells(self, vertices: Array) -> Array:
        view = self._writer.view()
        code = view.catalog.labels[VERTEX].codes.get(CELL)
        if code is None or not len(vertices):
            return np.zeros(len(vertices), bool)
        return np.asarray(view.vertex_labels(vertices) == code)

    def refuse_cells(self, vertices: Array, action: str) -> None:
        if (are_cells := self._are_cells(vertices)).any():
            cell = self._writer.view().ids(VERTEX, vertices[are_cells][:1]).item()
            raise InvalidValue(f"cannot {action} {cell!r}, a quadtree's cell; see drop_quadtree")

    def refuse_links(self, edges: Array) -> None:
        codes = self._writer.catalog.labels[EDGE].codes
        if np.isin(edges["label"], [codes.get(label, -1) for label in (TO_CELL, TO_MEMBER)]).any():
            raise InvalidValue(
                "cannot remove a 'sub' edge of a quadtree; name the labels to drop, "
                "or see drop_quadtree"
            )

    def refuse_removal(self, vertices: Array) -> None:
        """Cells may be removed only with all that they hold, and then go by themselves."""
        doomed, level = np.sort(vertices), vertices[self._are_cells(vertices)].tolist()
        met = set(level)
        while level:
            below = cells(self._writer.view(), level)
            if not all(contains(doomed, cell.members).all() for cell in below):
                self.refuse_cells(vertices, "remove")
            level = [child for cell in below for child in cell.children if child not in met]

    def remove_vertices(self, vertices: Array) -> None:
        self.settle()
        vertices = vertices[~self._are_cells(vertices)]
        with self._own_work():
            upkeeps = [TreeEditor(self._writer, tree) for tree in quadtrees(self._writer.catalog)]
            thinned = [upkeep.links_to(vertices, TO_MEMBER)["tail"] for upkeep in upkeeps]
            self._writer.remove_vertices(vertices)
            for upkeep, own in zip(upkeeps, thinned, strict=True):
                self._writer.buffer.mark_dirty(FAMILY, own.tolist())
                upkeep.tidy(own)
