"""What a planner may ask about the size and shape of a graph. No answer needs to be right."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from traverse.datatypes.elements import BOTH, EDGE, IN, OUT, VERTEX

ANY_LABEL = ""
"""Stands for labels that are not known. No real label is empty."""
_GUESSED_COUNTS = (10_000.0, 50_000.0)


class KeyStatistics(NamedTuple):
    """What the elements of one label hold for one key. The defaults are guesses."""

    share: float = 1.0
    """The fraction of the elements that have the key."""
    distinct: float = 100.0
    """How many different values they have."""
    least: Any = None
    greatest: Any = None
    """The range of the values that were seen, if all are numbers, texts or times."""


class Statistics:
    """This class knows no graph, and guesses. A view that hides nothing gives a subclass.

    An object is hashed by identity, and stands for one graph until that has changed a lot.
    """

    is_measured = False

    def label_counts(self, kind: int) -> Mapping[str, float]:
        """Return how many vertices or edges each label has."""
        return {ANY_LABEL: _GUESSED_COUNTS[kind]}

    def edge_counts(self, label: str) -> Mapping[tuple[str, str], float]:
        """Return how many edges with a label go from each vertex label to each other."""
        return {(ANY_LABEL, ANY_LABEL): _GUESSED_COUNTS[EDGE]}

    def degrees(self, label: str, direction: int, edge_label: str) -> Mapping[str, float]:
        """Return how many such edges a vertex with `label` has on average, by the far end's label.

        `edge_counts` may miss a rare pair of labels that this finds.
        """
        found: dict[str, float] = {}
        vertices = max(1.0, self.label_counts(VERTEX).get(label, 0))
        for ends, count in self.edge_counts(edge_label).items():
            for near in (OUT, IN) if direction == BOTH else (direction,):
                if ends[near] == label:
                    found[ends[1 - near]] = found.get(ends[1 - near], 0) + count / vertices
        return found

    def key(self, kind: int, label: str, key: str) -> KeyStatistics:
        """Describe the values that the vertices or edges with a label have for a key."""
        return KeyStatistics()


NO_STATISTICS = Statistics()
