"""Vertex properties that a query has computed. They last for one run, and are never stored."""

from typing import NamedTuple

from traverse._util.arrays import Array
from traverse.datatypes.columns import PropertyColumn


class ComputedProperty(NamedTuple):
    """A value for each vertex that took part in a whole-graph step."""

    positions: Array
    """By vertex number, where its value is, or -1. The last entry is -1, for newer vertices."""
    values: Array
    is_text: bool

    def read(self, vertices: Array) -> PropertyColumn:
        positions = self.positions.take(vertices, mode="clip")
        if (present := positions >= 0).all():
            return PropertyColumn(self.values.take(positions), None, self.is_text)
        return PropertyColumn(self.values.take(positions[present]), present, self.is_text)
