"""What a quadtree indexes, and reading those coordinates as boxes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from traverse._util.arrays import Array
from traverse._util.float_arrays import FloatArray
from traverse.datatypes.elements import VERTEX
from traverse.datatypes.multi_values import MultiValue
from traverse.errors import InvalidValue, NotFound, suggest_name
from traverse.store.format.catalog import INTERNAL, Catalog
from traverse.store.stored_view import StoredView
from traverse.store.view import View

QUADTREE = "quadtree"
CELL, TO_CELL, TO_MEMBER = INTERNAL + "quad", INTERNAL + "sub", 2 * INTERNAL + "sub"
"""The labels of a cell, of an edge to a smaller cell, and of an edge to an indexed vertex."""
CORNER_KEYS = ("bl_x", "bl_y", "tr_x", "tr_y")
"""A cell has these beside `bl` and `tr`, so that `has` can test each."""
WORLD = (-180.0, -90.0, 180.0, 90.0)
FARTHEST = 1e150
"""The limit of a planar coordinate: the square of a distance must still be a float."""


class Quadtree(NamedTuple):
    name: str
    label: str | None
    """`None` is every label."""
    keys: Sequence[str]
    """Those of x and y or, for boxes, of the two corners."""
    has_boxes: bool
    geographic: bool
    root: int | None = None
    """The number of the top cell. An empty tree has none."""

    @staticmethod
    def named(name: str, view: View) -> Quadtree:
        known = view.definitions.get(QUADTREE, {})
        if not isinstance(name, str) or name not in known:
            hint = suggest_name(str(name), known)
            raise NotFound(f"there is no quadtree {name!r}, only {sorted(known)}{hint}")
        return Quadtree(**known[name])

    def require_place(self, x: float, y: float) -> None:
        if self.geographic and (abs(x) > WORLD[2] or abs(y) > WORLD[3]):
            raise InvalidValue(f"{(x, y)} is not on Earth: give the longitude, then the latitude")

    def save(self, catalog: Catalog) -> None:
        catalog.set_definition(QUADTREE, self.name, self._asdict())

    def covered(self, vertices: Array, view: StoredView) -> Array:
        """Return those of `vertices` whose label this tree indexes."""
        labels, codes = view.vertex_labels(vertices), view.catalog.labels[VERTEX].codes
        if self.label is None:
            return vertices.compress(labels != codes.get(CELL, -1))
        return vertices.compress(labels == codes.get(self.label, -1))

    def located(self, vertices: Array, view: StoredView) -> tuple[Array, Array]:
        """Return those of `vertices` that have both keys, and a row of west, south, east, north."""
        found = [view.values(VERTEX, key, vertices) for key in self.keys]
        masks = [
            np.ones(len(vertices), bool) if each.present is None else each.present for each in found
        ]

        def id_at(mask: Array, row: int) -> Any:
            return view.ids(VERTEX, vertices[mask][row : row + 1]).item()

        columns = [
            self.checked(side, each.values, partial(id_at, masks[side]))
            for side, each in enumerate(found)
        ]
        has_both = masks[0] & masks[1]
        vertices = vertices[has_both]
        first, second = (
            column[has_both[mask]] for column, mask in zip(columns, masks, strict=True)
        )
        return vertices, self.boxes(
            first, second, lambda row: view.ids(VERTEX, vertices[row : row + 1]).item()
        )

    def checked(self, side: int, values: Array, id_at: Callable[[int], Any]) -> Array:
        """Return the values of the first or second key as rows of floats."""
        width = 2 if self.has_boxes else 1
        if values.dtype == object or self.has_boxes:
            rows = np.array([_floats(value, width) for value in values.tolist()]).reshape(-1, width)
        else:
            rows = values.astype(np.float64)[:, None]
        limits = np.array(WORLD[2:] if self.geographic else (FARTHEST, FARTHEST))
        limits = limits if self.has_boxes else limits[side : side + 1]
        if not (is_sound := (np.abs(rows) <= limits).all(axis=1)).all():
            row = int(is_sound.argmin())
            wanted = " and ".join(f"a number from {-limit:g} to {limit:g}" for limit in limits)
            (value,) = values[row : row + 1].tolist()
            raise InvalidValue(
                f"the vertex {id_at(row)!r} has {self.keys[side]}={value!r:.80}, "
                f"and the quadtree {self.name!r} needs {wanted}"
            )
        return rows

    def boxes(self, first: Array, second: Array, id_at: Callable[[int], Any]) -> Array:
        if not self.has_boxes:
            return np.hstack((first, second, first, second))
        is_inverted = (first > second)[:, int(self.geographic) :].any(axis=1)  # west of east wraps
        if is_inverted.any():
            raise InvalidValue(
                f"the vertex {id_at(int(is_inverted.argmax()))!r} has its {self.keys[0]!r} beyond "
                f"its {self.keys[1]!r}, so the quadtree {self.name!r} cannot hold it"
            )
        return np.hstack((first, second))


def quadtrees(catalog: Catalog) -> list[Quadtree]:
    return [Quadtree(**definition) for definition in catalog.definitions.get(QUADTREE, {}).values()]


def _floats(value: Any, width: int) -> list[float]:
    """Return a number, or a pair of them, with NaN for anything else."""
    is_pair = (
        width == 2
        and isinstance(value, (list, tuple, FloatArray))
        and type(value) is not MultiValue
    )
    parts = value if is_pair else [value]
    numeric = (int, float, Decimal, np.integer, np.floating)
    if len(parts) != width or not all(
        isinstance(p, numeric) and type(p) is not bool for p in parts
    ):
        return [np.nan] * width
    return [float(Decimal(part) if type(part) is int else part) for part in parts]
