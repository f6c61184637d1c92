"""A seeded sequence of commits that uses every kind of write."""

import random
import warnings
from functools import partial

import numpy as np
import pyarrow as pa

from tests.support import contents
from traverse import UnknownNameWarning
from traverse._util import sizes
from traverse._util.float_arrays import arrays_to_lists

SMALL = {
    "SPILL_BYTES": 6000,
    "WRITE_ROWS": 40,
    "INLINE_EDGES": 8,
    "CHUNK_EDGES": 8,
    "CELL_MEMBERS": 4,
    "CHUNK_POSTINGS": 4,
}
"""With these, a load or an index build goes to disk before it commits."""
DIMENSIONS = 70
"""Enough for a vector to have a record of its own."""


def shrink():
    vars(sizes).update(SMALL)


# An index may come before the vertices that have its keys.
_before_their_data = partial(warnings.catch_warnings, action="ignore", category=UnknownNameWarning)


def commit(g, seed, turn):
    with _before_their_data():
        _commit(g, seed, turn)


def _commit(g, seed, turn):
    """Make one commit, which depends only on the arguments and the commits before it."""
    draw = random.Random(f"{seed}/{turn}")
    indexing = ["index", "quadtree", "search", "search"]
    kind = draw.choice(["transaction"] * 4 + ["load", "load", "remove", *indexing])
    if kind == "load":
        ends = {
            name: [draw.randrange(most) for _ in range(120)]
            for name, most in (("from", 4), ("to", 60))
        }
        g.load(pa.table({**ends, "n": range(120)}), label=f"load {turn}")
    elif kind == "index":
        (g.drop_index if g.indexes else g.create_index)("n")
    elif kind == "quadtree" and g.quadtrees:
        g.drop_quadtree("map")
    elif kind == "quadtree":
        g.create_quadtree("map", x="x", y="n")
    elif kind == "search":
        with g.transaction():
            if g.text_indexes and draw.random() < 0.5:
                g.drop_text_index("words")
                g.drop_vector_index("near")
            else:
                g.create_text_index("words", ["title", "n"])
                g.create_vector_index("near", "embedding")
    elif kind == "remove":
        g.V(draw.sample(range(60), 25)).drop().iterate()
    else:
        with g.transaction():
            for at in range(draw.randint(1, 12)):
                vertex = g.add_vertex(
                    f"{turn}/{at}", "note", n=at, x=draw.random(), text="é" * 40 * at
                )
                embedding = np.float32([draw.random() for _ in range(DIMENSIONS)])
                stored = embedding if at % 2 else embedding.tolist()
                g.update_vertex(vertex, title=f"note {at} of turn {turn}", embedding=stored)
                g.add_edge(vertex, "after", f"{turn}/{max(at - 1, 0)}", weight=at)
            g.present(vertex, at=turn)


def state(g):
    with _before_their_data():
        return _state(g)


def _state(g):
    vertices, edges = contents(g)
    notes = g.V().has_label("note")
    return {
        "vertices": arrays_to_lists(vertices),
        "edges": edges,
        "lists": [sorted(map(str, each.id_())) for each in (g.V().out(), g.V().in_())],
        "history": [g.presentations(each) for each in notes],
        "found": (g.indexes, g.quadtrees, g.E().has("n", 7).id_().to_list()),
        "searched": [
            *(g.search(name, "note 3").id_().scored() for name in g.text_indexes),
            *(g.search(name, range(DIMENSIONS), 5).id_().scored() for name in g.vector_indexes),
        ],
    }
