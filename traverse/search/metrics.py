"""How near vectors are to a query: exact scores, and quick bounds on them.

An exact score adds up one row in 64 bits, in an order that depends only on the row's length. BLAS
is quicker, but its rounding depends on the other rows, so it gives only the bounds.
"""

import numpy as np

from traverse._util.arrays import Array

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
