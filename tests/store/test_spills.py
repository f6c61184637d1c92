"""A transaction that goes to the backend early, many times over, is still whole or absent."""

import pytest

from tests.support import BACKENDS, contents, scratch_graph, tiny_sizes


def change_much(g, first):
    """Add vertices and edges after the old ones, and in between change the old ones."""
    for n in range(first, first + 12):
        g.add_edge(g.add_vertex(n, n=n), "to", n % 5, weight=n)
        g.update_vertex(n % 5, n=-n)
        assert g.V().count().next() == n + 1  # a read applies the pending writes


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_rollback_undoes_every_spill_and_no_earlier_commit(backend):
    with tiny_sizes(), scratch_graph(backend) as g:
        g.create_index("n")
        with g.transaction():
            change_much(g, 0)
        before = contents(g)
        with pytest.raises(ZeroDivisionError), g.transaction():
            change_much(g, 12)
            raise ZeroDivisionError
        assert contents(g) == before
        g.check()
