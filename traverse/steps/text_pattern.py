"""A pattern that was given as `MATCH` text, until the planner turns it into ordinary steps."""

from typing import NamedTuple

from traverse.datatypes.elements import EdgeDirection
from traverse.engine.step import HAS_TEXT_PATTERN, FilterStep, Step


class ElementPattern(NamedTuple):
    """What stands in the brackets of one vertex or edge."""

    variable: str | None
    label: str | None
    tests: tuple[FilterStep, ...] = ()
    direction: EdgeDirection | None = None
    """Of an edge, as seen from the vertex on its left."""


PathPattern = tuple[ElementPattern, ...]
"""Vertices and edges in turn, with a vertex at each end."""


class TextPattern(Step):
    """It never runs. Its steps depend on the labels around it, which a child does not yet know."""

    paths: tuple[PathPattern, ...]
    is_start: bool = False

    rowwise = True
    own_traits = HAS_TEXT_PATTERN

    @property
    def variables(self) -> tuple[str, ...]:
        """The variables, in the order of the text."""
        named = (each.variable for path in self.paths for each in path if each.variable)
        return tuple(dict.fromkeys(named))

    def labels_read(self) -> frozenset[str]:
        return frozenset(self.variables)
