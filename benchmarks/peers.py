"""Trained recommenders to compare with: ALS from `implicit`, and EASE in closed form."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from traverse._util.arrays import Array, slices

Scorer = Callable[[Array], Array]
"""Gives a row of scores of all items for each of some people."""
_ROWS = 1024


def train_als(likes: Any, factors: int, regularization: float, alpha: float) -> Scorer:
    from implicit.als import AlternatingLeastSquares

    als = AlternatingLeastSquares(factors, regularization, alpha, iterations=15, random_state=0)
    als.fit(sparse.csr_matrix(likes), show_progress=False)
    return lambda people: als.user_factors[people] @ als.item_factors.T


def train_ease(likes: Any, regularization: float) -> Scorer:
    """Steck's scores are X − X·P / diag(P), where P = (XᵀX + λI)⁻¹.

    There are fewer people than items, so this inverts K = XXᵀ + λI instead. Then X·P = K⁻¹X, and
    P = (I − XᵀK⁻¹X) / λ. The term X matters only for seen items.
    """
    x = sparse.csr_array(likes, dtype=np.float32)
    size, by_item = x.shape[0], x.T.tocsr()
    kernel = np.empty((size, size), np.float32)
    for part in slices(size, _ROWS):
        kernel[part] = (x[part] @ by_item).toarray()
    kernel[np.diag_indices(size)] += regularization
    factor, failed = lapack.spotrf(kernel.T, overwrite_a=True, clean=True)
    upper, also_failed = lapack.spotri(factor, overwrite_c=True)
    assert not (failed or also_failed)
    inverse = upper.T
    for part in slices(size, _ROWS):  # only one triangle has been filled in
        inverse[part, part.stop :] = inverse[part.stop :, part].T
        inverse[part, part] += np.tril(inverse[part, part], -1).T
    explained = np.concatenate(
        [by_item[p].multiply(by_item[p] @ inverse).sum(1) for p in slices(x.shape[1], _ROWS)]
    )
    diagonal = (1 - explained) / regularization
    return lambda people: -(by_item @ np.ascontiguousarray(inverse[people].T)).T / diagonal


def measure(scorer: Scorer, likes: Any, wanted: Any, k: int) -> list[float]:
    """Return the precision, recall and nDCG of the top k unseen items, as `evaluate` does."""
    counts, discounts = np.diff(wanted.indptr), 1 / np.log2(np.arange(k) + 2)
    people, found = counts.nonzero()[0], []
    for part in slices(len(people), _ROWS):
        scores = np.ascontiguousarray(scorer(people[part]))
        scores[likes[people[part]].nonzero()] = -np.inf
        best = np.argpartition(-scores, k, axis=1)[:, :k]
        best = np.take_along_axis(best, (-np.take_along_axis(scores, best, 1)).argsort(1), 1)
        found.append(np.take_along_axis(wanted[people[part]].astype(bool).toarray(), best, 1))
    hits, counts = np.concatenate(found), counts[people]
    ndcg = hits @ discounts / discounts.cumsum()[counts.clip(max=k) - 1]
    return [float(each.mean()) for each in (hits.mean(1), hits.sum(1) / counts, ndcg)]
