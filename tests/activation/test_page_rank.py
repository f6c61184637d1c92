"""When `PageRank` stops, on graphs of several shapes."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy import sparse

import traverse
from tests.support import tiny_sizes
from traverse.activation import PageRank

SIZE = 3000


def shape(name):
    random, every = np.random.default_rng(4), np.arange(SIZE - 1)
    tails, heads = random.integers(0, SIZE, 20_000), (SIZE * random.random(20_000) ** 3).astype(int)
    people, items = tails % 300, 300 + heads % (SIZE - 300)
    return {
        "hubs": (tails, heads),
        "two sides": (np.r_[people, items], np.r_[items, people]),
        "dead ends": (people, items),
        "chain": (every, every + 1),
        "star": (np.r_[0 * every, every + 1], np.r_[every + 1, 0 * every]),
        "trap": (np.r_[tails[tails != 7], 7], np.r_[heads[tails != 7], 7]),
    }[name]


def exact_scores(tails, heads):
    shares = 1 / np.bincount(tails)[tails]
    matrix, ranks = sparse.csr_matrix((shares, (heads, tails)), (SIZE, SIZE)), np.zeros(SIZE)
    for _ in range(300):
        ranks = 0.85 * (matrix @ ranks)
        ranks[0] += 1 - ranks.sum()
    return ranks


def found_scores(g, model):
    return np.bincount(*zip(*g.V(0).spread(model).id_().scored(), strict=True), SIZE)


@pytest.mark.parametrize("name", ["hubs", "two sides", "dead ends", "chain", "star", "trap"])
def test_the_top_scores_and_the_summed_error(name, tmp_path, monkeypatch):
    monkeypatch.setattr("traverse.activation.models.pagerank._CHEAP_FIRINGS", 0)
    monkeypatch.setattr("traverse.activation.models.pagerank._MANY_VERTICES", 1000)
    tails, heads = shape(name)
    pq.write_table(pa.table({"source": tails, "target": heads}), file := tmp_path / "e.parquet")
    exact = exact_scores(tails, heads)
    with traverse.open() as g:
        g.load(file)
        found = found_scores(g, PageRank())
        top = np.union1d(exact.argsort()[-100:], found.argsort()[-100:])
        assert found[top] == pytest.approx(exact[top], rel=0.02, abs=1e-13)
        for tolerance in (0.2, 1e-6):
            found = found_scores(g, PageRank(tolerance=tolerance))
            assert np.abs(found - exact).sum() <= tolerance
        loose = found_scores(g, PageRank(tolerance=0.2))
        with tiny_sizes():
            assert found_scores(g, PageRank(tolerance=0.2)) == pytest.approx(loose, rel=1e-9)


def test_an_explicit_tolerance_is_the_only_bound():
    assert (PageRank().tolerance, PageRank().top) == (0.2, 100)
    assert PageRank(tolerance=0.2).top == PageRank(0.85, PageRank().tolerance).top == 0
    assert replace(PageRank(), damping=0.5) == PageRank(0.5, 0.2, top=100)
    with pytest.raises(traverse.InvalidValue, match="top"):
        PageRank(top=-1)
