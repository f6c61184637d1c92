import math

import numpy as np
import pyarrow as pa
import pytest

import traverse
from tests.explorer.support import HUB_EDGES, LARGE_ID, MARKUP


@pytest.fixture(autouse=True)
def no_password_from_outside(monkeypatch):
    monkeypatch.delenv("TRAVERSE_PASSWORD", raising=False)


@pytest.fixture
def films():
    with traverse.example_graph() as graph:
        yield graph


@pytest.fixture
def odd():
    """Ids and values that JavaScript would confuse, and markup wherever text can go."""
    with traverse.open() as graph:
        graph.add_vertex(LARGE_ID, "thing", name="odd", size=LARGE_ID, ratio=math.nan)
        graph.add_vertex(LARGE_ID - 1, "thing", name="even")
        graph.add_vertex(1, "thing", name="number")
        graph.add_vertex("1.0", "thing", name="text")
        graph.add_vertex(MARKUP, MARKUP, **{"name": MARKUP, MARKUP: [MARKUP]})
        graph.add_edge(MARKUP, MARKUP, LARGE_ID, note=MARKUP)
        graph.add_edge(LARGE_ID, "near", "1.0")
        yield graph


@pytest.fixture(scope="module")
def star():
    """The vertex 0 has an edge to each of the others."""
    with traverse.open() as graph:
        ends = {"source": np.zeros(HUB_EDGES, int), "target": np.arange(1, HUB_EDGES + 1)}
        graph.load(pa.table(ends), source="source", target="target", label="spoke")
        yield graph
