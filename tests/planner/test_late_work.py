"""Filters that move forward and maps that are completed late give the same results, in order."""

from itertools import product

import networkx as nx
import pytest

import traverse
from tests.support import batch_size, unoptimized
from traverse import TraverseError

MAPS = [
    "project('n', 'd', 'v').by('n').by(out().count()).by()",
    "project('d', 'n', 'v').by(select('x').id()).by(out().values('n'))",
    "valueMap()",
    "valueMap(true, 's', 'n')",
    "valueMap().by(unfold())",
    "elementMap()",
    "select('x')",
    "identity()",
]
TESTS = [
    "limit(7)",
    "order().by(select('n'), desc).limit(6)",
    "order().by('n').by(select('d')).range(1, 9).has('d', gt(0))",
    "order().by(values('n')).has('s').tail(6)",
    "order().by(select('x').id(), desc).limit(5)",
    "has('n', gt(1)).hasNot('missing')",
    "has('s', startingWith('a'))",
    "where('n', gt('d'))",
    "or(has('s'), not(select('n').is(2)))",
    "filter(unfold().count().is(3))",
    "dedup().by(select('n')).limit(8)",
    "dedup('n', 'x')",
    "order().by(has('n')).limit(5)",
]
FRAMES = ["%s", "%s.select('x')", "local(both().%s.fold())", "%s.valueMap().limit(2)", "%s.count()"]


@pytest.fixture(scope="module")
def network():
    edges = nx.gnm_random_graph(9, 20, seed=3, directed=True)
    nx.set_node_attributes(edges, {0: 3, 1: 1, 2: 2, 3: 2, 5: 0, 6: 3, 7: 7}, "n")
    nx.set_node_attributes(edges, {0: "ab", 2: "b", 4: "a", 6: 5, 7: "ac"}, "s")
    with traverse.open() as g:
        g.load(edges)
        yield g


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("rows", [3, None])
@pytest.mark.parametrize("maps", MAPS)
def test_results_are_those_of_the_steps_as_written(network, maps, rows):
    for tests, frame in product(TESTS, FRAMES):
        text = "g.V().as('x').out().order().by(id)." + frame % f"{maps}.{tests}"
        with batch_size(rows):
            try:
                expected = unoptimized(network).query(text).to_list()
            except TraverseError:
                continue
            assert repr(network.query(text).to_list()) == repr(expected), text


def test_a_key_is_computed_only_for_the_rows_that_are_left(network):
    maps = "g.V().project('s', 'next').by('s').by(values('s').math('_ + 1'))"
    assert network.query(f"{maps}.has('s', 5)").to_list() == [{"s": 5, "next": 6.0}]
