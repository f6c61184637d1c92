"""SciPy's loops add up what NumPy does, and never leave their arrays."""

from unittest.mock import patch

import numpy as np
import pytest

from tests.support import scratch_graph, tiny_sizes
from traverse import StoreCorrupt, __
from traverse.engine.kernels import sparse


def test_this_release_of_scipy_has_the_loops():
    assert sparse.compiled_loops() is not None


@pytest.mark.parametrize("weights", [[1, 2, 0.5], [1, 0, -2], [None]])
@pytest.mark.parametrize("scores", [[1, 4], [0, -1, 2]])
def test_a_wide_hop_gives_the_same_without_scipy(weights, scores):
    hop = __.e_out().weighted().v_in() if weights[0] else __.out()
    with tiny_sizes(), scratch_graph("memory") as g:
        for n in range(12):
            g.add_vertex(n)
        for n in range(60):
            g.add_edge(n * n % 11, "to", n * 7 % 12, weight=weights[n % len(weights)])
        query = g.seeds({n: scores[n % len(scores)] for n in range(9)}).then(hop).then(hop).top()
        sparse.compiled_loops()
        with patch.object(sparse, "gather", side_effect=sparse.gather) as gather:
            compiled = query.id_().scored()
        with patch.object(sparse, "compiled_loops", lambda: None):
            assert query.id_().scored() == compiled
        assert gather.called


def test_a_list_or_a_target_out_of_range_is_refused():
    targets, one = np.array([0, 9], np.uint32), np.array([1])
    with pytest.raises(StoreCorrupt):
        list(sparse.gather(one, np.array([2]), targets, None))
    (lists,) = sparse.gather(one, one, targets, None)
    with pytest.raises(StoreCorrupt):
        sparse.add_products(lists, np.ones(1), np.zeros(9))
