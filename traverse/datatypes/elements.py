"""Vertices and edges as numbers and rows."""

from decimal import Decimal
from enum import IntEnum
from typing import Any

import numpy as np

VERTEX, EDGE = 0, 1
"""The two kinds of element. Whatever is kept per kind is a pair in this order."""
KIND_NAMES = ("vertex", "edge")
DEFAULT_LABELS = KIND_NAMES
PLACEHOLDER_LABEL = DEFAULT_LABELS[VERTEX]
"""A vertex with this label takes the first other label that a load, merge or upsert gives it."""

WEIGHT = "weight"
SIMILAR = "similar"
"""The sort of definition that says how `link_similar` made the edges of a label."""
ABSENT = -1
"""The number of an element that does not exist."""


class EdgeDirection(IntEnum):
    """Which edges of a vertex."""

    OUT = 0
    IN = 1
    BOTH = 2

    @property
    def opposite(self) -> "EdgeDirection":
        return {OUT: IN, IN: OUT, BOTH: BOTH}[self]

    def __repr__(self) -> str:
        return repr(self.name.lower())


OUT, IN, BOTH = EdgeDirection

# The `form` field says what the `weight` field stands for.
NO_EDGE = 0
UNWEIGHTED = 1  # the edge has no weight, and the field is 1.0
FLOAT_WEIGHT = 2
INT_WEIGHT = 3
OTHER_WEIGHT = 4  # the value is an ordinary property, and the field is the nearest float or NaN

NEW_EDGE = np.dtype(
    [("weight", "<f8"), ("tail", "<u4"), ("head", "<u4"), ("label", "<u2"), ("form", "u1")]
)
"""An edge that is to be added."""
EdgeFields = tuple[float, int, int, int, int]
"""The fields of one `NEW_EDGE`."""
EDGE_ROW = np.dtype(
    [
        ("weight", "f8"),
        ("edge", "i8"),
        ("tail", "u4"),
        ("head", "u4"),
        ("label", "u2"),
        ("form", "u1"),
        ("incoming", "?"),  # whether the edge was reached from its head
    ],
    align=True,
)

MOST_ELEMENTS = 2**32 - 1
"""How many vertices, and how many edges, a store can number in its life."""
EXACT_INT_WEIGHT = 1 << 53


def inline_weight(value: Any) -> tuple[float, int]:
    """Return the `weight` and `form` fields for a value of the weight property."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None:
        return 1.0, UNWEIGHTED
    if type(value) is float:
        return value, FLOAT_WEIGHT
    if type(value) is int and abs(value) <= EXACT_INT_WEIGHT:
        return float(value), INT_WEIGHT
    if type(value) in (int, Decimal) and Decimal(value).is_finite():
        return float(Decimal(value)), OTHER_WEIGHT
    return np.nan, OTHER_WEIGHT
