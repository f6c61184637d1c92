"""The fixed-width forms of an edge: in memory, by number, and in an adjacency list."""

from decimal import Decimal
from enum import IntEnum
from struct import Struct
from typing import Any

import numpy as np


class EdgeDirection(IntEnum):
    """Which edges of a vertex. The first two are also the byte in the key of an adjacency list."""

    OUT = 0
    IN = 1
    BOTH = 2

    @property
    def opposite(self) -> "EdgeDirection":
        return {OUT: IN, IN: OUT, BOTH: BOTH}[self]

    def __repr__(self) -> str:
        return repr(self.name.lower())


OUT, IN, BOTH = EdgeDirection
PRESENTATIONS = 3
"""A vertex's presentations are kept as one more list, with their times for weights."""

# The `form` field says what the `weight` field stands for.
NO_EDGE = 0
UNWEIGHTED = 1  # the edge has no weight, and the field is 1.0
FLOAT_WEIGHT = 2
INT_WEIGHT = 3
OTHER_WEIGHT = 4  # the value is in the property pages, and the field is the nearest float or NaN
CHUNKED = 5  # not an edge: `edge` counts the edges of this label that are in chunks

EDGE_RECORD = np.dtype(
    [("weight", "<f8"), ("tail", "<u4"), ("head", "<u4"), ("label", "<u2"), ("form", "u1")]
)
ADJACENCY_ENTRY = np.dtype(
    [
        ("weight", "<f8"),
        ("edge", "<u4"),
        ("neighbour", "<u4"),
        ("label", "<u2"),
        ("form", "u1"),
        ("owner", "u1"),  # which vertex of the page the entry belongs to
    ]
)
EdgeFields = tuple[float, int, int, int, int]
"""The fields of one `EDGE_RECORD`."""
pack_record, pack_entry = Struct("<dIIHB").pack, Struct("<dIIHBB").pack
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
