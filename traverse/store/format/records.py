"""The stored forms of an edge: by number, and in an adjacency list."""

from struct import Struct

import numpy as np

PRESENTATIONS = 3
"""A vertex's presentations are kept as one more list, with their times for weights."""

CHUNKED = 5
"""The form of an entry whose field `edge` counts the edges of its label that are in chunks."""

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
pack_record, pack_entry = Struct("<dIIHB").pack, Struct("<dIIHBB").pack
