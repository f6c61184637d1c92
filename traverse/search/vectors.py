"""Exact search of vectors: a block at a time, shortlist by bounds and score the shortlist.

An exact score adds up one row in 64 bits, in an order that depends only on the row's length. BLAS
is quicker, but its rounding depends on the other rows, so it gives only the bounds.
"""

import numpy as np

from traverse._util.arrays import NO_ROWS, Array, slices
from traverse.errors import InvalidType, InvalidValue
from traverse.search.base import SearchRequest
from traverse.steps.barrier.stage import ScoredVertices
from traverse.store import VectorDefinition, VectorIndex

_NUMBERS_AT_ONCE = 1 << 16  # so that the temporary arrays stay in the processor's cache
_SAFE_SQUARES = (1e-200, 1e200)
_LARGEST = np.finfo(np.float64).max


def _split_scale(rows: Array) -> tuple[Array, Array]:
    """Return rows whose largest magnitude is near 1, and the powers of two that undo that."""
    exponents = np.frexp(np.abs(rows).max(1))[1]
    return np.ldexp(rows, -exponents[:, None]), exponents


def _measure(rows: Array) -> tuple[Array, Array, Array]:
    """Return the rows, their norms, and the power of two taken out of each huge or tiny one."""
    squares, exponents = (rows * rows).sum(1), np.zeros(len(rows), np.int32)
    if len(odd := ((squares < _SAFE_SQUARES[0]) | (squares > _SAFE_SQUARES[1])).nonzero()[0]):
        rows = rows.copy()
        rows[odd], exponents[odd] = _split_scale(rows[odd])
        squares[odd] = np.square(rows[odd]).sum(1)
    return rows, np.sqrt(squares), exponents


class Metric:
    """Scores for one query. Higher is better. Use it with NumPy's float warnings turned off."""

    def __init__(self, query: Array) -> None:
        rows, norms, exponents = _measure(query[None])
        self.query, self.norm = query, float(np.ldexp(norms, exponents)[0])
        self.scaled, self.scaled_norm = rows[0], float(norms[0]) or 1.0
        self.unit = self.scaled / self.scaled_norm

    def scores(self, rows: Array) -> Array:
        """Return the exact score of each row of float64."""
        raise NotImplementedError

    def bounds(self, products: Array, norms: Array, error: float) -> Array:
        """Return upper bounds on the scores or, if `error` is negative, lower bounds.

        `products` has each row's product with `unit`, to within `error` times the row's norm.
        """
        raise NotImplementedError


class Cosine(Metric):
    def scores(self, rows: Array) -> Array:
        rows, norms, _ = _measure(rows)
        norms[norms == 0] = 1
        cosines = (rows * self.scaled).sum(1) / (norms * self.scaled_norm)
        return np.asarray(np.maximum(np.minimum(cosines, 1), -1))

    def bounds(self, products: Array, norms: Array, error: float) -> Array:
        return np.asarray(products / (norms + 1e-300) + error)


class Dot(Metric):
    def scores(self, rows: Array) -> Array:
        products: Array = (rows * self.query).sum(1)
        if len(odd := (~np.isfinite(products)).nonzero()[0]):  # huge terms may cancel out
            scaled, exponents = _split_scale(rows[odd])
            query, exponent = _split_scale(self.query[None])
            whole = np.ldexp((scaled * query).sum(1), exponents + exponent)
            products[odd] = whole.clip(-_LARGEST, _LARGEST)
        return products

    def bounds(self, products: Array, norms: Array, error: float) -> Array:
        return np.asarray((products + error * norms) * self.norm)


class Euclidean(Metric):
    def scores(self, rows: Array) -> Array:
        _, norms, exponents = _measure(rows - self.query)
        return np.asarray(1 / (1 + np.ldexp(norms, exponents)))

    def bounds(self, products: Array, norms: Array, error: float) -> Array:
        squares = (norms * norms + self.norm**2) * (1 - 2 * error)
        squares -= np.multiply(products, 2 * self.norm, dtype=np.float64)
        return np.asarray(1 / (1 + np.sqrt(np.maximum(squares, 0))))


METRIC_TYPES: dict[str, type[Metric]] = {"cosine": Cosine, "dot": Dot, "euclidean": Euclidean}


def search_vectors(request: SearchRequest) -> ScoredVertices:
    name, query, view = request.name, request.query, request.scope.view
    definition = VectorDefinition(**view.definitions[VectorIndex.type_name][name])
    if isinstance(query, str):
        raise InvalidType(f"the vector index {name!r} is searched with numbers, not a string")
    if definition.dimensions not in (None, len(query)):
        raise InvalidValue(
            f"the vector index {name!r} has vectors of length {definition.dimensions}, "
            f"but the query's length is {len(query)}"
        )
    if request.k == 0:
        return ScoredVertices(NO_ROWS, np.empty(0))
    with np.errstate(all="ignore"):
        best = _BestVectors(METRIC_TYPES[definition.metric](query), request.k)
    for vertices, (matrix, norms, is_wanted), *_ in view.search(
        VectorIndex.vectors, definition, request.among
    ):
        request.scope.check_limits("search()")
        with np.errstate(all="ignore"):
            best.add(vertices, matrix, norms, None if is_wanted is None else is_wanted.nonzero()[0])
    return best.result()


class _BestVectors:
    """The best `k` of the vectors added so far, with all that tie with them."""

    def __init__(self, metric: Metric, k: int | None) -> None:
        self._metric, self._k = metric, k
        least, most = VectorIndex.ORDINARY_NORMS
        self._has_bounds = least <= metric.norm <= most
        self._floor = -np.inf
        """At least `k` vectors are known to score this much."""
        self._vertices: list[Array] = [NO_ROWS]
        self._scores: list[Array] = [np.empty(0)]
        self._unsifted = 0

    def add(self, vertices: Array, matrix: Array, norms: Array, rows: Array | None) -> None:
        if self._k and self._has_bounds:
            rows = self._shortlist(matrix, norms, rows, self._k)
        elif rows is None:
            rows = np.arange(len(vertices))
        for part in slices(len(rows), max(_NUMBERS_AT_ONCE // matrix.shape[1], 1)):
            vectors = matrix.take(rows[part], 0).astype(np.float64, copy=False)
            self._scores.append(self._metric.scores(vectors))
            self._vertices.append(vertices.take(rows[part]))
        self._unsifted += len(rows)
        if self._k and self._unsifted >= max(self._k, len(self._scores[0])):
            vertices, scores = self.result()
            self._raise_floor(scores, self._k)
            is_kept = scores >= self._floor
            self._vertices, self._scores, self._unsifted = [vertices[is_kept]], [scores[is_kept]], 0

    def result(self) -> ScoredVertices:
        return ScoredVertices(np.concatenate(self._vertices), np.concatenate(self._scores))

    def _shortlist(self, matrix: Array, norms: Array, rows: Array | None, k: int) -> Array:
        """Return the rows that may be among the best. A bound of NaN rules nothing out."""
        unit = self._metric.unit.astype(matrix.dtype)
        products = matrix @ unit
        if rows is not None:
            products, norms = products[rows], norms[rows]
        # A sum of n products errs by about n half-epsilons at most, in any order of adding.
        error = 2 * (len(unit) + 8) * float(np.finfo(matrix.dtype).eps)
        upper = self._metric.bounds(products, norms, error)
        found = (~(upper < self._floor)).nonzero()[0]
        if len(found) > k:
            lower = self._metric.bounds(products[found], norms[found], -error)
            self._raise_floor(np.fmax(lower, -np.inf), k)
            found = found[~(upper[found] < self._floor)]
        return found if rows is None else rows[found]

    def _raise_floor(self, scores: Array, k: int) -> None:
        self._floor = max(self._floor, float(np.partition(scores, -k)[-k]))
