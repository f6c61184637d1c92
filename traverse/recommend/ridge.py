"""Applying the ridge filter G(G + shrink·I)⁻¹ by conjugate gradients, without forming G."""

from collections.abc import Callable

import numpy as np

from traverse._util.arrays import Array
from traverse.engine.context import ExecutionScope
from traverse.errors import LimitExceeded

_MOST_ITERATIONS = 2000


def apply_ridge_filter(
    multiply: Callable[[Array], Array],
    signals: Array,
    shrink: float,
    tolerance: float,
    scope: ExecutionScope,
) -> Array:
    """Filter each column of `signals`, which is overwritten. `multiply` gives a new G·v.

    The filtered signal is b − shrink·y, where y solves (G + shrink·I)y = b. Its error is at most
    the residual, so a column stops when that is `tolerance` times the filtered signal. No column
    depends on the others.
    """
    precision = signals.dtype.type
    filtered, residuals, directions = signals.copy(), signals, signals.copy()
    sizes = _dot(residuals, residuals)
    negligible, is_active = sizes * 1e-28, sizes > 0
    for _ in range(_MOST_ITERATIONS):
        if not is_active.any():
            return filtered
        scope.check_limits("recommend()")
        products = multiply(directions)
        shrunk = directions * precision(shrink)
        products += shrunk
        steps = _divide(sizes, _dot(directions, products), is_active).astype(precision)
        filtered -= np.multiply(shrunk, steps, out=shrunk)
        residuals -= np.multiply(products, steps, out=products)
        before, sizes = sizes, _dot(residuals, residuals)
        if not np.isfinite(sizes).all():
            raise LimitExceeded("the scores of GraphFilter have outgrown a float")
        is_active &= sizes > np.maximum(tolerance**2 * _dot(filtered, filtered), negligible)
        directions *= _divide(sizes, before, is_active).astype(precision)
        directions += residuals
    raise LimitExceeded(
        f"GraphFilter has not converged in {_MOST_ITERATIONS:,} iterations; "
        "raise shrink=, alpha= or beta="
    )


def _dot(left: Array, right: Array) -> Array:
    """Add up in 64 bits, so that the order of the terms does not show in 32."""
    return np.asarray(np.einsum("ij,ij->j", left, right, dtype=np.float64))


def _divide(left: Array, right: Array, where: Array) -> Array:
    return np.asarray(np.divide(left, right, np.zeros(len(left)), where=where & (right > 0)))
