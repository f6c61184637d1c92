"""Traversals that say which edges a search may follow, and what they weigh."""

import math
from typing import Any

import numpy as np

from traverse._util.arrays import Array, distinct
from traverse.datatypes.elements import EDGE
from traverse.engine.batch import Batch
from traverse.engine.child import ChildTraversal
from traverse.engine.column import FLOAT, INT, NumberedEdges
from traverse.engine.context import ExecutionScope
from traverse.engine.kernels.expand import EdgeFilter, EdgeWeigher
from traverse.errors import InvalidValue
from traverse.functions.conversions import is_number

_UNKNOWN, _PASSES, _FAILS = range(3)


def edge_filter(test: ChildTraversal | None, scope: ExecutionScope) -> EdgeFilter | None:
    """Return a filter that runs the test once on each edge, however often the search meets it."""
    if test is None:
        return None
    outcomes = np.zeros(scope.view.number_limit(EDGE), np.int8)

    def passes(edges: Batch, scope: ExecutionScope) -> Array:
        numbers = edges.value.numbers
        if len(unknown := numbers[outcomes.take(numbers) == _UNKNOWN]):
            for piece in Batch.start(NumberedEdges(distinct(unknown), scope.view), scope).split():
                outcomes[piece.value.numbers] = np.where(test.passes(piece, scope), _PASSES, _FAILS)
        return np.asarray(outcomes.take(numbers) == _PASSES)

    return EdgeFilter([passes], reads_weight=False)


def edge_weigher(
    weight: ChildTraversal | None, scope: ExecutionScope, user: str
) -> EdgeWeigher | None:
    """Return a weigher that runs the traversal once on each edge. No result counts as 1."""
    if weight is None:
        return None
    limit = scope.view.number_limit(EDGE)
    weights, is_known = np.zeros(limit), np.zeros(limit, bool)

    def weigh(numbers: Array) -> Array:
        if len(unknown := numbers[~is_known.take(numbers)]):
            for piece in Batch.start(NumberedEdges(distinct(unknown), scope.view), scope).split():
                found = compute_numbers(weight, piece, scope, missing=1.0)
                if not (is_finite := np.isfinite(found)).all():
                    culprit = piece.take(np.array([is_finite.argmin()]))
                    (edge,), values = culprit.value.items(scope), weight.first(culprit, scope)[0]
                    raise InvalidValue(
                        f"{user} needs finite numbers, but weight= gives "
                        f"{next(iter(values.items(scope)), None)!r:.80} for {edge!r}"
                    )
                weights[piece.value.numbers], is_known[piece.value.numbers] = found, True
        return weights.take(numbers)

    return weigh


def compute_numbers(
    child: ChildTraversal, batch: Batch, scope: ExecutionScope, missing: float
) -> Array:
    """Return each row's first result as a float: NaN if it is no number, `missing` if none."""
    values, present = child.first(batch, scope)
    numbers = np.full(len(batch), missing)
    numbers[slice(None) if present is None else present] = (
        values.data if values.kind in (INT, FLOAT) else list(map(_to_float, values.items(scope)))
    )
    return numbers


def _to_float(value: Any) -> float:
    try:
        return float(value) if is_number(value) else math.nan
    except OverflowError:
        return math.inf
