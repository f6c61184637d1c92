"""A seeded sequence of commits that uses every kind of write."""

import random

import pyarrow as pa

from tests.support import contents
from traverse._util import sizes

SMALL = {
    "SPILL_BYTES": 6000,
    "WRITE_ROWS": 40,
    "INLINE_EDGES": 8,
    "CHUNK_EDGES": 8,
    "CELL_MEMBERS": 4,
}
"""With these, a load or an index build goes to disk before it commits."""


def shrink():
    vars(sizes).update(SMALL)


def commit(g, seed, turn):
    """Make one commit, which depends only on the arguments and the commits before it."""
    draw = random.Random(f"{seed}/{turn}")
    kind = draw.choice(["transaction"] * 3 + ["load", "load", "index", "quadtree", "remove"])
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
    elif kind == "remove":
        g.V(draw.sample(range(60), 25)).drop().iterate()
    else:
        with g.transaction():
            for at in range(draw.randint(1, 12)):
                vertex = g.add_vertex(
                    f"{turn}/{at}", "note", n=at, x=draw.random(), text="é" * 40 * at
                )
                g.add_edge(vertex, "after", f"{turn}/{max(at - 1, 0)}", weight=at)
            g.present(vertex, at=turn)


def state(g):
    vertices, edges = contents(g)
    notes = g.V().has_label("note")
    return {
        "vertices": vertices,
        "edges": edges,
        "lists": [sorted(map(str, each.id_())) for each in (g.V().out(), g.V().in_())],
        "history": [g.presentations(each) for each in notes],
        "found": (g.indexes, g.quadtrees, g.E().has("n", 7).id_().to_list()),
    }
