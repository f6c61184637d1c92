"""Loading a file into a new graph, and showing what the graph then holds."""

import traverse
from tests.support import contents


def load(path, **options):
    g = traverse.open()
    return g, g.load(path, **options)


def vertices(g):
    return contents(g)[0]


def edges(g):
    return list(contents(g)[1].values())
